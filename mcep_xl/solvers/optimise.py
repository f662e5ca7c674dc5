"""Choosing each policy's parameters: which methods run, on which paths, for how much work."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.paths import generator
from mcep_xl.solvers.benders import benders
from mcep_xl.solvers.decomposition import decompose
from mcep_xl.solvers.extensive import refuse_if_hopeless, solve_milp
from mcep_xl.solvers.fitted import Fitted
from mcep_xl.solvers.plain import plain_plan, plain_rule
from mcep_xl.solvers.plan_search import search_plan
from mcep_xl.solvers.pooled_search import search_pooled
from mcep_xl.solvers.proof import prove
from mcep_xl.solvers.race import RULE_WORK
from mcep_xl.solvers.sample import CALL_WORK, Budget, Sample
from mcep_xl.solvers.threshold_search import first_rules, search_threshold, smoothed

_SHARES = {"fixed": 0.22, "threshold": 0.39, "pooled": 0.39}
"""Of the work and of the time, in the order solved: each policy starts from those before it."""
_WORK = (2.3e9, 220e9)
"""The least and the most work for all three searches, in nominal nanoseconds."""
_SCORINGS = 450
"""Between those limits, the work is that of scoring a policy on the training paths this often."""
_LEAST_SCORINGS = 300
"""Where the work would not pay for this many, the searches use only part of the paths."""
_LEAST_PATHS = 32
_WARM_SHARE = 0.4
_DRAFTS = ((64, 0.3), (8, 0.75))
"""The fixed plan is drafted on one path in so many, until this share of its work is spent."""
_LEAST_DRAFT_WORK = 8 * CALL_WORK
"""Below this, a smaller draft would take no less time."""


def optimise(
    problem: Problem, demand: Floats, control: Control, starts: Sequence[Policy] = ()
) -> dict[str, Fitted]:
    """Every policy that the settings ask for, fitted to the training paths (S, T, I).

    ``starts`` are policies for a similar problem, which make the work shorter. When ``control``
    stops the work, each policy is the best so far.
    """
    settings = problem.settings
    names = [name for name in _SHARES if name in settings.policies]
    if settings.method != "auto" and names != ["pooled"]:
        from mcep_xl.solvers.highs import refuse_faulty_release

        refuse_faulty_release()
    if settings.method == "milp":
        for name in sorted(set(names) - {"pooled"}, reverse=True):  # The stricter limit first.
            refuse_if_hopeless(problem, demand, name)
    elif settings.method == "auto" and not starts:
        names = list(_SHARES)[: list(_SHARES).index(names[-1]) + 1]
    job = _Job(problem, demand, starts)
    done, total = 0.0, sum(_SHARES[name] for name in names)
    for name in names:
        share, began = _SHARES[name], time.perf_counter()
        # More than its even share of the time left, as the later searches may need less.
        turn = control.within(control.seconds_left() * (share / (total - done)) ** 0.5)
        fitted = job.fit(name, turn.part(done / total, (done + share) / total))
        job.found[name] = replace(fitted, seconds=time.perf_counter() - began)
        done += share
    return {name: job.found[name] for name in settings.policies}


class _Job:
    def __init__(self, problem: Problem, demand: Floats, starts: Sequence[Policy]) -> None:
        self._problem, self._demand, self._starts = problem, demand, starts
        self.found: dict[str, Fitted] = {}
        cell_work = Allocator(problem).cell_cost + RULE_WORK * len(problem.facilities)
        path_work = problem.periods * cell_work
        work = min(max(_SCORINGS * len(demand) * path_work, _WORK[0]), _WORK[1])
        work *= problem.settings.effort
        paths = max(_LEAST_PATHS, int(work / (_LEAST_SCORINGS * path_work)))
        if problem.training_paths is not None:
            demand = demand[generator(problem, "solver").permutation(len(demand))]
        self._sample = Sample(problem, demand[:paths])
        self._work = work * (_WARM_SHARE if starts else 1.0)

    def fit(self, name: str, control: Control) -> Fitted:
        problem, demand, method = self._problem, self._demand, self._problem.settings.method
        start: Any = next(iter(self._given(name)), None)
        if name == "pooled":
            return self._searched(name, self._pooled, control)
        if method == "milp":
            return solve_milp(problem, demand, name, control, start)
        if method == "decomposition" and name == "fixed":
            return benders(problem, demand, control, start)
        if method == "decomposition":
            return decompose(problem, demand, control, start=start)
        fitted = self._searched(name, self._fixed if name == "fixed" else self._threshold, control)
        whole = len(self._sample) == len(demand)
        return prove(problem, demand, fitted, control) if whole else fitted

    def _searched(self, name: str, search: Callable[[Budget], Policy], control: Control) -> Fitted:
        phrase = f"Searching for the best {'fixed plan' if name == 'fixed' else name + ' rule'}"
        budget = Budget(self._work * _SHARES[name], control, phrase)
        policy = search(budget)
        status = control.stop() or "converged"
        sample, route = self._sample, "direct search"
        if name == "threshold" and not self._given(name):
            route = "the paper's decomposition, then direct search"
        history = (*budget.history, (budget.steps, budget.history[-1][1]))
        if len(sample) < len(self._demand):
            route += f" on {len(sample):,} of the training paths"
            return Fitted(policy, history[-1][1], status, route, history)
        value = sample.objective(policy.npv(self._problem, self._demand))
        return Fitted(policy, value, status, route, history)

    def _fixed(self, budget: Budget) -> Policy:
        sample, given = self._sample, self._given("fixed")
        plan = given[0] if given else plain_plan(self._problem, sample.demand)
        for one_in, share in () if given else _DRAFTS:
            draft = sample.demand[: max(_LEAST_PATHS // 2, len(sample) // one_in)]
            work = len(draft) * self._problem.periods * sample.allocator.cell_cost
            if 2 * len(draft) <= len(sample) and work >= _LEAST_DRAFT_WORK:
                plan = search_plan(Sample(self._problem, draft), plan, budget, share)
        budget.history.clear()
        return search_plan(sample, plan, budget, 1.0)

    def _threshold(self, budget: Budget) -> Policy:
        problem, sample, starts = self._problem, self._sample, self._given("threshold")
        if not starts:
            paths = sample.demand[: max(_LEAST_PATHS, len(sample) // 4)]
            control = budget.control.part(0.0, 0.0)
            # A second round loads Pyomo, and the search gains more in the time that takes.
            rounds = max(1, round(problem.settings.effort))
            rule: Any = decompose(problem, paths, control, rounds=rounds, multi_cut=False).policy
            starts = [smoothed(rule), *first_rules(sample, self._known("fixed"))]
        return search_threshold(sample, starts, budget)

    def _pooled(self, budget: Budget) -> Policy:
        rivals = self._known("fixed") + self._known("threshold")
        rivals = rivals or [plain_rule(self._problem, self._sample.demand)]
        return search_pooled(self._sample, rivals, self._given("pooled"), budget)

    def _given(self, name: str) -> list[Any]:
        return [policy for policy in self._starts if policy.name == name]

    def _known(self, name: str) -> list[Any]:
        return [self.found[name].policy] if name in self.found else []
