"""Plain policies: where the exact methods start, and what their answers are made to resemble."""

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.threshold import ThresholdPolicy, targets
from mcep_xl.solvers.common.single_scenario import Expansions


def plain_rule(problem: Problem, futures: Futures) -> ThresholdPolicy:
    """Match the first period's mean demand, and meet any shortfall until late in the horizon."""
    plant, periods = problem.plant, problem.periods
    first = targets(problem, futures.weighting.mean(futures.demand[:, 0]))
    initial = np.clip(first, plant.existing, plant.max_modules)
    early = 0.75 * periods >= plant.arrival[1:].T
    return ThresholdPolicy(initial, 0 * initial, np.where(early, 1.0, np.inf))


def plain_plan(problem: Problem, futures: Futures) -> FixedPolicy:
    """Build for the mean demand at once."""
    plant = problem.plant
    mean = targets(problem, futures.mean_demand())
    held = np.clip(mean, plant.existing, plant.max_modules)
    return FixedPolicy(np.tile(held, (problem.periods + 1, 1)))


def policy_giving(problem: Problem, futures: Futures, capacities: Ints, like: Policy) -> Policy:
    """A policy of the same kind as ``like`` that gives these capacities (S, T + 1, N)."""
    if isinstance(like, ThresholdPolicy):
        return _rule_giving(problem, futures, capacities, like)
    return FixedPolicy(capacities[0])


def _rule_giving(
    problem: Problem, futures: Futures, capacities: Ints, like: ThresholdPolicy
) -> ThresholdPolicy:
    """Of the many rules that give the capacities, one that stays close to ``like``.

    A site that ``like`` already gets right keeps its numbers. Elsewhere a trigger moves no further
    than it must, or becomes never if it would have to rise past every shortfall seen.
    """
    target, before, after = targets(problem, futures.demand), capacities[:, :-1], capacities[:, 1:]
    fired = after > before
    headroom = np.where(fired, after - target, 0).max(axis=(0, 1))
    rule = ThresholdPolicy(capacities[0, 0], headroom, like.trigger)
    least = Expansions(problem, futures, rule).least_triggers(capacities).max(axis=0).T
    most = np.where(fired, target - before, np.inf).min(axis=0).T
    idle = np.isinf(most) & ((like.trigger < least) | np.isinf(most).all(axis=1, keepdims=True))
    trigger = np.where(idle, np.inf, np.clip(like.trigger, least, most))
    right = np.all(like.capacities(problem, futures) == capacities, axis=0).all(axis=0)
    return ThresholdPolicy(
        rule.initial_capacity,
        np.where(right, like.headroom, headroom),
        np.where(right[:, None], like.trigger, trigger),
    )
