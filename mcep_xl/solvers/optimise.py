"""Choosing each policy's parameters: which methods run, on which paths, for how much work."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies import POLICIES
from mcep_xl.policies.base import Policy
from mcep_xl.policies.ordering import first_order_within_limits, within_limits
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import generator
from mcep_xl.simulation.service import meets, shares_served
from mcep_xl.simulation.work import search_path
from mcep_xl.solvers import direct
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule
from mcep_xl.solvers.decomposition import benders, subgradient
from mcep_xl.solvers.decomposition.subgradient import decompose
from mcep_xl.solvers.milp.solve import MILP_SUPPORT, refuse_if_hopeless, solve_milp
from mcep_xl.solvers.prove import prove
from mcep_xl.solvers.regions import Region, joined, regions_of
from mcep_xl.solvers.search.pooled_start import as_pooled
from mcep_xl.solvers.search.sample import Sample

_SUPPORT = {
    ("decomposition", "fixed"): benders.SUPPORT,
    ("decomposition", "threshold"): subgradient.SUPPORT,
    ("milp", "fixed"): MILP_SUPPORT["fixed"],
    ("milp", "threshold"): MILP_SUPPORT["threshold"],
}
"""By method and policy. The direct searches know only the simulator, so they take any input."""
_SHARES = {"fixed": 0.22, "threshold": 0.39, "pooled": 0.39}
"""Of the work and of the time, in the order solved: each policy starts from those before it."""
_WORK = (2.3e9, 220e9)
"""The least and the most work for all three searches, in nominal nanoseconds."""
_SCORINGS = 450
"""Between those limits, the work is that of scoring a policy on the training paths this often."""
_LEAST_SCORINGS = 300
"""Where the work would not pay for this many, the searches use only part of the paths."""
_LEAST_PATHS = 32
_HURRIED_SCORINGS, _HURRIED_PATHS = 150, 8
"""A time limit too short for so many scorings leaves fewer paths still, down to so many."""
_WARM_SHARE = 0.4
_APART_SHARE = 0.7
_MOST_REGIONS = 30
"""More unconnected regions than this share the work of so many."""
_WEAKEST_FIRST = ("cancelled", "time_limit", "converged", "optimal")
_MOST_CELL_WORK = 6.0
"""Seasons, prices and a service level multiply the work by no more than this."""


def optimise(
    problem: Problem,
    futures: Futures,
    control: Control,
    starts: Sequence[Policy] = (),
    *,
    proofs: bool = True,
) -> dict[str, Fitted]:
    """Every policy that the settings ask for, fitted to the training paths (S, T, I).

    ``starts`` are policies for a similar problem, which make the work shorter. Without
    ``proofs``, no exact method follows a search. When ``control`` stops the work,
    each policy is the best so far.
    """
    settings = problem.settings
    names = [name for name in _SHARES if name in settings.policies]
    if settings.method != "auto" and names != ["pooled"]:
        from mcep_xl.solvers.milp.highs import refuse_faulty_release

        refuse_faulty_release()
    for name in names:
        if support := _SUPPORT.get((settings.method, name)):
            support.require(problem)
    if settings.method == "milp":
        for name in sorted(set(names) - {"pooled"}, reverse=True):  # The stricter limit first.
            refuse_if_hopeless(problem, futures, name)
    elif settings.method == "auto" and not starts:
        names = list(_SHARES)[: list(_SHARES).index(names[-1]) + 1]
    apart: dict[str, Fitted] = {}
    if settings.method == "auto" and not starts and (regions := regions_of(problem)):
        # Without caution the regions' objectives add up, and there is nothing more to search for.
        share = 1.0 if settings.mean_weight == 1 or len(futures) == 1 else _APART_SHARE
        first = control.within(share * control.seconds_left()).part(0.0, share)
        apart = _apart(
            problem.with_settings(policies=tuple(names)), futures, regions, first, proofs
        )
        if share == 1 or any(math.isnan(fit.objective) for fit in apart.values()):
            return {name: apart[name] for name in settings.policies}
        starts, control = [fit.policy for fit in apart.values()], control.part(share, 1.0)
    job = _Job(problem, futures, starts, proofs)
    done, total = 0.0, sum(_SHARES[name] for name in names)
    for name in names:
        share, began = _SHARES[name], time.perf_counter()
        # More than its even share of the time left, as the later searches may need less.
        turn = control.within(control.seconds_left() * (share / (total - done)) ** 0.5)
        fitted = job.fit(name, turn.part(done / total, (done + share) / total))
        job.found[name] = replace(fitted, seconds=time.perf_counter() - began)
        if name in apart:
            job.found[name] = _after(apart[name], job.found[name])
        done += share
    return {name: job.found[name] for name in settings.policies}


def _apart(
    problem: Problem, futures: Futures, regions: Sequence[Region], control: Control, proofs: bool
) -> dict[str, Fitted]:
    """Each kind of policy, fitted in each region alone and then joined."""
    effort = problem.settings.effort * min(1.0, _MOST_REGIONS / len(regions))
    found = []
    for done, region in enumerate(regions):
        step = control.within(control.seconds_left() / (len(regions) - done) ** 0.5)
        step = step.part(done / len(regions), (done + 1) / len(regions))
        part = region.problem(problem).with_settings(effort=effort)
        found.append(optimise(part, region.futures(futures), step, proofs=proofs))
    risk, whole = problem.settings.risk(futures.weighting), {}
    for name in problem.settings.policies:
        fits = [each[name] for each in found]
        policies = joined(problem, regions, [fit.policy for fit in fits])
        scored = [(math.nan, policies[0])]
        with interruptible(control):
            scored = [(risk.objective(policy.npv(problem, futures)), policy) for policy in policies]
        value, policy = max(scored, key=lambda pair: pair[0])
        status = min((fit.status for fit in fits), key=_WEAKEST_FIRST.index)
        if math.isnan(value):
            status = control.stop() or "time_limit"
        elif status == "optimal" and problem.settings.mean_weight < 1 and len(futures) > 1:
            status = "converged"
        proof = ", and each proven optimal" if status == "optimal" else ""
        whole[name] = Fitted(
            policy,
            value,
            status,
            route=f"direct search in {len(regions)} unconnected regions{proof}",
            history=((0, value),),
            bound=value if status == "optimal" else None,
            seconds=sum(fit.seconds for fit in fits),
            exhausted=any(fit.exhausted for fit in fits),
        )
    return whole


def _after(apart: Fitted, fitted: Fitted) -> Fitted:
    """A fit of the whole network, with the account of the regions' fits that it started from."""
    was_cut_short = apart.status in _WEAKEST_FIRST[:2] and fitted.status == "converged"
    return replace(
        fitted,
        status=apart.status if was_cut_short else fitted.status,
        route=f"{apart.route}, then {fitted.route}",
        seconds=apart.seconds + fitted.seconds,
        exhausted=fitted.exhausted or (apart.exhausted and fitted.status != "optimal"),
    )


def _phrase(name: str) -> str:
    return f"Searching for the best {POLICIES[name].title.lower()}"


def _feasible(problem: Problem, policy: Any) -> Policy:
    """A plain policy, with the orders that it would really place."""
    if policy.name == "fixed":
        return replace(policy, plan=within_limits(problem, policy.plan))
    first = first_order_within_limits(problem, policy.initial_capacity)
    return replace(policy, initial_capacity=first)


class _Job:
    def __init__(
        self, problem: Problem, futures: Futures, starts: Sequence[Policy], proofs: bool
    ) -> None:
        self._proofs = proofs
        self._problem, self._futures, self._starts = problem, futures, starts
        self.found: dict[str, Fitted] = {}
        path_work = search_path(problem)
        budgeted = min(path_work, _MOST_CELL_WORK * search_path(problem, simple=True))
        work = min(max(_SCORINGS * len(futures) * budgeted, _WORK[0]), _WORK[1])
        work *= problem.settings.effort
        paths = max(_LEAST_PATHS, int(work / (_LEAST_SCORINGS * path_work)))
        in_time = 1e9 * problem.settings.time_limit / (_HURRIED_SCORINGS * path_work)
        self._is_hurried = max(in_time, _HURRIED_PATHS) < min(paths, len(futures))
        if self._is_hurried:
            paths = max(int(in_time), _HURRIED_PATHS)
        if problem.own_training is not None:
            futures = futures.shuffled(generator(problem, "solver"))
        self._sample = self._whole = Sample(problem, futures[:paths])
        if problem.service_level is not None and paths < len(futures):
            self._whole = Sample(problem, futures)
        self._work = work * (_WARM_SHARE if starts else 1.0)

    def fit(self, name: str, control: Control) -> Fitted:
        """The policy from the method that the settings name, or else the one it would start at."""
        control.report(_phrase(name))
        with interruptible(control):
            return self._by_method(name, control)
        return self._checked(self._unsearched(name, control), control)

    def _by_method(self, name: str, control: Control) -> Fitted:
        problem, futures, method = self._problem, self._futures, self._problem.settings.method
        start: Any = next(iter(self._given(name)), None)
        if name == "pooled":
            return self._searched(name, control)
        if method == "milp":
            return self._checked(solve_milp(problem, futures, name, control, start), control)
        if method == "decomposition" and name == "fixed":
            return benders.benders(problem, futures, control, start)
        if method == "decomposition":
            return decompose(problem, futures, control, start=start)
        fitted = self._searched(name, control)
        if not self._proofs or len(self._sample) < len(futures) or fitted.status != "converged":
            return fitted
        with interruptible(control):
            proven = prove(problem, futures, fitted, control)
            return replace(proven, exhausted=fitted.exhausted and proven.status != "optimal")
        return replace(fitted, status=control.stop() or "time_limit")

    def _searched(self, name: str, control: Control) -> Fitted:
        sample, route, value = self._sample, "direct search", None
        budget = Budget(self._work * _SHARES[name], control, _phrase(name))
        with interruptible(control):
            known = {kind: fit.policy for kind, fit in self.found.items()}
            budget.best = direct.search(name, sample, self._whole, known, self._given(name), budget)
            if len(self._whole) == len(self._futures):
                risk = self._problem.settings.risk(self._futures.weighting)
                value = risk.objective(budget.best.npv(self._problem, self._futures))
        if budget.best is None:
            return self._checked(self._unsearched(name, control), control)
        if (
            name == "threshold"
            and not self._given(name)
            and direct.starts_from_decomposition(self._problem)
        ):
            route = "the paper's decomposition, then direct search"
        if len(sample) < len(self._futures):
            route += f" on {len(sample):,} of the training futures"
        reached = budget.history[-1][1] if budget.history else math.nan
        history = (*budget.history, (budget.steps, reached))
        status = control.stop() or ("time_limit" if self._is_hurried else "converged")
        fitted = Fitted(
            budget.best,
            reached if value is None else value,
            status,
            route,
            history,
            exhausted=budget.exhausted,
        )
        is_behind = any(rival.objective > fitted.objective for rival in self.found.values())
        if name == "pooled" and is_behind and control.stop() and not self._given(name):
            fitted = self._unsearched(name, control)
        return self._checked(fitted, control)

    def _unsearched(self, name: str, control: Control) -> Fitted:
        """For when the work stopped before any policy of this kind was scored."""
        scored = [fit for fit in self.found.values() if not math.isnan(fit.objective)]
        policy: Any
        value = math.nan
        if given := self._given(name):
            policy = given[0]
        elif name == "pooled" and scored:
            best = max(scored, key=lambda fit: (fit.meets_service, fit.objective))
            policy, value = best.policy, best.objective
        else:
            plain = plain_plan if name == "fixed" else plain_rule
            policy = plain(self._problem, self._sample.futures)
            policy = _feasible(self._problem, policy)
        if policy.name != name:
            policy = as_pooled(self._sample, policy)
        return Fitted(policy, value, control.stop() or "time_limit", "no search, for lack of time")

    def _given(self, name: str) -> list[Any]:
        return [policy for policy in self._starts if policy.name == name]

    def _checked(self, fitted: Fitted, control: Control) -> Fitted:
        """With whether it meets any service level. If there is no time to see, it does not."""
        problem, futures = self._problem, self._futures
        if problem.service_level is None:
            return fitted
        with interruptible(control):
            shares = shares_served(problem, fitted.policy.capacities(problem, futures), futures)
            return replace(fitted, meets_service=meets(problem, shares))
        return replace(fitted, meets_service=False)
