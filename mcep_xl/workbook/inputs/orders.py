"""Checks of the modules that a typed or stored policy holds: against the site, and the limits."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.limits import broken_limits, limit_use
from mcep_xl.model.network import Facility
from mcep_xl.model.problem import Problem
from mcep_xl.workbook.cells.numbers import quoted

Complain = Callable[[int, int, str], None]
"""Takes the time and the site of a cell that is at fault, and the message."""


def holding_fault(facility: Facility, held: float, least: float) -> str | None:
    """Why a site that has ``least`` modules cannot come to hold ``held``, or None if it can."""
    if held > facility.max_modules:
        return f"{held:g} is more than the site's Max modules, {facility.max_modules}. Lower it."
    if held < least:
        return (
            f"{held:g} is fewer than the {least:g} that the site has by then, and modules leave "
            "only when they retire. Give the total held, not the number added."
        )
    return None


def checked_plan(
    problem: Problem,
    totals: Iterable[tuple[int, int, float]],
    complain: Complain,
    with_limits: bool = True,
) -> Floats:
    """(T + 1, N) the modules held, from the total that each (time, site) tops up to."""
    plant, is_sound = problem.plant, True
    orders = np.zeros((problem.periods + 1, len(problem.facilities)), np.int64)
    for time, site, total in sorted(totals):
        held = plant.existing[site] * (time < plant.remaining_life[site])
        held += orders[max(0, time + 1 - plant.stay[site]) : time, site].sum()
        if message := holding_fault(problem.facilities[site], total, held):
            complain(time, site, message)
            is_sound = False
        else:
            orders[time, site] = total - held
    if with_limits and is_sound and problem.limits:
        for breach in _breaches(problem, orders):
            complain(*breach)
    return plant.held(orders).astype(float)


def _breaches(problem: Problem, orders: np.ndarray) -> Iterator[tuple[int, int, str]]:
    """For each broken limit: when it first breaks, and the largest order that it counts then."""
    use, broken = limit_use(problem, orders), broken_limits(problem, orders)
    for row in np.flatnonzero(broken.any(axis=1)).tolist():
        limit, time = problem.limits[row], int(broken[row].argmax())
        site = int((orders[time] * problem.limit_table.sites[row]).argmax())
        yield (
            time,
            site,
            f"this order breaks the limit {quoted(limit.name)}: it brings the {limit.counts} to "
            f"{use[row, time]:,.10g}, and at most {limit.at_most:,.10g} is allowed. Order less, or "
            "raise the limit.",
        )
