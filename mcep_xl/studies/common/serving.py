"""Who serves whom under a policy, and what one more module at a full site would bring."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.simulation.interruption import interruptible

_CHUNK_VALUES = 1 << 20
_MODULE_WORK, _LEAST_PATHS = 1e9, 20
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Flows:
    """Averages over some futures and the seasons, in demand units.

    Attributes:
        period: counted from 1.
        served: (I, N) each customer's demand that each site serves.
        unmet: (I,)
    """

    period: int
    served: Floats
    unmet: Floats


@dataclass(frozen=True, eq=False)
class ExtraModule:
    """The margins and penalties gained by one more module whenever a site has all of its own.

    The module's own costs are left out. Both arrays (N,) are NaN for a site that is never full.

    Attributes:
        per_period: the average gain in such a period, before tax.
        present_value: of those gains after tax, averaged over all of the ``paths`` futures.
    """

    per_period: Floats
    present_value: Floats
    paths: int


def early_and_late(problem: Problem) -> list[int]:
    """The first period that every site's first order can serve, and the last period."""
    early = 1 + int(problem.plant.delay.max())
    return sorted({early if early < problem.periods else 1, problem.periods})


def average_flows(problem: Problem, held: Ints, futures: Futures) -> tuple[Flows, ...]:
    """In an early and a late period, for modules held (S, T + 1, N) in these futures."""
    economics, periods = problem.economics, np.array(early_and_late(problem)) - 1
    allocator, shares = Allocator(problem), futures.weighting.shares(len(futures))
    served = np.zeros((len(periods), *economics.route_gain.shape[1:]))
    step = max(1, _CHUNK_VALUES // served.size)
    for start in range(0, len(futures), step):
        part = slice(start, start + step)
        capacity = service_capacity(problem, held[part]).take(periods, axis=1)
        flows = allocator.flows(periods, capacity, futures[part].in_periods(periods))
        served += np.einsum("s,skin->kin", shares[part], flows)
    demand = futures.weighting.mean(futures.demand[:, periods]) * economics.mean_multipliers
    unmet = demand - served.sum(axis=2)
    unmet[unmet <= _ROUNDING * demand] = 0.0
    return tuple(Flows(int(t) + 1, served[k], unmet[k]) for k, t in enumerate(periods))


def extra_module(
    problem: Problem, held: Ints, futures: Futures, control: Control
) -> ExtraModule | None:
    """By allocating again with that module there. None if there is no time."""
    plant, allocator = problem.plant, Allocator(problem)
    capacity = service_capacity(problem, held)
    is_full = (capacity > (plant.max_modules - 0.5) * plant.module_size) & (plant.max_modules > 0)
    path_work = allocator.cell_cost * (problem.periods + is_full.sum() / len(held))
    paths = min(len(held), max(_LEAST_PATHS, int(_MODULE_WORK / path_work)))
    capacity, is_full, futures = capacity[:paths], is_full[:paths], futures[:paths]
    mean, (per_period, present_value) = futures.weighting.mean, np.full((2, held.shape[2]), np.nan)
    full_periods = mean(is_full.sum(axis=1))
    if not full_periods.any():
        return ExtraModule(per_period, present_value, paths)
    if control.stop() or 1e-9 * paths * path_work > control.seconds_left():
        return None
    with interruptible(control):
        known = allocator.cells(capacity, futures)
        for site in np.flatnonzero(full_periods):
            larger = capacity.copy()
            larger[:, :, site] += is_full[:, :, site] * plant.module_size[site]
            gains = allocator.cells(larger, futures, known).profit - known.profit
            gains = mean(np.where(np.abs(gains) > _ROUNDING * np.abs(known.profit), gains, 0.0))
            per_period[site] = gains.sum() / full_periods[site]
            present_value[site] = (gains * problem.economics.valuation.operating).sum()
        return ExtraModule(per_period, present_value, paths)
    return None
