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
from mcep_xl.solvers.search.price_moves import PriceScales
from mcep_xl.solvers.search.sample import Sample

_FIRST_POOLING = 0.8
_MOST_LATENESS = 5.0
_SCALE_PATHS = 500
_PART_TERMS = 5_000_000


@dataclass(frozen=True, eq=False)
class Scales:
    """The natural scales of a problem, along which the search moves the rule.

    Attributes:
        shock_size: the typical surprise in a site's pressure over one period, in demand units.
        site_sizes: (N,) the same for each site alone, which tells how finely to round it.
        exposure: (N,) the mean demand that counts toward each site's pressure.
        lateness: (N, T) how much dearer an order is for each period of service than one made now.
        prices: those of the prices, if any varies.
        first: a rule from a newsvendor's reasoning, with nothing built at the start.
    """

    shock_size: float
    site_sizes: Floats
    exposure: Floats
    lateness: Floats
    prices: PriceScales | None
    first: PooledPolicy

    @classmethod
    def of(cls, sample: Sample) -> "Scales":
        plant = sample.problem.plant
        size, lead_time = plant.module_size, plant.lead_time[:, None]
        sharing = np.where(np.eye(len(size), dtype=bool), 1.0, _FIRST_POOLING * sample.relief)
        own = sample.loads[:_SCALE_PATHS] * size
        parts = np.array_split(own, min(len(own), 1 + own.size * len(size) // _PART_TERMS))
        pooled = np.concatenate(each(lambda part: np.einsum("nm,stm->stn", sharing, part), parts))
        surprises = np.diff(pooled, axis=1, prepend=0.0).std(axis=0)
        spread, site_sizes = float(surprises.mean()), np.maximum(surprises.mean(axis=0), size / 2)
        shock_size = max(spread, 0.5 * float(np.median(size)))
        exposure = np.maximum(pooled.mean(axis=(0, 1)), shock_size)

        annual_cost = least_annual_cost(sample)
        prices = PriceScales.of(sample, annual_cost[:, 1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            lateness = np.clip(
                np.nan_to_num(annual_cost[:, 1:] / annual_cost[:, :1] - 1), 0, _MOST_LATENESS
            )
        earning = sample.gain.max(axis=(0, 1)) * size
        overage = np.clip(np.median(annual_cost[:, 0] / np.maximum(earning, 1e-300)), 0.02, 0.9)
        safety = NormalDist().inv_cdf(1 - overage) * spread * np.sqrt(1 + lead_time)

        margin = np.maximum(0.0, 1 + safety / exposure[:, None])
        if sample.needs_cover:
            margin = margin * sample.cover[:, None]
        may_pay = annual_cost[:, 1:] < earning[:, None]
        if sample.service is not None:
            may_pay, lateness = np.isfinite(annual_cost[:, 1:]), np.minimum(lateness, 1.0)
        elif prices is not None:
            may_pay |= np.isfinite(prices.first_stop) & (prices.first_stop > -2 * prices.spread)
        first = PooledPolicy(
            initial_capacity=plant.existing,
            look_ahead=_growth_until_service(sample) * margin,
            sharing=sharing,
            trigger=np.where(may_pay, shock_size * (1 + lateness / 2), np.inf),
            headroom=-shock_size * lateness / 2,
            order_share=np.array(1.0),
            top_up=np.array(0),
            weights=sample.own_weights,
            **(prices.starts() if prices else {}),
        )
        return cls(shock_size, site_sizes, exposure, lateness, prices, first)


def _growth_until_service(sample: Sample) -> Floats:
    """(N, T) mean own demand when an order first serves, over that when it is placed.

    The demand model's means are used where it applies, as the sample's would make a ragged table.
    """
    problem = sample.problem
    sampled = problem.own_training is None
    means = (
        site_loads(problem, mean_path(problem), sample.weights) if sampled else sample.mean_loads
    ).T
    serves = np.arange(1, problem.periods + 1) + problem.plant.lead_time[:, None]
    # Orders that would arrive past the horizon take the figure of the last one that does not.
    late = np.maximum(serves - (problem.periods - 1), 0)
    now = np.take_along_axis(means, np.maximum(np.arange(problem.periods) - late, 0), axis=1)
    then = np.take_along_axis(means, serves - late, axis=1)
    return np.divide(then, now, out=np.ones_like(now), where=now > 0)


def least_annual_cost(sample: Sample) -> Floats:
    """(N, T + 1) a module's cost for each period of service, in the cheapest size of order."""
    problem = sample.problem
    plant, costs, valuation = problem.plant, problem.economics.costs, problem.economics.valuation
    sites, counts = np.arange(len(plant.room)), np.arange(1, costs.per_order.shape[2])
    sizes = costs.per_order + (costs.per_level if costs.per_level.size else 0.0)
    each_module = np.where(counts <= plant.room[:, None], sizes[:, :, 1:] / counts, np.inf)
    cost = each_module.min(axis=2, initial=np.inf) * valuation.order
    leaves = np.arange(problem.periods + 1)[:, None] + plant.stay
    first, last = (plant.arrival, sites), (np.clip(leaves, plant.arrival, problem.periods), sites)

    def over_service(amounts: Floats) -> Floats:
        to_come = np.cumsum((valuation.operating[:, None] * amounts)[::-1], axis=0)[::-1]
        to_come = np.vstack([to_come, np.zeros(len(sites))])
        return to_come[first] - to_come[last]

    cost += over_service(costs.per_module)
    cost += np.where(leaves > problem.periods, valuation.final * costs.per_final_module, 0.0)
    annuity = over_service(np.ones(costs.per_module.shape))
    return np.divide(cost, annuity, out=np.full_like(cost, np.inf), where=annuity > 0).T


def as_pooled(sample: Sample, policy: FixedPolicy | ThresholdPolicy) -> PooledPolicy:
    """The same decisions, except that an expansion past the limit is cut short, not skipped."""
    plant = sample.problem.plant
    size, prices = plant.module_size[:, None], {}
    if isinstance(policy, FixedPolicy):
        orders = plant.orders(policy.plan)
        gone = np.cumsum(plant.leaving(orders), axis=0)
        retiring = np.take_along_axis(gone, plant.arrival, axis=0) - gone
        goal = (policy.plan - retiring).T[:, 1:]
        look_ahead, headroom = np.zeros((len(size), 1)), goal * 1.0
        trigger = np.where(orders.T[:, 1:] > 0, 0.5 - goal, np.inf)
    else:
        look_ahead = np.ones((len(size), 1)) if policy.cover is None else policy.cover[:, None]
        headroom = policy.headroom[:, None] + np.zeros(policy.trigger.shape)
        trigger = np.maximum(policy.trigger, headroom == 0) - 0.5
        prices = {"price_response": policy.price_response, "price_stop": policy.price_stop}
    return PooledPolicy(
        initial_capacity=policy.initial_capacity,
        look_ahead=np.broadcast_to(look_ahead, trigger.shape),
        sharing=np.eye(len(size)),
        trigger=trigger * size,
        headroom=headroom * size,
        order_share=np.array(1.0),
        top_up=np.array(0),
        weights=sample.own_weights,
        **prices,
    )
