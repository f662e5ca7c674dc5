"""Local search for a fixed plan whose periods do not separate: limits, lives, service, tax losses.

A plan has thousands of neighbours. Their costs are worked out all at once, and their profits are
estimated from the dual prices of the periods solved so far. Only the most promising are simulated,
and each simulation sharpens the estimates. From a local optimum, one site's orders are cancelled
and the search goes on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.limits import broken_limits
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.ordering import within_limits
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.simulation.work import CALL_WORK, CUT_TERM, LISTED_ORDER, LISTED_PLAN, RULE_STEP
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.order_moves import neighbours
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.solvers.search.service_penalty import serving_loss

_MOST_TRIALS = 30
"""Of one site's neighbours, before the search turns to the next site."""
_MOST_CUTS = 24
_MOST_KEPT = 40_000_000
"""Values in the store of solved periods."""
_ROUNDING = 1e-10


def search_orders(sample: Sample, starts: Sequence[FixedPolicy], budget: Budget) -> FixedPolicy:
    """The best plan found from these starts, which are first cut to fit the limits."""
    search, plant = _Search(sample, budget), sample.problem.plant
    plans = [search.score(plant.orders(within_limits(sample.problem, s.plan))) for s in starts]
    plans.sort(key=lambda plan: -plan.value)
    best = plans[0]
    search.record(best)
    for plan in plans:
        best = max(best, search.descend(plan), key=lambda plan: plan.value)
    sites, failures, turn = len(plant.existing), 0, 0
    while failures < 2 * sites and not budget.is_over():
        site, keeps_first = turn % sites, turn // sites % 2 == 1
        orders = best.orders.copy()
        orders[int(keeps_first) :, site] = 0
        turn, failures = turn + 1, failures + 1
        if (orders != best.orders).any() and search.allowed(orders[None])[0]:
            found = search.descend(search.descend(search.score(orders), skipping=site))
            if found.value > best.value + best.rounding:
                best, failures = found, 0
    return FixedPolicy(plant.held(best.orders))


def plan_serving(problem: Problem, service: Ints) -> FixedPolicy:
    """Orders that keep these modules (T, N) in service as others retire, where there is room."""
    plant = problem.plant
    orders = np.zeros((problem.periods + 1, service.shape[1]), np.int32)
    for period, wanted in enumerate(service):
        held = plant.held(orders)
        lacking = wanted - plant.in_service(held)[period]
        for site in np.flatnonzero((lacking > 0) & (plant.last_order[period] >= 0)):
            time = plant.last_order[period, site]
            orders[time, site] = min(lacking[site], plant.max_modules[site] - held[time, site])
    return FixedPolicy(plant.held(orders))


@dataclass(frozen=True, eq=False)
class _Period:
    """One period solved with ``modules`` (N,) in service.

    ``served`` is the mean demand served. ``slopes`` (2, N) are those of the weighted profit and of
    that mean. The first counts a bonus for serving, without which profit would not be concave.
    """

    modules: Ints
    profit: Floats
    served: float
    slopes: Floats


@dataclass(frozen=True, eq=False)
class _Plan:
    orders: Ints
    value: float
    npv: Floats

    @property
    def rounding(self) -> float:
        return _ROUNDING * float(np.abs(self.npv).mean())


class _Search:
    def __init__(self, sample: Sample, budget: Budget) -> None:
        self._sample, self._budget = sample, budget
        self._problem = problem = sample.problem
        self._plant, self._mean = problem.plant, sample.risk.weighting.mean
        self._linear = (
            problem if problem.loss_relief == "now" else replace(problem, loss_relief="now")
        )
        self._bonus = serving_loss(problem) if sample.service else 0.0
        self._weights = sample.risk.weighting.shares(len(sample))
        self._solved: list[dict[bytes, _Period]] = [{} for _ in range(problem.periods)]

    def record(self, plan: _Plan) -> None:
        self._budget.record(FixedPolicy(self._plant.held(plan.orders)), plan.value)

    def descend(self, plan: _Plan, skipping: int | None = None) -> _Plan:
        """Improve a plan until no site's neighbours help. The site ``skipping`` gets no more."""
        sites, site, settled = len(self._plant.existing), 0, 0
        while settled < sites and not self._budget.is_over():
            better = None if site == skipping else self._improve(plan, site, skipping)
            if better is None:
                settled += 1
            else:
                plan, settled = better, 0
                self.record(plan)
            site = (site + 1) % sites
        return plan

    def allowed(self, orders: Ints) -> np.ndarray:
        """(C,) whether each of some plans' orders keep within Max modules and the limits."""
        within = (orders >= 0) & (self._plant.held(orders) <= self._plant.max_modules)
        fits = np.array(within.all(axis=(1, 2)))
        if self._problem.limits:
            fits[fits] = ~broken_limits(self._problem, orders[fits]).any(axis=(1, 2))
        return fits

    def score(self, orders: Ints) -> _Plan:
        sample, held = self._sample, self._plant.held(orders).astype(np.int32)
        periods = self._periods(self._plant.in_service(held).astype(np.int32))
        profit = np.column_stack([period.profit for period in periods])
        if self._linear is self._problem:
            operating = self._problem.economics.valuation.operating
            npv = np.einsum("st,t->s", profit, operating) + self._plant_npv(held[None])
        else:
            same = np.tile(held, (len(sample), 1, 1))
            npv = settle(self._problem, same, service_capacity(self._problem, same), profit).npv
            self._budget.spend(RULE_STEP * same.size, 0)
        value = sample.risk.objective(npv)
        if sample.service is not None:
            value -= float(sample.service.of(np.array([period.served for period in periods])))
        self._budget.spend(4 * CALL_WORK + RULE_STEP * profit.size)
        return _Plan(orders, value, npv)

    def _improve(self, plan: _Plan, site: int, skipping: int | None) -> _Plan | None:
        """The best of the neighbours tried, if it beats the plan."""
        orders = neighbours(self._sample, plan.orders, site)
        self._budget.spend(
            20 * CALL_WORK + LISTED_PLAN * len(orders) + LISTED_ORDER * orders.size, 0
        )
        if skipping is not None:
            orders = orders[(orders[..., skipping] <= plan.orders[:, skipping]).all(axis=1)]
        orders = np.concatenate([plan.orders[None], orders[self.allowed(orders)]])
        held = self._plant.held(orders).astype(np.int32)
        service, plant_npv = self._plant.in_service(held).astype(np.int32), self._plant_npv(held)
        self._weights = self._sample.risk.scenario_weights(plan.npv)
        estimates = np.full((2, *service.shape[:2]), np.inf)
        for t, own in enumerate(self._periods(service[0])):
            recent = list(self._solved[t].values())[-_MOST_CUTS:]
            self._cut(estimates[:, :, t], service[:, t], [own, *recent])
        best, untried = plan, np.arange(len(orders)) > 0
        # The estimates are taken as changes from the plan's own, which cancels what they leave out.
        offset = plan.value - self._estimate(estimates[:, :1], plant_npv[:1])[0]
        for _ in range(_MOST_TRIALS):
            promise = np.where(untried, self._estimate(estimates, plant_npv) + offset, -np.inf)
            choice = int(promise.argmax())
            if promise[choice] <= best.value + plan.rounding or self._budget.control.stop():
                break
            untried[choice], trial = False, self.score(orders[choice])
            best = trial if trial.value > best.value + plan.rounding else best
            for t in np.flatnonzero((service[choice] != service[0]).any(axis=1)).tolist():
                solved = self._solved[t][service[choice, t].tobytes()]
                self._cut(estimates[:, :, t], service[:, t], [solved])
        return None if best is plan else best

    def _cut(self, estimates: Floats, modules: Ints, periods: list[_Period]) -> None:
        """Lower one period's estimates (2, C) for modules (C, N) to the planes of solved ones."""
        slopes, at = np.array([p.slopes for p in periods]), np.array([p.modules for p in periods])
        served = np.array([p.served for p in periods])
        profit = np.einsum("ks,s->k", np.array([p.profit for p in periods]), self._weights)
        heights = np.column_stack([profit + self._bonus * served, served])
        planes = np.einsum("kjn,cn->kjc", slopes, modules.astype(float))
        planes += (heights - np.einsum("kjn,kn->kj", slopes, at))[:, :, None]
        np.minimum(estimates, planes.min(axis=0), out=estimates)
        work = CUT_TERM * len(periods) * (2 * modules.size + len(self._weights))
        self._budget.spend(CALL_WORK / 2 + work, 0)

    def _estimate(self, estimates: Floats, plant_npv: Floats) -> Floats:
        """(C,) each plan's value, from its periods' estimates (2, C, T)."""
        profit, served = estimates
        operating, service = self._problem.economics.valuation.operating, self._sample.service
        value = plant_npv + np.einsum("ct,t->c", profit - self._bonus * served, operating)
        return value if service is None else value - service.of(served)

    def _plant_npv(self, held: Ints) -> Floats:
        """(C,) of everything but operating profit, with any tax loss refunded at once."""
        capacity = service_capacity(self._linear, held)
        return settle(self._linear, held, capacity, np.zeros(capacity.shape[:2])).npv

    def _periods(self, service: Ints) -> list[_Period]:
        """Each period under these modules (T, N), solved unless it has been."""
        if sum(map(len, self._solved)) * len(self._sample) > _MOST_KEPT:
            self._solved = [dict(list(kept.items())[len(kept) // 2 :]) for kept in self._solved]
        keys = [modules.tobytes() for modules in service]
        missing = np.array([t for t, key in enumerate(keys) if key not in self._solved[t]])
        if len(missing):
            for t, period in zip(missing, self._solve(missing, service[missing]), strict=True):
                self._solved[t][keys[t]] = period
        return [self._solved[t][key] for t, key in enumerate(keys)]

    def _solve(self, periods: np.ndarray, service: Ints) -> list[_Period]:
        sample, size = self._sample, self._plant.module_size
        capacity = np.tile(service * size, (len(sample), 1, 1))
        cells = sample.allocator.in_periods(periods, capacity, sample.futures.in_periods(periods))
        self._budget.spend(cells.profit.size * sample.allocator.cell_cost + 2 * CALL_WORK, 0)
        served, slopes = np.zeros(len(periods)), np.zeros((len(periods), 2, len(size)))
        if sample.service is not None:
            served, slopes[:, 1] = self._mean(cells.served), self._mean(cells.serving) * size
        slopes[:, 0] = np.einsum("s,skn->kn", self._weights, cells.prices) * size
        slopes[:, 0] += self._bonus * slopes[:, 1]
        profits = cells.profit.T.copy()
        return [_Period(*values) for values in zip(service, profits, served, slopes, strict=True)]
