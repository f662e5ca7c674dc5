"""The fitted policies, unchanged, under other demand and other adverse changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import StressCase
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.risk import Metrics
from mcep_xl.model.wording import percent
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import path_counts
from mcep_xl.studies.common.cautions import model_cautions
from mcep_xl.studies.common.fitting import Choice, choose
from mcep_xl.studies.common.inputs import Input, inputs_of
from mcep_xl.studies.common.scoring import Difference, enpv_difference, measure, stop_in_scoring
from mcep_xl.studies.common.selected_policy import chosen_policy, known_policy
from mcep_xl.studies.common.timing import leave_time, require_time, timed
from mcep_xl.studies.common.variants import (
    Trial,
    growth_of,
    score_trials,
    volatility_of,
    with_demand,
)

BASE = "As modelled"
PROPOSAL = "proposal"


@dataclass(frozen=True, eq=False)
class CaseResult:
    """``growth`` and ``volatility`` are (I,). ``enpv_change`` is from the base case.

    ``service`` is the share of demand served in the worst period, under a service level. ``input``
    is what the case moves, if that is not the growth and volatility.
    """

    name: str
    growth: Floats
    volatility: Floats
    metrics: Mapping[str, Metrics]
    enpv_change: Mapping[str, Difference]
    service: Mapping[str, float | None]
    input: Input | None


@dataclass(frozen=True, eq=False)
class Stress:
    """How the policies fare, unchanged, in each adverse case.

    Every case is scored on ``paths`` test paths made from the same random shocks.

    ``policies`` holds the fitted ones, and under "proposal" the user's own if they chose one.
    ``chosen`` is the key of their choice, or else of the recommended policy.
    """

    problem: Problem
    choice: Choice
    policies: Mapping[str, Policy]
    chosen: str
    base: CaseResult
    cases: tuple[CaseResult, ...]
    paths: int
    warnings: tuple[str, ...]
    stopped: Status | None


@timed
def stress(problem: Problem, control: Control = UNLIMITED) -> Stress:
    """Fit the policies as ``solve`` does, then run them in each of the problem's stress cases."""
    cases = [(BASE, growth_of(problem), volatility_of(problem)), *_cases(problem)]
    moved = [item for item in inputs_of(problem) if item.stress]
    require_time(problem, len(cases) + len(moved))
    variants = [with_demand(problem, growth=case[1], volatility=case[2]) for case in cases]
    cases += [(_case_name(item), cases[0][1], cases[0][2]) for item in moved]
    wanted = path_counts(problem)[1]
    search = leave_time(problem, control, len(cases) * wanted).part(0.0, 0.8)
    choice, policies, chosen, stopped = _subjects(problem, search)
    trials = [Trial(variant, policies, problem) for variant in variants]
    trials += [item.trial(problem, item.stress, policies) for item in moved]
    found = score_trials(trials, control.part(0.8, 1.0))
    base, *results = (
        CaseResult(
            *case,
            metrics={name: measure(problem, one.npv) for name, one in scores.items()},
            enpv_change={
                name: enpv_difference(problem, one.npv, found[0][name].npv)
                for name, one in scores.items()
            },
            service={name: one.service for name, one in scores.items()},
            input=item,
        )
        for case, scores, item in zip(cases, found, [None] * len(variants) + moved, strict=True)
    )
    paths = len(found[0][chosen].npv)
    stopped = stopped or stop_in_scoring(problem, control, paths)
    warnings = (*model_cautions(problem, paths), *problem.notes)
    return Stress(problem, choice, policies, chosen, base, tuple(results), paths, warnings, stopped)


def _case_name(item: Input) -> str:
    return f"{item.title} {percent(abs(item.stress))} {'higher' if item.stress > 0 else 'lower'}"


def _subjects(
    problem: Problem, control: Control
) -> tuple[Choice, dict[str, Policy], str, Status | None]:
    """The fitted policies with the user's chosen one among them, and the key of that one."""
    known = known_policy(problem)
    choice = choose(problem, control)
    key = problem.questions.chosen_policy or choice.recommended
    if known is None and key in choice.fitted:
        return choice, choice.policies, key, choice.stopped
    other = known or chosen_policy(problem, control)
    key = PROPOSAL if other.source == "proposal" else other.name
    return choice, choice.policies | {key: other.policy}, key, choice.stopped or other.stopped


def _cases(problem: Problem) -> Iterator[tuple[str, Floats, Floats]]:
    growth, volatility = growth_of(problem), volatility_of(problem)
    for case in problem.questions.stress_cases:
        yield case.name, _fill(case, "growth", growth), _fill(case, "volatility", volatility)
    if problem.questions.stress_cases:
        return
    # Stated by where demand ends up, so that the cases suit months and years alike.
    slower, faster = ((1 + growth) * end ** (1 / problem.periods) - 1 for end in (0.75, 1.25))
    yield "Demand ends 25% lower", slower, volatility
    yield "Demand ends 25% higher", faster, volatility
    if volatility.any():
        yield "Half the volatility", growth, 0.5 * volatility
        yield "50% more volatility", growth, 1.5 * volatility
        yield "Lower and more volatile", slower, 1.5 * volatility


def _fill(case: StressCase, key: str, model: Floats) -> Floats:
    given = np.array(getattr(case, key), dtype=float)
    if not all(value in RANGES[key] for value in given[~np.isnan(given)]):
        raise InputError(Fault(f"each {key} must lie in {RANGES[key]}.", case.name))
    return np.where(np.isnan(given), model, given)
