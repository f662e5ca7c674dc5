"""One site's capacity over time and its cost, as part of a Pyomo model."""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.solvers.common.order_costs import OrderCosts, plan_limits
from mcep_xl.solvers.common.scales import solver_unit
from mcep_xl.solvers.milp import modelling as pyo


class PlantModel:
    """A Pyomo model that schedules can be added to. Its money is counted in ``unit``."""

    def __init__(self, problem: Problem, futures: Futures) -> None:
        self.economics, self.order_costs = problem.economics, OrderCosts.of(problem)
        self.plant = problem.plant
        self.unit = solver_unit(problem, futures)
        self.model = model = pyo.ConcreteModel()
        model.piece = pyo.VarList(domain=pyo.Binary)
        model.extra = pyo.VarList(bounds=(0, None))
        model.occupied = pyo.VarList(bounds=(0, 1))
        model.orders = pyo.ConstraintList()


class Schedule:
    """A site's holdings at times 0, 1, ..., growing by one time with each call.

    An order picks one linear piece of the cost table and a size within it, so any table will do.

    Attributes:
        cost: of the orders so far, with the site costs that they bring.
    """

    def __init__(self, owner: PlantModel, site: int, most: int) -> None:
        self._owner, self._site, self.most = owner, site, most
        self.existing = int(owner.plant.existing[site])
        self._held: list[Any] = [self.existing]
        self._occupied: list[Any] = [int(self.existing > 0)]
        self.cost: Any = 0.0

    @property
    def held(self) -> list[Any]:
        return self._held[1:]

    def serving(self, period: int) -> tuple[Any, Any]:
        """The modules in service in a period, and whether there are any."""
        index = self._owner.plant.last_order[period - 1, self._site] + 1
        return self._held[index], self._occupied[index]

    def branch(self) -> "Schedule":
        """A copy that shares the past and has a future of its own."""
        copy = Schedule(self._owner, self._site, self.most)
        copy._held, copy._occupied, copy.cost = self._held[:], self._occupied[:], self.cost
        return copy

    def wait(self) -> None:
        self._held.append(self._held[-1])
        self._occupied.append(self._occupied[-1])

    def order(self, held: Any) -> Any:
        """Go to the variable ``held``. Returns an expression: 1 if modules are added, else 0."""
        owner, time = self._owner, len(self.held)
        model, costs = owner.model, owner.order_costs.order[time, self._site] / owner.unit
        picks, size, cost = [], [], []
        for first, last in owner.order_costs.pieces(time, self._site, self.most - self.existing):
            picks.append(pick := model.piece.add())
            size.append(first * pick)
            cost.append(float(costs[first]) * pick)
            if last > first:
                size.append(extra := model.extra.add())
                cost.append(float(costs[last] - costs[first]) / (last - first) * extra)
                model.orders.add(extra <= (last - first) * pick)
        ordered = pyo.quicksum(picks)
        model.orders.add(held == self._held[-1] + pyo.quicksum(size))
        self.cost = self.cost + pyo.quicksum(cost)
        self._held.append(held)
        self._occupied.append(self._occupy(time, ordered))
        return ordered

    def _occupy(self, time: int, ordered: Any) -> Any:
        rows, before = self._owner.model.orders, self._occupied[-1]
        if self.existing:
            rows.add(ordered <= 1)
            return before
        now = self._owner.model.occupied.add()
        rows.add(ordered <= now)
        rows.add(before <= now)
        rows.add(now <= before + ordered)
        rows.add(self._held[-1] <= self.most * now)
        opening = float(self._owner.order_costs.opening[time, self._site]) / self._owner.unit
        self.cost = self.cost + opening * (now - before)
        return now


class FixedPlan:
    """The variables of a fixed plan: one schedule for each site, the same on every path."""

    def __init__(self, owner: PlantModel, problem: Problem, futures: Futures) -> None:
        limits = plan_limits(problem, futures, owner.order_costs).tolist()
        self.schedules = [Schedule(owner, site, most) for site, most in enumerate(limits)]
        times = [
            (time, site)
            for site, schedule in enumerate(self.schedules)
            for time in range(
                owner.order_costs.times[site] if schedule.most > schedule.existing else 0
            )
        ]
        self._plan = owner.model.plan = pyo.Var(
            times,
            domain=pyo.Integers,
            bounds=lambda _, time, site: (self.schedules[site].existing, limits[site]),
        )
        for site, schedule in enumerate(self.schedules):
            for time in range(problem.periods + 1):
                if (time, site) in self._plan:
                    schedule.order(self._plan[time, site])
                else:
                    schedule.wait()

    def on_path(self, path: int) -> list[Schedule]:
        return self.schedules

    def suggest(self, policy: FixedPolicy) -> None:
        for (time, site), held in self._plan.items():
            held.set_value(min(int(policy.plan[time, site]), self.schedules[site].most))

    def confine(self, centre: Ints, radius: float) -> None:
        """Keep the plan within ``radius`` modules of another (T + 1, N)."""
        for (time, site), held in self._plan.items():
            schedule = self.schedules[site]
            middle = min(int(centre[time, site]), schedule.most)
            held.bounds = (
                max(schedule.existing, middle - radius),
                min(schedule.most, middle + radius),
            )


def holdings(schedules: list[Schedule]) -> Floats:
    """(T + 1, N) the solution's modules, as HiGHS gave them."""
    return np.transpose([[pyo.value(held) for held in schedule.held] for schedule in schedules])
