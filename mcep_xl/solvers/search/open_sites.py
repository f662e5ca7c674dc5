"""Pooled rules that build where the fixed plan does, and watch the shut sites' customers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcep_xl.model.economics import default_weights
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.solvers.search.pooled_start import Scales, as_pooled, least_annual_cost
from mcep_xl.solvers.search.sample import Sample


def rules_for_fewer_sites(
    sample: Sample, rule: PooledPolicy, plan: FixedPolicy
) -> Iterator[PooledPolicy]:
    """``rule`` for the sites that the plan builds at, and for those less the smallest.

    If the plan builds nothing, a rule may still open a site in good futures: the best one is tried.
    """
    plant = sample.problem.plant
    built = plant.orders(plan.plan).sum(axis=0) * plant.module_size
    is_open = built > 0
    if not is_open.any():
        is_open[_best_alone(sample)] = True
    if not is_open.all():
        yield _watching(sample, rule, is_open, plan.initial_capacity)
    if is_open.sum() > 1 and sample.problem.economics.costs.per_open_site.any():
        is_open[np.where(is_open, built, np.inf).argmin()] = False
        yield _watching(sample, rule, is_open, plan.initial_capacity)


def responding(sample: Sample, rule: PooledPolicy, plan: FixedPolicy, share: float) -> PooledPolicy:
    """The plan while demand runs at its mean, and ``share`` of the ``rule``'s response if not."""
    plant, planned = sample.problem.plant, as_pooled(sample, plan)
    is_used, size = np.array(plan.plan.any(axis=0)), plant.module_size[:, None]
    sharing = _watching(sample, rule, is_used, plan.initial_capacity).sharing
    look_ahead = share * rule.look_ahead
    expected = look_ahead * sample.mean_loads.T * size
    others = (sharing - np.eye(len(size))) @ (plan.plan[:-1].T * size)
    headroom = planned.headroom + others - sharing @ expected
    wait = np.where(np.isfinite(planned.trigger), 0.5, 1.0) * size
    may_order = is_used[:, None] & np.isfinite(rule.trigger)
    return replace(
        rule,
        initial_capacity=plan.initial_capacity,
        look_ahead=look_ahead,
        sharing=sharing,
        trigger=np.where(may_order, wait - headroom, np.inf),
        headroom=headroom,
    )


def watching_the_sites_used(
    sample: Sample, plan: FixedPolicy
) -> tuple[Sample, PooledPolicy] | None:
    """A sample and a first rule in which the sites that the plan uses share out the customers.

    None if the user has said whose demand each site watches, or if that would change nothing.
    """
    problem, is_used = sample.problem, np.array(plan.plan.any(axis=0))
    if problem.weights is not None or is_used.sum() < 2 or not sample.weights[:, ~is_used].any():
        return None
    margins = np.broadcast_to(problem.margins, problem.economics.route_gain.shape)
    weights = default_weights(np.where(is_used, margins, np.nan))
    other = sample.watching(np.where(weights.any(axis=1, keepdims=True), weights, sample.weights))
    rule = Scales.of(other).first
    trigger = np.where(is_used[:, None], rule.trigger, np.inf)
    return other, replace(rule, initial_capacity=plan.initial_capacity, trigger=trigger)


def _watching(
    sample: Sample, rule: PooledPolicy, is_open: np.ndarray, initial: np.ndarray
) -> PooledPolicy:
    """A shut site's shortfall is its customers' demand, and counts where they would be served."""
    problem, gain = sample.problem, sample.gain.mean(axis=0) * is_open
    own = sample.weights * sample.futures.mean_demand()[:, None]
    goes_to = np.eye(len(is_open))[gain.argmax(axis=1)] * (gain.max(axis=1, keepdims=True) > 0)
    taken = np.einsum("in,im->nm", goes_to, own) / np.maximum(own.sum(axis=0), 1e-300)
    sharing = np.where(is_open, rule.sharing, np.einsum("no,om->nm", rule.sharing * is_open, taken))
    return replace(
        rule,
        initial_capacity=np.where(is_open, initial, problem.plant.existing),
        sharing=np.where(is_open[:, None], sharing, np.eye(len(is_open))),
        trigger=np.where(is_open[:, None], rule.trigger, np.inf),
    )


def _best_alone(sample: Sample) -> int:
    """The site that would earn most in the last period if it served all that it can."""
    problem, plant = sample.problem, sample.problem.plant
    demand = sample.futures.weighting.mean(sample.futures.demand[:, -1])
    cost = np.nan_to_num(least_annual_cost(sample)[:, 0] / plant.module_size, posinf=1e100)
    earned = np.einsum("i,in->n", demand, np.maximum(sample.gain[-1] - cost, 0.0))
    earned -= problem.economics.costs.per_open_site[-1] * (plant.existing == 0)
    return int(np.where(plant.room > 0, earned, -np.inf).argmax())
