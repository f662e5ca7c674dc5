"""Policies run on common demand paths, and the paired differences between them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, islice, product
from operator import call
from typing import Any, TypeVar

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import Z_95, Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import FutureSource, Stream, for_training, path_counts, weighting_of
from mcep_xl.simulation.threads import each, thread_count
from mcep_xl.studies.common.timing import scoring_seconds

Result = TypeVar("Result")

_BATCH_SECONDS = 0.05
_LEAST_BATCH = 2
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Difference:
    """How much more one policy earns than another on the same paths, with its standard error."""

    value: float
    error: float

    @property
    def margin(self) -> float:
        """Half the width of the 95% confidence interval."""
        return Z_95 * self.error

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin


def paired(values: Floats, others: Floats, weighting: Weighting) -> Difference:
    """The mean of ``values - others``, two arrays (S,) from the same futures."""
    gaps = values - others
    # The same cash summed in another order must not count as a lead.
    gaps[np.abs(gaps) <= _ROUNDING * np.abs(values)] = 0.0
    return Difference(float(weighting.mean(gaps)), weighting.error(gaps))


def enpv_difference(problem: Problem, npv: Floats, other: Floats) -> Difference:
    """The ENPV of ``npv`` less that of ``other``, both on the test futures."""
    return paired(npv, other, weighting_of(problem))


def objective_difference(problem: Problem, npv: Floats, other: Floats) -> Difference:
    """The same for their objectives."""
    risk = problem.settings.risk(weighting_of(problem))
    return paired(risk.terms(npv), risk.terms(other), risk.weighting)


def measure(problem: Problem, npv: Floats, stream: Stream = "test") -> Metrics:
    """The risk metrics of NPVs (S,) on the test futures, or on those of another stream."""
    return problem.settings.risk(weighting_of(problem, stream)).metrics(npv)


def _batch_size(problem: Problem) -> int:
    return max(_LEAST_BATCH, int(_BATCH_SECONDS / scoring_seconds(problem, 1)))


def batches(
    problem: Problem, futures: FutureSource, control: Control, phrase: str
) -> Iterator[Futures]:
    """The paths in runs that bound memory, until ``control`` says to stop.

    The first run is always given, and for small problems it is the only one.
    """
    size = _batch_size(problem)
    for start in range(0, len(futures), size):
        if start and control.stop():
            return
        control.report(phrase, start / len(futures))
        yield futures[start : start + size]


def each_batch(
    problem: Problem,
    policies: Mapping[str, Policy],
    futures: FutureSource,
    control: Control,
    phrase: str,
    run: Callable[[Policy, Futures], Result],
) -> Iterator[tuple[str, int, Result]]:
    """For each of the ``batches`` and policies: its name, the paths before, and what ``run`` gives.

    The threads share several batches at a time, and one of them first draws the next ones.
    """
    source, done = batches(problem, futures, control, phrase), 0
    while group := list(islice(source, thread_count())):
        starts = list(accumulate(map(len, group), initial=done))
        tasks = list(product(range(len(group)), policies))
        calls: list[Callable[[], Any]] = [partial(run, policies[n], group[k]) for k, n in tasks]
        if starts[-1] < len(futures) and thread_count() > 1:
            calls.insert(0, partial(futures.__getitem__, slice(starts[-1], 2 * starts[-1] - done)))
        results, done = each(call, calls)[-len(tasks) :], starts[-1]
        for (index, name), result in zip(tasks, results, strict=True):
            yield name, starts[index], result


def score(
    problem: Problem,
    policies: Mapping[str, Policy],
    futures: FutureSource,
    control: Control = UNLIMITED,
) -> dict[str, Floats]:
    """Each policy's NPVs on the futures.

    If ``control`` stops the work, every array covers the same leading part of the paths.
    """
    parts: dict[str, list[Floats]] = {name: [] for name in policies}
    for name, _, npv in each_batch(
        problem, policies, futures, control, "Testing the policies", lambda p, f: p.npv(problem, f)
    ):
        parts[name].append(npv)
    return {name: np.concatenate(arrays) for name, arrays in parts.items()}


def score_training(
    problem: Problem, policies: Mapping[str, Policy], control: Control
) -> dict[str, Floats]:
    """``score`` on the training paths, leaving the test paths their share of the time."""
    training, test = path_counts(problem)
    share = control.within(control.seconds_left() * training / (training + test))
    return score(problem, policies, for_training(problem), share)


def stop_in_scoring(
    problem: Problem, control: Control, tested: int, trained: int | None = None
) -> Status | None:
    """Why only so many test or training paths were scored, or None if that is all of them."""
    training, test = path_counts(problem)
    is_whole = tested == test and trained in (None, training)
    return None if is_whole else control.stop() or "time_limit"
