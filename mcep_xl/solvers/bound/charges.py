"""Charges that take back most of what hindsight gains, and cost a real policy nothing on average.

Each module held at time t is charged in proportion to surprises that come after t. A real policy
cannot know those when it orders, so its charges have mean zero, whatever the rates. This is the
information relaxation of Brown, Smith and Sun.
"""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity

KINDS = 5
_DRAW_COST = 2e7
"""Nanoseconds to spend on the other ways that one path's periods might have gone."""


class Surprises:
    """The ``KINDS`` of surprise that a module can be charged for.

    One is in the site's capacity price. The others are in its own demand and in all the demand
    that it could serve, each counted once for the coming period and once for all that remain.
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
        coming = np.append(economics.discount[1:], 0.0)
        self._spans = (coming[self._first], np.cumsum(coming[::-1])[::-1][self._first])
        self.draws = int(np.clip(_DRAW_COST / (periods * self._allocator.cell_cost), 16, 128))
        """How many other outcomes of a period its capacity prices are compared with."""

    def on(self, shocks: Floats, held: Ints, others: Floats) -> Floats:
        """(KINDS, T + 1, N) for one path's shocks (T + 1, I) and the policy's modules (T + 1, N).

        ``others`` (draws, T, I) are shocks that are independent of the path's. Row t of the result
        has mean zero given all that is known at time t.
        """
        problem, process = self._problem, self._process
        trials = np.concatenate([np.zeros_like(others[:1]), shocks[None, 1:], others])
        outcomes = process.outcomes(shocks, trials)
        spread = outcomes[0] * self._volatility
        swing = spread * process.correlate(shocks[1:])
        kinds = [self._in_prices(held, outcomes[1:])]
        for shares in self._catchments:
            typical = np.sqrt(np.einsum("ti,in->tn", spread**2, shares**2))
            score = _padded(_ratio(np.einsum("ti,in->tn", swing, shares), typical))
            kinds += [score * span for span in self._spans]
        return np.array(kinds) * problem.plant.module_size

    def _in_prices(self, held: Ints, outcomes: Floats) -> Floats:
        """The policy's capacity prices in the first outcome, less their mean in the others."""
        capacity = service_capacity(self._problem, held[None])
        prices = self._allocator.cells(
            np.repeat(capacity, len(outcomes), axis=0), Futures(outcomes)
        ).prices
        surprise = _padded(prices[0] - prices[1:].mean(axis=0))
        return np.take_along_axis(surprise, self._first, axis=0) * self._spans[0]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def _padded(by_period: Floats) -> Floats:
    """(T + 1, N): nothing is left to learn at time T."""
    return np.vstack([by_period, np.zeros(by_period.shape[1])])
