"""Charges from the sites' value functions, for networks small enough to fit them.

The ideal charge for an order is its luck: what it turns out to earn in the period that it reaches,
and to be worth afterwards, less what could be expected of both. The first part is taken for all the
sites together, by paying the plan the mean over other outcomes of each period. The second is taken
site by site. On one site, with the true value function, hindsight then gains nothing.
"""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.allocation import Allocator, Cells
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.simulation.tails import surges_decide
from mcep_xl.simulation.threads import each
from mcep_xl.solvers.bound.branches import Branches, balanced_shocks, strata
from mcep_xl.solvers.bound.charges import Luck
from mcep_xl.solvers.bound.linear_charges import LinearSurprises
from mcep_xl.solvers.bound.site_values import SiteValues, signals
from mcep_xl.solvers.bound.stages import Stages

FURTHER_BRANCHES = 32
_SURGE_STRETCH = 2.2
_ALONE, _AMONG_OTHERS = (1.0, 1.0, 0.0, 0.0), (0.5, 0.6, 0.3, 0.3)
"""The ideal rates for one site, and those from which to fit them for several."""


def _mean(shares: Floats, values: Floats) -> Floats:
    """Over the last axis but one."""
    return np.einsum("s,...st->...t", shares, values)


class ValueSurprises:
    """Four kinds of surprise, and any linear ones. Other outcomes replace each period's own.

    One is in a site's onward value. One is in the profit that a site with a longer lead time than
    the others could expect. Sites stand in for one another, so a change at one alone overstates
    how both bend; the other two kinds are their tangents at the policy's modules.
    """

    def __init__(self, problem: Problem, policy: Policy, futures: Futures, outcomes: int) -> None:
        self._problem, self._policy = problem, policy
        self._process, self._allocator = DemandProcess(problem), Allocator(problem)
        self._stages, sites = Stages(problem), range(len(problem.facilities))
        held = policy.capacities(problem, futures)
        cells = self._allocator.cells(service_capacity(problem, held), futures)
        self._sites = each(
            lambda site: SiteValues(problem, self._stages, site, futures, held, cells), sites
        )
        self._shortest = int(problem.plant.delay.min())
        self._axis = self._first_surge()
        has_surges = surges_decide(problem)
        self._stretch = _SURGE_STRETCH if has_surges else 1.0
        self.shares = strata(outcomes, self._stretch)
        further = strata(FURTHER_BRANCHES, self._stretch)
        self._all_shares = np.append(outcomes * self.shares, FURTHER_BRANCHES * further)
        self._all_shares /= outcomes + FURTHER_BRANCHES
        self.first_rates = np.array(_ALONE if len(sites) == 1 else _AMONG_OTHERS)
        self._linear = None
        # Under a large penalty the linear surprises are rare and vast, and so only add noise.
        if len(sites) > 1 and not has_surges:
            self._linear = LinearSurprises(problem)
            self.first_rates = np.append(self.first_rates, self._linear.first_rates)

    def luck(
        self, shocks: Floats, future: Futures, held: Ints, random: np.random.Generator
    ) -> Luck:
        """For a future, its shocks (T + 1, I + P), and the policy's modules (T + 1, N) in it."""
        problem = self._problem
        branches = self._branches(shocks, random)
        outcomes = branches.outcomes(self._shortest, len(self.shares))
        capacity = service_capacity(problem, held[None])
        cells = self._allocator.cells(np.repeat(capacity, len(outcomes), axis=0), outcomes)
        earned = self._allocator.cells(capacity, future).profit[0]
        windfall = problem.economics.valuation.operating * (
            earned - _mean(self.shares, cells.profit)
        )
        tables = self._tables(signals(future, held[None]), branches, outcomes, cells)
        kinds = [tables, self._tangents(tables, held)]
        if self._linear is not None:
            linear = self._linear.luck(shocks, future, held, random).kinds
            kinds.append(linear[..., np.minimum(np.arange(tables.shape[3]), linear.shape[3] - 1)])
        return Luck(np.concatenate(kinds), outcomes, float(windfall.sum()))

    def _branches(self, shocks: Floats, random: np.random.Generator) -> Branches:
        """First those that give the other outcomes, then the further ones."""
        problem, axis = self._problem, self._axis
        sets = [
            balanced_shocks(random, count, problem.periods, axis.ravel(), self._stretch)
            for count in (len(self.shares), FURTHER_BRANCHES)
        ]
        coming = np.vstack(sets).reshape(-1, problem.periods, *axis.shape)
        return Branches.of(problem, self._process, self._policy, shocks, coming, random)

    def _tables(self, own: Floats, branches: Branches, outcomes: Futures, cells: Cells) -> Floats:
        """(2, T + 1, N, C) the first two kinds of surprise, in a future with ``own`` signals."""
        periods, delay = self._problem.periods, self._problem.plant.delay
        seen = np.vstack([own, branches.ahead(signals(branches.futures, branches.held), 0)])
        top = max(values.levels[-1] for values in self._sites)
        tables = np.zeros((2, periods + 1, len(self._sites), top + 1))
        for site, values in enumerate(self._sites):
            by_level = np.zeros((2, periods, len(values.levels)))
            for time in range(periods):
                onward = values.onward(time + 1, seen[:, time])
                by_level[0, time] = onward[0] - _mean(self._all_shares, onward[1:])
            if self._shortest < (wait := int(delay[site])) < periods:
                news = _mean(self.shares, values.earned(outcomes, cells))
                news -= self._foreseen(values, branches, wait)
                by_level[1, :-wait] = news[:, wait:].T
            for kind, time in np.ndindex(by_level.shape[:2]):
                counts = values.levels - self._stages.gone[time, site]
                tables[kind, time, site] = np.interp(range(top + 1), counts, by_level[kind, time])
        return tables

    def _foreseen(self, values: SiteValues, branches: Branches, wait: int) -> Floats:
        """(K, T) the mean profit at each of a site's levels, as known when it must be ordered."""
        outcomes = branches.outcomes(wait)
        capacity = branches.ahead(service_capacity(self._problem, branches.held), wait)
        cells = self._allocator.cells(capacity, outcomes)
        return _mean(self._all_shares, values.earned(outcomes, cells))

    def _first_surge(self) -> Floats:
        """(W, I + P) the unit vector of shocks that most raises demand before any order serves."""
        problem, surge = self._problem, self._process.surge_direction()
        shortest, longest = self._shortest, int(problem.plant.delay.max())
        axis = np.zeros((longest + 1, len(problem.customers) + len(problem.price_names)))
        axis[: shortest + 1, : 1 if surge is None else len(surge)] = 1.0 if surge is None else surge
        return axis / np.sqrt(shortest + 1)

    def _tangents(self, tables: Floats, held: Ints) -> Floats:
        gone = self._stages.gone[: len(held)]
        least, most = (
            np.array([site.levels[end] for site in self._sites]) - gone for end in (0, -1)
        )
        below, above = np.clip(held - 1, least, most), np.clip(held + 1, least, most)
        ends = np.take_along_axis(tables, np.stack([below, above], axis=2)[None], axis=3)
        slopes = (ends[..., 1] - ends[..., 0]) / np.maximum(above - below, 1)
        return slopes[..., None] * np.minimum(np.arange(tables.shape[3]), most[:, :, None])
