"""Charges in proportion to the modules held, which are cheap enough for any network."""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.futures import Futures
from mcep_xl.model.prices import log_changes, price_column, price_paths
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.solvers.bound.charges import Luck

_DRAW_COST = 2e7
"""Nanoseconds to spend on the other ways that one path's periods might have gone."""
_REACH = 10
"""Modules are charged up to twice the policy's, and this many more. Uncapped, a negative charge
would pay for any number of idle ones."""


class LinearSurprises:
    """The kinds of surprise that a module can be charged for.

    One is in the site's capacity price. The others are in its own demand and in all the demand
    that it could serve, each counted once for the coming period and once for all that remain.
    Where prices vary, the surprise in its margins is counted in both those ways too.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._allocator = problem, Allocator(problem)
        economics, periods = problem.economics, problem.periods
        plant = problem.plant
        self._process = DemandProcess(problem)
        self._volatility = problem.customer_column("volatility")
        gain = economics.gain.mean(axis=0)
        self._catchments = (economics.weights, _ratio(gain, gain.max(axis=1, keepdims=True)))
        self._first = plant.arrival
        coming = np.append(economics.valuation.operating, 0.0)
        self._spans = (coming[self._first], np.cumsum(coming[::-1])[::-1][self._first])
        self._prices_vary = bool(price_column(problem, "volatility").any())
        self.first_rates, self.shares = np.zeros(7 if self._prices_vary else 5), np.ones(1)
        self._draws = int(np.clip(_DRAW_COST / (periods * self._allocator.cell_cost), 16, 128))
        """How many other outcomes of a period its capacity prices are compared with."""

    def luck(
        self, shocks: Floats, future: Futures, held: Ints, random: np.random.Generator
    ) -> Luck:
        others = random.standard_normal((self._draws, *shocks[1:].shape))
        up_to = np.minimum(2 * held + _REACH, self._problem.plant.max_modules)
        counts = np.minimum(np.arange(up_to.max() + 1), up_to[:, :, None])
        return Luck(self.on(shocks, held, others)[..., None] * counts, future)

    def on(self, shocks: Floats, held: Ints, others: Floats) -> Floats:
        """(kinds, T + 1, N) for one path's shocks (T + 1, I + P) and the policy's modules.

        Each row of shocks has those to demand, then those to prices. ``others`` (draws, T, I + P)
        are independent of them. Row t of the result has mean zero given all known at time t.
        """
        problem, process, customers = self._problem, self._process, len(self._volatility)
        trials = np.concatenate([np.zeros_like(others[:1]), shocks[None, 1:], others])
        outcomes = process.outcomes(shocks[:, :customers], trials[:, :, :customers])
        prices = self._price_outcomes(trials) if self._prices_vary else None
        spread = outcomes[0] * self._volatility
        swing = spread * process.correlate(shocks[1:, :customers])
        kinds = [self._in_capacity_prices(held, Futures(outcomes, prices=prices)[1:])]
        scores = []
        for shares in self._catchments:
            typical = np.sqrt(np.einsum("ti,in->tn", spread**2, shares**2))
            scores.append(_ratio(np.einsum("ti,in->tn", swing, shares), typical))
        if prices is not None:
            scores.append(self._in_margins(outcomes[0], prices[1] - prices[2:].mean(axis=0)))
        kinds += [_padded(score) * span for score in scores for span in self._spans]
        return np.array(kinds) * problem.plant.module_size

    def _price_outcomes(self, trials: Floats) -> Floats:
        """(K, T, P) each period's indexes, had its shocks alone been those of each trial.

        Trial 1 is the path itself.
        """
        problem, process = self._problem, self._process
        to_demand, to_prices = np.split(trials, [len(self._volatility)], axis=2)
        total = process.total_shocks(np.pad(process.correlate(to_demand), ((0, 0), (1, 0), (0, 0))))
        changes = log_changes(problem, to_prices, total)
        path = price_paths(problem, to_prices[1:2], None if total is None else total[1:2])
        return path * np.exp(changes - changes[1])

    def _in_margins(self, demand: Floats, surprises: Floats) -> Floats:
        """(T, N) what surprises (T, P) in the indexes add to the margin on a site's sales."""
        economics = self._problem.economics
        sales = demand[:, :, None] * self._catchments[1]
        added = np.einsum("tin,pin,tp->tn", sales, economics.price_amounts, surprises)
        return _ratio(added, sales.sum(axis=1)) * economics.margin_scale[:, None]

    def _in_capacity_prices(self, held: Ints, outcomes: Futures) -> Floats:
        """The policy's capacity prices in the first outcome, less their mean in the others."""
        capacity = service_capacity(self._problem, held[None])
        prices = self._allocator.cells(np.repeat(capacity, len(outcomes), axis=0), outcomes).prices
        surprise = _padded(prices[0] - prices[1:].mean(axis=0))
        return np.take_along_axis(surprise, self._first, axis=0) * self._spans[0]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def _padded(by_period: Floats) -> Floats:
    """(T + 1, N): nothing is left to learn at time T."""
    return np.vstack([by_period, np.zeros(by_period.shape[1])])
