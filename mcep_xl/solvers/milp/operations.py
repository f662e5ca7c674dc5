"""The allocation of demand, and the service level, as part of a Pyomo model."""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.cash import total_demand
from mcep_xl.solvers.common.gains import may_serve_at_a_loss, route_gains, working_sizes
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.schedule import PlantModel, Schedule


class Operations:
    """Flows are shares of each customer's demand, in each season of each period of each path."""

    def __init__(self, owner: PlantModel, problem: Problem, futures: Futures) -> None:
        self._owner, self._problem, self._futures = owner, problem, futures
        model = owner.model
        model.share, model.is_full = pyo.VarList(bounds=(0, 1)), pyo.VarList(domain=pyo.Binary)
        model.is_served, model.allocation = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        self._chances = futures.weighting.shares(len(futures))
        self._unserved: list[list[Any]] = [[] for _ in range(problem.periods)]

    def profits(self, path: int, schedules: list[Schedule]) -> list[Any]:
        """(T,) a path's operating profit, undiscounted and before tax, in the model's unit."""
        problem, futures, economics = self._problem, self._futures, self._owner.economics
        gains, sizes = route_gains(problem, futures, path), working_sizes(problem, futures, path)
        seasons = list(zip(economics.season_shares, economics.season_multipliers, strict=True))
        profits = []
        for period, demand in enumerate(futures.demand[path]):
            terms = []
            for share, multipliers in seasons:
                cell = _Cell(self._owner.model, schedules, period + 1, sizes[period])
                wanted, penalty = demand * multipliers, economics.penalty[period]
                cell.allocate(wanted, gains[period], problem.service_level is not None)
                if may_serve_at_a_loss(problem, gains[period]):
                    cell.serve_the_most()
                for customer, unserved in cell.unserved.items():
                    amount = float(share * wanted[customer])
                    terms.append(float(-penalty[customer] * amount / self._owner.unit) * unserved)
                    self._unserved[period].append((self._chances[path] * amount, unserved))
                for (customer, site), flow in cell.flows.items():
                    margin = gains[period, customer, site] - penalty[customer]
                    terms.append(float(margin * share * wanted[customer] / self._owner.unit) * flow)
            profits.append(pyo.quicksum(terms))
        return profits

    def unserved(self) -> Floats:
        """(T,) the average demand that the solution leaves unserved."""
        return np.array([sum(a * share.value for a, share in terms) for terms in self._unserved])

    def require_service(self) -> None:
        """Hold the paths so far to the service level, if there is one."""
        problem, level = self._problem, self._problem.service_level
        if level is None:
            return
        demand = self._futures.weighting.mean(total_demand(problem, self._futures))
        for total, unserved in zip(demand, self._unserved, strict=True):
            terms = [float(amount / total) * share for amount, share in unserved if amount]
            pyo.require(self._owner.model.allocation, pyo.quicksum(terms), most=1.0 - level)


class _Cell:
    """One transportation problem. ``sizes`` (N,) is the demand that a module can serve."""

    def __init__(self, model: Any, schedules: list[Schedule], period: int, sizes: Floats) -> None:
        self._model, self._schedules, self._sizes = model, schedules, sizes
        self._serving = [schedule.serving(period) for schedule in schedules]
        self.unserved: dict[int, Any] = {}
        self.flows: dict[tuple[int, int], Any] = {}
        self._loads: dict[int, Any] = {}

    def allocate(self, demand: Floats, gain: Floats, must_serve: bool) -> None:
        model, loads = self._model, [list[Any]() for _ in self._schedules]
        usable = (~np.isnan(gain) if must_serve else gain > 0) & (self._sizes > 0)
        for customer in np.flatnonzero(demand).tolist():
            shares = [model.share.add()]
            self.unserved[customer] = shares[0]
            for site in np.flatnonzero(usable[customer]).tolist():
                shares.append(share := model.share.add())
                self.flows[customer, site] = share
                modules = float(demand[customer] / self._sizes[site])
                loads[site].append(modules * share)
                if modules < 1 and not self._schedules[site].least:
                    model.allocation.add(share <= self._serving[site][1])
            model.allocation.add(pyo.quicksum(shares) == 1)
        for site, load in enumerate(loads):
            if load:
                self._loads[site] = pyo.quicksum(load)
                model.allocation.add(self._loads[site] <= self._serving[site][0])

    def serve_the_most(self) -> None:
        """Allow only maximum flows, by requiring a cut of the same size.

        The cut has some full sites and some fully served customers. It holds an end of every
        route, and nothing flows on a route with both ends in it.
        """
        model, rows = self._model, self._model.allocation
        is_full = {site: model.is_full.add() for site in self._loads}
        is_served = {customer: model.is_served.add() for customer in self.unserved}
        for site, load in self._loads.items():
            spare = self._serving[site][0] - load
            rows.add(spare <= self._schedules[site].most * (1 - is_full[site]))
        for customer, unserved in self.unserved.items():
            rows.add(unserved <= 1 - is_served[customer])
        for (customer, site), flow in self.flows.items():
            ends = is_served[customer] + is_full[site]
            rows.add(ends >= 1)
            rows.add(flow <= 2 - ends)
