"""The sets of demand paths, each an array (S, T, I), and the random streams behind them."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.demand import DemandProcess, is_certain
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work

Stream = Literal["training", "test", "validation", "bound", "solver"]
_STREAMS: tuple[Stream, ...] = ("training", "test", "validation", "bound", "solver")
_CHUNK_WORK = 2e7
_SOBOL_DIMENSIONS = 21201


def generator(problem: Problem, stream: Stream) -> np.random.Generator:
    """A fresh generator, fixed by the seed and independent of every other stream."""
    return np.random.default_rng([problem.settings.seed, _STREAMS.index(stream)])


class LazyPaths:
    """Paths that are drawn only when sliced, so that a run that stops early draws no more.

    A larger sample begins with the smaller one, and problems that differ only in their numbers
    get the same shocks.
    """

    def __init__(self, problem: Problem, shocks: Callable[[int], Floats], count: int) -> None:
        self._process, self._shocks = DemandProcess(problem), shocks
        self._paths = np.empty((count, problem.periods, len(problem.customers)))
        self._step, self._drawn = max(1, int(_CHUNK_WORK / work.drawing_path(problem))), 0

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, part: slice) -> Floats:
        _, stop, _ = part.indices(len(self))
        while self._drawn < stop:
            end = min(stop, self._drawn + self._step)
            self._paths[self._drawn : end] = self._process.paths(self._shocks(end - self._drawn))
            self._drawn = end
        return self._paths[part]


Paths = Floats | LazyPaths


def sampled(problem: Problem, stream: Stream, count: int) -> LazyPaths:
    """Independent paths from the demand model."""
    random, shape = generator(problem, stream), (problem.periods + 1, len(problem.customers))
    return LazyPaths(problem, lambda more: random.standard_normal((more, *shape)), count)


def sample_paths(problem: Problem, stream: Stream, count: int) -> Floats:
    return sampled(problem, stream, count)[:]


def drawn(problem: Problem, paths: Paths, control: Control) -> Floats:
    """All the paths, or the leading ones if ``control`` stops the drawing."""
    step = max(1, int(_CHUNK_WORK / work.drawing_path(problem)))
    for stop in range(step, len(paths), step):
        leading = paths[:stop]
        if control.stop():
            return leading
        control.report("Drawing futures", stop / len(paths))
    return paths[:]


def path_counts(problem: Problem) -> tuple[int, int]:
    """The numbers of training and of test paths, without drawing them."""
    settings, training, test = problem.settings, problem.training_paths, problem.test_paths
    drawn_count = 1 if is_certain(problem) else settings.training_scenarios
    return (
        drawn_count if training is None else len(training),
        settings.test_scenarios if test is None else len(test),
    )


def for_training(problem: Problem) -> Paths:
    """The paths that policies are chosen on. Certain demand needs only one."""
    if problem.training_paths is not None:
        return problem.training_paths.copy()
    count, _ = path_counts(problem)
    if problem.settings.sampling == "sobol":
        return LazyPaths(problem, _sobol_shocks(problem), count)
    return sampled(problem, "training", count)


def for_reporting(problem: Problem) -> Paths:
    """The test paths: results are reported on them, and no choice may depend on them."""
    if problem.test_paths is not None:
        return problem.test_paths.copy()
    return sampled(problem, "test", problem.settings.test_scenarios)


def training_paths(problem: Problem) -> Floats:
    return for_training(problem)[:]


def reporting_paths(problem: Problem) -> Floats:
    return for_reporting(problem)[:]


def _sobol_shocks(problem: Problem) -> Callable[[int], Floats]:
    """Scrambled Sobol' shocks, the most even coordinates spent on the slowest swings."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    periods, customers = problem.periods, len(problem.customers)
    dimensions = (periods + 1) * customers
    if dimensions > _SOBOL_DIMENSIONS:
        raise InputError(
            f"Sobol sampling allows (periods + 1) x customers up to {_SOBOL_DIMENSIONS:,}, and "
            f'this model has {dimensions:,}. Set the sampling to "random".'
        )
    engine = qmc.Sobol(dimensions, rng=generator(problem, "training"))
    # The principal components of a random walk, as an orthogonal change of its steps.
    half = np.arange(periods) + 0.5
    basis = np.cos(np.pi * np.outer(half, half) / (periods + 0.5)) * np.sqrt(2 / (periods + 0.5))

    def shocks(count: int) -> Floats:
        # SciPy warns unless its first call asks for a power of two.
        points = np.vstack([engine.random(1), engine.random(count - 1)])
        normal = ndtri(np.clip(points, 1e-12, 1 - 1e-12)).reshape(count, -1, customers)
        steps = np.einsum("tk,ski->sti", basis, normal[:, :-1])
        return np.concatenate([normal[:, -1:], steps], axis=1)

    return shocks
