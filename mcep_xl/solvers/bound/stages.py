"""A problem's costs and limits, as tables over the stages of ``hindsight_kernel``.

Each site's clock is shifted by its lead time, so that a stage sets what is in service. A site's
*level* counts all the modules that it has ever had, so it never falls.
"""

from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.limits import CAPACITY, CAPITAL, ORDERS, SITES
from mcep_xl.model.problem import Problem


class PricedLimits(NamedTuple):
    """L limits as R rows: one for each, or for each of its times.

    Attributes:
        row: (L, H, N) the row that an order counts toward, or -1.
        by_order, by_level: (L, H, N, K) what it counts for, in the manner of ``Costs``.
        at_most: (R,)
    """

    row: Ints
    by_order: Floats
    by_level: Floats
    at_most: Floats


class Stages:
    """Money is in present value after tax. No module but the existing ones may retire.

    Attributes:
        of_time: an index (T + 1, N) of the stage at which each time's order arrives.
        gone: (H, N) the existing modules that have left by a stage, or by the time of that number.
        top: (N,) the highest level.
        held: (T + 1, N, K) the modules held at each time and level.
        build: (H, N, K) the cost of an order; infinite if it cannot be placed.
        hold: (H, N, K) whatever else a level brings, operations aside.
        constant: what the NPV gains whatever is built.
        limits: those that ruling out single orders is not enough to keep.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        plant, periods = problem.plant, problem.periods
        costs, value = problem.economics.costs, problem.economics.valuation
        self.of_time = (np.arange(periods + 1)[:, None] + plant.delay, np.arange(len(plant.delay)))
        stages = np.arange(periods + 1 + plant.delay.max())[:, None]
        has_left = np.minimum(stages, periods) >= plant.remaining_life
        self.gone = np.where(has_left, plant.existing, 0).astype(np.int32)
        self.top = plant.max_modules + self.gone[-1]
        self._levels = np.arange(self.top.max() + 1)
        self.held = np.maximum(self._levels - self.gone[: periods + 1, :, None], 0)

        self.hold = np.zeros((*self.gone.shape, len(self._levels)))
        serving = self.held[:-1]
        running = np.where(serving > 0, costs.per_open_site[:, :, None], 0.0)
        running += costs.per_module[:, :, None] * serving
        self.hold[:periods] -= value.operating[:, None, None] * running
        self.hold[-1] -= value.final * (costs.per_final_module[:, None] * self.held[-1])
        self.build = np.where(self._levels > 0, np.inf, np.zeros(self.hold.shape))
        self.build[self.of_time] = value.order[:, :, None] * self._by_order(costs.per_order)
        self.constant = -float((value.fixed * costs.fixed).sum())
        if costs.per_level.size:
            # Summed over the orders, each level is paid for at one stage and repaid at the next.
            level = self._staged(value.order[:, :, None] * self._by_level(costs.per_level))
            self.hold += np.diff(level, axis=0, append=0.0)
            self.constant += float(level[0, self.of_time[1], plant.existing].sum())
        self.hold[self.of_time] -= np.where(self.held > plant.max_modules[:, None], np.inf, 0.0)
        self.limits = self._apply_limits()

    def _by_order(self, table: Floats) -> Floats:
        return table[:, :, np.minimum(self._levels, table.shape[2] - 1)]

    def _by_level(self, table: Floats) -> Floats:
        return np.take_along_axis(table, np.minimum(self.held, table.shape[2] - 1), axis=2)

    def _staged(self, by_time: Floats) -> Floats:
        staged = np.zeros(self.hold.shape)
        staged[self.of_time] = by_time
        return staged

    def _apply_limits(self) -> PricedLimits:
        """Rule out the orders that alone break a limit, and list the limits that may still bind."""
        rows, by_orders, by_levels, caps = [], [], [], list[float]()
        for counts, at_most, sites, times, each_period in zip(
            *self._problem.limit_table, strict=True
        ):
            counted = self._staged((times[:, None] & sites)[:, :, None]) > 0
            by_order, by_level, least = self._uses(
                ORDERS if counts == SITES and each_period else counts
            )
            if (least >= 0).all():
                self.build[counted & (least > at_most)] = np.inf
            is_open = np.asarray((counted & np.isfinite(self.build))[:, :, 1:].any(axis=2))
            if is_open.any():
                time = np.arange(len(counted))[:, None] - self._problem.plant.delay
                spans, span = np.unique(time[is_open] * each_period, return_inverse=True)
                rows.append(np.full(is_open.shape, -1))
                rows[-1][is_open] = len(caps) + span
                cap = at_most if counts in (CAPITAL, CAPACITY) else np.floor(at_most)
                caps += [cap] * len(spans)
                by_orders.append(by_order)
                by_levels.append(by_level)
        shape = (len(rows), *self.hold.shape)
        return PricedLimits(
            np.array(rows, np.int32).reshape(shape[:3]),
            np.array(by_orders, float).reshape(shape),
            np.array(by_levels, float).reshape(shape),
            np.array(caps, float),
        )

    def _uses(self, counts: int) -> tuple[Floats, Floats, Floats]:
        """(H, N, K) each: an order's count by its size and by its levels, and the least in all.

        A site is counted only at its very first order, which can only understate the count.
        """
        plant, capital = self._problem.plant, self._problem.economics.capital
        nothing, placed = np.zeros(self.hold.shape), self._levels > 0
        if counts == SITES:
            return nothing, nothing + (self._levels > plant.existing[:, None]), nothing + placed
        if counts != CAPITAL:
            each = plant.module_size[:, None] if counts == CAPACITY else 1.0
            by_order = nothing + (placed if counts == ORDERS else each * self._levels)
            return by_order, nothing, by_order
        by_order = self._staged(self._by_order(capital.per_order))
        if not capital.per_level.size:
            return by_order, nothing, by_order
        steps = self._staged(np.diff(capital.per_level).min(axis=2, keepdims=True))
        by_level = self._staged(self._by_level(capital.per_level))
        return by_order, by_level, by_order + steps * self._levels
