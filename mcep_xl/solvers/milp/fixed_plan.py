"""The variables of a fixed plan, and the limits on its orders."""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.limits import CAPACITY, CAPITAL, ORDERS, SITES
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.solvers.common.order_costs import plan_limits
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.schedule import PlantModel, Schedule


class FixedPlan:
    """One schedule for each site, the same on every path."""

    def __init__(self, owner: PlantModel, problem: Problem, futures: Futures) -> None:
        self._owner = owner
        limits = plan_limits(problem, futures, owner.order_costs).tolist()
        self.schedules = [Schedule(owner, site, most) for site, most in enumerate(limits)]
        times = [
            (time, site)
            for site, schedule in enumerate(self.schedules)
            for time in range(
                owner.order_costs.times[site] if schedule.most > schedule.least else 0
            )
        ]
        self._plan = owner.model.plan = pyo.Var(
            times,
            domain=pyo.Integers,
            bounds=lambda _, time, site: (self.schedules[site].least, limits[site]),
        )
        for site, schedule in enumerate(self.schedules):
            for time in range(problem.periods + 1):
                if (time, site) in self._plan:
                    schedule.order(self._plan[time, site])
                else:
                    schedule.wait()
        if problem.limits:
            self._add_limits(problem)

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
                max(schedule.least, middle - radius),
                min(schedule.most, middle + radius),
            )

    def _add_limits(self, problem: Problem) -> None:
        model, table = self._owner.model, problem.limit_table
        model.limits, model.orders_at_all = pyo.ConstraintList(), pyo.VarList(bounds=(0, 1))
        for counts, at_most, sites, counted, each_period in zip(*table, strict=True):
            times = np.flatnonzero(counted).tolist()
            unit = {CAPITAL: self._owner.unit, CAPACITY: problem.plant.module_size[sites].max()}
            for span in [[time] for time in times] if each_period else [times]:
                uses = [
                    self._use(counts, site, placed) / (unit[counts] if counts == CAPACITY else 1)
                    for site in np.flatnonzero(sites).tolist()
                    if (placed := [time for time in span if (time, site) in self._plan])
                ]
                pyo.require(model.limits, pyo.quicksum(uses), most=at_most / unit.get(counts, 1))

    def _use(self, counts: int, site: int, times: list[int]) -> Any:
        """What one site's orders at some times count for. Money is in the model's unit."""
        owner, schedule = self._owner, self.schedules[site]
        sizes = [size for time in times if (size := schedule.sizes[time]) is not None]
        if counts == CAPITAL:
            capital = owner.economics.capital
            return sum(schedule.price(time, capital.per_order, capital.per_level) for time in times)
        if counts == ORDERS:
            return sum(size.chosen for size in sizes)
        if counts == SITES:
            at_all = owner.model.orders_at_all.add()
            for size in sizes:
                owner.model.limits.add(size.chosen <= at_all)
            return at_all
        each = float(owner.plant.module_size[site]) if counts == CAPACITY else 1.0
        return each * sum(size.value for size in sizes)
