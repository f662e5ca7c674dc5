"""The operating profit of every combination of capacities, for networks that have few."""

import math

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import total_demand
from mcep_xl.simulation.service import shares, shortfalls

_MOST_CELLS = 8_000_000
_MOST_WORK = 1.5e9
"""Nanoseconds."""
_CHUNK_CELLS = 1 << 15


def table_is_cheap(problem: Problem, futures: Futures, top: Ints) -> bool:
    levels = (top - problem.plant.existing + 1).tolist()
    cells = math.prod(levels) * len(futures) * problem.periods
    return cells <= min(_MOST_CELLS, _MOST_WORK / Allocator(problem).cell_cost)


def profit_table(problem: Problem, futures: Futures, top: Ints, control: Control) -> Floats | None:
    """(T, combinations, S) the present value of the ``period_profits``, or None if stopped.

    Combinations of the modules in service, from the existing ones to ``top`` (N,), are in the
    order of ``numpy.ravel_multi_index``.
    """
    plant, paths = problem.plant, len(futures)
    shape = (top - plant.existing + 1).tolist()
    count, step = math.prod(shape), max(1, _CHUNK_CELLS // paths)
    table = np.empty((problem.periods, count, paths))
    for first in range(0, count, step):
        codes = np.arange(first, min(count, first + step))
        capacity = (codes[:, None] // strides(shape) % shape + plant.existing) * plant.module_size
        for period, weight in enumerate(problem.economics.valuation.operating):
            if control.stop():
                return None
            table[period, codes] = weight * period_profits(problem, futures, period, capacity)
    return table


def period_profits(problem: Problem, futures: Futures, period: int, capacity: Floats) -> Floats:
    """(R, S) the operating profit of each capacity (R, N) in a period, counted from 0.

    A row is NaN if that capacity misses the service level.
    """
    allocator, paths, periods = Allocator(problem), len(futures), np.array([period])
    profits, step = np.empty((len(capacity), paths)), max(1, _CHUNK_CELLS // paths)
    for first in range(0, len(capacity), step):
        part, found = capacity[first : first + step], profits[first : first + step]
        repeated = futures.cells(np.tile(np.arange(paths), len(part)), period)
        cells = allocator.in_periods(periods, np.repeat(part, paths, axis=0)[:, None], repeated)
        found[:] = cells.profit.reshape(-1, paths)
        if problem.service_level is not None:
            mean = futures.weighting.mean
            demand = mean(total_demand(problem, futures.in_periods(periods)))
            served = shares(mean(cells.served.reshape(-1, paths).T), demand)
            found[shortfalls(problem, served) > 0] = np.nan
    return profits


def strides(shape: list[int]) -> np.ndarray:
    """(N,) how far one more module at each site moves along the table."""
    return np.array([math.prod(shape[site + 1 :]) for site in range(len(shape))])
