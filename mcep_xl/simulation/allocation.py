"""The best use of capacity in each (scenario, period) cell: a transportation problem."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from mcep_xl.model.arrays import Floats, writable
from mcep_xl.model.economics import Economics
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work
from mcep_xl.simulation.threads import over_ranges
from mcep_xl.simulation.vertices import are_few, demand_prices, vertex_table

_ALL = slice(None)
_NO_FLOWS = np.empty((0, 0, 0))
_MANY_SITES = 32
"""From here on, sites that far outnumber the customers trade places with them in the kernel."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Solved cells: capacity (S, T, N) in demand units, profit (S, T) and prices (S, T, N).

    Profit is undiscounted and net of penalties. A price is the dual value of a unit of capacity.
    ``solved`` (S, T) marks the cells that were not simply carried over.
    """

    capacity: Floats
    profit: Floats
    prices: Floats
    solved: np.ndarray


class Allocator:
    """Solves a problem's cells exactly, on all threads."""

    def __init__(self, problem: Problem) -> None:
        economics = problem.economics
        self._gain, self._penalty = economics.gain, economics.penalty
        _, customers, sites = self._gain.shape
        self._scans = are_few(customers, sites)
        self._swaps = sites >= max(_MANY_SITES, 2 * customers)
        self._tables = _TABLES.setdefault(economics, _Tables(economics.gain))
        self.cell_cost = work.cell(problem)

    def solve(self, period: int, capacity: Floats, cells: Futures) -> tuple[Floats, Floats]:
        """Profit (M,) and prices (M, N) for capacity (M, N) in M ``Futures.cells`` of a period."""
        solved = self.in_periods(np.array([period - 1]), capacity[:, None], cells)
        return solved.profit[:, 0], solved.prices[:, 0]

    def in_periods(
        self, periods: np.ndarray, capacity: Floats, futures: Futures, guess: Floats | None = None
    ) -> Cells:
        """The cells of ``Futures.in_periods``. A ``guess`` at the prices saves time."""
        cells = _blank(capacity)
        if guess is not None:
            cells.prices[:] = guess
        self._fill(cells, futures.demand, periods, warm=guess is not None)
        return cells

    def demand_prices(self, period: int, prices: Floats) -> Floats:
        """(M, I) the dual values of demand that go with capacity prices (M, N)."""
        return demand_prices(self._gain[period - 1], prices)

    def cells(self, capacity: Floats, futures: Futures, known: Cells | None = None) -> Cells:
        """Solve every cell, or only those whose capacity differs from ``known``'s."""
        if known is None:
            cells = _blank(capacity)
        else:
            from mcep_xl.simulation.cash_kernel import differs

            changed = differs(writable(capacity), known.capacity)
            cells = Cells(writable(capacity), known.profit.copy(), known.prices.copy(), changed)
        self._fill(cells, futures.demand, warm=known is not None)
        return cells

    def served(self, capacity: Floats, futures: Futures) -> Floats:
        """(S, T, N) the demand that each site serves in a best allocation."""
        served = np.empty(capacity.shape)
        self._fill(_blank(capacity), futures.demand, served=served)
        return served

    def _fill(
        self,
        cells: Cells,
        demand: Floats,
        periods: np.ndarray | slice = _ALL,
        warm: bool = False,
        served: Floats = _NO_FLOWS,
    ) -> None:
        paths, count = cells.profit.shape
        demand, penalty = writable(demand), self._penalty[periods].copy()
        if self._scans and served is _NO_FLOWS:
            from mcep_xl.simulation.vertex_kernel import scan_cells

            vertices, counts = self._tables.vertices
            vertices, counts = vertices[periods], counts[periods]

            def solve(part: slice) -> None:
                scan_cells(
                    vertices, counts, penalty, cells.capacity[part], demand[part],
                    cells.solved[part], cells.profit[part], cells.prices[part],
                )  # fmt: skip
        elif self._swaps:
            from mcep_xl.simulation.flow_kernel import flow_cells

            ticks, tick, mask = self._tables.swapped_ticks
            ticks, no_penalty = ticks[periods], np.zeros(cells.capacity.shape[1:])

            def solve(part: slice) -> None:
                flow_cells(
                    ticks, tick, mask, no_penalty, demand[part], cells.capacity[part],
                    cells.solved[part], cells.profit[part], np.zeros(demand[part].shape), False,
                    _NO_FLOWS, served[part], cells.prices[part],
                )  # fmt: skip
                owed = np.einsum("sti,ti->st", demand[part], penalty)
                cells.profit[part] -= owed * cells.solved[part]
        else:
            from mcep_xl.simulation.flow_kernel import flow_cells

            ticks, tick, mask = self._tables.ticks
            ticks = ticks[periods]

            def solve(part: slice) -> None:
                flow_cells(
                    ticks, tick, mask, penalty, cells.capacity[part], demand[part],
                    cells.solved[part], cells.profit[part], cells.prices[part], warm,
                    served[part], _NO_FLOWS, _NO_FLOWS,
                )  # fmt: skip

        over_ranges(lambda start, stop: solve(slice(start, stop)), paths, self.cell_cost * count)


class _Tables:
    """The gains (T, I, N) in each kernel's form, worked out when first needed."""

    def __init__(self, gain: Floats) -> None:
        self._gain = gain

    @cached_property
    def ticks(self) -> tuple[np.ndarray, float, int]:
        from mcep_xl.simulation.flow_kernel import in_ticks

        return in_ticks(self._gain)

    @cached_property
    def swapped_ticks(self) -> tuple[np.ndarray, float, int]:
        """The flow kernel's work grows with the cube of its sites, and the problem is symmetric."""
        from mcep_xl.simulation.flow_kernel import in_ticks

        return in_ticks(self._gain.transpose(0, 2, 1))

    @cached_property
    def vertices(self) -> tuple[Floats, np.ndarray]:
        from mcep_xl.simulation.vertex_kernel import TERMS

        return vertex_table(self._gain, TERMS)


_TABLES: WeakKeyDictionary[Economics, _Tables] = WeakKeyDictionary()


def _blank(capacity: Floats) -> Cells:
    shape = capacity.shape
    return Cells(writable(capacity), np.empty(shape[:2]), np.empty(shape), np.ones(shape[:2], bool))
