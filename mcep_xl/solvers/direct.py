"""The direct search of each kind of policy: where it starts, and its stages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.service import shares_served
from mcep_xl.simulation.work import CALL_WORK
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule
from mcep_xl.solvers.decomposition import subgradient
from mcep_xl.solvers.milp.relaxation import rounded_plans
from mcep_xl.solvers.search import fixed
from mcep_xl.solvers.search.imitation import imitating
from mcep_xl.solvers.search.meeting_service import raised_to_level
from mcep_xl.solvers.search.orders import plan_serving, search_orders
from mcep_xl.solvers.search.pooled import search_pooled
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.solvers.search.service_penalty import serving_loss, unit_cost
from mcep_xl.solvers.search.site_swaps import has_candidates, swap_sites
from mcep_xl.solvers.search.threshold import equipped, first_rules, search_threshold, smoothed

Known = Mapping[str, Any]
"""The policies found so far, by kind."""

_LEAST_DRAFT_PATHS = 16
_DRAFTS = ((64, 0.3), (8, 0.75))
"""The fixed plan is drafted on one path in so many, until this share of its work is spent."""
_LEAST_DRAFT_WORK = 8 * CALL_WORK
"""Below this, a smaller draft would take no less time."""
_MANY_SITES, _MANY_STRIDES = 8, 4
_POLISH_SHARE = 0.5
_SWAP_WORK, _MOST_SWAP_SITES = 2e6, 100
_SEPARABLE_PATHS, _SEPARABLE_SHARE = 200, 0.15
_SERVICE_STAGES = (0.4, 0.6)
"""The shares of the work at which the two stages with a soft service level end."""
_PENALTY_FOR_SERVICE = 4.0
"""In costs of serving a unit: what stands in for the service level in a first plan."""


def search(
    name: str, sample: Sample, whole: Sample, known: Known, starts: Sequence[Policy], budget: Budget
) -> Policy:
    """The best policy of a kind found on ``sample``, from ``starts`` if there are any.

    A service level is first a soft penalty, and at last a firm one on the ``whole`` of the paths.
    """
    run = {"fixed": _fixed, "threshold": _threshold, "pooled": _pooled}[name]
    if sample.service is None:
        return run(sample, known, starts, budget)
    problem, work, control = sample.problem, budget.limit, budget.control
    penalty, done = sample.service.softened(), 0.0
    for end in _SERVICE_STAGES:
        budget.restart(work * (end - done), control.part(done, end))
        starts, done = [run(sample.with_service(penalty), known, starts, budget)], end
        held = starts[0].capacities(problem, sample.futures)
        penalty = penalty.corrected(shares_served(problem, held, sample.futures))
    budget.restart(work * (1 - done), control.part(done, 1.0))
    plans = [known["fixed"]] if "fixed" in known else []
    if name == "fixed":
        starts = [*starts, _everything(problem)]
    else:
        starts = [raised_to_level(whole, starts[0], plans)]
    if name == "threshold" and plans:
        never = np.full((len(problem.facilities), problem.periods), np.inf)
        at_once = ThresholdPolicy(plans[0].plan.max(axis=0), np.zeros(len(never), np.int32), never)
        starts = [*starts, *equipped(whole, [at_once])[:1]]
    return run(whole, known, starts, budget)


def starts_from_decomposition(problem: Problem) -> bool:
    return subgradient.SUPPORT.covers(problem)


def _fixed(sample: Sample, known: Known, starts: Sequence[Any], budget: Budget) -> Policy:
    problem = sample.problem
    if not fixed.SUPPORT.covers(problem):
        return search_orders(sample, starts or _first_plans(sample, budget), budget)
    plan: Any = starts[0] if starts else plain_plan(problem, sample.futures)
    work = budget.limit
    for one_in, share in () if starts else _DRAFTS:
        draft = sample.futures[: max(_LEAST_DRAFT_PATHS, len(sample) // one_in)]
        draft_work = len(draft) * problem.periods * sample.allocator.cell_cost
        if 2 * len(draft) <= len(sample) and draft_work >= _LEAST_DRAFT_WORK:
            plan = fixed.search_plan(Sample(problem, draft), plan, budget, share)
    budget.forget()
    plan = fixed.search_plan(sample, plan, budget, 1.0)
    if starts:
        return plan
    for propose in (_from_relaxation, _from_other_sites):
        if not budget.control.stop() and (found := propose(sample, plan, budget)):
            budget.extend(_POLISH_SHARE * work)
            budget.exhausted = False
            fixed.search_plan(sample, found, budget, 1.0)
            plan = budget.best
    return plan


def _from_relaxation(sample: Sample, plan: FixedPolicy, budget: Budget) -> FixedPolicy | None:
    """Among many sites with many modules each, moves of one or two sites at a time stall."""
    if len(sample.strides) < _MANY_SITES or np.median(sample.strides) < _MANY_STRIDES:
        return None
    problem, futures = sample.problem, sample.futures
    plans = rounded_plans(problem, futures, budget.control)
    return max(plans, key=lambda p: sample.risk.objective(p.npv(problem, futures)), default=None)


def _from_other_sites(sample: Sample, plan: FixedPolicy, budget: Budget) -> FixedPolicy | None:
    """A plan that builds elsewhere. The work grows with the number of sites on offer."""
    if len(sample.strides) < _MANY_SITES or not has_candidates(sample, plan):
        return None
    problem, sites = sample.problem, min(len(sample.strides), _MOST_SWAP_SITES)
    work = _SWAP_WORK * sites**2 * problem.settings.effort
    aside = Budget(work, budget.control.part(1.0, 1.0), budget.phrase)
    found = swap_sites(Sample(problem, sample.futures[:_LEAST_DRAFT_PATHS]), plan, aside)
    return None if (found.plan == plan.plan).all() else found


def _first_plans(sample: Sample, budget: Budget) -> list[FixedPolicy]:
    """The best plan without what ties the periods together, and building nothing."""
    problem, plant = sample.problem, sample.problem.plant
    simpler = Sample(_separable(problem), sample.futures[:_SEPARABLE_PATHS])
    draft = Budget(_SEPARABLE_SHARE * budget.limit, budget.control.part(0.0, 0.0), budget.phrase)
    plan = fixed.search_plan(simpler, plain_plan(simpler.problem, simpler.futures), draft, 1.0)
    budget.spend(min(draft.spent, draft.limit), draft.steps)
    service = simpler.problem.plant.in_service(plan.plan)
    nothing = FixedPolicy(plant.held(np.zeros_like(plan.plan)))
    return [plan_serving(problem, service) if plant.has_lives else plan, nothing]


def _separable(problem: Problem) -> Problem:
    """With no limits, lives or unrelieved losses, and a penalty in place of any service level."""
    penalties = problem.penalties
    if problem.service_level is not None:
        extra = serving_loss(problem) + _PENALTY_FOR_SERVICE * unit_cost(problem)
        typed = problem.customer_column("penalty") if penalties is None else penalties
        penalties = typed + np.full((problem.periods, 1), extra / problem.days_per_period)
    sites = [replace(site, life=None, remaining_life=None) for site in problem.facilities]
    return replace(
        problem,
        facilities=sites,
        limits=(),
        loss_relief="now",
        service_level=None,
        penalties=penalties,
    )


def _everything(problem: Problem) -> FixedPolicy:
    return FixedPolicy(np.tile(problem.plant.max_modules, (problem.periods + 1, 1)))


def _threshold(sample: Sample, known: Known, starts: Sequence[Any], budget: Budget) -> Policy:
    problem = sample.problem
    if not starts:
        rules = list(first_rules(sample, [known["fixed"]] if "fixed" in known else []))
        if starts_from_decomposition(problem):
            paths = sample.futures[: max(2 * _LEAST_DRAFT_PATHS, len(sample) // 4)]
            # A second round loads Pyomo, and the search gains more in the time that takes.
            control, rounds = budget.control.part(0.0, 0.0), max(1, round(problem.settings.effort))
            found: Any = subgradient.decompose(
                problem, paths, control, rounds=rounds, multi_cut=False
            )
            rules.insert(0, smoothed(found.policy))
        is_plain = sample.service is None and not problem.plant.has_lives
        if is_plain and "fixed" in known and len(sample.strides) >= _MANY_SITES:
            rules.insert(0, imitating(sample, known["fixed"]))
        starts = equipped(sample, rules)
    return search_threshold(sample, starts, budget)


def _pooled(sample: Sample, known: Known, starts: Sequence[Any], budget: Budget) -> Policy:
    rivals = [known[name] for name in ("fixed", "threshold") if name in known]
    rivals = rivals or equipped(sample, [plain_rule(sample.problem, sample.futures)])[:1]
    return search_pooled(sample, rivals, starts, budget)
