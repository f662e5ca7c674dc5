"""How much more than a policy any other could earn, estimated from paths solved with hindsight.

On each path the best plan in hindsight earns at least what any policy does. That still holds on
average when both pay the charges of ``charges``, which make the bound much tighter.
Only the lead over the policy is averaged, since it varies far less than the NPV does.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control, Status
from mcep_xl.model.demand import is_certain
from mcep_xl.model.futures import EQUAL, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation import work
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import generator, weighting_of
from mcep_xl.solvers.bound.charged_leads import ChargedLeads
from mcep_xl.solvers.bound.one_future import ROUNDS, FutureSolver
from mcep_xl.solvers.bound.sampling import BATCH, Followed, Maker, Sampler
from mcep_xl.solvers.bound.service_prices import Surplus, first_prices, fit_prices, priced
from mcep_xl.solvers.common.order_costs import refunds_losses
from mcep_xl.solvers.common.support import NO_BOUND, PLAN_INPUTS, Support

SUPPORT = Support("the bound", PLAN_INPUTS, NO_BOUND)

_FEWEST_BATCHES, _MOST_BATCHES = 2, 24
_HURRIED_ROUNDS = 60
_BUDGET = 2e10
"""Nanoseconds, by the estimates, for pricing the paths that give the bound."""
_MILP_PASSES = 20
"""A MILP takes about as long as so many of its LP relaxations."""
_HURRIED_WORK, _FEWEST_PATHS = 5e8, 4
_FITTING_SHARE = 0.35
_SERVICE_STEPS, _SERVICE_PATHS = 30, 32

Row = tuple[float, float, bool, float | None]
"""One path's entries in ``Leads``."""


@dataclass(frozen=True, eq=False)
class Leads:
    """For each of some paths, the most by which a plan made with hindsight beats the policy.

    Attributes:
        npv: (S,) the policy's own NPV on them.
        hindsight: (S,) with no charges.
        exact: (S,) whether a plan earns all of ``hindsight``, so that it is no overestimate.
        charged: on the leading paths, with both paying charges. None if none can be made.
        stopped: why there are fewer paths, or looser leads, than were planned.
        weighting: of these paths.
        surplus: the worth of the policy's service above the level, with its standard error. It
            adds to the mean lead.
        relaxed: the inputs that the plans may have got round.
    """

    npv: Floats
    hindsight: Floats
    exact: np.ndarray
    charged: Floats | None
    stopped: Status | None
    weighting: Weighting = EQUAL
    surplus: tuple[float, float] = (0.0, 0.0)
    relaxed: tuple[str, ...] = ()


class BoundEstimator:
    """Plans the work from the problem's size alone, so that the answer is reproducible."""

    def __init__(self, problem: Problem) -> None:
        SUPPORT.require(problem)
        self._problem, own, effort = problem, problem.own_test, problem.settings.effort
        self._supply = len(own) if own is not None else 1 if is_certain(problem) else np.inf
        self._width = max(1.0, 4 * BATCH / self._supply)
        self._price_service(first_prices(problem))
        round_cost = self._solver.round_cost
        path_cost = ROUNDS * round_cost * (2 if self._solver.hindsight else _MILP_PASSES)
        affordable = _BUDGET / (path_cost * BATCH)
        batches = max(_FEWEST_BATCHES, round(effort * min(_MOST_BATCHES, affordable)))
        self._count = int(min(self._supply, batches * BATCH))
        if (
            weighting_of(problem).is_complete
            and self._count < self._supply <= 4 * affordable * BATCH
        ):
            self._width, self._count = self._count / self._supply, int(self._supply)
            self._price_service(self._service_prices)
        self._charging: ChargedLeads | None = None
        pricing = self._count * path_cost
        if self._supply == np.inf and self._solver.hindsight is not None:
            self._charging = ChargedLeads(problem, self._count, affordable, round_cost)
            pricing += self._charging.work
        self.seconds = 1e-9 * work.bound_estimate(self._count, pricing)
        """A generous guess at the time that ``leads`` takes. It only shares out the time limit."""

    def leads(self, policy: Policy, control: Control) -> Leads:
        """Fit any prices of service and the rates of charge on some paths, then solve others.

        When stopped, a batch under way is dropped whole. The mean of what is kept is then
        unbiased, even if slow paths differ from quick ones (Glynn and Heidelberger, 1991). If that
        leaves none, or only part of a complete list, a few paths are solved in a hurry, with no
        charges.
        """
        problem, sampler = self._problem, Sampler(self._problem, policy)
        fitting, estimating, serving = generator(problem, "bound").spawn(3)
        early = control.within(_FITTING_SHARE * control.seconds_left()).part(0.0, _FITTING_SHARE)
        charging, stopped, surplus = self._charging, None, (0.0, 0.0)
        if problem.service_level is not None:
            surplus = self._fit_service(
                sampler, Surplus.of(problem, policy), serving, early.part(0.0, 0.5)
            )
            early, stopped = early.part(0.5, 1.0), early.stop()
        if charging is not None:
            stopped = charging.fit(self._priced, self._service_prices, sampler, fitting, early)
        control = control.part(_FITTING_SHARE, 1.0)
        rows: list[Row] = []
        with interruptible(control):
            for batch in sampler.batches(estimating, self._count):
                if control.stop():
                    break
                control.report("Solving futures with hindsight", len(rows) / self._count)
                is_charged = charging is not None and len(rows) < charging.count
                solve = partial(self._solve, charging if is_charged else None, control)
                solved = self._solver.each(solve, batch)
                rows += [] if control.stop() else solved
        if len(rows) < self._count:
            stopped = control.stop()
            rows = [] if sampler.lists_all(self._count) else rows
        if not rows:
            _, same_paths = generator(problem, "bound").spawn(2)
            rows = self._hurried(sampler, same_paths)
        npv, hindsight, exact = (np.array([row[column] for row in rows]) for column in range(3))
        charged = [row[3] for row in rows if row[3] is not None]
        relaxed = [] if exact.all() else self._solver.relaxed
        if problem.service_level is not None:
            exact = np.zeros(len(rows), bool)
            relaxed = [
                "service_level",
                *relaxed,
                *([] if refunds_losses(problem) else ["loss_relief"]),
            ]
        weighting = weighting_of(problem) if sampler.lists_all(len(rows)) else EQUAL
        charges = np.array(charged) if charged else None
        return Leads(npv, hindsight, exact, charges, stopped, weighting, surplus, tuple(relaxed))

    def _price_service(self, prices: Floats) -> None:
        problem, self._service_prices = self._problem, prices
        self._priced = problem if problem.service_level is None else priced(problem, prices)
        self._solver = FutureSolver(self._priced, self._supply, self._width)

    def _fit_service(
        self, sampler: Sampler, surplus: Surplus, random: np.random.Generator, control: Control
    ) -> tuple[float, float]:
        """Set the prices of service, and return the worth of the policy's surplus at them."""
        affordable = _BUDGET / 2 / (_SERVICE_STEPS * ROUNDS * self._solver.round_cost)
        count = int(min(self._supply, np.clip(affordable, _FEWEST_PATHS, _SERVICE_PATHS)))
        paths = [make(None) for batch in sampler.batches(random, count) for make in batch]
        mean = (weighting_of(self._problem) if sampler.lists_all(count) else EQUAL).mean

        def trial(prices: Floats) -> tuple[float, Floats]:
            self._price_service(prices)
            rows = self._solver.each(partial(self._quick_lead, ROUNDS), paths)
            leads, more_served = (np.array(column) for column in zip(*rows, strict=True))
            return mean(leads), mean(more_served)

        self._price_service(fit_prices(self._problem, surplus, trial, _SERVICE_STEPS, control))
        return surplus.worth(self._service_prices)

    def _quick_lead(self, rounds: int, path: Followed) -> tuple[float, Floats]:
        """A loose lead, and how much more demand (T,) is served with it."""
        floor = path.floor(self._service_prices)
        ceiling, unserved = self._solver.estimate(path.future, floor, rounds)
        return max(0.0, ceiling - floor), path.unserved - unserved

    def _hurried(self, sampler: Sampler, random: np.random.Generator) -> list[Row]:
        round_cost = self._solver.round_cost
        path_rounds = _HURRIED_ROUNDS if self._solver.hindsight else ROUNDS
        path_cost = path_rounds * round_cost + work.scoring_path(self._problem)
        count = min(self._count, int(np.clip(_HURRIED_WORK / path_cost, _FEWEST_PATHS, BATCH)))
        rounds = min(_HURRIED_ROUNDS, int(_HURRIED_WORK / count / round_cost))

        def solve(make: Maker) -> Row:
            path = make(None)
            lead, _ = self._quick_lead(rounds, path)
            return path.npv, lead, False, None

        return self._solver.each(solve, next(sampler.batches(random, count)))

    def _solve(self, charging: ChargedLeads | None, control: Control, make: Maker) -> Row:
        path = make(None if charging is None else charging.surprises)
        floor = path.floor(self._service_prices)
        best, exact = self._solver.solve(path.future, floor, control)
        return path.npv, best - floor, exact, None if charging is None else charging.lead(path)
