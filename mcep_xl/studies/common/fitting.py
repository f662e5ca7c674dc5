"""Fitting the policies and recommending one. The test paths play no part here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.demand import is_certain
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.cash import item_cash
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import drawn, for_training, generator, path_counts
from mcep_xl.simulation.tails import for_comparing
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.optimise import optimise
from mcep_xl.studies.common.recommendation import Basis, Recommendation, recommend
from mcep_xl.studies.common.scoring import Difference, batches, score
from mcep_xl.studies.common.service_level import refuse_unmet, require_within_reach
from mcep_xl.studies.common.timing import leave_time, turn

_LEAST_VALIDATION_PATHS = 2000
_LEAST_TO_HOLD_OUT = 20
_FOLDS = 5
_ENOUGH_HELD_OUT = 400
"""No further fold is fitted once so many paths have been held out."""
_FOLD_EFFORT = 0.25
_STAKES_PATHS = 200
_MOST_TIME_FOR_DRAWING = 0.25
_TIME_FOR_COMPARING = 0.4
"""Of the time for scoring, when the caller has paths of its own to score."""


@dataclass(frozen=True, eq=False)
class Choice:
    """``stopped`` says why the work was cut short, if it was."""

    fitted: Mapping[str, Fitted]
    recommendation: Recommendation
    stopped: Status | None

    @property
    def policies(self) -> dict[str, Policy]:
        return {name: fitted.policy for name, fitted in self.fitted.items()}

    @property
    def recommended(self) -> str:
        return self.recommendation.policy

    @property
    def reason(self) -> str:
        return self.recommendation.reason


def choose(problem: Problem, control: Control = UNLIMITED, scored_paths: int = 0) -> Choice:
    """Fit every policy asked for on the training paths, and recommend one.

    The search ends early enough for the caller to run each policy on ``scored_paths`` more paths
    within the time limit.
    """
    control = control.within(problem.settings.time_limit)
    basis = _basis(problem)
    compared = _validation_count(problem) if basis == "validation" else path_counts(problem)[0]
    search = leave_time(problem, control, scored_paths + compared)
    if basis == "hold_out":
        fitted = fit_policies(problem, search.within(0.6 * search.seconds_left()).part(0.0, 0.5))
    else:
        fitted = fit_policies(problem, search.part(0.0, 0.95))
    stopped = stop_of(fitted)
    if not any(fit.meets_service for fit in fitted.values()) and not stopped:
        refuse_unmet(problem, fitted, for_training(problem)[:])
    eligible = {name: fit for name, fit in fitted.items() if fit.meets_service} or fitted
    policies = {name: fit.policy for name, fit in eligible.items()}
    if len(policies) == 1:
        (name,), basis = policies, "only_policy" if len(fitted) == 1 else "service_level"
        return Choice(fitted, Recommendation(name, name, Difference(0.0, 0.0), basis, 0), stopped)
    futures, held_out = for_training(problem), None
    if basis == "validation":
        futures = for_comparing(problem, "validation", compared)
    elif basis == "hold_out":
        futures, held_out, cut = _cross_validate(problem, futures[:], search.part(0.5, 0.95))
        basis, stopped = basis if held_out else "training", stopped or cut
    if scored_paths:
        control = control.within(_TIME_FOR_COMPARING * control.seconds_left())
    npvs = score(problem, policies, futures, control.part(0.95, 1.0))
    count = min(map(len, npvs.values()))
    if count < len(futures):
        stopped = stopped or control.stop()
    some = next(batches(problem, futures[: min(count, _STAKES_PATHS)], UNLIMITED, ""))
    spent = (item_cash(problem, "capital", p.capacities(problem, some)) for p in policies.values())
    capital = max(-float(some.weighting.mean(cash).sum()) for cash in spent)
    if held_out:
        held_out = {name: npv[:count] for name, npv in held_out.items() if name in npvs}
        return Choice(fitted, recommend(problem, held_out, basis, capital, npvs), stopped)
    return Choice(
        fitted, recommend(problem, npvs, basis, capital, weighting=futures.weighting), stopped
    )


def fit_policies(
    problem: Problem, control: Control, starts: Sequence[Policy] = ()
) -> dict[str, Fitted]:
    """``optimise`` on the training paths, or on as many of them as there is time to draw."""
    paths = for_training(problem)
    drawing = control.within(_MOST_TIME_FOR_DRAWING * control.seconds_left()).part(0.0, 0.0)
    futures = drawn(problem, paths, drawing)
    with interruptible(control):
        require_within_reach(problem, futures)
    fitted = optimise(problem, futures, control, starts)
    if len(futures) == len(paths):
        return fitted
    stop = control.stop() or "time_limit"
    return {name: replace(fit, status=stop, bound=None) for name, fit in fitted.items()}


def _cross_validate(
    problem: Problem, futures: Futures, control: Control
) -> tuple[Futures, dict[str, Floats] | None, Status | None]:
    """Some of the paths, and each kind's NPVs on them when fitted without their fold.

    If the work is cut short, also why; and if that was in the first fold, all paths and no NPVs.
    The paths are shuffled, since users often sort theirs.
    """
    order = generator(problem, "validation").permutation(len(futures))
    folds = np.array_split(order, _FOLDS)
    folds = folds[: math.ceil(_ENOUGH_HELD_OUT / len(folds[0]))]
    quick = problem.with_settings(effort=_FOLD_EFFORT * problem.settings.effort, method="auto")
    scores, stopped = [], None
    for done, fold in enumerate(folds):
        kept = futures[np.delete(np.arange(len(futures)), fold)]
        step = turn(control, done, len(folds))
        fitted = optimise(quick, kept, step, proofs=False)
        policies = {name: fit.policy for name, fit in fitted.items()}
        npvs = score(problem, policies, futures[fold], replace(control, on_progress=None))
        if stopped := stop_of(fitted) or control.stop():
            break
        scores.append(npvs)
    if not scores:
        return futures, None, stopped
    held_out = {name: np.concatenate([npvs[name] for npvs in scores]) for name in scores[0]}
    return futures[np.concatenate(folds[: len(scores)])], held_out, stopped


def stop_of(fitted: Mapping[str, Fitted]) -> Status | None:
    """Why any of these searches was cut short, or None if all of them finished."""
    statuses = {fit.status for fit in fitted.values()}
    if "cancelled" in statuses:
        return "cancelled"
    return "time_limit" if "time_limit" in statuses else None


def _basis(problem: Problem) -> Basis:
    if len(set(problem.settings.policies)) == 1:
        return "only_policy"
    if problem.own_training is None:
        return "training" if is_certain(problem) else "validation"
    if problem.own_training.weighting.is_complete:
        return "training"
    return "hold_out" if len(problem.own_training) >= _LEAST_TO_HOLD_OUT else "training"


def _validation_count(problem: Problem) -> int:
    return max(_LEAST_VALIDATION_PATHS, problem.settings.training_scenarios // 2)
