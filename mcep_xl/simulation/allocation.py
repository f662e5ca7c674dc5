"""The best use of capacity in each (scenario, period) cell: a transportation problem a season.

Under a service level, every open route's gain is raised by a bonus so large that serving more
always pays. The bonus is then taken out of the profit again.
"""

from dataclasses import dataclass, fields
from weakref import WeakKeyDictionary

import numpy as np

from mcep_xl.model.arrays import Floats, writable
from mcep_xl.model.economics import Economics
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work
from mcep_xl.simulation.threads import over_ranges
from mcep_xl.simulation.transport import NOTHING, Batch, Periods, Transport
from mcep_xl.simulation.vertices import demand_prices

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Cells:
    """Solved cells: capacity (S, T, N) in demand units, profit (S, T) and prices (S, T, N).

    Profit is undiscounted and net of penalties. A price is the dual value of a unit of capacity,
    working or not. ``solved`` (S, T) marks the cells whose capacity was new.

    Under a service level, ``served`` (S, T) is the demand served and ``serving`` (S, T, N) its
    slope in capacity; otherwise both are empty. Profit is then not concave, so prices are no cuts.
    """

    capacity: Floats
    profit: Floats
    prices: Floats
    solved: np.ndarray
    served: Floats
    serving: Floats

    def __getitem__(self, part: slice) -> "Cells":
        return Cells(*(getattr(self, item.name)[part] for item in fields(self)))


class _Transports:
    """A problem's transportation problems, shared by all its allocators."""

    def __init__(self, problem: Problem) -> None:
        economics = problem.economics
        gain, amounts = economics.route_gain, economics.price_amounts
        self.main = Transport(gain, amounts)
        if problem.service_level is None:
            return
        # Serving one more unit shifts others along a chain of fewer than twice this many routes.
        # The bonus is twice what that can lose, so that a dual price shows whether it is in it.
        self.bonus_factor = 4.0 * (min(gain.shape[1:]) + 1)
        self.largest_gain = np.nan_to_num(np.abs(gain)).max(axis=(1, 2))
        self.largest_gain[self.largest_gain == 0] = 1.0
        if len(amounts):
            self.main = Transport(gain, np.concatenate([amounts, np.ones_like(amounts[:1])]))
        else:
            self.main = Transport(gain + self.bonus_factor * self.largest_gain[:, None, None])
        self.most_served = Transport(np.where(np.isnan(gain), np.nan, 1.0))


_TRANSPORTS: WeakKeyDictionary[Economics, _Transports] = WeakKeyDictionary()


class Allocator:
    """Solves a problem's cells exactly, on all threads."""

    def __init__(self, problem: Problem) -> None:
        self._economics = economics = problem.economics
        if economics not in _TRANSPORTS:
            _TRANSPORTS[economics] = _Transports(problem)
        self._transports = _TRANSPORTS[economics]
        self._must_serve = problem.service_level is not None
        self.is_simple = not (
            self._must_serve
            or problem.seasons
            or problem.prices
            or (problem.plant.availability < 1).any()
        )
        self.starts_warm = self.is_simple and not self._transports.main.scans
        self.cell_cost = work.cell(problem)

    def solve(self, period: int, capacity: Floats, cells: Futures) -> tuple[Floats, Floats]:
        """Profit (M,) and prices (M, N) for capacity (M, N) in M ``Futures.cells`` of a period."""
        solved = self.in_periods(np.array([period - 1]), capacity[:, None], cells)
        return solved.profit[:, 0], solved.prices[:, 0]

    def in_periods(
        self, periods: np.ndarray, capacity: Floats, futures: Futures, guess: Floats | None = None
    ) -> Cells:
        """The cells of ``Futures.in_periods``. Where ``starts_warm``, a ``guess`` saves time."""
        cells = self._blank(capacity)
        if guess is not None:
            cells.prices[:] = guess
        self._fill(cells, futures, periods, warm=guess is not None)
        return cells

    def demand_prices(self, period: int, prices: Floats) -> Floats:
        """(M, I) the dual values of demand that go with capacity prices (M, N).

        They hold for a problem with no seasons, prices, availability or service level.
        """
        return demand_prices(self._economics.gain[period - 1], prices)

    def cells(self, capacity: Floats, futures: Futures, known: Cells | None = None) -> Cells:
        """Solve every cell, or only those whose capacity differs from ``known``'s."""
        if known is None:
            cells = self._blank(capacity)
            self._fill(cells, futures)
            return cells
        from mcep_xl.simulation.cash_kernel import carried_over

        capacity = writable(capacity)
        changed, matters, profit, prices = carried_over(
            capacity, known.capacity, known.profit, known.prices
        )
        served, serving = known.served.copy(), known.serving.copy()
        wanted = changed if self._must_serve else matters
        self._fill(Cells(capacity, profit, prices, wanted, served, serving), futures, warm=True)
        return Cells(capacity, profit, prices, changed, served, serving)

    def served(self, capacity: Floats, futures: Futures) -> Floats:
        """(S, T, N) the demand that each site serves in a best allocation, over the seasons."""
        served = np.zeros(capacity.shape)
        self._fill(self._blank(capacity), futures, by_site=served)
        return served

    def flows(self, periods: np.ndarray, capacity: Floats, futures: Futures) -> Floats:
        """(S, K, I, N) the same on each route, in the cells of ``Futures.in_periods``."""
        economics, cells = self._economics, self._blank(capacity)
        working = futures.availability
        working = economics.plant.availability if working is None else working
        total = np.zeros((*futures.demand.shape, capacity.shape[2]))
        seasons = zip(economics.season_shares, economics.season_multipliers, strict=True)
        for share, multipliers in seasons:
            batch = Batch(
                economics.penalty[periods], cells.capacity * working, futures.demand * multipliers,
                cells.solved, cells.profit, cells.prices, moves=self._moves(futures, periods)[0],
                flows=np.zeros((*cells.profit.shape, total[0, 0].size)),
            )  # fmt: skip
            self._transports.main.solve(periods, batch)
            total += share * batch.flows.reshape(total.shape)
        return total

    def _blank(self, capacity: Floats) -> Cells:
        shape = capacity.shape
        counted = shape if self._must_serve else (0, *shape[1:])
        solved, profit, prices = np.ones(shape[:2], bool), np.empty(shape[:2]), np.empty(shape)
        return Cells(
            writable(capacity), profit, prices, solved, np.empty(counted[:2]), np.empty(counted)
        )

    def _fill(
        self,
        cells: Cells,
        futures: Futures,
        periods: Periods = _ALL,
        warm: bool = False,
        by_site: Floats = NOTHING,
    ) -> None:
        paths, count = cells.profit.shape
        demand, penalty = writable(futures.demand), self._economics.penalty[periods].copy()

        def solve(start: int, stop: int) -> None:
            part = slice(start, stop)
            if self.is_simple and futures.availability is None:
                batch = Batch(
                    penalty, cells.capacity[part], demand[part], cells.solved[part],
                    cells.profit[part], cells.prices[part], by_site[part], warm=warm,
                )  # fmt: skip
                self._transports.main.solve(periods, batch)
            else:
                self._by_season(cells[part], futures[part], periods, by_site[part])

        over_ranges(solve, paths, self.cell_cost * count)

    def _by_season(self, cells: Cells, futures: Futures, periods: Periods, by_site: Floats) -> None:
        economics, transports, wanted = self._economics, self._transports, cells.solved
        working = futures.availability
        working = economics.plant.availability if working is None else working
        capacity, penalty = cells.capacity * working, economics.penalty[periods].copy()
        moves, bonus = self._moves(futures, periods)
        needs_flows = len(by_site) or (self._must_serve and not transports.main.scans)
        profit, served = np.zeros((2, *wanted.shape))
        prices, serving = np.zeros((2, *capacity.shape))
        batch = Batch(
            penalty, capacity, NOTHING, wanted, np.zeros(wanted.shape), np.zeros(capacity.shape),
            np.zeros(capacity.shape) if needs_flows else NOTHING, moves,
        )  # fmt: skip
        seasons = zip(economics.season_shares, economics.season_multipliers, strict=True)
        for share, multipliers in seasons:
            batch = batch._replace(demand=futures.demand * multipliers)
            transports.main.solve(periods, batch)
            profit += share * batch.profit
            prices += share * batch.prices
            if len(by_site):
                by_site += share * batch.served
            if self._must_serve:
                serving += share * np.rint(batch.prices / bonus[..., None])
                served += share * self._total_served(periods, batch)
        if self._must_serve:
            profit -= bonus * served
            prices -= bonus[..., None] * serving
            np.copyto(cells.served, served, where=wanted)
            np.copyto(cells.serving, serving * working, where=wanted[..., None])
        np.copyto(cells.profit, profit, where=wanted)
        np.copyto(cells.prices, prices * working, where=wanted[..., None])

    def _total_served(self, periods: Periods, batch: Batch) -> Floats:
        """(S, K) in a batch that has been solved."""
        if len(batch.served):
            return batch.served.sum(axis=2)
        counted = batch._replace(
            penalty=np.zeros(batch.penalty.shape),
            profit=np.zeros(batch.profit.shape),
            prices=np.empty(batch.prices.shape),
        )
        self._transports.most_served.solve(periods, counted)
        return counted.profit

    def _moves(self, futures: Futures, periods: Periods) -> tuple[Floats, Floats]:
        """How far each price moves the gains (S, K, P), and the service level's bonus (S, K)."""
        economics, transports, shape = self._economics, self._transports, futures.demand.shape[:2]
        amounts, moves = economics.price_amounts, NOTHING
        if len(amounts):
            index = np.ones((*shape, len(amounts))) if futures.prices is None else futures.prices
            moves = (index - 1.0) * economics.margin_scale[periods, None]
        if not self._must_serve:
            return moves, NOTHING
        largest = np.broadcast_to(transports.largest_gain[periods], shape)
        if not len(amounts):
            return moves, transports.bonus_factor * largest
        swing = np.einsum("stp,p->st", np.abs(moves), np.abs(amounts).max(axis=(1, 2)))
        bonus = transports.bonus_factor * (largest + swing)
        return np.concatenate([moves, bonus[..., None]], axis=2), bonus
