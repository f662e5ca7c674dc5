"""A solve for a worksheet function, which must hand Excel back within about half a minute.

The solve runs in a thread. So even a step that cannot be interrupted, such as compiling the
kernels, does not hold Excel: it goes on, and a later recalculation finds the answer.
"""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import Event

from mcep_xl.model.control import Control
from mcep_xl.model.problem import Problem
from mcep_xl.report.catalogue import STUDIES

from ..common import cache

SOLVE_SECONDS = 24.0
WAIT_SECONDS = 28.0


class NotReady(Exception):
    """The solve has no answer yet."""


@dataclass(frozen=True)
class _Job:
    key: str
    outcome: Future[cache.Answer]
    abandoned: Event
    deadline: float


class TimedSolver:
    """Remembers its latest job, so that formulas after the first neither repeat it nor wait."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._job: _Job | None = None

    def answer(self, problem: Problem) -> cache.Answer:
        if found := cache.load(problem):
            return found
        job, key = self._job, cache.key(problem)
        if job is None or job.key != key:
            if job is not None:
                job.abandoned.set()
            abandoned = Event()
            outcome = self._thread.submit(_solve, problem, abandoned)
            job = self._job = _Job(key, outcome, abandoned, time.monotonic() + WAIT_SECONDS)
        if not wait([job.outcome], max(0.0, job.deadline - time.monotonic())).done:
            raise NotReady
        return job.outcome.result()


def _solve(problem: Problem, abandoned: Event) -> cache.Answer:
    from mcep_xl.solvers.warmup import is_compiled, warm_up

    control = Control(cancelled=abandoned.is_set).within(SOLVE_SECONDS)
    if not is_compiled():
        warm_up()
        control = Control(cancelled=abandoned.is_set).within(SOLVE_SECONDS)
    report = STUDIES["solve"].answer(problem, control)
    cut_short = not report.complete and problem.settings.time_limit > SOLVE_SECONDS
    answer = cache.Answer(report, provisional=cut_short)
    if not abandoned.is_set():
        cache.store(problem, answer)
    return answer
