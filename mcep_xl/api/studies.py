"""The studies of a problem, as a program calls them. An argument replaces the problem's own."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from mcep_xl.api import results
from mcep_xl.api.arguments import require, require_problem
from mcep_xl.api.questions import asking, following, proposals_of
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation, StressCase
from mcep_xl.studies.advise import advise as _advise
from mcep_xl.studies.bound import bound as _bound
from mcep_xl.studies.evaluate import evaluate as _evaluate
from mcep_xl.studies.frontier import frontier as _frontier
from mcep_xl.studies.sensitivity import sensitivity as _sensitivity
from mcep_xl.studies.solve import solve as _solve
from mcep_xl.studies.stress import stress as _stress

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def _study(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Check the problem and the control, which may come second in any study, as in ``solve``."""

    @wraps(function)
    def checked(*given: Any, **named: Any) -> Answer:
        if len(given) == 2 and isinstance(given[1], Control) and "control" not in named:
            return checked(given[0], control=given[1], **named)
        if given or "problem" in named:
            require_problem(given[0] if given else named["problem"])
        return function(*given, **named)

    return checked


def _checked(control: Control) -> Control:
    require("control", control, Control, "a Control")
    return control


def _listed(name: str, values: Any, kind: type, words: str) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) else (values,)
    for item in items:
        require(name, item, kind, f"a list of {words}")
    return items


@_study
def solve(problem: Problem, control: Control = UNLIMITED) -> results.Solution:
    """Find the best policy of each kind, recommend one, and measure them on the test futures.

    The time limit or a cancellation ends the work early with the best found so far.
    """
    return results.Solution._of(_solve(problem, _checked(control)))


@_study
def bound(problem: Problem, control: Control = UNLIMITED) -> results.Bound:
    """Estimate the most that any strategy could earn, and how near the recommended policy is."""
    return results.Bound._of(_bound(problem, _checked(control)))


@_study
def frontier(
    problem: Problem, weights: Iterable[float] | None = None, *, control: Control = UNLIMITED
) -> results.Frontier:
    """Solve at each of several mean weights, from 0 (CVaR alone) to 1 (ENPV alone)."""
    chosen = None if weights is None else _listed("weights", weights, Real, "numbers")
    problem = asking(problem, "frontier", frontier_weights=chosen)
    return results.Frontier._of(_frontier(problem, _checked(control)))


@_study
def stress(
    problem: Problem,
    cases: Iterable[StressCase] | None = None,
    policy: Any = None,
    *,
    control: Control = UNLIMITED,
) -> results.Stress:
    """Run the optimised policies, unchanged, under other demand and other adverse changes.

    With no ``cases`` here or in the problem, standard ones are used. ``policy``, as in ``advise``,
    is tried beside them.
    """
    chosen = None if cases is None else _listed("cases", cases, StressCase, "StressCase")
    problem = following(asking(problem, "stress", stress_cases=chosen), "stress", policy)
    return results.Stress._of(_stress(problem, _checked(control)))


@_study
def sensitivity(
    problem: Problem,
    policy: Any = None,
    *,
    step: float | None = None,
    reoptimise: bool | None = None,
    control: Control = UNLIMITED,
) -> results.Sensitivity:
    """Move each input down and up by the share ``step``, and measure one policy each time.

    ``policy`` is as in ``advise``. With ``reoptimise``, a policy that is not your own is optimised
    again for each change.
    """
    require("step", step, Real | None, "a number, such as 0.1")
    require("reoptimise", reoptimise, bool | None, "True or False")
    problem = asking(
        problem, "sensitivity", sensitivity_step=step, sensitivity_reoptimise=reoptimise
    )
    problem = following(problem, "sensitivity", policy)
    return results.Sensitivity._of(_sensitivity(problem, _checked(control)))


@_study
def evaluate(
    problem: Problem,
    proposals: Mapping[str, Any] | Any = None,
    *,
    control: Control = UNLIMITED,
) -> results.Evaluation:
    """Measure your own plans and rules beside the optimised ones, on the same futures.

    ``proposals`` is a policy or a plan, a list of them, or a dict of them by name. A plan gives the
    modules held or on order at times 0..T at each facility, as an array, a frame or a dict. By
    default they are the problem's own, with any policies stored in its workbook.
    """
    chosen = None if proposals is None else proposals_of(problem, proposals)
    problem = asking(problem, "evaluate", proposals=chosen)
    if chosen is None:
        problem = following(problem, "evaluate", None)
    if not (problem.questions.proposals or problem.questions.stored):
        raise InputError(
            "There is nothing to evaluate. Pass a plan or a policy, as in evaluate(problem, plan), "
            f"or fill in the workbook's Plans or Rules. {' '.join(problem.notes)}".strip()
        )
    return results.Evaluation._of(_evaluate(problem, _checked(control)))


@_study
def advise(
    problem: Problem,
    situation: Situation | None = None,
    policy: Any = None,
    *,
    control: Control = UNLIMITED,
) -> results.Advice:
    """Say what a policy orders in a situation, which by default is the workbook's Today sheet.

    ``policy`` is a policy, a plan, a ``Solution`` or one of its outcomes, or the name of a kind of
    policy or of a proposal. By default it is the problem's chosen or stored policy. If there is
    none, the problem is solved first.
    """
    require("situation", situation, Situation | None, "a Situation(period, held, demand)")
    problem = following(asking(problem, "advise", situation=situation), "advise", policy)
    if problem.questions.situation is None:
        raise InputError(
            "Advice needs today's situation. Pass Situation(period, held, demand), or fill in the "
            "workbook's Today sheet."
        )
    return results.Advice._of(_advise(problem, _checked(control)))
