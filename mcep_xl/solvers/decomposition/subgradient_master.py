"""Step 3 of the decomposition: the master MILP, which proposes the next K0 and theta1.

The recourse is not concave, so a cut holds only near its own point and the master's value bounds
nothing. The master therefore chooses within a box around the best point so far.
"""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.common.scales import most_profit, solver_unit
from mcep_xl.solvers.decomposition.subgradient_cuts import Cut
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.highs import Highs

_WORK = 400


class Master:
    """Maximises the estimated recourse less the cost of K0. A point is (2, N): K0, then theta1.

    Attributes:
        planes: the subgradient cuts.
        visited: the points with an integer optimality cut, which is exact there and idle elsewhere.
    """

    def __init__(self, problem: Problem, futures: Futures) -> None:
        self.planes: list[Cut] = []
        self.visited: list[Cut] = []
        plant = problem.plant
        self._order_costs, self._unit = OrderCosts.of(problem), solver_unit(problem, futures)
        self._least = np.stack([plant.existing, np.zeros_like(plant.existing)])
        self._most = np.stack([plant.max_modules, plant.max_modules])
        refunds = -self._order_costs.order[1:].min(axis=2).sum()
        refunds -= self._order_costs.opening[1:].min(axis=0, initial=0.0).sum()
        if self._order_costs.level is not None:
            refunds -= np.diff(self._order_costs.level[1:]).clip(max=0.0).sum()
        profit = most_profit(problem, futures).sum(axis=1).max()
        self._ceiling = float(profit + refunds - self._order_costs.committed)

    def propose(self, centre: Ints, radius: Ints, control: Control) -> tuple[Ints, float] | None:
        """The best point within ``radius`` (N,) of ``centre`` and its promised objective."""
        low = np.maximum(centre - radius, self._least)
        high = np.minimum(centre + radius, self._most)
        model = self._model(low, high)
        answer = Highs(model).solve(control, work=_WORK)
        if answer.value is None:
            return None
        point = low.copy()
        for (row, site, level), pick in model.pick.items():
            if pick.value > 0.5:
                point[row, site] = level
        return point, answer.value * self._unit

    def drop_tightest(self, point: Ints) -> None:
        """Remove the subgradient cut with the least slack at ``point``."""
        self.planes.remove(min(self.planes, key=lambda plane: plane.at(point)))

    def _model(self, low: Ints, high: Ints) -> Any:
        levels = {key: range(low[key], high[key] + 1) for key in np.ndindex(low.shape)}
        model = pyo.ConcreteModel()
        model.pick = pyo.Var([(*key, k) for key in levels for k in levels[key]], domain=pyo.Binary)
        model.point = pyo.Var(list(levels))
        model.recourse = pyo.Var(bounds=(None, self._ceiling / self._unit))
        model.rows = pyo.ConstraintList()
        for key, choices in levels.items():
            model.rows.add(sum(model.pick[*key, k] for k in choices) == 1)
            model.rows.add(sum(k * model.pick[*key, k] for k in choices) == model.point[key])
        for plane in self.planes:
            slope = plane.slope / self._unit
            rise = sum(slope[key] * (model.point[key] - plane.point[key]) for key in levels)
            model.rows.add(model.recourse <= plane.recourse / self._unit + rise)
        for cut in self.visited:
            if ((low <= cut.point) & (cut.point <= high)).all():
                moved = sum(1 - model.pick[*key, cut.point[key]] for key in levels)
                allowed = cut.recourse + max(0.0, self._ceiling - cut.recourse) * moved
                model.rows.add(model.recourse <= allowed / self._unit)
        outlay = sum(
            self._order_costs.cost(0, site, self._least[0, site], level) / self._unit * pick
            for (row, site, level), pick in model.pick.items()
            if row == 0
        )
        model.objective = pyo.Objective(expr=model.recourse - outlay, sense=pyo.maximize)
        return model
