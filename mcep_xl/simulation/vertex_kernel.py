"""Allocation on small networks: the least value over a short list of the dual's vertices."""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation import lanes
from mcep_xl.simulation.compiled import kernel
from mcep_xl.simulation.lanes import WIDTH, load, plus_product, spread
from mcep_xl.simulation.unchecked import keep, view

_QUEUE = 64


@kernel
def scan_cells(
    tests: Floats,
    spans: Ints,
    blocks: Floats,
    kinds: Ints,
    penalty: Floats,
    capacity: Floats,
    demand: Floats,
    wanted: np.ndarray,
    profit: Floats,
    prices: Floats,
) -> None:
    """Fill profit (S, T) and prices (S, T, N) where ``wanted``, from ``shortlists``.

    Period t has the gains of kind ``kinds[t]``. Cells are queued and each step is taken for the
    whole queue, so that the processor can work on several at once.
    """
    paths, periods, sites = capacity.shape
    memory = np.empty((_QUEUE + periods, 4), np.int64), np.empty(_QUEUE + periods)
    queue, lows, count = view(memory[0]), view(memory[1]), 0
    held, needs, paid = view(capacity)[0], view(demand)[0], view(prices)[0]
    for s in range(paths):
        for t in range(periods):
            queue[count, 0], queue[count, 1] = s * periods + t, t
            count += view(wanted)[s, t]
        if count < _QUEUE and s + 1 < paths:
            continue
        for turn in range(count):
            cell, kind = queue[turn, 0], view(kinds)[queue[turn, 1]]
            answers = _products(view(tests)[kind], held[cell], needs[cell])
            queue[turn, 2] = kind * 2**WIDTH + (lanes.bits(answers < 0.0) ^ (2**WIDTH - 1))
        for turn in range(count):
            cell, span = queue[turn, 0], view(spans)[0, queue[turn, 2]]
            least, chosen = spread(np.inf), spread(0)
            for block in range(span[0], span[1]):
                values = _products(view(blocks)[block], held[cell], needs[cell])
                chosen = lanes.where(values < least, block * WIDTH, chosen)
                least = min(values, least)
            lows[turn] = value = lanes.least(least)
            queue[turn, 3] = lanes.least(
                lanes.where(least == value, chosen + lanes.counting(), 1 << 62)
            )
        for turn in range(count):
            cell, value, first = queue[turn, 0], lows[turn], queue[turn, 3]
            for i in range(needs.shape[1]):
                value -= view(penalty)[queue[turn, 1], i] * needs[cell, i]
            view(profit)[0, cell] = value
            for n in range(sites):
                paid[cell, n] = view(blocks)[first >> 3, n, first & 7]
        count = 0
    keep(memory)


@kernel
def _products(rows: Floats, capacity: Floats, demand: Floats) -> Floats:
    """Lanes of capacity (N,) and demand (I,) times rows (N + I, 8)."""
    total = spread(0.0)
    for n in range(len(capacity)):
        total = plus_product(total, load(rows, n), capacity[n])
    for i in range(len(demand)):
        total = plus_product(total, load(rows, len(capacity) + i), demand[i])
    return total
