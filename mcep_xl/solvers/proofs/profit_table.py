"""The operating profit of every combination of capacities, for networks that have few."""

import math

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator

_MOST_CELLS = 8_000_000
_MOST_WORK = 1.5e9
"""Nanoseconds."""
_CHUNK_CELLS = 1 << 15


def table_is_cheap(problem: Problem, futures: Futures, top: Ints) -> bool:
    levels = (top - problem.plant.existing + 1).tolist()
    cells = math.prod(levels) * len(futures) * problem.periods
    return cells <= min(_MOST_CELLS, _MOST_WORK / Allocator(problem).cell_cost)


def profit_table(problem: Problem, futures: Futures, top: Ints, control: Control) -> Floats | None:
    """(T, combinations, S) discounted profit, or None if stopped.

    Combinations of the modules in service, from the existing ones to ``top`` (N,), are in the
    order of ``numpy.ravel_multi_index``.
    """
    economics, allocator, paths = problem.economics, Allocator(problem), len(futures)
    plant = problem.plant
    shape = (top - plant.existing + 1).tolist()
    count, step = math.prod(shape), max(1, _CHUNK_CELLS // paths)
    table = np.empty((problem.periods, count, paths))
    for first in range(0, count, step):
        codes = np.arange(first, min(count, first + step))
        modules = codes[:, None] // strides(shape) % shape + plant.existing
        capacity = np.repeat(modules * plant.module_size, paths, axis=0)
        for period, row in enumerate(table, start=1):
            if control.stop():
                return None
            cells = futures.cells(np.tile(np.arange(paths), len(codes)), period - 1)
            profit, _ = allocator.solve(period, capacity, cells)
            row[first : first + step] = economics.discount[period] * profit.reshape(-1, paths)
    return table


def strides(shape: list[int]) -> np.ndarray:
    """(N,) how far one more module at each site moves along the table."""
    return np.array([math.prod(shape[site + 1 :]) for site in range(len(shape))])
