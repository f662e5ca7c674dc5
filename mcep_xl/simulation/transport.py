"""One table of gains, and the quickest kernel for its transportation problems."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, writable
from mcep_xl.simulation.vertices import are_few

NOTHING = np.empty((0, 0, 0))
"""In place of an array that a kernel may do without."""
_MANY_SITES = 32
"""From here on, sites that far outnumber the customers trade places with them in the kernel."""

Periods = np.ndarray | slice


class Batch(NamedTuple):
    """Cells to solve where ``wanted`` (S, K), and the arrays that take the answers.

    Attributes:
        penalty: (K, I) for the K periods.
        served: (S, K, N) the demand served at each site, if that is needed.
        moves: (S, K, P) the multiple of each of the transport's ``amounts`` to add to its gains.
        warm: ``prices`` holds a guess at them.
        flows: (S, K, I * N) zeros, to take the demand served on each route, if that is needed.
    """

    penalty: Floats
    capacity: Floats
    demand: Floats
    wanted: np.ndarray
    profit: Floats
    prices: Floats
    served: Floats = NOTHING
    moves: Floats = NOTHING
    warm: bool = False
    flows: Floats = NOTHING


class Transport:
    """``gain`` (T, I, N) is NaN on a closed route. ``amounts`` (P, I, N) move it, cell by cell."""

    def __init__(self, gain: Floats, amounts: Floats = NOTHING) -> None:
        # Periods with the same gains share their tables, which then stay in the processor's cache.
        firsts: dict[bytes, int] = {}
        alike = [firsts.setdefault(matrix.tobytes(), t) for t, matrix in enumerate(gain)]
        distinct, kinds = np.unique(alike, return_inverse=True)
        self._gain, self._kinds = gain[distinct], kinds.astype(np.int32)
        self._amounts = writable(amounts)
        _, customers, sites = gain.shape
        self.scans = are_few(customers, sites) and not len(amounts)
        self._swaps = sites >= max(_MANY_SITES, 2 * customers)

    def solve(self, periods: Periods, batch: Batch) -> None:
        kinds = writable(self._kinds[periods], np.int32)
        penalty, capacity, demand = map(writable, batch[:3])
        batch = batch._replace(penalty=penalty, capacity=capacity, demand=demand)
        if self.scans and not len(batch.served) and not len(batch.flows):
            from mcep_xl.simulation.vertex_kernel import scan_cells

            scan_cells(*self._shortlists, kinds, *batch[:6])
            return
        from mcep_xl.simulation.flow_kernel import flow_cells

        ticks, tick, mask = self._ticks
        routes = self._routes if len(batch.moves) else NOTHING
        moved = (routes, self._oriented(self._amounts), batch.moves, batch.flows)
        if not self._swaps:
            outputs = (batch.warm, batch.served, NOTHING, NOTHING)
            flow_cells(ticks, kinds, tick, mask, *batch[:6], *outputs, *moved)
            return
        # The kernel's work grows with the cube of its sites, and the problem is symmetric.
        # A vast site would drown the demand in its rounding, so it keeps only more than enough.
        enough = 2 * batch.demand.sum(axis=2, keepdims=True) + 1e-300
        flow_cells(
            ticks, kinds, tick, mask, np.zeros(batch.capacity.shape[1:]),
            batch.demand, np.minimum(batch.capacity, enough), batch.wanted, batch.profit,
            np.zeros(batch.demand.shape), False, NOTHING, batch.served, batch.prices, *moved,
        )  # fmt: skip
        batch.profit[:] -= np.einsum("sti,ti->st", batch.demand, batch.penalty) * batch.wanted
        if len(batch.flows):
            by_site = batch.flows.reshape(*batch.capacity.shape, -1)
            batch.flows[:] = by_site.swapaxes(2, 3).reshape(batch.flows.shape)

    def _oriented(self, table: Floats) -> Floats:
        return writable(table.transpose(0, 2, 1)) if self._swaps else table

    @cached_property
    def _routes(self) -> Floats:
        return self._oriented(np.nan_to_num(self._gain, nan=-np.inf))

    @cached_property
    def _ticks(self) -> tuple[np.ndarray, float, int]:
        from mcep_xl.simulation.flow_kernel import in_ticks

        return in_ticks(self._oriented(np.fmax(self._gain, 0.0)))

    @cached_property
    def _shortlists(self) -> tuple[Floats, Ints, Floats]:
        from mcep_xl.simulation.shortlists import shortlists

        return shortlists(np.fmax(self._gain, 0.0))
