"""What it costs to add modules."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.network import CostPoint, Facility

Curves = Mapping[tuple[str | None, int | None], Sequence[CostPoint]]


def group_curves(points: Sequence[CostPoint]) -> Curves:
    """The points of each (facility, period), in order of size."""
    curves = defaultdict(list)
    for point in sorted(points, key=lambda point: point.modules):
        curves[point.facility, point.period].append(point)
    return dict(curves)


def curve_for(curves: Curves, facility: str, time: int) -> Sequence[CostPoint]:
    """The most specific curve that applies. Empty where the facility's own columns do."""
    for key in ((facility, time), (facility, None), (None, time), (None, None)):
        if key in curves:
            return curves[key]
    return ()


def build_cost_tables(
    facilities: Sequence[Facility], points: Sequence[CostPoint], periods: int
) -> tuple[Floats, Floats]:
    """The cost curves [time, facility, k], and the fixed charges [time, facility, 1] on top.

    Both are before escalation and discounting. A curve from points has no fixed charge.
    """
    curves = group_curves(points)
    modules = np.arange(max(facility.max_modules for facility in facilities) + 1.0)
    table = np.zeros((periods + 1, len(facilities), len(modules)))
    charges = np.zeros((periods + 1, len(facilities), 1))
    for site, facility in enumerate(facilities):
        power = facility.module_cost * modules**facility.scale_exponent
        for time in range(periods + 1):
            if curve := curve_for(curves, facility.name, time):
                corners = [(0.0, 0.0)] + [(point.modules, point.cost) for point in curve]
                table[time, site] = np.interp(modules, *np.transpose(corners))
            else:
                table[time, site], charges[time, site] = power, facility.fixed_charge
    table[:, :, 0] = 0.0
    return table, charges


def curve_reach(facility: Facility, cost_basis: str, periods: int) -> int:
    """The modules up to which a site's cost curve is needed."""
    retires = facility.remaining_life is not None and facility.remaining_life <= periods
    if cost_basis == "total" or retires:
        return facility.max_modules
    return facility.max_modules - facility.existing_modules


def extended_curves(
    points: Sequence[CostPoint], facilities: Sequence[Facility], cost_basis: str, periods: int
) -> list[CostPoint]:
    """With each curve that falls short of a site's reach continued at its last cost per module."""
    curves, further = group_curves(points), []
    for facility in facilities:
        reach = curve_reach(facility, cost_basis, periods)
        for time in range(periods + 1):
            curve = curve_for(curves, facility.name, time)
            if curve and (last := curve[-1]).modules < reach:
                cost = last.cost * reach / last.modules if last.modules else last.cost
                further.append(replace(last, modules=reach, cost=cost))
    return [*points, *dict.fromkeys(further)]
