"""A service level ties the futures together. A price on unserved demand sets them apart again.

A policy that meets the level leaves no more than the rest of the demand unserved, on average. So
charging it for what it leaves, and paying it for what it may leave, never lowers its ENPV. That
holds at any prices of zero or more, one for each period.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation import work
from mcep_xl.simulation.cash import cash_flows, total_demand
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import for_reporting
from mcep_xl.solvers.common.order_costs import OrderCosts

_SCORING_WORK, _FEWEST_SCORED = 2e9, 200
_FIRST_STEP, _GROWTH, _SHRINKAGE = 0.3, 1.4, 0.6

Trial = Callable[[Floats], tuple[float, Floats]]
"""At some prices: the mean lead of hindsight, and how much more (T,) it serves than the policy."""


def priced(problem: Problem, prices: Floats) -> Problem:
    """The problem with no service level, and penalties raised by prices (T,) in present value."""
    economics = problem.economics
    penalties = economics.penalty + (prices / economics.valuation.operating)[:, None]
    return replace(
        problem,
        service_level=None,
        penalties=penalties / problem.days_per_period,
        penalty_escalation=0.0,
        loss_relief="now",
    )


@dataclass(frozen=True, eq=False)
class Surplus:
    """``amounts`` (S, T) by which a policy serves more than the level on the test futures."""

    amounts: Floats
    weighting: Weighting

    @classmethod
    def of(cls, problem: Problem, policy: Policy) -> "Surplus":
        count = max(_FEWEST_SCORED, int(_SCORING_WORK / work.scoring_path(problem)))
        futures = for_reporting(problem)[: count if problem.own_test is None else None]
        served = cash_flows(problem, policy.capacities(problem, futures), futures).served
        required = (problem.service_level or 0.0) * total_demand(problem, futures)
        return cls(served - required, futures.weighting)

    @property
    def mean(self) -> Floats:
        """(T,) 0 where it falls short, so that the bound covers this policy too."""
        return np.maximum(self.weighting.mean(self.amounts), 0.0)

    def worth(self, prices: Floats) -> tuple[float, float]:
        """What another policy could save by only just meeting the level, and its standard error."""
        by_path = np.einsum("st,t->s", self.amounts, prices)
        return float((self.mean * prices).sum()), self.weighting.error(by_path)


def first_prices(problem: Problem) -> Floats:
    """(T,) a guess; 0 if there is no service level."""
    if problem.service_level is None:
        return np.zeros(problem.periods)
    loss, rent = _cost_of_serving(problem)
    return loss + rent


def fit_prices(
    problem: Problem, surplus: Surplus, trial: Trial, steps: int, control: Control
) -> Floats:
    """(T,) the prices with the lowest bound among those tried.

    Each moves against the sign of its slope, by a step that shrinks whenever it turns back.
    """
    loss, rent = _cost_of_serving(problem)
    prices, step, last = loss + rent, _FIRST_STEP * (rent + 0.1 * loss), np.zeros(problem.periods)
    best, lowest = prices, np.inf
    for done in range(steps):
        control.report("Pricing the service level", done / steps)
        found = None
        with interruptible(control):
            found = None if control.stop() else trial(prices)
        if found is None:
            break
        lead, more_served = found
        if (value := lead + surplus.worth(prices)[0]) < lowest:
            best, lowest = prices, value
        signs = np.sign(more_served + surplus.mean)
        step = step * np.where(signs * last < 0, _SHRINKAGE, np.where(signs * last, _GROWTH, 1.0))
        prices, last = np.maximum(prices - signs * step, 0.0), np.where(signs * last < 0, 0, signs)
    return best


def _cost_of_serving(problem: Problem) -> tuple[Floats, Floats]:
    """(T,) each, roughly: the loss on a unit of demand served, and the cost of capacity for it."""
    economics, plant, costs = problem.economics, problem.plant, OrderCosts.of(problem)
    best = np.nan_to_num(economics.route_gain, nan=-np.inf).max(axis=2)
    loss = np.where(np.isfinite(best), np.maximum(-best, 0.0), 0.0).max(axis=1)
    sites = np.flatnonzero((plant.room > 0) & (costs.annuity[0] > 0))
    first = np.abs(costs.cost(0, sites, 0, np.minimum(plant.room[sites], 1)))
    rents = first / costs.annuity[0, sites] / plant.module_size[sites]
    rent = float(np.median(rents)) if rents.any() else 0.0
    return economics.valuation.operating * loss, economics.valuation.operating * rent
