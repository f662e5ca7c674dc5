"""Where the search for a pooled rule starts: inventory theory, or another policy in its terms."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.demand import mean_path
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.loads import site_loads
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.threads import each
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.search.sample import Sample

_FIRST_POOLING = 0.8
_MOST_LATENESS = 5.0
_SCALE_PATHS = 500


@dataclass(frozen=True, eq=False)
class Scales:
    """The natural scales of a problem, along which the search moves the rule.

    Attributes:
        shock_size: the typical surprise in a site's pressure over one period, in demand units.
        exposure: (N,) the mean demand that counts toward each site's pressure.
        lateness: (N, T) how much dearer an order is for each period of service than one made now.
        first: a rule from a newsvendor's reasoning, with nothing built at the start.
    """

    shock_size: float
    exposure: Floats
    lateness: Floats
    first: PooledPolicy

    @classmethod
    def of(cls, sample: Sample) -> "Scales":
        economics = sample.problem.economics
        plant = sample.problem.plant
        size, lead_time = plant.module_size, plant.lead_time[:, None]
        sharing = np.where(np.eye(len(size), dtype=bool), 1.0, _FIRST_POOLING * sample.relief)
        own = list(sample.loads[:_SCALE_PATHS] * size)
        pooled = np.array(each(lambda path: np.einsum("nm,tm->tn", sharing, path), own))
        spread = float(np.diff(pooled, axis=1, prepend=0.0).std(axis=0).mean())
        shock_size = max(spread, 0.5 * float(np.median(size)))
        exposure = np.maximum(pooled.mean(axis=(0, 1)), shock_size)

        annual_cost = _least_annual_cost(sample)
        with np.errstate(divide="ignore", invalid="ignore"):
            lateness = np.clip(
                np.nan_to_num(annual_cost[:, 1:] / annual_cost[:, :1] - 1), 0, _MOST_LATENESS
            )
        earning = economics.gain.max(axis=(0, 1)) * size
        overage = np.clip(np.median(annual_cost[:, 0] / np.maximum(earning, 1e-300)), 0.02, 0.9)
        safety = NormalDist().inv_cdf(1 - overage) * spread * np.sqrt(1 + lead_time)

        margin = np.maximum(0.0, 1 + safety / exposure[:, None])
        first = PooledPolicy(
            initial_capacity=plant.existing,
            look_ahead=_growth_until_service(sample) * margin,
            sharing=sharing,
            trigger=np.where(
                annual_cost[:, 1:] < earning[:, None], shock_size * (1 + lateness / 2), np.inf
            ),
            headroom=-shock_size * lateness / 2,
            order_share=np.array(1.0),
            top_up=np.array(0),
        )
        return cls(shock_size, exposure, lateness, first)


def _growth_until_service(sample: Sample) -> Floats:
    """(N, T) mean own demand when an order first serves, over that when it is placed.

    The demand model's means are used where it applies, as the sample's would make a ragged table.
    """
    problem = sample.problem
    sampled = problem.training_paths is None
    means = (site_loads(problem, mean_path(problem)) if sampled else sample.mean_loads).T
    serves = np.arange(1, problem.periods + 1) + problem.plant.lead_time[:, None]
    # Orders that would arrive past the horizon take the figure of the last one that does not.
    late = np.maximum(serves - (problem.periods - 1), 0)
    now = np.take_along_axis(means, np.maximum(np.arange(problem.periods) - late, 0), axis=1)
    then = np.take_along_axis(means, serves - late, axis=1)
    return np.divide(then, now, out=np.ones_like(now), where=now > 0)


def _least_annual_cost(sample: Sample) -> Floats:
    """(N, T + 1) a module's cost for each period of service, in the cheapest size of order."""
    plant, order_costs = sample.problem.plant, OrderCosts.of(sample.problem)
    counts = np.arange(1, order_costs.order.shape[2])
    fits = counts <= (plant.max_modules - plant.existing)[:, None]
    cost = np.where(fits, order_costs.order[:, :, 1:] / counts, np.inf).min(axis=2, initial=np.inf)
    unserved = np.full_like(cost, np.inf)
    return np.divide(cost, order_costs.annuity, out=unserved, where=order_costs.annuity > 0).T


def as_pooled(sample: Sample, policy: FixedPolicy | ThresholdPolicy) -> PooledPolicy:
    """The same decisions, except that an expansion past the limit is cut short, not skipped."""
    size = sample.problem.plant.module_size[:, None]
    if isinstance(policy, FixedPolicy):
        goal = policy.plan.T[:, 1:]
        look_ahead, headroom = 0.0, goal * 1.0
        trigger = np.where(np.diff(policy.plan.T) > 0, 0.5 - goal, np.inf)
    else:
        look_ahead, headroom = 1.0, policy.headroom[:, None] + np.zeros(policy.trigger.shape)
        trigger = np.maximum(policy.trigger, headroom == 0) - 0.5
    return PooledPolicy(
        initial_capacity=policy.initial_capacity,
        look_ahead=np.full(trigger.shape, look_ahead),
        sharing=np.eye(len(size)),
        trigger=trigger * size,
        headroom=headroom * size,
        order_share=np.array(1.0),
        top_up=np.array(0),
    )
