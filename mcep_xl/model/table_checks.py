"""Checks of the prices, seasons, limits, other cash and tax against the rest of a problem."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mcep_xl.model.errors import Fault
from mcep_xl.model.prices import LAW_KEYS
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.settings import LIMIT_COUNTS

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

_SUM_TOLERANCE = 1e-4
"""Enough for three thirds typed as 33.33%. The values are then scaled to sum to 1 exactly."""


def sum_fault(what: str, total: float) -> str | None:
    """Why probabilities or shares with this sum cannot be used, or None if they can."""
    if abs(total - 1.0) <= _SUM_TOLERANCE * (1 + 1e-6):
        return None
    return f"the {what} add up to {100 * total:.6g}%. Change them to add up to 100%."


def unlisted_price_fault(name: str) -> str:
    return (
        f'with probabilities the table lists every future there is, so "{name}" cannot also be '
        f'drawn at random. Add the column "Price: {name}", or set its volatility to 0.'
    )


def table_faults(problem: "Problem") -> Iterator[Fault]:
    yield from _prices(problem)
    yield from _seasons(problem)
    yield from _limits(problem)
    for row in problem.other_cash:
        if not _is_int(row.period):
            yield Fault(f"period {row.period!r} must be an int.", "other_cash")
        elif row.period not in range(problem.periods + 1):
            yield Fault(f"period {row.period} is outside 0..{problem.periods}.", "other_cash")
    if problem.tax_rate and problem.depreciation_periods is None:
        yield Fault("tax needs the periods over which to write orders off.", "depreciation_periods")


def _is_int(value: Any) -> bool:
    return isinstance(value, int | np.integer)


def _prices(problem: "Problem") -> Iterator[Fault]:
    for row in problem.prices:
        if row.customer not in (None, *problem.customer_names):
            yield Fault(f'there is no customer "{row.customer}".', f'price "{row.name}"')
        if row.facility not in (None, *problem.facility_names):
            yield Fault(f'there is no facility "{row.facility}".', f'price "{row.name}"')
    for name in problem.price_names:
        for key in LAW_KEYS:
            if len({getattr(row, key) for row in problem.prices if row.name == name} - {0}) > 1:
                yield Fault(f"its rows share one index, so give one {key}.", f'price "{name}"')


def _seasons(problem: "Problem") -> Iterator[Fault]:
    customers = len(problem.customers)
    for season in problem.seasons:
        is_valid = all(value in RANGES["multiplier"] for value in season.multipliers)
        if len(season.multipliers) not in (0, customers) or not is_valid:
            message = f"give a multiplier, 0 or more, for each of the {customers} customers."
            yield Fault(message, f'season "{season.name}"')
    total = sum(season.share for season in problem.seasons)
    if problem.seasons and (reason := sum_fault("shares", total)):
        yield Fault(reason, "seasons")


def _limits(problem: "Problem") -> Iterator[Fault]:
    times = range(problem.periods + 1)
    for limit in problem.limits:
        subject, end = f'limit "{limit.name}"', problem.periods if limit.end is None else limit.end
        if limit.counts not in LIMIT_COUNTS:
            yield Fault(f"it must count one of {', '.join(LIMIT_COUNTS)}.", subject)
        if not isinstance(limit.facilities, tuple):
            yield Fault("give its facilities as a tuple of names.", subject)
            continue
        for name in limit.facilities:
            if name not in problem.facility_names:
                yield Fault(f'there is no facility "{name}".', subject)
        if not (_is_int(limit.start) and _is_int(end)):
            yield Fault("its start and end must be ints.", subject)
        elif limit.start not in times or end not in times or limit.start > end:
            yield Fault(f"its times must run forward within 0..{problem.periods}.", subject)
