"""What a fixed plan loses when its tax losses are not refunded at once.

Tax is then convex in the profits, so a variable for each period's loss keeps the model exact.
"""

from typing import Any

import numpy as np

from mcep_xl.model.problem import Problem
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.schedule import PlantModel, Schedule


class LossRelief:
    def __init__(self, owner: PlantModel, problem: Problem, schedules: list[Schedule]) -> None:
        self._model = model = owner.model
        model.loss, model.losses = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
        model.deductions = pyo.Var(range(problem.periods))
        for period, amount in enumerate(_deductions(owner, problem, schedules)):
            model.losses.add(model.deductions[period] == amount)
        self._carries = problem.loss_relief == "carry"
        weights = problem.tax_rate * problem.economics.valuation.period_discount
        # A loss that is carried forward costs the interest on its refund, until the last period.
        self._weights = -np.diff(weights, append=0.0) if self._carries else weights

    def cost(self, profits: list[Any]) -> Any:
        """In present value, on a path with these operating profits (T,)."""
        model, terms, carried = self._model, [], 0.0
        for period, profit in enumerate(profits):
            loss = model.loss.add()
            model.losses.add(loss >= carried + model.deductions[period] - profit)
            carried = loss if self._carries else 0.0
            terms.append(float(self._weights[period]) * loss)
        return pyo.quicksum(terms)


def _deductions(owner: PlantModel, problem: Problem, schedules: list[Schedule]) -> list[Any]:
    """(T,) all that comes off each period's operating profit before it is taxed."""
    costs, length = problem.economics.costs, problem.depreciation_periods or 1
    amounts: list[Any] = (costs.fixed[1:] / owner.unit).tolist()
    for site, schedule in enumerate(schedules):
        for period in range(problem.periods):
            modules, occupied = schedule.serving(period + 1)
            amounts[period] += float(costs.per_module[period, site] / owner.unit) * modules
            amounts[period] += float(costs.per_open_site[period, site] / owner.unit) * occupied
        amounts[-1] += float(costs.per_final_module[site] / owner.unit) * schedule.held[-1]
        for time, first in enumerate(problem.plant.arrival[:, site].tolist()):
            price = schedule.price(time, costs.per_order, costs.per_level)
            early = range(first, min(first + length, problem.periods - 1))
            for period in early:
                amounts[period] += price / length
            amounts[-1] += price * (1 - len(early) / length)
    return amounts
