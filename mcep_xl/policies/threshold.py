"""The paper's if-then rule: each site watches its own demand."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import amount, listed, modules, opening, runs
from mcep_xl.policies.base import HALF, INITIAL_CAPACITY, Decision, Parameter, Policy
from mcep_xl.policies.loads import site_loads
from mcep_xl.policies.ordering import OrderBook, describe_constraints, order_rules, retiring_words
from mcep_xl.policies.price_response import (
    PRICE_RESPONSE,
    PRICE_STOP,
    describe_response,
    price_signal,
    signal_now,
)


def targets(problem: Problem, demand: Floats) -> Ints:
    """(..., N) each site's weighted demand, rounded to whole modules with halves going up."""
    return np.minimum(site_loads(problem, demand) + HALF, 1e9).astype(np.int32)


@dataclass(frozen=True, eq=False)
class ThresholdPolicy(Policy):
    """If target - held >= trigger, expand to target + headroom, unless that passes the limit.

    ``initial_capacity`` (N,) is the paper's K0, ``headroom`` (N,) theta1, and ``trigger`` (N, T)
    theta2. Gaps are whole, so triggers are rounded up; infinity means never.

    ``cover`` (N,) scales the demand, for peak seasons, downtime or a service level. The response to
    prices is that of ``price_signal``. With either, an expansion past the limit fills the site.
    """

    name = "threshold"
    title = "Threshold rule"
    gist = "each site adds modules when its own demand passes its capacity by a set amount"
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

    extras = (
        Parameter(
            "cover", "Cover: multiply the demand seen by this", ("facility",), whole=False, least=0
        ),
        PRICE_RESPONSE,
        PRICE_STOP,
    )

    initial_capacity: Ints
    headroom: Ints
    trigger: Floats
    cover: Floats | None = None
    price_response: Floats | None = None
    price_stop: Floats | None = None

    def __post_init__(self) -> None:
        self._refuse_labels("trigger", self.trigger)
        object.__setattr__(self, "trigger", np.ceil(np.asarray(self.trigger, dtype=float)))
        super().__post_init__()

    def follow(self, problem: Problem, loads: Floats, prices: Floats | None = None) -> Ints:
        from mcep_xl.policies.rule_kernel import follow_threshold

        added = price_signal(problem, self.price_response, self.price_stop, prices)
        return follow_threshold(
            self._watched(problem, loads, added), HALF, self.initial_capacity, self.headroom,
            self.trigger, order_rules(problem),
        )  # fmt: skip

    def _decide(
        self,
        problem: Problem,
        period: int,
        held: Ints,
        demand: Floats,
        prices: Floats | None,
        past_orders: Ints | None,
    ) -> Decision:
        book, loads = OrderBook(problem, past_orders), site_loads(problem, demand)
        added, notes = signal_now(problem, self.price_response, self.price_stop, period, prices)
        goals = np.minimum(self._watched(problem, loads, added) + HALF, 1e9).astype(int)
        retiring, order, reasons = book.retiring(period), [0] * len(held), []
        for site in book.rules.priority.tolist():
            name, target = problem.facility_names[site], int(goals[site])
            if np.isinf(added[site]):
                reasons.append(f"{name}: add nothing.{notes[site]}")
                continue
            wanted, verdict = self._wanted(
                problem, period, site, target, held[site], retiring[site]
            )
            order[site], cut = book.place(period, site, held[site], wanted)
            cover = "" if self.cover is None else f" x {self.cover[site]:g}"
            moved = f", with {amount(added[site])} added for prices," if added[site] else ""
            reasons.append(
                f"{name}: its demand{cover}{moved} rounds to {modules(target)}, against "
                f"{retiring_words(held[site], retiring[site])}. {verdict}{cut}"
            )
        return Decision(tuple(order), tuple(reasons))

    def describe(self, problem: Problem) -> tuple[str, ...]:
        cover = "" if self.cover is None else ", times its cover,"
        return (
            f"At the end of each period, divide each site's own demand{cover} by its module size "
            "and round to the nearest whole number, halves up. The shortfall is that number less "
            "the modules held or on order.",
            *describe_response(problem, self.price_response, self.price_stop, "demand"),
            *describe_constraints(problem, in_priority=True),
            *(self._describe_site(problem, site) for site in range(len(problem.facilities))),
        )

    def _watched(self, problem: Problem, loads: Floats, added: Floats | None) -> Floats:
        """Times the cover, plus what prices add, within reach. Negative if they stop the site."""
        if self.given == self.parameters:
            return loads
        plant, moved = problem.plant, 0.0 if added is None else added
        loads = (loads if self.cover is None else loads * self.cover) + moved / plant.module_size
        most = np.maximum(plant.max_modules - self.headroom, 0)
        return np.where(np.isinf(moved), -2.0, np.clip(loads, 0.0, most))

    def _wanted(
        self, problem: Problem, period: int, site: int, target: int, held: int, retiring: int
    ) -> tuple[int, str]:
        """One site's order before any limit cuts it, and the reason."""
        most, trigger = problem.facilities[site].max_modules, self.trigger[site, period - 1]
        counted = int(held - retiring)
        gap, goal = target - counted, target + int(self.headroom[site])
        if np.isinf(trigger):
            return 0, "The rule never expands this site in this period."
        if gap < trigger:
            return 0, f"The shortfall, {gap}, is below the trigger of {trigger:g}: add nothing."
        if goal > most:
            return 0, (
                f"The trigger is reached, but {modules(goal)} would pass the limit of {most}: add "
                "nothing."
            )
        wanted = min(goal - counted, most - int(held))
        result = f" to hold {goal}" if wanted == goal - counted else ", which fills the site"
        return wanted, (
            f"The shortfall, {gap}, reaches the trigger of {trigger:g}: with a headroom of "
            f"{self.headroom[site]}, add {modules(wanted)}{result}."
        )

    def _describe_site(self, problem: Problem, site: int) -> str:
        start = opening(problem, site, self.initial_capacity[site])
        triggers = list(runs(problem, self.trigger[site].tolist()))
        active = [f"{value:g} or more in {span}" for value, span in triggers if np.isfinite(value)]
        if not active:
            return f"{start} Never expand."
        limit = "but to no more than" if self.given != self.parameters else "unless that would pass"
        spare = f" plus {modules(self.headroom[site])}" if self.headroom[site] else ""
        rest = " Do not expand in other periods." if len(active) < len(triggers) else ""
        return (
            f"{start} If the shortfall is {listed(active).replace(' and ', ', or ')}, expand to "
            f"match its demand{spare}, {limit} "
            f"{modules(problem.facilities[site].max_modules)}.{rest}"
        )
