"""When each site next expands, in a few figures that can be remembered."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.policies.threshold import ThresholdPolicy


@dataclass(frozen=True, eq=False)
class Signposts:
    """Of each site's first order after time 0.

    Attributes:
        chance: (T, N) that it has been placed by the end of each period.
        period, size: (N,) its median period and modules, where it happens. 0 if it never does.
        has_own: (N,) whether it has any own demand. If not, the next two are of total demand.
        expected: (T, N) the site's average own demand.
        level: (T, N) the own demand that sets it off, with every price index at 1, before any
            limit, and with the other sites at their expected demand and median modules. NaN if no
            demand would, as under a fixed plan.
    """

    chance: Floats
    period: Ints
    size: Ints
    has_own: np.ndarray
    expected: Floats
    level: Floats


def signposts(problem: Problem, policy: Policy, capacities: Ints, futures: Futures) -> Signposts:
    """``capacities`` (S, T + 1, N) are the policy's on those futures."""
    plant, weighting = problem.plant, futures.weighting
    orders = plant.orders(capacities)
    later, shares = orders[:, 1:], weighting.shares(len(orders))
    first = (later > 0).argmax(axis=1)
    sizes = np.take_along_axis(later, first[:, None], axis=1)[:, 0]
    chance = np.zeros(later.shape[1:])
    period, size = np.zeros((2, len(problem.facilities)), np.int32)
    for site in range(len(size)):
        weights = shares * (sizes[:, site] > 0)
        if weights.any():
            chance[:, site] = np.bincount(first[:, site], weights, problem.periods).cumsum()
            period[site] = _median(first[:, site], weights) + 1
            size[site] = _median(sizes[:, site], weights)
    demand = weighting.mean(futures.demand)
    own, total = policy.loads(problem, demand) * plant.module_size, demand.sum(axis=1)[:, None]
    level, has_own = _levels(problem, policy, capacities, shares, own, total), own.sum(axis=0) > 0
    expected = np.where(has_own, own, total)
    return Signposts(np.minimum(chance, 1.0), period, size, has_own, expected, level)


def _median(counts: Ints, weights: Floats) -> int:
    below = np.bincount(counts, weights).cumsum()
    return int(np.searchsorted(below, below[-1] / 2))


def _staying(problem: Problem, held: Ints) -> np.ndarray:
    """(..., T, N) the modules that a rule counts at the end of each period, before its order."""
    plant = problem.plant
    if not plant.has_lives:
        return held[..., :-1, :]
    orders = plant.orders(held)
    counted = plant.existing + np.cumsum(orders[..., :-1, :], axis=-2)
    gone = np.cumsum(plant.leaving(orders), axis=-2)
    return counted - gone[..., plant.arrival[1:], np.arange(len(plant.existing))]


def _levels(
    problem: Problem, policy: Policy, held: Ints, shares: Floats, expected: Floats, total: Floats
) -> Floats:
    if not isinstance(policy, ThresholdPolicy | PooledPolicy):
        return np.full(expected.shape, np.nan)
    plant, size = problem.plant, problem.plant.module_size
    has_own, opening = expected.any(axis=0), np.zeros_like(held[0])
    opening[0] = plant.orders(held[0])[0]
    unchanged = plant.held(opening)
    own, can_order = _staying(problem, unchanged), unchanged[1:] < plant.max_modules
    if policy.price_stop is not None:
        can_order &= policy.price_stop.T >= 0
    if isinstance(policy, ThresholdPolicy):
        target = own + np.maximum(policy.trigger.T, 1 - policy.headroom)
        can_order &= target + policy.headroom <= plant.max_modules
        needed = (target - 0.5) * size
        slope = has_own * (1.0 if policy.cover is None else policy.cover)
    else:
        by_cell = _staying(problem, held).reshape(len(held), -1).T
        usual = np.reshape([_median(counts, shares) for counts in by_cell], expected.shape)
        itself = np.diag(policy.sharing)
        shortfall = policy.look_ahead.T * expected - usual * size
        others = np.einsum("tm,nm->tn", shortfall, policy.sharing - np.diag(itself))
        needed, slope = (
            policy.trigger.T - others + itself * own * size,
            itself * policy.look_ahead.T,
        )
        # Without demand of its own, a site expands when every customer's rises in proportion.
        shared = np.einsum("tm,nm->tn", policy.look_ahead.T * expected, policy.sharing)
        needed = np.where(has_own, needed, needed + shared)
        slope = np.where(has_own, slope, shared / np.where(total > 0, total, np.inf))
    level = np.where(needed <= 0, 0.0, needed / np.where(slope > 0, slope, np.nan))
    return np.where(can_order & np.isfinite(level), level, np.nan)
