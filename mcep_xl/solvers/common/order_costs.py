"""Every cash flow but operating profit, as discounted tables that the exact methods share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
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
        economics, periods = problem.economics, problem.periods
        discount = economics.discount
        after = np.append(np.cumsum(discount[:0:-1])[::-1], 0.0)
        served = after[np.minimum(np.arange(periods + 1)[:, None] + economics.lead_time, periods)]
        salvage = discount[-1] * economics.salvage
        keeping = served * economics.upkeep - salvage
        modules = np.arange(economics.build_cost.shape[2])
        occupied = economics.existing > 0
        running = economics.site_cost * occupied + economics.upkeep * economics.existing
        order = discount[:, None, None] * economics.build_cost + keeping[:, :, None] * modules
        possible = modules <= (economics.max_modules - economics.existing)[:, None]
        too_late = np.arange(periods + 1)[:, None] + economics.lead_time >= periods
        refunded = ((order < 0) & possible & too_late[:, :, None]).any(axis=(0, 2))
        return cls(
            order=order,
            annuity=served,
            opening=served * economics.site_cost * ~occupied,
            committed=float((after[0] * running - salvage * economics.existing).sum()),
            times=np.where(refunded, periods + 1, (~too_late).sum(axis=0)),
            rising=~((np.diff(order) < 0) & possible[:, 1:]).any(axis=(0, 2)),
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


def needed_modules(problem: Problem, demand: Floats) -> Ints:
    """(N,) the modules beyond which no site could serve any more, kept within its limits."""
    economics = problem.economics
    reach = np.einsum("sti,tin->stn", demand, (economics.gain > 0) * 1.0).max(axis=(0, 1))
    needed = np.ceil(reach / economics.module_size)
    return np.clip(needed, economics.existing, economics.max_modules).astype(np.int32)


def plan_limits(problem: Problem, demand: Floats, order_costs: OrderCosts) -> Ints:
    """(N,) limits that some best fixed plan keeps to, often far below a generous Max modules."""
    economics = problem.economics
    limits = np.where(order_costs.rising, needed_modules(problem, demand), economics.max_modules)
    return np.where(order_costs.times > 0, limits, economics.existing)
