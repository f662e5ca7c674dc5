"""Making a rule build more, in the periods that need it, until it meets the service level."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcep_xl.policies.base import Policy
from mcep_xl.policies.ordering import first_order_within_limits
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.service import shares_served, shortfalls
from mcep_xl.solvers.search.pooled_moves import rounded
from mcep_xl.solvers.search.pooled_start import Scales
from mcep_xl.solvers.search.sample import Sample

_ATTEMPTS = 12
_FIRST_STEP = 0.03
_STEP_GROWTH = 1.7


def raised_to_level(sample: Sample, rule: Any, plans: Sequence[Policy]) -> Policy:
    """The first of ever keener rules that meets the level, or else the one that comes closest.

    Where no later order can help, the rule's first order is raised to that of the fixed ``plans``.
    """
    problem, plant = sample.problem, sample.problem.plant
    scales = Scales.of(sample) if isinstance(rule, PooledPolicy) else None
    rule = rule if scales is None else rounded(rule, scales)
    closest, least = rule, np.inf
    for attempt in range(_ATTEMPTS):
        held = rule.capacities(problem, sample.futures)
        missing = shortfalls(problem, shares_served(problem, held, sample.futures))
        if missing.sum() < least:
            closest, least = rule, missing.sum()
        if not missing.any():
            break
        step, short = _FIRST_STEP * _STEP_GROWTH**attempt, missing > 0
        # (N, T) the orders that would arrive just as a period falls short.
        in_time = np.append(short, False)[plant.arrival[1:]].T
        too_early = (plant.last_order[short] < 1).all(axis=1).any()
        if too_early or attempt >= _ATTEMPTS // 2:
            known = [rule.initial_capacity, *(plan.initial_capacity for plan in plans)]
            initial = np.max(known, axis=0) + (0 if plans and attempt < 2 else sample.strides)
            initial = first_order_within_limits(problem, np.minimum(initial, plant.max_modules))
            rule = replace(rule, initial_capacity=initial)
        if in_time.any():
            rule = (
                _keener(rule, in_time, step)
                if scales is None
                else _keener_pooled(rule, scales, in_time, step)
            )
    return closest


def _keener(rule: ThresholdPolicy, in_time: np.ndarray, step: float) -> ThresholdPolicy:
    trigger = np.where(in_time, np.minimum(rule.trigger, 1.0), rule.trigger)
    cover = np.ones(len(trigger)) if rule.cover is None else rule.cover
    return replace(rule, trigger=trigger, cover=(cover + step / 3).round(2))


def _keener_pooled(
    rule: PooledPolicy, scales: Scales, in_time: np.ndarray, step: float
) -> PooledPolicy:
    more = in_time * step * scales.shock_size
    trigger = np.where(in_time & np.isinf(rule.trigger), scales.first.trigger, rule.trigger)
    keener = replace(rule, trigger=trigger - more, headroom=rule.headroom + more)
    return rounded(keener, scales)
