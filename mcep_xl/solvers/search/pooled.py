"""Direct search over pooled rules: a pattern search, and then starts that it would not find."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.open_sites import (
    responding,
    rules_for_fewer_sites,
    watching_the_sites_used,
)
from mcep_xl.solvers.search.pooled_moves import PatternSearch, rounded
from mcep_xl.solvers.search.pooled_start import Scales, as_pooled
from mcep_xl.solvers.search.race import Race
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.solvers.search.site_iteration import SiteIteration

Rival = FixedPolicy | ThresholdPolicy

_TRIAL_SHARE = 0.4
"""Past this share of the budget, no further start is tried."""
_SECOND_SHARE, _LEAST_SECOND_WORK = 0.4, 1.2e9
"""The work for the second stage: this share of the first's, but at least so much."""
_RESPONSE = 0.4
_SWEEPS, _TRIAL_SITES = 3, 2
_WORTH_A_CLIMB = 0.002
"""Of the objective: a gain from a new start after which the pattern search runs again."""


def search_pooled(
    sample: Sample, rivals: Sequence[Rival], starts: Sequence[PooledPolicy], budget: Budget
) -> PooledPolicy:
    """Climb from ``starts``, or else from the rivals' first orders and from further starts.

    It never ends below the fixed plan, nor, on the paths that decide, below the threshold rule as
    ``as_pooled`` rewrites it.
    """
    if starts:
        return _climbed(_watching(sample, starts[0]), rivals, starts, budget)
    plans = [rival for rival in rivals if isinstance(rival, FixedPolicy)]
    if not plans or not (found := watching_the_sites_used(sample, plans[0])):
        return _climbed(sample, rivals, (), budget)
    # The choice between the two ways of sharing out the customers takes none of the search's work.
    other, rule = found
    aside = Budget(budget.limit, budget.control.part(0.0, 0.0), budget.phrase)
    usual = replace(Scales.of(sample).first, initial_capacity=rule.initial_capacity)
    if Race(other, rule, aside).value <= Race(sample, usual, aside).value:
        return _climbed(sample, rivals, (), budget)
    best = _climbed(other, plans, (), budget, rule)
    usual_race = Race(sample, as_pooled(sample, rivals[-1]), aside)
    is_better = Race(other, best, aside).value >= usual_race.value
    return best if is_better else cast(PooledPolicy, usual_race.best)


def _watching(sample: Sample, rule: PooledPolicy) -> Sample:
    return sample if rule.weights is None else sample.watching(rule.weights)


def _climbed(
    sample: Sample,
    rivals: Sequence[Rival],
    starts: Sequence[PooledPolicy],
    budget: Budget,
    first: PooledPolicy | None = None,
) -> PooledPolicy:
    if sample.own_weights is not None:
        rivals = [rival for rival in rivals if isinstance(rival, FixedPolicy)]
    scales, step = Scales.of(sample), 0.25 if starts else 1.0
    first_orders = dict.fromkeys(tuple(rival.initial_capacity) for rival in rivals)
    searches: list[PatternSearch] = []
    fresh = [replace(first or scales.first, initial_capacity=np.array(k)) for k in first_orders]
    for rule in starts or fresh:
        if not (searches and budget.is_over(_TRIAL_SHARE)):
            searches.append(PatternSearch(sample, scales, rule, budget))
            searches[-1].move_together(step)
    search = max(searches, key=lambda search: search.race.value)
    search.climb(step)
    final = Race(sample, rounded(search.rule, scales), budget)
    final.challenge([as_pooled(sample, rival) for rival in rivals])
    if (starts and sample.service is None) or budget.control.stop():
        return cast(PooledPolicy, final.best)
    return _second_stage(sample, scales, rivals, final, budget, is_warm=bool(starts))


def _second_stage(
    sample: Sample,
    scales: Scales,
    rivals: Sequence[Rival],
    final: Race,
    budget: Budget,
    is_warm: bool,
) -> PooledPolicy:
    """Try other sets of sites, fit each site period by period, and climb again if that paid."""
    first_work, before = budget.limit, final.value
    work = max(_SECOND_SHARE * first_work, _LEAST_SECOND_WORK * sample.problem.settings.effort)
    budget.extend(work)
    best = cast(PooledPolicy, final.best)
    used = int(np.isfinite(best.trigger).any(axis=1).sum())
    iteration = SiteIteration(sample, budget, work, used)
    searches = [PatternSearch(sample, scales, best, budget)]
    for rule in () if is_warm else _other_starts(sample, scales, rivals, budget):
        if not budget.is_over():
            searches.append(PatternSearch(sample, scales, rule, budget))
            _sweep(iteration, searches[-1], budget, opened_only=True)
            if not iteration.applies or searches[-1].race.value > before:
                searches[-1].move_together(0.5)
    search = max(searches, key=lambda search: search.race.value)
    budget.extend(work)
    is_settled_at_once = len(sample.strides) == 1 and sample.risk.mean_weight == 1
    for _ in range(1 if is_settled_at_once else _SWEEPS):
        if not _sweep(iteration, search, budget, opened_only=False):
            break
    unpolished = search.rule
    if search.race.value > before + _WORTH_A_CLIMB * abs(before) or sample.service is not None:
        budget.extend(_SECOND_SHARE * first_work)
        search.climb(0.25)
    final.challenge([rounded(search.rule, scales)])
    others = [rounded(rule, scales) for rule in (unpolished, *iteration.proposals[-1:])]
    chosen = iteration.most_robust(cast(PooledPolicy, final.best), others)
    plans = [as_pooled(sample, rival) for rival in rivals if isinstance(rival, FixedPolicy)]
    if chosen is not final.best:
        final = Race(sample, chosen, budget)
        final.challenge(plans)
    return cast(PooledPolicy, final.best)


def _other_starts(
    sample: Sample, scales: Scales, rivals: Sequence[Rival], budget: Budget
) -> Iterator[PooledPolicy]:
    """Rules for fewer sites that start ahead of the one for all, and the threshold rule."""
    for rival in rivals:
        if isinstance(rival, FixedPolicy):
            everywhere = replace(scales.first, initial_capacity=rival.initial_capacity)
            for rule in rules_for_fewer_sites(sample, scales.first, rival):
                if Race(sample, everywhere, budget).challenge([rule]) is not None:
                    yield rule
            if sample.service is not None:
                yield responding(sample, scales.first, rival, _RESPONSE)
        elif sample.service is not None:
            yield replace(as_pooled(sample, rival), sharing=scales.first.sharing)


def _sweep(
    iteration: SiteIteration, search: PatternSearch, budget: Budget, opened_only: bool
) -> bool:
    """Fit each site in turn, keeping what the training paths confirm. True if that was much.

    Where the first sites gain nothing, the pattern search has done well and the rest are left.
    """
    start, before, tried = search.rule, search.race.value, 0
    for site in iteration.sites_by_size(start) if iteration.applies else ():
        if budget.is_over() or (tried == _TRIAL_SITES and search.rule is start):
            break
        if np.isfinite(search.rule.trigger[site]).any() or not opened_only:
            rules, tried = iteration.refitted(search.rule, site), tried + 1
            search.race.challenge(rules, clearly=iteration.may_overfit)
    return search.race.value > before + _WORTH_A_CLIMB * abs(before)
