"""A threshold rule that comes close to a fixed plan, chosen for each site without any allocation.

Among many sites the plan is a good guide, as their shocks offset one another. A site's capacity
above or below the plan is valued at the plan's dual prices, less a charge for straying from it.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.simulation.threads import poll
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.search.sample import Sample

_PRICED_PATHS, _FOLLOWED_PATHS = 16, 64
_SPREAD = 1.2
_EARLIER = (0, 2, 5)
_HEADROOM_SHARES = np.linspace(0, 1, 11)


def imitating(sample: Sample, fixed: FixedPolicy) -> ThresholdPolicy:
    """Each site's best of a few dozen simple rules. For problems without lives."""
    problem, plant, plan = sample.problem, sample.problem.plant, fixed.plan
    some, costs = sample.futures[:_PRICED_PATHS], OrderCosts.of(problem)
    planned = service_capacity(problem, np.tile(plan, (len(some), 1, 1)))
    prices = some.weighting.mean(sample.allocator.cells(planned, some).prices)
    prices *= problem.economics.valuation.operating[:, None]
    loads = sample.loads[:_FOLLOWED_PATHS]
    times, sites = np.arange(len(plan))[:, None], np.arange(plan.shape[1])

    def values(rule: ThresholdPolicy) -> Floats:
        poll()
        held = rule.follow(problem, loads)
        before = np.concatenate([np.broadcast_to(plant.existing, held[:, :1].shape), held], axis=1)
        more = service_capacity(problem, held) - planned[0]
        earned = (prices * (more - _SPREAD * np.abs(more))).sum(axis=1)
        return (earned - costs.cost(times, sites, before[:, :-1], held).sum(axis=1)).mean(axis=0)

    rules = list(_options(plan))
    best = [rules[at] for at in np.argmax([values(rule) for rule in rules], axis=0)]
    keys = ("initial_capacity", "headroom", "trigger")
    return ThresholdPolicy(
        *(np.array([getattr(rule, key)[site] for site, rule in enumerate(best)]) for key in keys)
    )


def _options(plan: Ints) -> Iterator[ThresholdPolicy]:
    """Build all at once, or expand from about when the plan first does: briefly, or at need."""
    periods, never = np.arange(len(plan) - 1), np.full(plan[1:].T.shape, np.inf)
    for initial in (plan[0], plan[len(plan) // 2], plan[-1]):
        yield ThresholdPolicy(initial, 0 * initial, never)
    first = (np.diff(plan, axis=0) > 0).argmax(axis=0)[:, None]
    for earlier, share, length in product(_EARLIER, _HEADROOM_SHARES, (1, 3, len(plan) // 3)):
        since = periods - np.maximum(first - earlier, 0)
        trigger = np.where((since >= 0) & (since < length), 0.0, np.inf)
        yield ThresholdPolicy(plan[0], np.rint(share * plan[-1]), trigger)
