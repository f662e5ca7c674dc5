"""Sharing the time limit between the steps of a study, and refusing a limit that cannot be kept."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Protocol, TypeVar

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work
from mcep_xl.simulation.interruption import repeating_progress
from mcep_xl.simulation.paths import path_counts

Result_co = TypeVar("Result_co", covariant=True)

_MOST_TIME_FOR_SCORING = 0.5
_LEAST_SCORINGS = 4
"""Of each policy, in the most hurried answer."""
_TOLERATED_SECONDS = 2.0
"""An answer that takes no longer than this is given whatever the limit."""


class Study(Protocol[Result_co]):
    def __call__(self, problem: Problem, control: Control = UNLIMITED) -> Result_co: ...


def timed(study: Callable[[Problem, Control], Result_co]) -> Study[Result_co]:
    """Run a study under its problem's time limit, with progress that never falls silent."""

    @wraps(study)
    def run(problem: Problem, control: Control = UNLIMITED) -> Result_co:
        require_time(problem)
        with repeating_progress(control.within(problem.settings.time_limit)) as limited:
            limited.report("Preparing")
            return study(problem, limited)

    return run


def require_time(problem: Problem, variants: int = 0) -> None:
    """Raise ``InputError`` if even the most hurried answer would pass the time limit.

    ``variants`` counts the changed copies of the problem that the study must also score.
    """
    settings = problem.settings
    scoring = len(settings.policies) * scoring_seconds(problem, 1)
    tables = 1e-9 * work.tabulating(problem)
    least = tables + _LEAST_SCORINGS * scoring + variants * (tables + scoring)
    if least <= max(settings.time_limit, _TOLERATED_SECONDS):
        return
    training, test = path_counts(problem)
    whole = least + scoring * (2 * training + (1 + variants) * test)
    raise InputError(
        problem.fault(
            "mcep_time_limit",
            f"no answer for a model of this size fits in {settings.time_limit:g} seconds. A first "
            f"rough one needs about {math.ceil(least):,}, and simulating every future about "
            f"{math.ceil(whole):,}. Raise the limit, or use fewer periods, customers or sites.",
        )
    )


def scoring_seconds(problem: Problem, paths: int) -> float:
    """An estimate, from the problem's size alone, of the time to run one policy on some paths."""
    return 1e-9 * paths * work.scoring_path(problem)


def leave_time(problem: Problem, control: Control, paths: int) -> Control:
    """A control that ends in time for each policy to be run on so many paths afterwards."""
    left = control.seconds_left()
    needed = len(problem.settings.policies) * scoring_seconds(problem, paths)
    return control.within(left - min(needed, _MOST_TIME_FOR_SCORING * left))


def turn(control: Control, done: int, count: int) -> Control:
    """The control for the next of ``count`` like steps, with up to twice an even share of time."""
    share = 2 / (count - done + 1)
    return control.within(share * control.seconds_left()).part(done / count, (done + 1) / count)
