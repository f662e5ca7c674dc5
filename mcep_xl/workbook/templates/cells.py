"""The inverse of reading: a problem as the values of its settings and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.version import WORKBOOK_FORMAT
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.settings import SETTINGS

Row = Sequence[Any]


@dataclass(frozen=True)
class TableContent:
    """A table's rows, and the headers that follow its fixed ones."""

    across: Sequence[str]
    rows: Sequence[Row]
    more: Sequence[Field] = ()
    """Columns after those that run across, such as "Price: Fuel"."""
    needs_rare: bool = False
    """The rare columns are wanted, even while they are blank."""


def typed_value(field: Field, value: Any) -> Any:
    """What is typed for a value: a word, a list as text, or the value itself."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value == "":
        return None
    if isinstance(value, float) and not np.isfinite(value):
        return next(iter(field.words))
    match field.kind:
        case "flag":
            return "yes" if value else "no"
        case "rate" if abs(value) > 1:  # As a number, this would be taken for a slip.
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        case "choices":
            return ", ".join(value)
        case "shares":
            return "; ".join(map(_share_text, value))
    return value


def default_text(field: Field) -> str:
    """What a blank means, as it would be typed. Empty if it means nothing, or is refused."""
    default = None if field.required else typed_value(field, field.default)
    if isinstance(default, int | float):
        return f"{default:.0%}" if field.is_percentage else f"{default:g}"
    return default or ""


def _share_text(share: float) -> str:
    return f"{100 * share:.12g}%" if round(share, 12) == share else repr(float(share))


def setting_values(problem: Problem) -> dict[str, Any]:
    records = (problem, problem.settings, problem.labels, problem.questions)
    values = {
        key: next((getattr(r, key) for r in records if hasattr(r, key)), setting.default)
        for key, setting in SETTINGS.items()
    }
    rate = round(1 / problem.discount_factor - 1, 4)
    if 1 / (1 + rate) == problem.discount_factor and rate < 1:
        values |= {"discount_rate": rate, "discount_factor": None}
    if situation := problem.questions.situation:
        values["current_period"] = _period(problem, situation.period)
    return values | {"common_correlation": _common_correlation(problem), "format": WORKBOOK_FORMAT}


def table_contents(
    problem: Problem, history: TableContent | None
) -> dict[TableField, TableContent]:
    """An unused table gets its row labels only, ready to be filled in."""
    margins = problem.margins if problem.margins.ndim == 2 else problem.margins[0]
    names, periods = problem.customer_names, _periods(problem)
    correlation = problem.correlation if _common_correlation(problem) is None else None
    rows: dict[TableField, Sequence[Row]] = {
        tables.FACILITIES: list(map(astuple, problem.facilities)),
        tables.CUSTOMERS: list(map(astuple, problem.customers)),
        tables.MARGINS: _labelled(names, margins),
        tables.LIMITS: list(_limit_rows(problem)),
        tables.PRICES: [
            [*astuple(price)[:4], *(law or None for law in astuple(price)[4:])]
            for price in problem.prices
        ],
        tables.SEASONS: [[s.name, s.share, *s.multipliers] for s in problem.seasons],
        tables.OTHER_CASH: [
            [_period(problem, cash.period), cash.amount, cash.name] for cash in problem.other_cash
        ],
        tables.COST_CURVE: [
            [asdict(point)[column.key] for column in tables.COST_CURVE.columns]
            for point in problem.cost_curve
        ],
        tables.FORECAST: _labelled(periods, problem.forecast),
        tables.CORRELATION: _labelled(names, correlation),
        tables.WEIGHTS: _labelled(names, problem.weights),
        tables.PERIOD_MARGINS: _stacked(periods, names, problem.margins)
        if problem.margins.ndim == 3
        else [],
        tables.PERIOD_PENALTIES: _labelled(periods, problem.penalties),
        tables.STRESS: list(_stress_rows(problem)),
        tables.PLANS: list(_plan_rows(problem)),
        tables.RULES: list(_rule_rows(problem)),
        tables.PAST_ORDERS: list(_past_order_rows(problem)),
    }
    across: dict[str | None, Sequence[str]] = {
        None: (),
        "facility": problem.facility_names,
        "customer": names,
        "period": list(map(str, periods)),
    }
    contents = {table: TableContent(across[table.across], rows[table]) for table in rows}
    return contents | {
        tables.TRAINING_PATHS: _paths(problem, "training"),
        tables.TEST_PATHS: _paths(problem, "test"),
        tables.TODAY: TableContent((), _today_rows(problem), needs_rare=bool(problem.prices)),
        tables.HISTORY: history or TableContent(names, []),
    }


def _period(problem: Problem, time: int) -> int:
    first_year = problem.labels.first_year
    return time if first_year is None or time == 0 else first_year + time - 1


def _periods(problem: Problem) -> list[int]:
    return [_period(problem, time) for time in range(1, problem.periods + 1)]


def _common_correlation(problem: Problem) -> float | None:
    if problem.correlation is None:
        return None
    pairs = set(problem.correlation[~np.eye(len(problem.customers), dtype=bool)].tolist())
    return pairs.pop() if len(pairs) == 1 else None


def _labelled(labels: Row, values: Floats | None) -> list[Row]:
    return [
        [label, *([] if values is None else values[at].tolist())] for at, label in enumerate(labels)
    ]


def _stacked(outer: Row, inner: Row, values: Floats) -> list[Row]:
    return [[label, *row] for at, label in enumerate(outer) for row in _labelled(inner, values[at])]


def _paths(problem: Problem, use: str) -> TableContent:
    paths, chances, prices, availability = (
        getattr(problem, f"{use}_{kind}")
        for kind in ("paths", "probabilities", "prices", "availability")
    )
    more = [
        *map(tables.PATH_PRICE.of, prices or ()),
        *map(tables.PATH_AVAILABILITY.of, availability or ()),
    ]
    if paths is None:
        return TableContent(
            problem.customer_names, [], [*map(tables.PATH_PRICE.of, problem.price_names)]
        )
    values = np.dstack([paths, *(prices or {}).values(), *(availability or {}).values()]).tolist()
    rows = [
        [at + 1, period, None if chances is None or time else float(chances[at]), *path[time]]
        for at, path in enumerate(values)
        for time, period in enumerate(_periods(problem))
    ]
    return TableContent(problem.customer_names, rows, more)


def _limit_rows(problem: Problem) -> Iterator[Row]:
    for limit in problem.limits:
        sites, start = "; ".join(limit.facilities), _period(problem, limit.start)
        end = None if limit.end is None else _period(problem, limit.end)
        yield [limit.name, limit.counts, limit.at_most, sites, start, end, limit.each_period]


def _past_order_rows(problem: Problem) -> Iterator[Row]:
    situation = problem.questions.situation
    for time, orders in enumerate(situation.past_orders if situation else ()):
        if time == 0 or any(orders):
            yield [_period(problem, time), *orders]


def _stress_rows(problem: Problem) -> Iterator[Row]:
    for case in problem.questions.stress_cases:
        changes = list(zip(case.growth, case.volatility, strict=True))
        if len(set(changes)) == 1:
            yield [case.name, None, *changes[0]]
        else:
            for name, change in zip(problem.customer_names, changes, strict=True):
                yield [case.name, name, *change]


def _plan_rows(problem: Problem) -> Iterator[Row]:
    for proposal in problem.questions.proposals:
        if proposal.kind == "fixed":
            plan = np.asarray(proposal.parameters["plan"])
            for time, orders in enumerate(problem.plant.orders(plan)):
                if time == 0 or orders.any():
                    yield [proposal.name, _period(problem, time), *plan[time].tolist()]


def _rule_rows(problem: Problem) -> Iterator[Row]:
    for proposal in (p for p in problem.questions.proposals if p.kind == "threshold"):
        initial, headroom, triggers = (
            np.asarray(proposal.parameters[key]).tolist()
            for key in ("initial_capacity", "headroom", "trigger")
        )
        for site, name in enumerate(problem.facility_names):
            usual = max(triggers[site], key=triggers[site].count)
            others = [None if trigger == usual else trigger for trigger in triggers[site]]
            yield [proposal.name, name, initial[site], headroom[site], usual, *others]


def _today_rows(problem: Problem) -> list[Row]:
    situation = problem.questions.situation or Situation(0, (), ())
    groups = (problem.facility_names, problem.customer_names, problem.price_names)
    figures = (situation.held, situation.demand, situation.prices)
    columns = [dict(zip(*pair, strict=False)) for pair in zip(groups, figures, strict=True)]
    return [
        [name, *(column.get(name) for column in columns)] for name in dict.fromkeys(chain(*groups))
    ]
