"""The most that one demand path can earn when all of it is known in advance.

Putting a price on demand, in place of sharing it out, splits the problem into one small dynamic
programme for each site. Their values add up to a ceiling. A dynamic programme over all the sites
together then drops every plant whose ceiling cannot beat a known plan. It ends with the optimum
if the rest fit its width, and with a lower ceiling if they do not.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, writable
from mcep_xl.model.demand import mean_path
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import poll
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.common.support import Support

SUPPORT = Support("the bound")

_BEAM_WIDTH = 30
_FIRST_STEP = 0.1
_UNPOLLED_WORK = 5e7
_SEARCH_COST = 2e8
"""Nanoseconds for a search that fills its whole width in every period."""
_MOST_VALUES = 1 << 22
"""In the largest table of a search."""
_MOST_ORDERS = 5e7
"""Of (period, site, modules before, modules after), which one step of the prices tries."""


@dataclass(frozen=True, eq=False)
class Charges:
    """Taken off the NPV at times 0..T: ``each`` for every module held, ``up_to`` so many.

    Both are (T + 1, N).
    """

    each: Floats
    up_to: Ints


@dataclass(frozen=True, eq=False)
class Relaxation:
    """One path with its demand priced. Stages are those of ``hindsight_kernel``.

    Attributes:
        ceiling: no plan's NPV, less its charges, is higher.
        plan: (T + 1, N) the modules that the sites would hold, averaged over nearby prices.
        most: (N,) no better plan holds more modules.
        demand_value: (T,) each period's demand at its prices, less the penalty for serving none.
        sales: (H, N, K) what a site makes in a stage on demand bought at the prices.
        onward: (H + 1, N, K) a site's best value from the start of a stage.
        worth: (H, N, K) the same, once that stage's order is paid.
    """

    ceiling: float
    plan: Floats
    most: Ints
    demand: Floats
    demand_value: Floats
    sales: Floats
    onward: Floats
    worth: Floats


class Hindsight:
    """Solves the paths of one problem. ``effort`` multiplies the width of the search."""

    def __init__(self, problem: Problem, effort: float = 1.0) -> None:
        self._economics = economics = problem.economics
        self._plant = plant = problem.plant
        SUPPORT.require(problem, "No bound can be given for it.")
        self._allocator = Allocator(problem)
        periods, _, sites = economics.gain.shape
        costs, discount = economics.costs, economics.discount[:, None, None]
        modules = np.arange(costs.per_order.shape[2])
        # Each site's clock is shifted by its lead time, so that a stage sets what is in service.
        self._stage_of = (np.arange(periods + 1)[:, None] + plant.delay, np.arange(sites))
        self._hold = np.zeros((periods + 1 + plant.delay.max(), sites, len(modules)))
        running = np.where(modules > 0, costs.per_open_site[:, :, None], 0.0)
        self._hold[:periods] -= discount[1:] * (running + costs.per_module[:, :, None] * modules)
        self._hold[-1] -= discount[-1] * np.outer(costs.per_final_module, modules)
        self._build = np.where(modules > 0, np.inf, np.zeros(self._hold.shape))
        self._build[self._stage_of] = discount * costs.per_order
        self._gain = writable((discount[1:] * economics.gain).transpose(0, 2, 1))
        # Modules that never work can still pay, if one more ever lowers the costs.
        self._idle_pays = ~OrderCosts.of(problem).rising

        own = problem.own_test
        typical = mean_path(problem) if own is None else own.weighting.mean(own.demand)
        sizes = self._useful(typical).astype(np.float64) + 1
        orders = periods * (sizes**2).sum() / 2
        if orders > _MOST_ORDERS:
            raise InputError(_too_fine(problem.facility_names[sizes.argmax()], sizes.max() - 1))
        plant_cost = work.hindsight_state(problem, sizes)
        widest = _MOST_VALUES / (sizes.max() + sites)
        self.width = max(1, int(min(widest, effort * _SEARCH_COST / plant_cost)))
        """The most plants that the search keeps at once."""
        self.round_cost = work.pricing_round(problem, sizes)
        """A rough guess at the nanoseconds that one step of the prices takes."""

    def relax(
        self, demand: Floats, floor: float, rounds: int, charges: Charges | None = None
    ) -> Relaxation:
        """Price the demand (T, I) of a path on which some plan is known to earn ``floor``.

        The ceiling is valid after any number of ``rounds``, and falls with more.
        """
        from mcep_xl.solvers.bound.hindsight_kernel import lower_prices, relax

        economics, demand = self._economics, writable(demand)
        plant = self._plant
        most = self._useful(demand, 0 if charges is None else charges.up_to.max(axis=0))
        hold = self._hold[:, :, : most.max() + 1].copy()
        if charges is not None:
            charged = np.minimum(np.arange(hold.shape[2]), charges.up_to[:, :, None])
            hold[self._stage_of] -= charges.each[:, :, None] * charged
        path = (self._gain, demand, self._build, hold, plant.module_size, plant.existing, most)
        penalties = economics.discount[1:] * (economics.penalty * demand).sum(axis=1)
        best_gain = self._gain.max(axis=1)
        scale = np.divide(best_gain, demand, out=np.zeros(demand.shape), where=demand > 0)
        prices, aim, step_size = 0.9 * best_gain, floor + penalties.sum(), _FIRST_STEP
        lowest, direction, plan, _, _ = relax(prices, *path)
        at_once = max(1, int(_UNPOLLED_WORK / self.round_cost))
        for first in range(0, rounds, at_once):
            poll()
            lowest, step_size = lower_prices(
                prices, *path, scale, aim, direction, plan, lowest, step_size,
                first, min(rounds, first + at_once),
            )  # fmt: skip
        value, _, _, sales, onward = relax(prices, *path)
        return Relaxation(
            ceiling=value - penalties.sum(),
            plan=plan[self._stage_of],
            most=most,
            demand=demand,
            demand_value=(prices * demand).sum(axis=1) - penalties,
            sales=sales,
            onward=onward,
            worth=sales + hold + onward[1:],
        )

    def search(self, relaxed: Relaxation, floor: float) -> tuple[float, bool]:
        """An upper bound on the path's best value, and whether a plan reaches it.

        A narrow pass looks for a good plan, whose value lets the wide pass drop far more.
        """
        found, _ = self._sweep(relaxed, floor, min(_BEAM_WIDTH, self.width), beam=True)
        best, dropped = self._sweep(relaxed, found, self.width, beam=False)
        return max(best, dropped), best >= dropped

    def _useful(self, demand: Floats, charged: Ints | int = 0) -> Ints:
        """(N,) the most modules worth holding: enough for all the demand that a site can serve."""
        plant = self._plant
        peak = np.einsum("tni,ti->tn", self._gain > 0, demand).max(axis=0)
        enough = np.maximum(np.ceil(peak / plant.module_size), charged)
        enough[self._idle_pays] = np.inf
        return np.clip(enough, plant.existing, plant.max_modules).astype(np.int32)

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
        for stage in range(len(relaxed.demand)):
            for site in reversed(range(plants.shape[1])):
                poll()
                worth = relaxed.worth[stage, site, : relaxed.most[site] + 1]
                before, cost = relaxed.onward[stage, site], self._build[stage, site]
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
        economics = self._economics
        plant = self._plant
        cells = Futures(relaxed.demand[None]).cells(np.zeros(len(plants), int), stage)
        profit, _ = self._allocator.solve(stage + 1, plants * plant.module_size, cells)
        sales = relaxed.sales[stage][np.arange(plants.shape[1]), plants].sum(axis=1)
        return relaxed.demand_value[stage] + sales - economics.discount[stage + 1] * profit


def _too_fine(facility: str, modules: float) -> Fault:
    return Fault(
        f"the bound cannot try every plan with up to {modules:,.0f} modules at a site. Use larger "
        "modules, or lower Max modules to what could really be built.",
        f'Max modules of "{facility}"',
    )
