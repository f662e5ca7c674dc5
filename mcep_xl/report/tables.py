"""The tables that several reports show: metrics side by side, distributions and parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import EQUAL, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.model.risk import Z_95, Metrics
from mcep_xl.model.wording import capitalised, objective_words, percent
from mcep_xl.policies.base import Axis, Parameter, Policy
from mcep_xl.report.blocks import Chart, Series, Table, Value
from mcep_xl.report.formats import FINE_SHARE, GENERAL, SHARE, WHOLE, Money, quantity_format
from mcep_xl.report.framing import is_exact
from mcep_xl.simulation.paths import weighting_of

NEVER = "never"
_POINTS_PER_TICK = 5
_MOST_STEPS = 60
"""Up to so many results of a complete list of futures, a distribution shows each as a step."""


class Row(NamedTuple):
    """A line of a side-by-side table. ``key`` is the last part of its cells' defined names.

    ``is_npv`` marks NPVs and changes in them, which a goal of cost shows with the other sign.
    """

    key: str
    label: str
    format: str
    values: Sequence[Value]
    meaning: str = ""
    is_npv: bool = False


def metric_rows(problem: Problem, metrics: Sequence[Metrics], money: Money) -> list[Row]:
    """Every risk metric in plain words, with a value for each of ``metrics``."""
    words, tail = money.words, percent(1 - problem.settings.confidence)
    # Users' formulas look this row up by its label.
    objective = ("Score (the objective)", objective_words(problem.settings, words))
    rows = []
    for key, texts in {"objective": objective, **words.metrics}.items():
        label, meaning = (text.format(tail=tail) for text in texts)
        values, is_npv = [getattr(item, key) for item in metrics], key != "loss_chance"
        number_format = money.showing(values, 1).format if is_npv else FINE_SHARE
        rows.append(Row(key, label, number_format, values, meaning, is_npv))
        if key == "enpv":
            rows += margin_rows(problem, key, [Z_95 * item.enpv_error for item in metrics], money)
    return rows


def margin_rows(problem: Problem, key: str, margins: Sequence[Value], money: Money) -> list[Row]:
    """Half the 95% confidence interval of the row above, whose key is ``key``, if it has one."""
    if is_exact(problem) and not any(margins):
        return []
    meaning = "95% confidence, for the luck of the sample only"
    return [Row(f"{key}_margin", "   give or take", money.format, margins, meaning)]


def capital_rows(now: Sequence[float], later: Sequence[float], money: Money) -> list[Row]:
    """With more decimals, if the results dwarf them."""
    digits = money.showing([*now, *later]).format
    return [
        Row("capital_now", "Capital spent now", digits, now, "The cost of the first modules"),
        Row("capital_later", "Capital expected later", digits, later, "Not discounted"),
    ]


def side_by_side(
    title: str,
    columns: Sequence[str],
    rows: Sequence[Row],
    *,
    corner: str = "Measure",
    name: str = "",
    prefixes: Sequence[str] = (),
    highlight: int | None = None,
    explained: bool = False,
) -> Table:
    """Rows under ``columns``, of which ``highlight`` counts from 0.

    With ``prefixes``, one for each column, each cell is named ``<prefix>_<its row's key>``.
    If ``explained``, a last column gives each row's meaning.
    """
    header = (corner, *columns)
    body = tuple((row.label, *row.values) for row in rows)
    if explained:
        header += ("What it means",)
        body = tuple((row.label, *row.values, row.meaning) for row in rows)
    return Table(
        title,
        header,
        body,
        row_formats=tuple(row.format for row in rows),
        name=name,
        names={
            f"{prefix}_{row.key}": (line, column, line, column)
            for column, prefix in enumerate(prefixes, 1)
            for line, row in enumerate(rows)
            if row.key and row.values[column - 1] is not None
        },
        highlight=None if highlight is None else highlight + 1,
        npv_rows=tuple(line for line, row in enumerate(rows) if row.is_npv),
    )


def metrics_table(
    problem: Problem,
    metrics: Mapping[str, Metrics],
    money: Money,
    *,
    title: str = "The policies side by side",
    extra: Sequence[Row] = (),
    only: Sequence[str] = (),
    **options: Any,
) -> Table:
    """A column for each heading in ``metrics``, with ``extra`` rows below the risk metrics.

    ``only`` keeps just the rows with those keys. The ``options`` are those of ``side_by_side``.
    """
    rows = [*metric_rows(problem, list(metrics.values()), money), *extra]
    rows = [row for row in rows if row.key in only or not only]
    return side_by_side(money.titled(title), list(metrics), rows, **options)


def distribution_table(
    npvs: Mapping[str, Floats],
    money: Money,
    weighting: Weighting = EQUAL,
    title: str = "The range of outcomes",
) -> Table:
    """The cumulative distribution of each set of NPVs, by its heading, on one chart."""
    words, axis = money.words, money.titled(capitalised(money.words.value))
    results = [words.shown(npv) for npv in npvs.values()]
    ends = [weighting.quantile(values, share) for values in results for share in (0.005, 0.995)]
    low, high, tick = round_range(min(ends), max(ends))
    grid = np.linspace(low, high, round((high - low) / tick) * _POINTS_PER_TICK + 1)
    if weighting.is_complete and sum(map(len, results)) <= _MOST_STEPS:
        steps = np.unique(results)
        grid = np.unique([low, high, *steps, *np.nextafter(steps, -np.inf)])
    chances = [weighting.mean(values[:, None] <= grid) for values in results]
    chart = Chart(
        "scatter",
        f"{title}: further {words.right[True]} is better",
        axis,
        f"Chance of this {words.value} or less",
        tuple(Series(column) for column in range(1, len(npvs) + 1)),
        x_format=money.axis_format,
        y_format="0%",
        x_range=(low, high),
        y_range=(0.0, 1.0),
    )
    return Table(
        f"{title}: the chance of each {words.value} or less",
        (axis, *npvs),
        rows_of(grid, *chances),
        formats=(money.format, *[SHARE] * len(npvs)),
        charts=(chart,),
        chart_data=True,
    )


def distribution_if_any(
    problem: Problem, npvs: Mapping[str, Floats], money: Money
) -> Iterator[Table]:
    """Nothing if each policy has the same result in every future."""
    weighting = weighting_of(problem)
    if any(np.ptp(weighting.possible(npv)) for npv in npvs.values()):
        yield distribution_table(npvs, money, weighting)


def build_now_table(problem: Problem, columns: Mapping[str, Ints], **options: Any) -> Table:
    """Each column has a number of modules for each facility."""
    return Table(
        "Modules to build now",
        ("Facility", *columns),
        rows_of(problem.facility_names, *columns.values()),
        formats=(GENERAL, *[WHOLE] * len(columns)),
        **options,
    )


def share_of(part: Floats, whole: Floats) -> Floats:
    """NaN, which is an empty cell, where there is no whole."""
    return np.divide(part, whole, out=np.full(np.shape(part), np.nan), where=whole > 0)


def round_range(low: float, high: float) -> tuple[float, float, float]:
    """Round ends for an axis that must show ``low`` to ``high``, and the step between its ticks."""
    span = high - low if high - low > 1e-6 * abs(high) else abs(high) / 10 or 1.0
    power = 10.0 ** math.floor(math.log10(span / 8))
    tick = next(step * power for step in (1, 2, 5, 10) if step * power >= span / 8)
    return math.floor(low / tick - 0.01) * tick, math.ceil(high / tick + 0.01) * tick, tick


def rows_of(*columns: Sequence[Value] | np.ndarray) -> tuple[tuple[Value, ...], ...]:
    """Columns of equal length as a table's rows, in Python's own types and with NaN as empty."""
    plain = (column.tolist() if isinstance(column, np.ndarray) else column for column in columns)
    return tuple(
        tuple(None if isinstance(value, float) and math.isnan(value) else value for value in row)
        for row in zip(*plain, strict=True)
    )


def price_tables(problem: Problem, situation: Situation) -> Iterator[Table]:
    if situation.prices:
        yield Table(
            "The prices just seen",
            ("Price", "Index: 1 at the start"),
            rows_of(problem.price_names, situation.prices),
            formats=(GENERAL, "0.000"),
        )


def past_order_tables(problem: Problem, situation: Situation) -> Iterator[Table]:
    """Only the times at which something was ordered."""
    labels = ("At the start", *axis_labels(problem, "period"))
    placed = {labels[time]: row for time, row in enumerate(situation.past_orders) if any(row)}
    if placed:
        yield Table(
            "Modules ordered so far",
            ("Facility", *placed),
            rows_of(problem.facility_names, *placed.values()),
            formats=(GENERAL, *[WHOLE] * len(placed)),
        )


def axis_labels(problem: Problem, axis: Axis) -> tuple[str, ...]:
    """The headings along an axis, with periods as calendar years where the model has them."""
    if axis == "price":
        return problem.price_names
    if axis in ("facility", "customer"):
        return problem.facility_names if axis == "facility" else problem.customer_names
    first = 0 if axis == "time" else 1
    return tuple(problem.labels.period(time) for time in range(first, problem.periods + 1))


def axis_title(problem: Problem, axis: Axis) -> str:
    if axis in ("facility", "customer", "price"):
        return axis.capitalize()
    return "Period" if problem.labels.first_year is None else "Year"


def is_transposed(parameter: Parameter) -> bool:
    """Whether its table swaps the array's axes, so that the facilities run down the rows."""
    return parameter.axes[1:] == ("facility",) and parameter.axes[0] != "facility"


def parameter_tables(problem: Problem, policy: Policy) -> list[Table]:
    """A table for each parameter, called ``mcep_result_<policy>_<key>``."""
    return [_parameter_table(problem, policy, item) for item in policy.given]


def _parameter_table(problem: Problem, policy: Policy, parameter: Parameter) -> Table:
    values, axes = getattr(policy, parameter.key), parameter.axes
    if is_transposed(parameter):
        values, axes = values.T, axes[::-1]
    labels = axis_labels(problem, axes[0]) if axes else ("All facilities",)
    columns = axis_labels(problem, axes[1]) if len(axes) == 2 else ("Value",)
    rows = parameter.plain(values.reshape(len(labels), -1), NEVER)
    return Table(
        parameter.title,
        (axis_title(problem, axes[0]) if axes else "Applies to", *columns),
        tuple((label, *row) for label, row in zip(labels, rows, strict=True)),
        formats=(GENERAL, *[WHOLE if parameter.whole else quantity_format(values)] * len(columns)),
        name=f"mcep_result_{policy.name}_{parameter.key}",
    )
