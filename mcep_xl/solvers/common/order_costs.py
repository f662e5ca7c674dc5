"""The plant's costs charged, in present value, to the orders that bring them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem


@dataclass(frozen=True, eq=False)
class OrderCosts:
    """NPV = discounted operating profit - ``committed`` - the ``cost`` of each order.

    Attributes:
        order: (T + 1, N, k) building k modules and keeping them to the horizon, less salvage.
        annuity: (T + 1, N) the discounted periods that an order serves, after its lead time.
        opening: (T + 1, N) the site costs that follow from a first order at an empty site.
        committed: the existing plant's running costs, less its salvage.
        times: (N,) only the first so many times are worth an order. Later ones would arrive after
            the horizon and cost more than their salvage.
        rising: (N,) whether a larger order never costs less.
    """

    order: Floats
    annuity: Floats
    opening: Floats
    committed: float
    times: Ints
    rising: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "OrderCosts":
        plant, costs, discount = problem.plant, problem.economics.costs, problem.economics.discount
        annuity = _from_each_period(discount[1:, None] * np.ones(costs.per_module.shape))
        keeping = _from_each_period(discount[1:, None] * costs.per_module)
        keeping += discount[-1] * costs.per_final_module
        opening = _from_each_period(discount[1:, None] * costs.per_open_site)
        arrival = plant.arrival, np.arange(len(plant.existing))
        modules, is_open = np.arange(costs.per_order.shape[2]), plant.existing > 0
        order = discount[:, None, None] * costs.per_order + keeping[arrival][:, :, None] * modules
        possible, too_late = modules <= plant.room[:, None], plant.arrival == problem.periods
        refunded = ((order < 0) & possible & too_late[:, :, None]).any(axis=(0, 2))
        falls = ((np.diff(order) < 0) & possible[:, 1:]).any(axis=(0, 2))
        return cls(
            order=order,
            annuity=annuity[arrival],
            opening=np.where(is_open, 0.0, opening[arrival]),
            committed=float((keeping[0] * plant.existing + opening[0] * is_open).sum()),
            times=np.where(refunded, problem.periods + 1, (~too_late).sum(axis=0)),
            rising=~falls & (is_open | (opening >= 0).all(axis=0)),
        )

    def cost(self, time: Any, site: Any, before: Any, after: Any) -> Floats:
        """Of going from ``before`` to ``after`` modules. The arguments broadcast."""
        opens = (before == 0) & (after > 0)
        return self.order[time, site, after - before] + opens * self.opening[time, site]

    def pieces(self, time: int, site: int, room: int) -> list[tuple[int, int]]:
        """The (first, last) sizes of the runs of 1..room modules over which cost is linear."""
        costs = self.order[time, site, : room + 1]
        straight = (np.abs(np.diff(costs, 2)) <= 1e-13 * np.abs(costs).max()).tolist()
        pieces, first = [], 1
        while first <= room:
            last = min(first + 1, room)
            while last < room and straight[last - 1]:
                last += 1
            pieces.append((first, last))
            first = last + 1
        return pieces


def _from_each_period(amounts: Floats) -> Floats:
    """(T + 1, N) the sums of amounts (T, N) from each period, counted from 0, to the horizon."""
    sums = np.cumsum(amounts[::-1], axis=0)[::-1]
    return np.vstack([sums, np.zeros(amounts.shape[1])])


def needed_modules(problem: Problem, futures: Futures) -> Ints:
    """(N,) the modules beyond which no site could serve any more, kept within its limits."""
    economics = problem.economics
    plant = problem.plant
    reach = np.einsum("sti,tin->stn", futures.demand, (economics.gain > 0) * 1.0).max(axis=(0, 1))
    needed = np.ceil(reach / plant.module_size)
    return np.clip(needed, plant.existing, plant.max_modules).astype(np.int32)


def plan_limits(problem: Problem, futures: Futures, order_costs: OrderCosts) -> Ints:
    """(N,) limits that some best fixed plan keeps to, often far below a generous Max modules."""
    plant = problem.plant
    limits = np.where(order_costs.rising, needed_modules(problem, futures), plant.max_modules)
    return np.where(order_costs.times > 0, limits, plant.existing)
