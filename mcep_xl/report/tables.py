"""The tables that several reports show: metrics side by side, distributions and parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import Z_95, Metrics
from mcep_xl.model.wording import objective_words, percent, tail_words
from mcep_xl.policies.base import Axis, Parameter, Policy
from mcep_xl.report.blocks import Chart, Series, Table, Value
from mcep_xl.report.formats import GENERAL, SHARE, WHOLE, Money, quantity_format

NEVER = "never"
_POINTS_PER_TICK = 5


class Row(NamedTuple):
    """A line of a side-by-side table. ``key`` is the last part of its cells' defined names."""

    key: str
    label: str
    format: str
    values: Sequence[Value]
    meaning: str = ""


def metric_rows(problem: Problem, metrics: Sequence[Metrics], money: Money) -> list[Row]:
    """Every risk metric in plain words, with a value for each of ``metrics``."""
    settings = problem.settings
    tail = percent(1 - settings.confidence)

    def row(key: str, label: str, meaning: str, number_format: str = money.format) -> Row:
        return Row(key, label, number_format, [getattr(item, key) for item in metrics], meaning)

    return [
        row("objective", "Score (the objective)", objective_words(settings)),
        row("enpv", "Average NPV (ENPV)", "Net present value, averaged over all the futures"),
        margin_row("enpv", [Z_95 * item.enpv_error for item in metrics], money),
        row("min", "Worst future (min)", "The lowest NPV seen"),
        row("p5", "Poor future (P5)", "5% of futures do worse than this"),
        row("p95", "Good future (P95)", "5% of futures do better than this"),
        row("max", "Best future (max)", "The highest NPV seen"),
        row("var", f"Edge of the worst {tail} (VaR)", f"{tail} of futures are at or below this"),
        row(
            "cvar", f"{tail_words(settings).capitalize()} (CVaR)", "What to expect if it goes badly"
        ),
        row("loss_chance", "Chance of a loss", "The share of futures with an NPV below 0", "0.00%"),
    ]


def margin_row(key: str, margins: Sequence[Value], money: Money) -> Row:
    """Half the 95% confidence interval of the row above, whose key is ``key``."""
    meaning = "95% confidence, for the luck of the sample only"
    return Row(f"{key}_margin", "   give or take", money.format, margins, meaning)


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
    npvs: Mapping[str, Floats], money: Money, title: str = "The range of outcomes"
) -> Table:
    """The cumulative distribution of each set of NPVs, by its heading, on one chart."""
    ends = np.array([np.quantile(npv, (0.005, 0.995)) for npv in npvs.values()])
    low, high, tick = round_range(ends.min(), ends.max())
    grid = np.linspace(low, high, round((high - low) / tick) * _POINTS_PER_TICK + 1)
    chances = [np.searchsorted(np.sort(npv), grid, "right") / len(npv) for npv in npvs.values()]
    chart = Chart(
        "scatter",
        f"{title}: further right is better",
        money.titled("NPV"),
        "Chance of this NPV or less",
        tuple(Series(column) for column in range(1, len(npvs) + 1)),
        x_format=money.axis_format,
        y_format="0%",
        x_range=(low, high),
        y_range=(0.0, 1.0),
    )
    return Table(
        f"{title}: the chance of each NPV or less",
        (money.titled("NPV"), *npvs),
        rows_of(grid, *chances),
        formats=(money.format, *[SHARE] * len(npvs)),
        charts=(chart,),
        chart_data=True,
    )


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


def axis_labels(problem: Problem, axis: Axis) -> tuple[str, ...]:
    """The headings along an axis, with periods as calendar years where the model has them."""
    if axis == "price":
        return problem.price_names
    if axis in ("facility", "customer"):
        return problem.facility_names if axis == "facility" else problem.customer_names
    first = 0 if axis == "time" else 1
    return tuple(problem.labels.period(time) for time in range(first, problem.periods + 1))


def axis_title(problem: Problem, axis: Axis) -> str:
    if axis in ("facility", "customer"):
        return axis.capitalize()
    return "Period" if problem.labels.first_year is None else "Year"


def is_transposed(parameter: Parameter) -> bool:
    """Whether its table swaps the array's axes, so that the facilities run down the rows."""
    return parameter.axes[1:] == ("facility",) and parameter.axes[0] != "facility"


def parameter_tables(problem: Problem, policy: Policy) -> list[Table]:
    """A table for each parameter, called ``mcep_result_<policy>_<key>``."""
    return [_parameter_table(problem, policy, item) for item in policy.parameters]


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
