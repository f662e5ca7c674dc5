"""The most that one future can earn when all of it is known in advance.

Putting a price on demand, in place of sharing it out, splits the problem into one small dynamic
programme for each site. Their values add up to a ceiling. A dynamic programme over all the sites
together then drops every plant whose ceiling cannot beat a known plan. It ends with the optimum
if the rest fit its width, and with a lower ceiling if they do not.

Limits have prices too, so under them the optimum found is itself only a ceiling. Given several
futures, one plan serves them all and gets their mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, writable
from mcep_xl.model.demand import expected_path
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import poll
from mcep_xl.solvers.bound.stages import Stages
from mcep_xl.solvers.common.gains import route_gains, usable_routes, working_sizes
from mcep_xl.solvers.common.order_costs import OrderCosts, refunds_losses
from mcep_xl.solvers.common.support import CONCAVE_INPUTS, NO_BOUND, Support

if TYPE_CHECKING:
    from mcep_xl.solvers.bound.hindsight_kernel import Path

SUPPORT = Support(
    "the bound", CONCAVE_INPUTS | {"limits", "remaining_life", "loss_relief"}, NO_BOUND
)
"""Losses count as refunded at once, which overstates the NPV under another relief."""

_BEAM_WIDTH = 30
_FIRST_STEP = 0.1
_LIMIT_WORTH = 0.3
"""A limit's price moves as if the whole limit were worth this share of all the demand."""
_UNPOLLED_WORK = 5e7
_SEARCH_COST = 2e8
"""Nanoseconds for a search that fills its whole width in every period."""
_MOST_VALUES = 1 << 22
"""In the largest table of a search."""
_MOST_ORDERS = 5e7
"""Of (period, site, modules before, modules after), which one step of the prices tries."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """One path with its demand priced. Stages are those of ``hindsight_kernel``.

    Attributes:
        ceiling: no plan's NPV, less its charges, is higher.
        plan: (T + 1, N) the modules that the sites would hold, averaged over nearby prices.
        unserved: (T,) the demand that they would leave, averaged in the same way.
        most: (N,) no better plan reaches a higher level.
        demand_value: (T,) each period's demand at its prices, less the penalty for serving none.
        sales: (H, N, K) what a site makes in a stage on demand bought at the prices.
        onward: (H + 1, N, K) a site's best value from the start of a stage.
        worth: (H, N, K) the same, once that stage's order is paid.
        build: (H, N, K) the cost of that order.
    """

    ceiling: float
    plan: Floats
    unserved: Floats
    most: Ints
    future: Futures
    demand_value: Floats
    sales: Floats
    onward: Floats
    worth: Floats
    build: Floats


class Hindsight:
    """Solves the paths of one problem. ``effort`` multiplies the width of the search.

    ``shares`` are the probabilities of the futures that one plan serves.
    """

    def __init__(
        self, problem: Problem, effort: float = 1.0, shares: Floats | Sequence[float] = (1.0,)
    ) -> None:
        SUPPORT.require(problem)
        self._problem, self._economics, self._plant = problem, problem.economics, problem.plant
        self._allocator, self._stages = Allocator(problem), Stages(problem)
        self.prices_limits = len(self._stages.limits.at_most) > 0
        """Whether a plan that it finds may break a limit."""
        periods, sites = problem.periods, len(problem.facilities)
        self._chances, outcomes = np.asarray(shares, float), np.size(shares)
        self._shares = np.outer(shares, self._economics.season_shares).ravel()
        self._weights = np.outer(self._economics.valuation.operating, self._shares)
        self._usable = (
            usable_routes(problem) * self._economics.season_multipliers.max(axis=0)[:, None]
        )
        self._gain = self._gains([self._economics.route_gain] * outcomes)
        refunded = problem if refunds_losses(problem) else replace(problem, loss_relief="now")
        # Modules that never work can still pay, if one more ever lowers the costs.
        self._idle_pays = ~OrderCosts.of(refunded).rising

        typical = expected_path(problem, problem.own_test)
        sizes = self._useful(Futures(typical[None])).astype(np.float64) + 1
        orders = periods * (sizes**2).sum() / 2
        if orders > _MOST_ORDERS:
            raise InputError(_too_fine(problem.facility_names[sizes.argmax()], sizes.max() - 1))
        plant_cost = work.hindsight_state(problem, sizes, outcomes)
        widest = _MOST_VALUES / max(
            sizes.max() + sites, outcomes * (sites + len(problem.customers))
        )
        self.width = max(1, int(min(widest, effort * _SEARCH_COST / plant_cost)))
        """The most plants that the search keeps at once."""
        self.round_cost = work.pricing_round(problem, sizes, len(self._shares))
        """A rough guess at the nanoseconds that one step of the prices takes."""

    def relax(
        self, future: Futures | Floats, floor: float, rounds: int, charges: Floats | None = None
    ) -> Relaxation:
        """Price one future, or its demand (T, I), on which some plan is known to earn ``floor``.

        The ceiling is valid after any number of ``rounds``, and falls with more. ``charges``
        (T + 1, N, C) are for each number of modules held, the last for any more.
        """
        from mcep_xl.solvers.bound.hindsight_kernel import lower_prices, relax

        future = future if isinstance(future, Futures) else Futures(future[None])
        stages, limits, periods = self._stages, self._stages.limits, self._problem.periods
        path = self._path(future, charges)
        demand, best_gain = path.demand, path.gain.max(axis=1)
        lost = np.einsum("ti,tki->tk", self._economics.penalty, self._by_season(future))
        penalties = (self._weights * lost).sum(axis=1)
        constant = stages.constant - penalties.sum()
        scale = np.divide(best_gain, demand, out=np.zeros(demand.shape), where=demand > 0)
        scale = np.append(scale, self._limit_scale(float((best_gain * demand).sum())))
        prices, step_size = np.append(0.9 * best_gain, np.zeros(len(limits.at_most))), _FIRST_STEP
        lowest, direction, plan, *_ = relax(prices, path, limits)
        at_once = max(1, int(_UNPOLLED_WORK / self.round_cost))
        for first in range(0, rounds, at_once):
            poll()
            lowest, step_size = lower_prices(
                prices, path, limits, scale, floor - constant, direction, plan, lowest, step_size,
                first, min(rounds, first + at_once),
            )  # fmt: skip
        value, _, _, sales, onward, build, hold = relax(prices, path, limits)
        unsold = direction[: demand.size].reshape(*self._weights.shape, -1)
        demand_value = (prices[: demand.size] * demand.ravel()).reshape(periods, -1).sum(axis=1)
        return Relaxation(
            ceiling=value + constant,
            plan=plan[stages.of_time] - stages.gone[: periods + 1],
            unserved=np.einsum("tki,k->t", unsold, self._shares),
            most=path.most,
            future=future,
            demand_value=demand_value - penalties,
            sales=sales,
            onward=onward,
            worth=sales + hold + onward[1:],
            build=build,
        )

    def search(self, relaxed: Relaxation, floor: float) -> tuple[float, bool]:
        """An upper bound on the path's best value, and whether a plan reaches it.

        A narrow pass looks for a good plan, whose value lets the wide pass drop far more.
        """
        found, _ = self._sweep(relaxed, floor, min(_BEAM_WIDTH, self.width), beam=True)
        best, dropped = self._sweep(relaxed, found, self.width, beam=False)
        return max(best, dropped), best >= dropped

    def _path(self, future: Futures, charges: Floats | None) -> "Path":
        from mcep_xl.solvers.bound.hindsight_kernel import Path

        problem, stages = self._problem, self._stages
        most = self._useful(future, 0 if charges is None else _last_change(charges))
        levels = slice(most.max() + 1)
        hold, build = stages.hold[:, :, levels].copy(), stages.build[:, :, levels].copy()
        if charges is not None:
            counts = np.minimum(stages.held[:, :, levels], charges.shape[2] - 1)
            hold[stages.of_time] -= np.take_along_axis(charges, counts, axis=2)
        gain = self._gain
        if future.prices is not None:
            gain = self._gains([route_gains(problem, future, s) for s in range(len(future))])
        demand = writable(self._by_season(future).reshape(len(gain), -1))
        size = working_sizes(problem, future, 0)
        return Path(gain, demand, size, build, hold, stages.gone, self._plant.existing, most)

    def _gains(self, route_gains: list[Floats]) -> Floats:
        """(rows, N, I) weighted, for each season of each outcome of each period."""
        weights = self._weights.reshape(len(self._weights), len(route_gains), -1)
        gains = np.einsum("tsk,stin->tskni", weights, np.fmax(route_gains, 0.0))
        return writable(gains.reshape(-1, *gains.shape[3:]))

    def _by_season(self, future: Futures) -> Floats:
        """(T, K, I) the demand in each season of each outcome."""
        demand = future.demand.swapaxes(0, 1)[:, :, None] * self._economics.season_multipliers
        return demand.reshape(*self._weights.shape, -1)

    def _limit_scale(self, demand_worth: float) -> Floats:
        """(R,) how far each limit's price moves for a unit of its subgradient."""
        limits = self._stages.limits
        scale = np.zeros(len(limits.at_most))
        for row, by_order, by_level in zip(
            limits.row, limits.by_order, limits.by_level, strict=True
        ):
            rows = np.unique(row[row >= 0])
            size = max(limits.at_most[rows[0]], np.abs(by_order + by_level)[row >= 0, 1].max())
            scale[rows] = _LIMIT_WORTH * demand_worth / len(rows) / size**2 if size else 0.0
        return scale

    def _useful(self, future: Futures, charged: Ints | int = 0) -> Ints:
        """(N,) the highest level worth reaching: enough for all that a site could serve."""
        reach = np.einsum("tin,sti->stn", self._usable, future.demand).max(axis=0)
        size = working_sizes(self._problem, future, 0)
        enough = np.ceil(reach / np.where(size > 0, size, np.inf)).max(axis=0)
        enough = np.maximum(enough, charged) + self._stages.gone[-1]
        enough[self._idle_pays] = np.inf
        return np.clip(enough, self._plant.existing, self._stages.top).astype(np.int32)

    def _sweep(
        self, relaxed: Relaxation, floor: float, width: int, beam: bool
    ) -> tuple[float, float]:
        """The best value found, ``floor`` at least, and the highest ceiling dropped for room.

        A plant's ceiling is the cash of the best way to reach it plus the relaxed value of the
        rest, so it only falls as the periods pass, and ends as a plan's true value.
        """
        from mcep_xl.solvers.bound.hindsight_kernel import expand

        plant, dropped, cut = self._plant, -math.inf, floor
        plants, ceilings = np.array([plant.existing]), np.array([relaxed.ceiling])
        for stage in range(self._problem.periods):
            for site in reversed(range(plants.shape[1])):
                poll()
                worth = relaxed.worth[stage, site, : relaxed.most[site] + 1]
                before, cost = relaxed.onward[stage, site], relaxed.build[stage, site]
                plants, ceilings = expand(plants, ceilings, before, cost, worth, cut)
                if len(plants) > width:
                    edge = float(np.partition(ceilings, -width - 1)[-width - 1])
                    keep = np.flatnonzero(ceilings >= edge if beam else ceilings > edge)[:width]
                    plants, ceilings, dropped = plants[keep], ceilings[keep], max(dropped, edge)
                    # What lies under a dropped ceiling can no longer raise the bound.
                    cut = floor if beam else dropped
                if not len(plants):
                    return floor, dropped
            ceilings -= self._overstatement(relaxed, stage, plants)
            plants, ceilings = plants[ceilings > cut], ceilings[ceilings > cut]
        return float(ceilings.max(initial=floor)), dropped

    def _overstatement(self, relaxed: Relaxation, stage: int, plants: np.ndarray) -> Floats:
        """(M,) how far the relaxation exceeds the true operating profit of each plant."""
        outcomes = len(relaxed.future)
        cells = relaxed.future.cells(np.tile(np.arange(outcomes), len(plants)), stage)
        capacity = (plants - self._stages.gone[stage]) * self._plant.module_size
        profits, _ = self._allocator.solve(stage + 1, np.repeat(capacity, outcomes, axis=0), cells)
        profit = np.einsum("ms,s->m", profits.reshape(-1, outcomes), self._chances)
        sales = relaxed.sales[stage][np.arange(plants.shape[1]), plants].sum(axis=1)
        return relaxed.demand_value[stage] + sales - self._weights[stage].sum() * profit


def _last_change(charges: Floats) -> Ints:
    """(N,) the number of modules beyond which more are not charged."""
    changes = (np.diff(charges, axis=2, prepend=charges[:, :, :1]) != 0).any(axis=0)
    return (changes * np.arange(changes.shape[1])).max(axis=1)


def _too_fine(facility: str, modules: float) -> Fault:
    return Fault(
        f"the bound cannot try every plan with up to {modules:,.0f} modules at a site. Use larger "
        "modules, or lower Max modules to what could really be built.",
        f'Max modules of "{facility}"',
    )
