"""Step 2 of the decomposition: the recourse at a rule, and its slopes in K0 and theta1.

The recourse is the objective before the cost of K0. That cost is the same on every path, so it
comes out of the CVaR whole. The paper's u is set to its best value, the VaR, where its slope is
zero and each path counts with its weight in the objective.
"""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.loads import site_loads
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.solvers.common.order_costs import OrderCosts


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane that touches the recourse at ``point``. Both arrays are (2, N): K0, then theta1."""

    point: Ints
    recourse: float
    slope: Floats

    def at(self, point: Ints) -> float:
        return self.recourse + float((self.slope * (point - self.point)).sum())


class Recourse:
    """Scores rules on the training paths, and linearises each with its expansion times held."""

    def __init__(self, problem: Problem, futures: Futures) -> None:
        self._problem, self._futures = problem, futures
        self._loads = site_loads(problem, futures.demand)
        self._order_costs, self._allocator = OrderCosts.of(problem), Allocator(problem)

    def cut(self, rule: ThresholdPolicy) -> tuple[float, Cut]:
        """The rule's objective, and the cut at it."""
        problem, risk = self._problem, self._problem.settings.risk(self._futures.weighting)
        held = rule.follow(problem, self._loads, self._futures.prices)
        cells = self._allocator.cells(service_capacity(problem, held), self._futures)
        npv = settle(problem, held, cells.capacity, cells.profit).npv
        value = risk.objective(npv)
        weights = risk.scenario_weights(npv)
        sites = list(range(len(problem.facilities)))
        outlay = self._order_costs.cost(0, sites, problem.plant.existing, rule.initial_capacity)
        slopes = [self._slopes(n, held[:, :, n], cells.prices[:, :, n], weights) for n in sites]
        point = np.stack([rule.initial_capacity, rule.headroom])
        return value, Cut(point, value + float(outlay.sum()), np.transpose(slopes))

    def _slopes(self, site: int, held: Ints, prices: Floats, weights: Floats) -> Floats:
        """One site's slopes in K0 and theta1.

        Capacity moves with K0 until the first expansion and with theta1 from then on. So only the
        first order changes size: it shrinks with K0 and grows with theta1. Where costs depend on
        the level reached, every order starts or ends one module higher.
        """
        economics, periods = self._problem.economics, self._problem.periods
        plant = self._problem.plant
        lead = int(plant.delay[site])
        expanded = held > held[:, :1]
        worth = prices[:, lead:] * (plant.module_size[site] * economics.valuation.operating[lead:])
        in_all = np.einsum("s,st->", weights, worth)
        later = np.einsum("s,st,st->", weights, worth, expanded[:, : periods - lead])
        paths = np.flatnonzero(expanded[:, -1])
        time = expanded[paths].argmax(axis=1)
        room = plant.room[site]
        larger = np.minimum(held[paths, time] - held[paths, 0] + 1, room)
        order = self._order_costs.order[:, site]
        marginal = (weights[paths] * (order[time, larger] - order[time, larger - 1])).sum()
        slopes = np.array([in_all - later + marginal, later - marginal])
        if self._order_costs.level is None or not plant.max_modules[site]:
            return slopes
        steps = np.diff(self._order_costs.level[1:, site, : plant.max_modules[site] + 1])
        times, ordered = np.arange(periods), np.diff(held) > 0
        starts, ends = (
            steps[times, np.minimum(levels, steps.shape[1] - 1)] * ordered * weights[:, None]
            for levels in (held[:, :-1], held[:, 1:])
        )
        again = starts[expanded[:, :-1]].sum()
        return slopes + np.array([starts.sum() - again, again - ends.sum()])
