"""The inflexible benchmark: a timetable that takes no notice of demand."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed, modules, opening
from mcep_xl.policies.base import Decision, Parameter, Policy
from mcep_xl.policies.ordering import OrderBook, within_limits


@dataclass(frozen=True, eq=False)
class FixedPolicy(Policy):
    """A timetable that takes no notice of demand.

    ``plan`` (T + 1, N) is the modules held or on order at the end of times 0..T.
    """

    name = "fixed"
    title = "Fixed plan"
    gist = "a timetable that is set today and kept whatever demand does"
    parameters = (Parameter("plan", "Modules held or on order", ("time", "facility"), least=0),)

    plan: Ints

    @property
    def initial_capacity(self) -> Ints:
        return self.plan[0]

    def _capacities(self, problem: Problem, futures: Futures) -> Ints:
        if _is_free(problem):
            self._require_possible(problem)
        # It needs only the number of futures, which spares working out their loads.
        return self.follow(problem, futures.demand)

    def follow(self, problem: Problem, loads: Floats, prices: Floats | None = None) -> Ints:
        plan = self.plan if _is_free(problem) else within_limits(problem, self.plan)
        return np.tile(plan, (len(loads), 1, 1))

    def _require_possible(self, problem: Problem) -> None:
        plant = problem.plant
        before = np.vstack([plant.existing, self.plan[:-1]])
        wrong = (self.plan < before) | (self.plan > plant.max_modules)
        if wrong.any():
            time, site = np.argwhere(wrong)[0]
            message = (
                f"it holds {modules(self.plan[time, site])}, but must hold from "
                f"{before[time, site]} to {plant.max_modules[site]}: a plan cannot shrink where no "
                "module retires, nor pass Max modules. Was it made for another problem?"
            )
            raise InputError(
                Fault(message, f'plan at "{problem.facility_names[site]}", time {time}')
            )

    def _decide(
        self,
        problem: Problem,
        period: int,
        held: Ints,
        demand: Floats,
        prices: Floats | None,
        past_orders: Ints | None,
    ) -> Decision:
        book, wanted = OrderBook(problem, past_orders), np.maximum(self.plan[period] - held, 0)
        order, reasons = [0] * len(held), []
        for site in book.rules.priority.tolist():
            order[site], cut = book.place(period, site, held[site], wanted[site])
            reasons.append(
                f"{problem.facility_names[site]}: whatever the demand, the plan calls for "
                f"{modules(self.plan[period, site])} by now, against {held[site]} held or on "
                f"order: add {modules(wanted[site]) if wanted[site] else 'nothing'}.{cut}"
            )
        return Decision(tuple(order), tuple(reasons))

    def describe(self, problem: Problem) -> tuple[str, ...]:
        orders = problem.plant.orders(self.plan)
        return tuple(
            f"{opening(problem, site, initial)} {timetable(problem, orders[1:, site])}"
            for site, initial in enumerate(self.plan[0])
        )


def _is_free(problem: Problem) -> bool:
    """Whether a plan is held just as it stands, with no order cut and no module replaced."""
    return not problem.limits and not problem.plant.has_lives


def timetable(problem: Problem, orders: Ints) -> str:
    """One site's orders at times 1..T, as a sentence."""
    steps = [
        f"{modules(added)} at the end of {problem.labels.period_phrase(time)}"
        for time, added in enumerate(orders.tolist(), start=1)
        if added
    ]
    return f"Add {listed(steps)}." if steps else "Add nothing later."
