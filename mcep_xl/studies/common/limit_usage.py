"""How much of each limit a policy uses, and how often it has no room left."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.limits import limit_use
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.paths import weighting_of

_CHUNK_VALUES = 1 << 20


@dataclass(frozen=True)
class LimitUsage:
    """Over the test futures. A limit on each period is measured in each future's busiest.

    Attributes:
        chance_binding: that it leaves no room for one more module, order or site.
    """

    name: str
    average: float
    most: float
    chance_binding: float


def limit_usage(problem: Problem, capacities: Ints) -> tuple[LimitUsage, ...]:
    """For each limit, from the modules held (S, T + 1, N) on the leading test futures."""
    if not problem.limits:
        return ()
    chunks = np.array_split(capacities, min(len(capacities), 1 + capacities.size // _CHUNK_VALUES))
    parts = [_use_and_binding(problem, held) for held in chunks]
    use, binds = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    weighting = weighting_of(problem)
    columns = weighting.mean(use), weighting.possible(use).max(axis=0), weighting.mean(binds)
    return tuple(
        LimitUsage(limit.name, *map(float, figures))
        for limit, *figures in zip(problem.limits, *columns, strict=True)
    )


def _use_and_binding(problem: Problem, held: Ints) -> tuple[Floats, Floats]:
    """(S, L) each."""
    table, plant = problem.limit_table, problem.plant
    use = limit_use(problem, plant.orders(held))
    binds = np.zeros(use.shape[:2])
    for row, limit in enumerate(problem.limits):
        step = np.ones(held.shape)
        if limit.counts == "capacity":
            step *= plant.module_size
        elif limit.counts == "capital" and plant.max_modules.any():
            time, site = np.indices(held.shape[1:])
            before = np.minimum(held, np.maximum(plant.max_modules - 1, 0))
            step *= problem.economics.capital.of_orders(time, site, before, 1)
        sites = table.sites[row] & (plant.max_modules > 0)
        is_full = use[:, row] + step[:, :, sites].min(axis=2, initial=np.inf) > table.at_most[row]
        counted = is_full[:, table.times[row]]
        binds[:, row] = (counted if limit.each_period else counted[:, -1:]).any(axis=1)
    return use.max(axis=2), binds
