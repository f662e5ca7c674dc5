"""The plant's costs charged, in present value after tax, to the orders that bring them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.common.gains import usable_routes

_FEW = 64
"""Futures that often show already that a site could use all its modules."""


@dataclass(frozen=True, eq=False)
class OrderCosts:
    """NPV = operating profit x ``valuation.operating`` - ``committed`` - each order's ``cost``.

    Where modules retire, ``occupancy`` comes off too. Tax losses count as refunded at once, so
    under another loss relief this overstates the NPV.

    Attributes:
        order: (T + 1, N, k) building k modules and keeping them while they last, less salvage.
        level: (T + 1, N, k) an order also costs this for the modules held after it, less that for
            those held before. None unless costs depend on what is already built.
        annuity: (T + 1, N) the periods that an order serves, each weighted as its profit is.
        opening: (T + 1, N) the site costs that follow from a first order at an empty site.
        occupancy: (T, N) the site cost of a period with any module in service, at the sites where
            modules retire. It is 0 at the others, and at these ``opening`` is 0.
        committed: the existing plant's running costs, less its salvage and any other cash.
        times: (N,) only the first so many times are worth an order. Later ones would arrive after
            the horizon and cost more than their salvage.
        rising: (N,) whether a larger order never costs less.
    """

    order: Floats
    level: Floats | None
    annuity: Floats
    opening: Floats
    occupancy: Floats
    committed: float
    times: Ints
    rising: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "OrderCosts":
        plant, costs, value = problem.plant, problem.economics.costs, problem.economics.valuation
        weight, periods = value.operating[:, None], problem.periods
        sites = np.arange(len(plant.existing))
        annuity = _from_each_period(weight * np.ones(costs.per_module.shape))
        keeping = _from_each_period(weight * costs.per_module)
        keeping += value.final * costs.per_final_module
        occupancy = weight * costs.per_open_site
        opening = _from_each_period(np.where(plant.retires, 0.0, occupancy))

        def until(sums: Floats, first: Any, leaves: Any) -> Floats:
            beyond = np.where(leaves > periods, 0.0, sums[np.minimum(leaves, periods), sites])
            return sums[first, sites] - beyond

        span = plant.arrival, np.arange(periods + 1)[:, None] + plant.stay
        modules, is_open = np.arange(costs.per_order.shape[2]), plant.existing > 0
        order = value.order[:, :, None] * costs.per_order
        order += until(keeping, *span)[:, :, None] * modules
        level = value.order[:, :, None] * costs.per_level if costs.per_level.size else None
        kept = until(keeping, 0, plant.remaining_life) * plant.existing + opening[0] * is_open
        too_late, (refund, falls) = plant.arrival == periods, _savings(problem, order, level)
        site_costs = np.where(plant.retires, occupancy, opening[:-1])
        return cls(
            order=order,
            level=level,
            annuity=until(annuity, *span),
            opening=np.where(is_open, 0.0, opening[plant.arrival, sites]),
            occupancy=np.where(plant.retires, occupancy, 0.0),
            committed=float(kept.sum() + (value.fixed * costs.fixed).sum()),
            times=np.where((refund & too_late).any(axis=0), periods + 1, (~too_late).sum(axis=0)),
            rising=~falls & ((is_open & ~plant.retires) | (site_costs >= 0).all(axis=0)),
        )

    def cost(self, time: Any, site: Any, before: Any, after: Any) -> Floats:
        """Of an order that takes the modules held from ``before`` to ``after``.

        ``before`` leaves out any that retire at that time. The arguments broadcast.
        """
        cost = self.order[time, site, after - before]
        if self.opening.any():
            cost = cost + ((before == 0) & (after > 0)) * self.opening[time, site]
        if self.level is None:
            return cost
        return cost + self.level[time, site, after] - self.level[time, site, before]

    def pieces(self, time: int, site: int, room: int) -> list[tuple[int, int]]:
        """The (first, last) sizes of the runs of 1..room modules over which ``order`` is linear."""
        return _linear_runs(self.order[time, site, None], room)

    def level_pieces(self, site: int, most: int) -> list[tuple[int, int]]:
        """The same for ``level`` at every time, up to ``most`` modules held."""
        return [] if self.level is None else _linear_runs(self.level[:, site], most)


def _linear_runs(tables: Floats, most: int) -> list[tuple[int, int]]:
    """The (first, last) of the runs of 1..most over which all ``tables`` (R, K) are linear."""
    tables = tables[:, : most + 1]
    rounding = 1e-13 * np.abs(tables).max(axis=1, keepdims=True)
    straight = (np.abs(np.diff(tables, 2)) <= rounding).all(axis=0).tolist()
    runs, first = [], 1
    while first <= most:
        last = min(first + 1, most)
        while last < most and straight[last - 1]:
            last += 1
        runs.append((first, last))
        first = last + 1
    return runs


def _savings(problem: Problem, order: Floats, level: Floats | None) -> tuple[Any, Any]:
    """Whether an order may bring in money (T + 1, N), and whether one more module may (N,)."""
    plant, capital = problem.plant, problem.economics.capital
    modules = np.arange(order.shape[2])
    possible = modules <= plant.room[:, None]

    def least_steps(by_size: Floats, by_level: Floats | None) -> tuple[Floats, Any]:
        """(T + 1, N) each: the least that a module adds in all, and the part due to its level."""
        of_level: Any = 0.0
        if by_level is not None and by_level.size:
            within = modules[1:] <= plant.max_modules[:, None]
            of_level = np.diff(by_level).min(axis=2, initial=np.inf, where=within)
            of_level = np.where(np.isinf(of_level), 0.0, of_level)
        of_size = np.diff(by_size).min(axis=2, initial=np.inf, where=possible[:, 1:])
        return of_size + of_level, of_level

    step, of_level = least_steps(order, level)
    refund = ((order + np.multiply.outer(of_level, modules) < 0) & possible).any(axis=2)
    # Salvage may escape tax, and a cost that falls with size may make room in a budget.
    unsure = np.full(len(plant.existing), not refunds_losses(problem))
    if problem.limits:
        unsure |= (least_steps(capital.per_order, capital.per_level)[0] < 0).any(axis=0)
    return refund | unsure, (step < 0).any(axis=0) | unsure


def refunds_losses(problem: Problem) -> bool:
    """Whether tax is in proportion to profit, so that ``OrderCosts`` is exact."""
    return not problem.tax_rate or problem.loss_relief == "now"


def _from_each_period(amounts: Floats) -> Floats:
    """(T + 1, N) the sums of amounts (T, N) from each period, counted from 0, to the horizon."""
    sums = np.cumsum(amounts[::-1], axis=0)[::-1]
    return np.vstack([sums, np.zeros(amounts.shape[1])])


def needed_modules(problem: Problem, futures: Futures) -> Ints:
    """(N,) the modules in service beyond which no site could serve more, kept within its limits."""
    plant = problem.plant
    if len(futures) > _FEW and (needed_modules(problem, futures[:_FEW]) == plant.max_modules).all():
        return plant.max_modules.astype(np.int32)
    peak = problem.economics.season_multipliers.max(axis=0)[:, None]
    reach = np.einsum("sti,tni->stn", futures.demand, (usable_routes(problem) * peak).mT.copy())
    works = futures.availability
    if works is None:
        works, reach = plant.availability, reach.max(axis=0, keepdims=True)
    size = np.where(works > 0, plant.module_size * works, np.inf)
    needed = np.ceil(reach / size).max(axis=(0, 1))
    return np.clip(needed, plant.existing, plant.max_modules).astype(np.int32)


def plan_limits(problem: Problem, futures: Futures, order_costs: OrderCosts) -> Ints:
    """(N,) limits that some best fixed plan keeps to, often far below a generous Max modules.

    Where modules retire, replacements on order are held beside them, so Max modules stands.
    """
    plant = problem.plant
    is_capped = order_costs.rising & ~plant.retires
    limits = np.where(is_capped, needed_modules(problem, futures), plant.max_modules)
    return np.where(order_costs.times > 0, limits, plant.existing)
