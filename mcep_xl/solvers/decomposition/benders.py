"""Benders decomposition for the fixed plan, under mean-CVaR, with a valid bound."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.starting_policies import plain_plan
from mcep_xl.solvers.common.support import CONCAVE_INPUTS, Support
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.milp.conditioning import View, views
from mcep_xl.solvers.milp.solve import Size
from mcep_xl.solvers.proofs.tabulated import finish_if_ill_scaled

if TYPE_CHECKING:
    from mcep_xl.solvers.milp.highs import Answer

SUPPORT = Support("Benders decomposition", CONCAVE_INPUTS | {"limits", "life", "remaining_life"})

_PHRASE = "Benders cuts for the fixed plan"
_RELAXED_ROUNDS = 40
_WORK = 600_000
"""HiGHS's steps times the master's size, over all the integer rounds."""
_FAR_COST = 2
"""A step among all plans, against one near the best plan."""
_STEPS_TO_START = 3
_MOST_BINARIES = 4_000
"""A larger master spends the whole budget on its first node, so the relaxed plan is rounded."""
_FEWEST_STEPS = 30
_RADIUS = 1


def benders(
    problem: Problem, futures: Futures, control: Control, start: FixedPolicy | None = None
) -> Fitted:
    """The best fixed plan, or else the best found within the budget and a bound on the optimum.

    Rounds without integrality gather cuts cheaply. Integer rounds then stay near the best plan
    while that promises a gain, and otherwise range over all plans, which tightens the bound.
    """
    verifier = Verifier(problem, futures)
    fitted = verifier.opening(start or plain_plan(problem, futures), "Benders decomposition")
    for view in views(problem, futures):
        if fitted.status != "optimal" and not control.stop():
            run = _Run(verifier, view, fitted, control)
            run.relax()
            run.branch()
            fitted = run.fitted
    fitted = finish_if_ill_scaled(verifier, fitted, control)
    if fitted.status == "optimal":
        return fitted
    return replace(fitted, status=control.stop() or "converged")


class _Run:
    def __init__(self, verifier: Verifier, view: View, fitted: Fitted, control: Control) -> None:
        from mcep_xl.solvers.decomposition.benders_master import PlanMaster
        from mcep_xl.solvers.milp.highs import Highs

        self._verifier, self.fitted, self._control = verifier, fitted, control
        self._master, self._offset = PlanMaster(view.problem, verifier.futures), view.offset
        self._highs = Highs(self._master.model, **view.options)
        self._seen: set[tuple[float, ...]] = set()
        self._visit(cast(FixedPolicy, fitted.policy).plan.astype(np.float64))

    def relax(self) -> None:
        for done in range(_RELAXED_ROUNDS):
            self._control.report(_PHRASE, 0.2 * done / _RELAXED_ROUNDS)
            answer = self._highs.solve(self._control, relax=True)
            self._tighten(answer.bound)
            if not answer.proven:
                return
            if not self._visit(plan := self._master.solution()):
                break
        self._visit(plan.round())

    def branch(self) -> None:
        binaries = Size.of(self._verifier.problem, self._verifier.futures, "fixed").binaries
        if binaries > _MOST_BINARIES:
            return
        spent, near = 0.0, True
        while spent < _WORK and self.fitted.status != "optimal" and not self._control.stop():
            self._control.report(_PHRASE, 0.2 + 0.8 * spent / _WORK)
            size = binaries + len(self._master.model.cuts) / 4
            steps = max(_FEWEST_STEPS, (_WORK - spent) / size / (16 if near else 4))
            answer, is_new = self._round(_RADIUS if near else math.inf, steps)
            spent += (answer.work + _STEPS_TO_START) * size * (1 if near else _FAR_COST)
            if not near:
                self._tighten(answer.bound)
                if not is_new and answer.work <= steps:
                    return
            near = is_new and (near or not answer.proven) and spent < 0.7 * _WORK

    def _round(self, radius: float, steps: float) -> tuple["Answer", bool]:
        master, best = self._master, cast(FixedPolicy, self.fitted.policy)
        master.plan.confine(best.plan, radius)
        master.plan.suggest(best)
        answer = self._highs.solve(self._control, work=steps, warm=True)
        return answer, answer.value is not None and self._visit(master.solution().round())

    def _visit(self, plan: Floats) -> bool:
        """Cut at the plan, and score it if it is whole. False if it has been visited before."""
        if tuple(plan.flat) in self._seen:
            return False
        self._seen.add(tuple(plan.flat))
        self._master.add_cuts(plan)
        if (plan == plan.round()).all():
            self.fitted = self._verifier.better(self.fitted, FixedPolicy(plan.astype(np.int32)))
            self._tighten(math.inf)
        return True

    def _tighten(self, bound: float) -> None:
        self.fitted = self._verifier.bounded(self.fitted, bound * self._master.unit + self._offset)
