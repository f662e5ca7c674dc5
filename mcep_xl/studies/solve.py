"""The main study: fit the policies, recommend one, and report all of them on fresh paths."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.model.risk import Metrics
from mcep_xl.model.vocabulary import vocabulary
from mcep_xl.model.wording import counted, listed, objective_words
from mcep_xl.policies.ordering import needs_past_orders
from mcep_xl.simulation.cash import total_demand
from mcep_xl.simulation.paths import for_reporting, path_counts
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.studies.common.alternatives import Alternatives, alternatives
from mcep_xl.studies.common.business_case import BusinessCase, business_case
from mcep_xl.studies.common.cautions import model_cautions, plant_cautions
from mcep_xl.studies.common.fitting import choose
from mcep_xl.studies.common.outcome import Band, Outcome, play_out
from mcep_xl.studies.common.recommendation import Recommendation, policy_words
from mcep_xl.studies.common.scoring import (
    Difference,
    enpv_difference,
    measure,
    score_training,
    stop_in_scoring,
)
from mcep_xl.studies.common.service_level import NextPoint, next_point
from mcep_xl.studies.common.serving import ExtraModule, Flows, average_flows, extra_module
from mcep_xl.studies.common.timing import timed

_EXAMPLE_PATHS = 500
_MAIN_SHARE = 0.8
"""Of the time, when the rest goes to pricing the next point of service."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The answer to a problem. Print it for a summary.

    Attributes:
        policies: the outcome of each policy asked for, by name.
        demand: total demand on the test paths.
        example: a moment on a test path at which the pooled rule builds, if it ever does.
        warnings: doubts about the model, in words.
        stopped: "time_limit" or "cancelled" if the work was cut short.
        seconds: the time that each step took.
        next_point: what one more point of service would cost the recommended policy.
        do_nothing: the metrics of ordering nothing, on the test paths.
        do_nothing_service: (T,) the share of demand that it serves, if there is a service level.
        business_cases: what each policy adds over that, by name.
        alternatives: to the recommended first order. None if there was no time for them.
        flows, extra_module: who serves whom under the recommended policy, and what one more module
            at a full site would bring, if there was time to see.
        drawn: the test paths, kept so that ``futures`` need not draw them again.
    """

    problem: Problem
    policies: Mapping[str, Outcome]
    recommendation: Recommendation
    demand: Band
    example: Situation | None
    warnings: tuple[str, ...]
    stopped: Status | None
    seconds: Mapping[str, float]
    next_point: NextPoint | None = None
    do_nothing: Metrics | None = None
    do_nothing_service: Floats | None = None
    business_cases: Mapping[str, BusinessCase] = field(default_factory=dict)
    alternatives: Alternatives | None = None
    flows: tuple[Flows, ...] = ()
    extra_module: ExtraModule | None = None
    drawn: Futures | None = None

    @property
    def futures(self) -> Futures:
        """The test paths that the policies were measured on."""
        if self.drawn is None:
            return for_reporting(self.problem)[: len(self.best.npv)]
        return self.drawn

    @property
    def recommended(self) -> str:
        """The name of the policy to follow."""
        return self.recommendation.policy

    @property
    def best(self) -> Outcome:
        """The outcome of the recommended policy."""
        return self.policies[self.recommended]

    def value_of_flexibility(self, name: str) -> Difference | None:
        """A rule's ENPV less the fixed plan's, on the same test paths; None if either is absent."""
        if name == "fixed" or not {name, "fixed"} <= self.policies.keys():
            return None
        return enpv_difference(self.problem, self.policies[name].npv, self.policies["fixed"].npv)

    def __repr__(self) -> str:
        words = vocabulary(self.problem)
        lines = [
            f"Recommended: the {policy_words(self.recommended)}. {self.recommendation.reason}",
            f"Objective: {objective_words(self.problem.settings, words)}, "
            f"on {counted(len(self.best.npv), 'test future')}.",
            f"{'policy':<10}{'objective':>20}{words.mean:>20}{'CVaR':>20}  {'status':<11}K0",
        ]
        for name, outcome in self.policies.items():
            test = outcome.test
            figures = "".join(
                f"{words.shown(value):>20,.2f}" for value in (test.objective, test.enpv, test.cvar)
            )
            initial = outcome.policy.initial_capacity.tolist()
            mark = "" if outcome.meets_service else "  misses the service level"
            lines.append(f"{name:<10}{figures}  {outcome.status:<11}{initial}{mark}")
        if self.stopped:
            lines.append(f"Cut short ({self.stopped}): these are the best results so far.")
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


@timed
def solve(problem: Problem, control: Control = UNLIMITED) -> Solution:
    """Find the best policy of each kind, recommend one, and measure them on the test paths.

    The time limit or a cancellation ends the work early with the best found so far.
    """
    started = time.perf_counter()
    whole = control
    if problem.service_level is not None and problem.service_level < 1:
        control = control.within(_MAIN_SHARE * control.seconds_left()).part(0.0, _MAIN_SHARE)
    # Ordering nothing is one more run on the test paths, which the policies' times must cover.
    for_nothing = path_counts(problem)[1] // len(problem.settings.policies)
    choice = choose(problem, control.part(0.0, 0.9), sum(path_counts(problem)) + for_nothing)
    chosen = time.perf_counter()
    training = score_training(problem, choice.policies, control.part(0.9, 0.92))
    futures = for_reporting(problem)
    outcomes, nothing = play_out(
        problem, choice.fitted, training, futures, control.part(0.92, 0.95)
    )
    scored, trained = len(outcomes[choice.recommended].npv), len(training[choice.recommended])
    tried = futures[:scored]
    warnings = [
        *plant_cautions(problem, tried, [outcome.capacities for outcome in outcomes.values()]),
        *model_cautions(problem, scored, trained),
        *_exhausted(choice.fitted),
        *problem.notes,
    ]
    pooled = outcomes.get("pooled")
    stopped = choice.stopped or stop_in_scoring(problem, control, scored, trained)
    best, others, point = outcomes[choice.recommended], None, None
    held, used = best.capacities[: best.outlook.usage_paths], tried[: best.outlook.usage_paths]
    flows, extra = average_flows(problem, held, used), extra_module(problem, held, used, control)
    if not stopped:
        others = alternatives(problem, best.policy, best.npv, tried, control.part(0.95, 1.0))
    tested = time.perf_counter()
    if best.meets_service and not stopped:
        rest = whole.part(_MAIN_SHARE, 1.0)
        point = next_point(problem, best.policy, choice.policies, best.npv, rest)
    whole.report("Done", 1.0)
    return Solution(
        problem=problem,
        policies=outcomes,
        recommendation=choice.recommendation,
        drawn=tried,
        demand=Band.of(total_demand(problem, tried), tried.weighting),
        example=typical_expansion(problem, pooled.capacities, tried) if pooled else None,
        warnings=tuple(warnings),
        stopped=stopped,
        seconds={"choosing": chosen - started, "testing": tested - chosen},
        next_point=point,
        do_nothing=measure(problem, nothing.npv),
        do_nothing_service=nothing.service,
        business_cases={name: business_case(problem, o, nothing) for name, o in outcomes.items()},
        alternatives=others,
        flows=flows,
        extra_module=extra,
    )


def _exhausted(fitted: Mapping[str, Fitted]) -> Iterator[str]:
    if names := [f"the {policy_words(name)}" for name, fit in fitted.items() if fit.exhausted]:
        yield (
            f"The search for {listed(names)} ran out of work while it was still gaining. A higher "
            "Effort may find a better one: try three times as much."
        )


def typical_expansion(problem: Problem, capacities: Ints, futures: Futures) -> Situation | None:
    """An order of middling size, in the period that sees orders most often."""
    by_site = problem.plant.orders(capacities[:_EXAMPLE_PATHS])
    orders = by_site[:, 1:].sum(axis=2)
    if not orders.any():
        return None
    column = int((orders > 0).sum(axis=0).argmax())
    paths = np.flatnonzero(orders[:, column])
    path = paths[np.argsort(orders[paths, column], kind="stable")[len(paths) // 2]]
    return situation_on(problem, capacities, futures, path, column + 1)


def situation_on(
    problem: Problem, capacities: Ints, futures: Futures, path: int, period: int
) -> Situation:
    """The end of a period in one of the futures, just before its order."""
    orders, column = problem.plant.orders(capacities[path]), period - 1
    return Situation(
        period,
        held=tuple((capacities[path, period] - orders[period]).tolist()),
        demand=tuple(futures.demand[path, column].tolist()),
        prices=() if futures.prices is None else tuple(futures.prices[path, column].tolist()),
        past_orders=tuple(map(tuple, orders[:period].tolist()))
        if needs_past_orders(problem)
        else (),
    )
