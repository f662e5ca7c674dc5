"""The limits on orders as arrays, and how much of each a set of orders uses."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, frozen
from mcep_xl.model.settings import LIMIT_COUNTS

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

CAPITAL, MODULES, CAPACITY, ORDERS, SITES = range(len(LIMIT_COUNTS))
ROUNDING = 1e-12


class LimitTable(NamedTuple):
    """A row for each of L limits.

    Attributes:
        counts: (L,) a position in ``LIMIT_COUNTS``.
        at_most: (L,) with a little room for rounding, so that a budget can be spent to the cent.
        sites: (L, N) whether it counts a site's orders.
        times: (L, T + 1) whether it counts those placed at a time.
        each_period: (L,) whether the count starts again at each time.
    """

    counts: Ints
    at_most: Floats
    sites: np.ndarray
    times: np.ndarray
    each_period: np.ndarray

    @classmethod
    def of(cls, problem: "Problem") -> Self:
        limits, names = problem.limits, problem.facility_names
        sites = np.zeros((len(limits), len(names)), bool)
        times = np.zeros((len(limits), problem.periods + 1), bool)
        for row, limit in enumerate(limits):
            sites[row] = np.isin(names, limit.facilities or names)
            times[row, limit.start : None if limit.end is None else limit.end + 1] = True
        return cls(
            frozen([LIMIT_COUNTS.index(limit.counts) for limit in limits], np.int32),
            frozen([limit.at_most * (1 + ROUNDING) for limit in limits]),
            frozen(sites, bool),
            frozen(times, bool),
            frozen([limit.each_period for limit in limits], bool),
        )


def capital_of(problem: "Problem", orders: np.ndarray) -> Floats:
    """(..., T + 1, N) the capital cost of each order, undiscounted."""
    time, site = np.indices(orders.shape[-2:])
    before = problem.plant.held(orders) - orders
    return problem.economics.capital.of_orders(time, site, before, orders)


def limit_use(problem: "Problem", orders: np.ndarray) -> Floats:
    """(..., L, T + 1) each limit's count once the orders (..., T + 1, N) at each time are placed.

    The orders must keep within Max modules.
    """
    table = problem.limit_table
    use = np.zeros((*orders.shape[:-2], *table.times.shape))
    capital = capital_of(problem, orders) if CAPITAL in table.counts else orders
    for row, counts in enumerate(table.counts):
        counted = table.times[row, :, None] & table.sites[row]
        if counts in (ORDERS, SITES):
            amounts = counted & (orders > 0)
        else:
            unit = problem.plant.module_size if counts == CAPACITY else 1.0
            amounts = counted * unit * (capital if counts == CAPITAL else orders)
        if not table.each_period[row]:
            amounts = np.cumsum(amounts, axis=-2)
        use[..., row, :] = (amounts > 0 if counts == SITES else amounts).sum(axis=-1)
    return use


def broken_limits(problem: "Problem", orders: np.ndarray) -> np.ndarray:
    """(..., L, T + 1) whether each limit is exceeded by each time."""
    return limit_use(problem, orders) > problem.limit_table.at_most[:, None]
