"""Step 1 of the decomposition: triggers from the best expansions on single paths.

With K0 and theta1 fixed, one path's problem only chooses which of the expansions on offer to
take, since a trigger of 0 takes one and a higher trigger declines it. A dynamic programme over
the reachable capacities solves that exactly. The path's objective rises with its NPV whatever
the attitude to risk, so NPV is what it maximises.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.threshold import ThresholdPolicy, targets
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.work import CARRIED_STATE
from mcep_xl.solvers.common.order_costs import OrderCosts

Rows = NDArray[np.intp]

MOST_PATHS = 64
_FEWEST_PATHS = 8
_FEWEST_EXACT_PATHS = 32
_PASSES = 2


def approximate_triggers(
    problem: Problem, futures: Futures, rule: ThresholdPolicy, work: float, control: Control
) -> ThresholdPolicy:
    """The rule with triggers averaged over as many of the paths as ``work`` nanoseconds allow.

    Paths are solved exactly if enough of them can be, and otherwise one site at a time. If even
    that is too dear, or the control stops it, the rule keeps the triggers that it has.
    """
    paths = Expansions(problem, futures, rule)
    exact, by_site = (int((np.cumsum(costs) <= work).sum()) for costs in paths.costs())
    sites = range(len(problem.facilities))
    if exact >= min(_FEWEST_EXACT_PATHS, len(futures)):
        count, blocks = exact, [list(sites)]
    elif by_site >= min(_FEWEST_PATHS, len(futures)):
        count, blocks = by_site, [[site] for site in sites] * _PASSES
    else:
        return rule
    plans = rule.capacities(problem, futures[:count])
    for block in blocks:
        if control.stop():
            return rule
        plans = paths.best(plans, block)
    # Steps of 1 / k make the stochastic approximation a running mean.
    mean = futures.weighting.mean(paths.least_triggers(plans))
    ever = (np.diff(plans, axis=1) > 0).any(axis=0)
    trigger = np.where(ever & (mean <= problem.plant.max_modules), mean, np.inf)
    return replace(rule, trigger=trigger.T)


class Expansions:
    """The expansions that a rule's K0 and theta1 put on offer along some paths (S, T, I)."""

    def __init__(self, problem: Problem, futures: Futures, rule: ThresholdPolicy) -> None:
        self._problem, self._futures = problem, futures
        self._order_costs, self._allocator = OrderCosts.of(problem), Allocator(problem)
        self._initial = rule.initial_capacity
        self._target = targets(problem, futures.demand)
        self._goal = self._target + rule.headroom
        self._fits = self._goal <= problem.plant.max_modules
        offered = np.where(self._fits & (self._target >= self._initial), self._goal, self._initial)
        self._levels = offered.max(axis=1) - self._initial + 1

    def costs(self) -> tuple[Floats, Floats]:
        """(S,) each: rough nanoseconds to solve a path exactly, and one site at a time."""
        periods = self._problem.periods
        state = periods * (self._allocator.cell_cost + CARRIED_STATE)
        lattice = np.exp(np.minimum(np.log(self._levels).sum(axis=1), 60.0))
        return state * lattice, state * _PASSES * np.minimum(self._levels, periods).sum(axis=1)

    def least_triggers(self, plans: Ints) -> Floats:
        """(S, T, N) the lowest triggers under which each path follows its plan."""
        paths = slice(len(plans))
        before, after = plans[:, :-1], plans[:, 1:]
        declined = self._fits[paths] & (after == before) & (self._goal[paths] > before)
        return np.where(declined, np.maximum(self._target[paths] - before + 1.0, 0.0), 0.0)

    def best(self, plans: Ints, block: Sequence[int]) -> Ints:
        """The plans (S, T + 1, N) with the best expansions for ``block``, the other sites held.

        States are rows of (path, modules at the block's sites). Each order is decided just before
        it would come into service, so that lead times need no memory.
        """
        periods, economics = self._problem.periods, self._problem.economics
        plant = self._problem.plant
        lead = plant.delay[block]
        service = plant.in_service(plans)
        path, value = np.arange(len(plans)), np.zeros(len(plans))
        held = plans[:, 0, block]
        trail = []
        for period in range(1, periods + 2 + lead.max()):
            for column, time in enumerate((period - 1 - lead).tolist()):
                if 1 <= time <= periods:
                    parent, held, value = self._offer(time, block, column, path, held, value)
                    path = path[parent]
                    trail.append((time, block[column], parent, held[:, column].copy()))
            if period <= periods:
                serving = service[path, period - 1]
                serving[:, block] = np.where(period > lead, held, plant.existing[block])
                capacity, cells = serving * plant.module_size, self._futures.cells(path, period - 1)
                profit, _ = self._allocator.solve(period, capacity, cells)
                value = value + economics.valuation.operating[period - 1] * profit
        state, plans = _best_of_each(path, value), plans.copy()
        for time, site, parent, modules in reversed(trail):
            plans[:, time, site], state = modules[state], parent[state]
        return plans

    def _offer(
        self, time: int, block: Sequence[int], column: int, path: Rows, held: Ints, value: Floats
    ) -> tuple[Rows, Ints, Floats]:
        """The states once one site has taken or declined its expansion, and where each began."""
        site, before = block[column], held[:, column]
        cell = (path, time - 1, site)
        goal = self._goal[cell]
        able = np.flatnonzero(self._fits[cell] & (self._target[cell] >= before) & (goal > before))
        parent = np.append(np.arange(len(path)), able)
        if not len(able):
            return parent, held, value
        spent = self._order_costs.cost(time, site, before[able], goal[able])
        held, value = held[parent], np.append(value, value[able] - spent)
        held[len(path) :, column] = goal[able]
        keep = _best_of_each(self._codes(block, path[parent], held), value)
        return parent[keep], held[keep], value[keep]

    def _codes(self, block: Sequence[int], path: Rows, held: Ints) -> np.ndarray:
        """One number for each distinct state."""
        codes = np.zeros(len(path), dtype=np.int64)
        for column, site in enumerate(block):
            codes = codes * self._levels[path, site] + held[:, column] - self._initial[site]
        return codes * len(self._futures) + path


def _best_of_each(group: np.ndarray, value: Floats) -> Rows:
    """The row of highest value in each group, in order of group. The earlier row wins a tie."""
    order = np.lexsort((-value, group))
    return order[np.diff(group[order], prepend=-1) != 0]
