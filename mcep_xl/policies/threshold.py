"""The paper's if-then rule: each site watches its own demand."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed, modules, opening, runs
from mcep_xl.policies.base import HALF, INITIAL_CAPACITY, Decision, Parameter, Policy
from mcep_xl.policies.loads import site_loads


def targets(problem: Problem, demand: Floats) -> Ints:
    """(..., N) each site's weighted demand, rounded to whole modules with halves going up."""
    return np.minimum(site_loads(problem, demand) + HALF, 1e9).astype(np.int32)


@dataclass(frozen=True, eq=False)
class ThresholdPolicy(Policy):
    """If target - held >= trigger, expand to target + headroom, unless that passes the limit.

    ``initial_capacity`` (N,) is the paper's K0, ``headroom`` (N,) theta1, and ``trigger`` (N, T)
    theta2. Gaps are whole, so triggers are rounded up; infinity means never.
    """

    name = "threshold"
    title = "Threshold rule"
    parameters = (
        INITIAL_CAPACITY,
        Parameter("headroom", "Headroom (theta1), in modules", ("facility",), least=0),
        Parameter(
            "trigger",
            "Trigger (theta2): the shortfall in modules that sets off an expansion",
            ("facility", "period"),
            may_be_never=True,
            least=0,
        ),
    )

    initial_capacity: Ints
    headroom: Ints
    trigger: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "trigger", np.ceil(np.asarray(self.trigger, dtype=float)))
        super().__post_init__()

    def follow(self, problem: Problem, loads: Floats) -> Ints:
        from mcep_xl.policies.threshold_kernel import follow_threshold

        most = problem.plant.max_modules
        return follow_threshold(
            loads, HALF, self.initial_capacity, self.headroom, self.trigger, most
        )

    def decide(self, problem: Problem, period: int, held: Ints, demand: Floats) -> Decision:
        order, reasons = [], []
        for site, target in enumerate(targets(problem, demand).tolist()):
            facility, trigger = problem.facilities[site], self.trigger[site, period - 1]
            gap, goal = target - int(held[site]), target + int(self.headroom[site])
            added = 0
            if np.isinf(trigger):
                verdict = "The rule never expands this site in this period."
            elif gap < trigger:
                verdict = f"The shortfall, {gap}, is below the trigger of {trigger:g}: add nothing."
            elif goal > facility.max_modules:
                verdict = (
                    f"The trigger is reached, but {modules(goal)} would pass the limit of "
                    f"{facility.max_modules}: add nothing."
                )
            else:
                added = goal - int(held[site])
                verdict = (
                    f"The shortfall, {gap}, reaches the trigger of {trigger:g}: with a headroom of "
                    f"{self.headroom[site]}, add {modules(added)} to hold {goal}."
                )
            order.append(added)
            reasons.append(
                f"{facility.name}: its demand rounds to {modules(target)}, against {held[site]} "
                f"held or on order. {verdict}"
            )
        return Decision(tuple(order), tuple(reasons))

    def describe(self, problem: Problem) -> tuple[str, ...]:
        return (
            "At the end of each period, divide each site's own demand by its module size and round "
            "to the nearest whole number, halves up. The shortfall is that number less the modules "
            "held or on order.",
            *(self._describe_site(problem, site) for site in range(len(problem.facilities))),
        )

    def _describe_site(self, problem: Problem, site: int) -> str:
        start = opening(problem, site, self.initial_capacity[site])
        triggers = list(runs(problem, self.trigger[site].tolist()))
        active = [f"{value:g} or more in {span}" for value, span in triggers if np.isfinite(value)]
        if not active:
            return f"{start} Never expand."
        spare = f" plus {modules(self.headroom[site])}" if self.headroom[site] else ""
        rest = " Do not expand in other periods." if len(active) < len(triggers) else ""
        return (
            f"{start} If the shortfall is {listed(active).replace(' and ', ', or ')}, expand to "
            f"match its demand{spare}, unless that would pass "
            f"{modules(problem.facilities[site].max_modules)}.{rest}"
        )
