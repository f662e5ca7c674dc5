"""The inflexible benchmark: a timetable that takes no notice of demand."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed, modules, opening
from mcep_xl.policies.base import Decision, Parameter, Policy


@dataclass(frozen=True, eq=False)
class FixedPolicy(Policy):
    """``plan`` (T + 1, N) is the modules held or on order at the end of times 0..T."""

    name = "fixed"
    title = "Fixed plan"
    parameters = (Parameter("plan", "Modules held or on order", ("time", "facility"), least=0),)

    plan: Ints

    @property
    def initial_capacity(self) -> Ints:
        return self.plan[0]

    def follow(self, problem: Problem, loads: Floats) -> Ints:
        return np.tile(self.plan, (len(loads), 1, 1))

    def decide(self, problem: Problem, period: int, held: Ints, demand: Floats) -> Decision:
        order = np.maximum(self.plan[period] - held, 0).tolist()
        reasons = tuple(
            f"{name}: whatever the demand, the plan calls for {modules(self.plan[period, site])} "
            f"by now, against {held[site]} held or on order: add "
            f"{modules(order[site]) if order[site] else 'nothing'}."
            for site, name in enumerate(problem.facility_names)
        )
        return Decision(tuple(order), reasons)

    def describe(self, problem: Problem) -> tuple[str, ...]:
        return tuple(
            f"{opening(problem, site, plan[0])} {timetable(problem, plan)}"
            for site, plan in enumerate(self.plan.T)
        )


def timetable(problem: Problem, plan: Ints) -> str:
    """One site's later additions, as a sentence."""
    steps = [
        f"{modules(added)} at the end of {problem.labels.period_phrase(time)}"
        for time, added in enumerate(np.diff(plan).tolist(), start=1)
        if added
    ]
    return f"Add {listed(steps)}." if steps else "Add nothing later."
