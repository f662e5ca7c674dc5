"""The best fixed plan, by dynamic programming over every combination of capacities.

Weight the paths as the objective does at the plan in hand. No plan's objective exceeds its NPV
under those weights, and that weighted NPV is a sum over periods, so a dynamic programme gives its
best completion from any state. A depth-first search then scores only the plans that this bound
cannot rule out. With one path or a mean weight of 1, that is at most one plan.

On a single path a threshold rule is a plan with fewer orders open to it, so the same search finds
the best rule. The bound lets theta1 change from order to order, and the search does not.
"""

import math
from collections.abc import Iterator

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import RiskMeasure
from mcep_xl.policies.threshold import ThresholdPolicy, targets
from mcep_xl.simulation.work import plan_branch, plan_leaf
from mcep_xl.solvers.common.order_costs import OrderCosts, plan_limits
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.starting_policies import policy_giving
from mcep_xl.solvers.common.support import CONCAVE_INPUTS, RULE_INPUTS, Support
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.proofs.profit_table import profit_table, strides, table_is_cheap

_METHOD = "dynamic programming over all capacities"
SUPPORT = {
    "fixed": Support(_METHOD, CONCAVE_INPUTS | {"service_level"}),
    "threshold": Support(_METHOD, RULE_INPUTS),
}

_MOST_MOVES = 300_000_000
_MOST_LEVELS = 600
_SEARCHES = (2e7, 2e7, 2e7, 8e8)
"""Nanoseconds for each search. The short ones find better plans, whose weights prune more."""

Step = tuple[float, int, float]
"""A bound on the plans through a state, the state's row in the table, and the costs so far."""


def search_plans(verifier: Verifier, fitted: Fitted, control: Control) -> Fitted:
    """``fitted`` improved and bounded, or untouched if the lattice is too large.

    ``fitted`` holds a fixed plan, or a threshold rule if there is only one path.
    """
    problem, futures = verifier.problem, verifier.futures
    order_costs, plant = OrderCosts.of(problem), problem.plant
    top, target = plan_limits(problem, futures, order_costs), None
    if isinstance(fitted.policy, ThresholdPolicy):
        target = targets(problem, futures.demand[0])
        top = np.minimum(top + target.max(axis=0) * (order_costs.times > 1), plant.max_modules)
    shape = (top - plant.existing + 1).tolist()
    moves = math.prod(shape) * sum(shape) * problem.periods
    if (
        moves > _MOST_MOVES
        or max(shape) > _MOST_LEVELS
        or not table_is_cheap(problem, futures, top)
    ):
        return fitted
    table = profit_table(problem, futures, top, control)
    if table is None:
        return fitted
    lattice, weighed = _Lattice(problem, order_costs, shape, table, target), None
    for work in _SEARCHES:
        if weighed is not fitted.policy:
            weighed = fitted.policy
            npv = weighed.npv(problem, futures)
            lattice.weigh(verifier.risk.scenario_weights(npv))
        to_beat = fitted.objective if fitted.meets_service else -math.inf
        states, bound = lattice.search(
            verifier.risk, to_beat, verifier.tie(fitted.objective), work, control
        )
        if states:
            found = policy_giving(problem, futures, lattice.plan(states)[None], fitted.policy)
            fitted = verifier.better(fitted, found)
        fitted = verifier.bounded(fitted, bound)
        if fitted.status == "optimal" or control.stop():
            break
    return fitted


class _Lattice:
    """Stage j holds the modules in service in period j + 1, and runs past T for late orders.

    With a ``target`` (T, N), plans are those that a threshold rule can make of it.
    """

    def __init__(
        self,
        problem: Problem,
        order_costs: OrderCosts,
        shape: list[int],
        table: Floats,
        target: Ints | None,
    ) -> None:
        self._problem, self._costs, self._table, self._target = problem, order_costs, table, target
        self._shape, self._strides = np.array(shape), strides(shape)
        self._sites = np.flatnonzero(self._shape > 1).tolist()
        self._lead = problem.plant.delay
        self._stages = max(problem.periods, int((self._lead + order_costs.times).max()))
        self._earned = np.zeros((self._stages, table.shape[1]))
        self._ahead = np.zeros_like(self._earned)

    def weigh(self, weights: Floats) -> None:
        """Run the dynamic programme for these weights on the paths."""
        self._earned[: len(self._table)] = np.einsum("tcs,s->tc", self._table, weights)
        self._earned[np.isnan(self._earned)] = -np.inf
        for stage in range(self._stages - 1, 0, -1):
            self._ahead[stage - 1] = self._before_orders(stage)

    def search(
        self, risk: RiskMeasure, best: float, tie: float, work: float, control: Control
    ) -> tuple[list[int], float]:
        """The states of the best plan that beats ``best``, if any does, and a bound on all."""
        periods = np.arange(self._problem.periods)
        _, combinations, paths = self._table.shape
        found: list[int] = []
        trail: list[int] = []
        stack = [self._steps(trail, self._costs.committed, best + tie)]
        ceiling = best
        while stack:
            bound, state, spent = next(stack[-1], (-np.inf, 0, 0.0))
            ceiling = max(ceiling, bound)
            if bound <= best + tie:
                stack.pop()
                continue
            if work < 0 or control.stop():
                return found, ceiling
            trail[len(stack) - 1 :] = [state]
            if len(trail) < self._stages:
                stack.append(self._steps(trail, spent, best + tie))
                work -= plan_branch(len(self._sites), combinations)
                continue
            npv = self._table[periods, trail[: len(periods)]].sum(axis=0) - spent
            value = risk.objective(npv)
            work -= plan_leaf(paths, len(periods))
            if value > best + tie:
                best, found = value, trail[:]
        return found, best

    def plan(self, states: list[int]) -> Ints:
        """(T + 1, N) the holdings by time of ordering."""
        added = np.array(states)[:, None] // self._strides % self._shape
        times = np.arange(self._problem.periods + 1)[:, None]
        stages = np.minimum(times + self._lead, self._stages - 1)
        return np.take_along_axis(added, stages, axis=0) + self._problem.plant.existing

    def _steps(self, trail: list[int], spent: float, floor: float) -> Iterator[Step]:
        """The states that may follow the trail, most promising first."""
        stage, costs = len(trail), np.full(1, spent)
        for site in self._sites:
            levels = np.array([0, *trail]) // self._strides[site] % self._shape[site]
            orders = self._step_costs(stage, site, levels[-1], self._headroom(site, levels[1:]))
            costs = np.add.outer(costs, orders).ravel()
        earned = self._earned[np.arange(stage), trail].sum()
        bounds = earned + self._earned[stage] + self._ahead[stage] - costs
        hopeful = np.flatnonzero(bounds > floor)
        hopeful = hopeful[np.argsort(-bounds[hopeful], kind="stable")]
        return zip(bounds[hopeful], hopeful, costs[hopeful], strict=True)

    def _before_orders(self, stage: int) -> Floats:
        """The best weighted NPV to come from each state, before ``stage``'s orders arrive."""
        value = self._earned[stage] + self._ahead[stage]
        for site in self._sites:
            after = value.reshape(-1, self._shape[site], self._strides[site])
            best = np.empty_like(after)
            for level in range(self._shape[site]):
                costs = self._step_costs(stage, site, level)[level:, None]
                best[:, level] = (after[:, level:] - costs).max(axis=1)
            value = best.ravel()
        return value

    def _headroom(self, site: int, levels: Ints) -> int | None:
        """The theta1 that a site's levels at the stages so far reveal, if they do."""
        if self._target is None:
            return None
        held = levels[self._lead[site] :] + self._problem.plant.existing[site]
        grew = np.flatnonzero(np.diff(held))
        return int(held[grew[0] + 1] - self._target[grew[0], site]) if len(grew) else None

    def _step_costs(self, stage: int, site: int, level: int, headroom: int | None = None) -> Floats:
        """Of moving from one of a site's levels to each of them. Infinite where it cannot."""
        time, existing = stage - self._lead[site], self._problem.plant.existing[site]
        costs = np.full(self._shape[site], np.inf)
        if 0 <= time < self._costs.times[site]:
            held, after = existing + level, existing + np.arange(level, len(costs))
            costs[level:] = self._costs.cost(time, site, held, after)
            if time and self._target is not None:
                target = self._target[time - 1, site]
                offered = after >= target if headroom is None else after == target + headroom
                costs[level:][~offered | (target < held)] = np.inf
        costs[level] = 0.0
        return costs
