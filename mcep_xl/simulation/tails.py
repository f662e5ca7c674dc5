"""Futures that show the rare surges in demand which a prohibitive penalty makes matter.

Where a shortfall costs thousands of times what the capacity does, the best policy guards against
surges that a plain sample seldom holds. So half the futures get one period's shock shifted up, and
each is weighted by how much likelier that made it: importance sampling from a defensive mixture.
"""

import numpy as np

from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.paths import FutureSource, Stream, futures_from_shocks, generator, sampled

_SHIFTS = np.array([2.0, 3.5])
_RARE = 0.01
"""Below this ratio of a unit's cost for a period to what it can save, surges decide."""
_MOST_VALUES = 20_000_000


def for_comparing(problem: Problem, stream: Stream, count: int) -> FutureSource:
    """Fresh futures from the model's laws: plain ones, unless rare surges decide."""
    shape = (count, problem.periods + 1, len(problem.customers))
    if not surges_decide(problem) or np.prod(shape) > _MOST_VALUES:
        return sampled(problem, stream, count)
    process, random = DemandProcess(problem), generator(problem, stream)
    direction = process.surge_direction()
    if direction is None:
        return sampled(problem, stream, count)
    shocks, shifted = random.standard_normal(shape), np.arange(1, count, 2)
    periods = random.integers(1, problem.periods + 1, len(shifted))
    shocks[shifted, periods] += np.outer(random.choice(_SHIFTS, len(shifted)), direction)
    along = np.einsum("sti,i->st", shocks[:, 1:], direction)[..., None]
    likelier = np.exp(_SHIFTS * along - _SHIFTS**2 / 2).mean(axis=(1, 2))
    weights = 1 / (1 + likelier)
    noise = random.standard_normal((count, problem.periods, len(problem.price_names)))
    futures = futures_from_shocks(problem, process, shocks, noise)
    return Futures(futures.demand, Weighting(weights / weights.sum()), futures.prices)


def surges_decide(problem: Problem) -> bool:
    economics, plant = problem.economics, problem.plant
    sites, one = np.arange(len(plant.room)), np.minimum(plant.max_modules, 1)
    module = economics.costs.of_orders(0, sites, 0, one) / economics.discount[1:].sum()
    unit_costs = ((module + economics.costs.per_module[0]) / plant.module_size)[plant.room > 0]
    return bool(len(unit_costs)) and 0 < unit_costs.min() < _RARE * economics.penalty.max()
