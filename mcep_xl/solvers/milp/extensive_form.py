"""The sample average approximation as one MILP, for the threshold rule or the fixed plan."""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import RiskMeasure
from mcep_xl.policies.threshold import ThresholdPolicy, targets
from mcep_xl.solvers.common.order_costs import refunds_losses
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.fixed_plan import FixedPlan
from mcep_xl.solvers.milp.operations import Operations
from mcep_xl.solvers.milp.schedule import PlantModel, Schedule, holdings
from mcep_xl.solvers.milp.tax import LossRelief


class Rule:
    """The threshold rule's variables, and the big-M constraints that make each path follow it.

    A trigger above every possible shortfall means never. Each big M is the least that is valid.
    """

    def __init__(self, owner: PlantModel, problem: Problem, futures: Futures) -> None:
        self._model = model = owner.model
        plant, most = owner.plant, owner.plant.max_modules.tolist()
        self._target = targets(problem, futures.demand)
        in_time = np.arange(1, problem.periods + 1)[:, None] < owner.order_costs.times
        self._may_fire = (
            (self._target >= plant.existing)
            & (self._target <= plant.max_modules)
            & (plant.existing < plant.max_modules)
            & in_time
        )
        shortfall = np.where(self._may_fire, self._target - plant.existing, -1)
        self._never = shortfall.max(axis=0) + 1
        model.initial = pyo.Var(range(len(most)), domain=pyo.Integers)
        model.headroom = pyo.Var(range(len(most)), domain=pyo.Integers)
        model.trigger = pyo.Var(
            [(site, period + 1) for period, site in np.argwhere(self._never).tolist()],
            domain=pyo.Integers,
            bounds=lambda _, site, period: (0, int(self._never[period - 1, site])),
        )
        model.held = pyo.VarList()
        model.fires, model.fits = pyo.VarList(domain=pyo.Binary), pyo.VarList(domain=pyo.Binary)
        model.rule = pyo.ConstraintList()
        self._fits: dict[tuple[int, int], Any] = {}
        self._starts = [Schedule(owner, site, limit) for site, limit in enumerate(most)]
        for site, start in enumerate(self._starts):
            lowest = self._target[..., site].min(
                initial=start.most, where=self._may_fire[..., site]
            )
            model.headroom[site].bounds = (0, min(start.most, start.most - int(lowest) + 1))
            model.initial[site].bounds = (start.existing, start.most)
            if start.most > start.existing:
                start.order(model.initial[site])
            else:
                start.wait()

    def on_path(self, path: int) -> list[Schedule]:
        schedules = [start.branch() for start in self._starts]
        for (period, site), target in np.ndenumerate(self._target[path]):
            if self._may_fire[path, period, site]:
                self._follow(schedules[site], site, period + 1, int(target))
            else:
                schedules[site].wait()
        return schedules

    def suggest(self, rule: ThresholdPolicy) -> None:
        model = self._model
        for site, headroom in model.headroom.items():
            model.initial[site].set_value(int(rule.initial_capacity[site]))
            headroom.set_value(min(int(rule.headroom[site]), headroom.ub))
        for (site, period), trigger in model.trigger.items():
            trigger.set_value(int(min(rule.trigger[site, period - 1], trigger.ub)))

    def hold(self, rule: ThresholdPolicy) -> None:
        """Leave only the triggers free."""
        for site, headroom in self._model.headroom.items():
            self._model.initial[site].bounds = (int(rule.initial_capacity[site]),) * 2
            headroom.bounds = (min(int(rule.headroom[site]), headroom.ub),) * 2

    def _follow(self, schedule: Schedule, site: int, period: int, target: int) -> None:
        """The rule fires if and only if the trigger is reached and the expansion fits."""
        model, most, before = self._model, schedule.most, schedule.held[-1]
        trigger, headroom = model.trigger[site, period], model.headroom[site]
        fires, held, fits = model.fires.add(), model.held.add(), self._fitting(site, target, most)
        held.bounds = (schedule.existing, most)
        excess = target - before - trigger
        for row in (
            excess >= (target - most - trigger.ub) * (1 - fires),
            excess <= -1 + (target - schedule.existing + 1) * (1 - fits + fires),
            fires <= fits,
            held <= target + headroom + (most - target) * (1 - fires),
            held >= target + headroom - (target + headroom.ub - schedule.existing) * (1 - fires),
            schedule.order(held) <= fires,
        ):
            model.rule.add(row)

    def _fitting(self, site: int, target: int, most: int) -> Any:
        """A variable that is 1 if and only if the target plus the headroom is within the limit."""
        if (site, target) not in self._fits:
            fits = self._fits[site, target] = self._model.fits.add()
            headroom, room = self._model.headroom[site], most - target
            self._model.rule.add(headroom <= room + (headroom.ub - room) * (1 - fits))
            self._model.rule.add(headroom >= (room + 1) * (1 - fits))
        return self._fits[site, target]


class ExtensiveForm(PlantModel):
    """The whole model. It is incomplete if the control stopped its making."""

    def __init__(self, problem: Problem, futures: Futures, kind: str, control: Control) -> None:
        super().__init__(problem, futures)
        model = self.model
        self.policy: Any = (Rule if kind == "threshold" else FixedPlan)(self, problem, futures)
        self.operations, relief = Operations(self, problem, futures), None
        if not refunds_losses(problem):
            relief = LossRelief(self, problem, self.policy.on_path(0))
        model.npv, model.accounts = pyo.Var(range(len(futures))), pyo.ConstraintList()
        weights = self.economics.valuation.operating.tolist()
        self._paths = []
        for path, npv in model.npv.items():
            if control.stop():
                break
            self._paths.append(schedules := self.policy.on_path(path))
            profits = self.operations.profits(path, schedules)
            earned = pyo.quicksum(w * profit for w, profit in zip(weights, profits, strict=True))
            cost = self.order_costs.committed / self.unit + sum(each.cost for each in schedules)
            model.accounts.add(npv == earned - cost - (relief.cost(profits) if relief else 0.0))
        self.operations.require_service()
        self._add_objective(problem.settings.risk(futures.weighting))

    def capacities(self) -> Ints:
        """(S, T + 1, N) the solution's modules on each path."""
        return np.rint([holdings(schedules) for schedules in self._paths]).astype(np.int32)

    def _add_objective(self, risk: RiskMeasure) -> None:
        model, paths = self.model, len(self.model.npv)
        shares = risk.weighting.shares(paths).tolist()
        total = pyo.quicksum(shares[path] * npv for path, npv in model.npv.items())
        if risk.mean_weight < 1 and paths > 1:
            model.value_at_risk = pyo.Var()
            model.shortfall = pyo.Var(range(paths), bounds=(0, None))
            cvar = model.value_at_risk
            for path, npv in model.npv.items():
                model.accounts.add(model.shortfall[path] >= model.value_at_risk - npv)
                # No path can be more than the whole of the tail.
                cvar -= min(1.0, shares[path] / (1 - risk.confidence)) * model.shortfall[path]
            total = risk.mean_weight * total + (1 - risk.mean_weight) * cvar
        model.objective = pyo.Objective(expr=total, sense=pyo.maximize)
