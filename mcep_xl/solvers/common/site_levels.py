"""What the whole network earns as one site grows, with the others held."""

from collections.abc import Iterable

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.simulation.allocation import Allocator, Cells


def profits_by_level(
    allocator: Allocator, cells: Cells, futures: Futures, site: int, sizes: Iterable[Floats | float]
) -> tuple[Floats, int]:
    """(K, S, T) the profit at each of K rising capacities, and the cells solved to find it.

    A capacity is one number, or one for each period. Where the site has room to spare, more
    changes nothing, so that cell is not solved again.
    """
    profits, may_gain, solved = [], np.ones(cells.profit.shape, bool), 0
    for size in sizes:
        if may_gain.any():
            capacity = cells.capacity.copy()
            np.copyto(capacity[:, :, site], size, where=may_gain)
            cells = allocator.cells(capacity, futures, cells)
            may_gain &= cells.prices[:, :, site] > 0
            solved += int(cells.solved.sum())
        profits.append(cells.profit)
    return np.array(profits), solved
