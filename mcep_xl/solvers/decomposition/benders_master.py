"""The master problem of Benders decomposition, and its cuts.

A fixed plan costs the same on every path, so only operating profit is at risk. Its mean and its
CVaR are concave in capacity, which makes every cut valid everywhere.
"""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import RiskMeasure
from mcep_xl.simulation.allocation import Allocator, Cells
from mcep_xl.solvers.common.scales import most_profit
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.fixed_plan import FixedPlan
from mcep_xl.solvers.milp.schedule import PlantModel, holdings


class PlanMaster(PlantModel):
    """A plan's exact costs, with cuts on each period's mean profit and on the CVaR of their sum."""

    def __init__(self, problem: Problem, futures: Futures) -> None:
        super().__init__(problem, futures)
        self._futures = futures
        self._tail = RiskMeasure(0.0, problem.settings.confidence, futures.weighting)
        self._mean_weight = problem.settings.mean_weight if len(futures) > 1 else 1.0
        self._allocator, self._periods = Allocator(problem), range(1, problem.periods + 1)
        self._has_demand_prices = self._allocator.is_simple and futures.availability is None
        self.plan = FixedPlan(self, problem, futures)
        model, ceiling = self.model, futures.weighting.mean(most_profit(problem, futures))
        ceiling /= self.unit
        model.mean = pyo.Var(self._periods, bounds=lambda _, period: (None, ceiling[period - 1]))
        model.tail = pyo.Var()
        model.cuts = pyo.ConstraintList()
        mean = pyo.quicksum(model.mean.values())
        model.cuts.add(model.tail <= mean)
        profit = self._mean_weight * mean + (1 - self._mean_weight) * model.tail
        cost = self.order_costs.committed / self.unit + sum(
            each.cost for each in self.plan.schedules
        )
        model.objective = pyo.Objective(expr=profit - cost, sense=pyo.maximize)

    def solution(self) -> Floats:
        """(T + 1, N) the plan that the last solve found. A relaxed solve gives fractions."""
        held = holdings(self.plan.schedules).round(9).clip(min=0.0)
        return np.where(self.plant.retires, held, np.maximum.accumulate(held))

    def add_cuts(self, plan: Floats) -> None:
        """Cuts that are exact at the plan (T + 1, N)."""
        economics, paths = self.economics, len(self._futures)
        plant = self.plant
        service = plant.in_service(plan).clip(min=0.0)
        capacity = np.tile(service * plant.module_size, (paths, 1, 1))
        cells = self._allocator.cells(capacity, self._futures)
        shares = self._futures.weighting.shares(paths)
        for period, mean in self.model.mean.items():
            self.model.cuts.add(mean <= self._plane(period, service, cells, shares))
        if self._mean_weight < 1:
            profit = np.einsum("st,t->s", cells.profit, economics.valuation.operating)
            tail = self._tail.scenario_weights(profit)
            planes = [self._plane(period, service, cells, tail) for period in self._periods]
            self.model.cuts.add(self.model.tail <= pyo.quicksum(planes))

    def _plane(self, period: int, service: Floats, cells: Cells, weights: Floats) -> Any:
        """An upper limit on a period's weighted, discounted profit, from the dual prices.

        An empty site can earn no more than all the customers would gain by moving to it. Where
        that is less than the price of one module, it is the tighter cut.
        """
        economics, held = self.economics, service[period - 1]
        plant = self.plant
        weights = weights * economics.valuation.operating[period - 1] / self.unit
        prices = cells.prices[:, period - 1]
        slopes = np.einsum("s,sn->n", weights, prices) * plant.module_size
        terms: list[Any] = [float(np.einsum("s,s->", weights, cells.profit[:, period - 1]))]
        enjoyed = None
        if self._has_demand_prices and not held.all():
            enjoyed = self._allocator.demand_prices(period, prices)
        for site, schedule in enumerate(self.plan.schedules):
            modules, occupied = schedule.serving(period)
            most = np.inf
            if enjoyed is not None and held[site] == 0:
                gains = np.maximum(economics.gain[period - 1, :, site] - enjoyed, 0.0)
                most = np.einsum("s,si,si->", weights, gains, self._futures.demand[:, period - 1])
            if most < slopes[site]:
                terms.append(float(most) * occupied)
            else:
                terms += [float(slopes[site]) * modules, float(-slopes[site] * held[site])]
        return pyo.quicksum(terms)
