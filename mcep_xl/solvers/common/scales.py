"""The sizes of a problem's amounts: units of money, and what rounding can hide."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.common.gains import price_swings, usable_routes
from mcep_xl.solvers.common.order_costs import OrderCosts

SOLVER_RANGE = 2.0**17
"""The most units of money in any one amount that HiGHS is given."""
_RELATIVE_ROUNDING = 1e-13
"""The allocation takes gains that differ by this share of the largest to be equal."""


def most_profit(problem: Problem, futures: Futures) -> Floats:
    """(S, T) no capacity gives an operating profit of greater present value."""
    economics = problem.economics
    best = economics.gain.max(axis=2) - economics.penalty
    seasonal = economics.mean_multipliers
    most = np.einsum("sti,ti->st", futures.demand, best * seasonal)
    if futures.prices is not None:
        most += np.einsum("sti,sti,i->st", futures.demand, price_swings(problem, futures), seasonal)
    return most * economics.valuation.operating


def money_unit(problem: Problem, futures: Futures) -> float:
    """A power of two near what one module costs or earns, so that HiGHS sees modest numbers.

    Margins set it and penalties do not, as a prohibitive penalty would drown every other amount.
    """
    economics = problem.economics
    plant = problem.plant
    rise = (1.0 + problem.margin_escalation) ** np.arange(1, problem.periods + 1)[:, None, None]
    margins = np.where(usable_routes(problem), np.abs(problem.margins), 0.0) * rise
    margins *= problem.days_per_period
    handled = np.minimum(plant.module_size, futures.demand.sum(axis=2).max())
    first = economics.costs.of_orders(
        0, np.arange(len(handled)), 0, min(1, plant.max_modules.max())
    )
    amounts = np.append(margins.max(axis=(0, 1)) * handled, first)
    amounts = amounts[amounts > 0]
    return float(2.0 ** np.round(np.median(np.log2(amounts)))) if len(amounts) else 1.0


def rounding_error(problem: Problem, futures: Futures) -> float:
    """A generous estimate of how far rounding can move the simulator's NPV.

    A profit is the gains less the penalties on all demand, so a huge penalty costs digits even
    when it is never paid.
    """
    economics = problem.economics
    gain = np.abs(_usable_gain(problem)).max() + price_swings(problem, futures).max()
    rate = max(gain, economics.penalty.max()) * economics.season_multipliers.max()
    volume = np.einsum("sti,t->s", futures.demand, economics.valuation.period_discount).max()
    return float(_RELATIVE_ROUNDING * rate * volume)


def _usable_gain(problem: Problem) -> Floats:
    return np.where(usable_routes(problem), problem.economics.route_gain, 0.0)


def is_ill_scaled(problem: Problem, futures: Futures) -> bool:
    """Whether some amount is too large for HiGHS to weigh against the ordinary ones."""
    return solver_unit(problem, futures) > money_unit(problem, futures)


def solver_unit(problem: Problem, futures: Futures) -> float:
    """The power of two in which a model counts money: the ordinary unit, raised if need be."""
    economics, order_costs = problem.economics, OrderCosts.of(problem)
    plant = problem.plant
    margin = np.abs(_usable_gain(problem) - economics.penalty[:, :, None]).max(axis=2)
    margin += price_swings(problem, futures).max(axis=0)
    flows = np.maximum(margin, economics.penalty) * futures.demand.max(axis=0)
    flows *= economics.season_multipliers.max(axis=0)
    possible = np.arange(order_costs.order.shape[2]) <= plant.room[:, None]
    levels = np.zeros(order_costs.order.shape) if order_costs.level is None else order_costs.level
    largest = max(
        (flows * economics.valuation.period_discount[:, None]).max(),
        np.abs(order_costs.order).max(initial=0.0, where=possible),
        np.abs(levels).max(initial=0.0, where=possible),
        np.abs(order_costs.opening).max(),
        np.abs(order_costs.occupancy).max(),
        abs(order_costs.committed),
    )
    unit = money_unit(problem, futures)
    return (
        unit
        if largest <= SOLVER_RANGE * unit
        else float(2.0 ** np.ceil(np.log2(largest / SOLVER_RANGE)))
    )
