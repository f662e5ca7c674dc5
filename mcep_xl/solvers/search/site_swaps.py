"""Choosing among many candidate sites: a plan's whole timetable at one site goes to another.

The dual prices of the sites that stay say what each unused site would earn, so few swaps are
simulated. From a plan that no swap improves, some sites are changed at random and it goes on.
"""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.allocation import Cells
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.simulation.paths import generator
from mcep_xl.simulation.work import CALL_WORK, ROUTE_TERM
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.search.sample import Sample

_LEAST_UNUSED = 0.3
_TRIALS = 3
"""Of the unused sites, the most that are simulated in the place of one that is used."""
_ROUNDING = 1e-10


def has_candidates(sample: Sample, plan: FixedPolicy) -> bool:
    """Whether the plan builds at some sites and passes over many others."""
    plant = sample.problem.plant
    is_unused = (plan.plan[-1] == plant.existing) & (plant.room > 0)
    return bool((plan.plan[-1] > plant.existing).any() and is_unused.mean() >= _LEAST_UNUSED)


def swap_sites(sample: Sample, start: FixedPolicy, budget: Budget) -> FixedPolicy:
    """The best plan found until the work is done, or as many restarts fail as there are sites."""
    search, failures = _Swaps(sample, budget), 0
    best = search.descend(search.score(start.plan))
    while failures < len(sample.strides) and not budget.is_over():
        found = search.descend(search.shaken(best))
        best, failures = (found, 0) if found.beats(best) else (best, failures + 1)
    return FixedPolicy(best.held)


@dataclass(frozen=True, eq=False)
class _Plan:
    held: Ints
    cells: Cells
    value: float

    def beats(self, other: "_Plan") -> bool:
        return self.value > other.value + _ROUNDING * abs(other.value)


class _Swaps:
    """Estimates come from one average period of the mean future."""

    def __init__(self, sample: Sample, budget: Budget) -> None:
        problem = sample.problem
        self._sample, self._budget, self._plant = sample, budget, problem.plant
        self._costs, self._random = OrderCosts.of(problem), generator(problem, "solver")
        discount = problem.economics.valuation.operating
        self._annuity, self._shares = float(discount.sum()), discount / (discount.sum() or 1.0)
        self._gain = np.einsum("t,tin->ni", self._shares, sample.gain)
        self._demand = self._average(sample.futures.demand)

    def score(self, held: Ints, like: _Plan | None = None) -> _Plan:
        sample, problem = self._sample, self._sample.problem
        paths = np.tile(held, (len(sample), 1, 1))
        capacity = service_capacity(problem, paths)
        cells = sample.allocator.cells(capacity, sample.futures, like.cells if like else None)
        self._budget.spend(2 * CALL_WORK + cells.profit.size * sample.allocator.cell_cost)
        npv = settle(problem, paths, capacity, cells.profit).npv
        return _Plan(held, cells, sample.risk.objective(npv))

    def descend(self, plan: _Plan) -> _Plan:
        """Swap, shut or copy the used sites in turn, until a whole round gains nothing."""
        turn = unchanged = 0
        while unchanged < len(used := self._used(plan.held)) and not self._budget.is_over():
            better = self._improved(plan, int(used[turn % len(used)]))
            plan, unchanged = (better, 0) if better else (plan, unchanged + 1)
            turn += 1
        return plan

    def shaken(self, plan: _Plan) -> _Plan:
        """With two or three sites' timetables moved to unused sites at random."""
        held, used = plan.held, self._used(plan.held)
        for site in self._random.permutation(used)[: self._random.integers(2, 4)]:
            if len(unused := self._unused(held)):
                held = self._handed(held, site, int(self._random.choice(unused)))
        return self.score(held, plan)

    def _improved(self, plan: _Plan, site: int) -> _Plan | None:
        held, used, unused = plan.held, self._used(plan.held), self._unused(plan.held)
        prices, given = self._average(plan.cells.prices), self._timetables(held, site)
        is_open = (held[-1] > 0) & (np.arange(len(prices)) != site)
        # What each customer is worth to the sites that stay, and to all that are open.
        without = (self._gain[is_open] - prices[is_open, None]).max(axis=0, initial=0.0)
        worth = np.maximum(without, self._gain[site] - prices[site])
        others = np.append(unused, site)
        leads = self._net_values(given, others, without)
        options = [(lead - leads[-1], other) for lead, other in zip(leads, unused, strict=False)]
        best = sorted(options, reverse=True)[:_TRIALS]
        plans = [self._handed(held, site, other) for lead, other in best if lead > 0]
        if leads[-1] < 0:
            plans.append(self._handed(held, site, None))
        if site == used[0] and len(unused):
            added = self._net_values(given, unused, worth)
            for other in unused[np.argsort(-added, kind="stable")[: min(2, (added > 0).sum())]]:
                plans.append(np.where(np.arange(len(prices)) == other, given, held))
        trials = (self.score(each, plan) for each in plans)
        return next((trial for trial in trials if trial.beats(plan)), None)

    def _net_values(self, timetables: Ints, sites: np.ndarray, worth: Floats) -> Floats:
        """What each site would add by filling up with the customers that gain most from it."""
        plant, held = self._plant, timetables[:, sites]
        before = np.vstack([plant.existing[sites], held[:-1]])
        cost = self._costs.cost(np.arange(len(held))[:, None], sites, before, held).sum(axis=0)
        added = np.einsum("t,tn->n", self._shares, plant.in_service(timetables) - plant.existing)
        room = (added * plant.module_size * plant.availability)[sites, None]
        lead = np.maximum(self._gain[sites] - worth, 0.0)
        order = np.argsort(-lead, axis=1)
        demand = self._demand[order]
        taken = np.clip(room - (np.cumsum(demand, axis=1) - demand), 0.0, demand)
        self._budget.spend(3 * CALL_WORK + ROUTE_TERM * lead.size, 0)
        return self._annuity * (np.take_along_axis(lead, order, axis=1) * taken).sum(axis=1) - cost

    def _timetables(self, held: Ints, site: int) -> Ints:
        """(T + 1, N) what each site would hold to build as much as this one does."""
        plant = self._plant
        built = (held[:, site, None] - plant.existing[site]) * plant.module_size[site]
        modules = np.ceil(built / plant.module_size - 1e-9)
        return (plant.existing + np.minimum(modules, plant.room)).astype(np.int32)

    def _handed(self, held: Ints, site: int, other: int | None) -> Ints:
        changed = held.copy()
        changed[:, site] = self._plant.existing[site]
        if other is not None:
            changed[:, other] = self._timetables(held, site)[:, other]
        return changed

    def _used(self, held: Ints) -> np.ndarray:
        return np.flatnonzero(held[-1] > self._plant.existing)

    def _unused(self, held: Ints) -> np.ndarray:
        return np.flatnonzero((held[-1] == self._plant.existing) & (self._plant.room > 0))

    def _average(self, cells: Floats) -> Floats:
        return np.einsum("t,tk->k", self._shares, self._sample.risk.weighting.mean(cells))
