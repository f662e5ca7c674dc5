"""The sets of demand paths, each an array (S, T, I), and the random streams behind them."""

from typing import Literal

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.demand import DemandProcess, is_certain
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem

Stream = Literal["training", "test", "validation", "bound", "solver"]
_STREAMS: tuple[Stream, ...] = ("training", "test", "validation", "bound", "solver")
_CHUNK_VALUES = 1 << 19
_SOBOL_DIMENSIONS = 21201


def generator(problem: Problem, stream: Stream) -> np.random.Generator:
    """A fresh generator, fixed by the seed and independent of every other stream."""
    return np.random.default_rng([problem.settings.seed, _STREAMS.index(stream)])


def sample_paths(problem: Problem, stream: Stream, count: int) -> Floats:
    """Independent paths from the demand model.

    A larger sample begins with the smaller one, and problems that differ only in their numbers
    get the same shocks.
    """
    random, process = generator(problem, stream), DemandProcess(problem)
    shape = (problem.periods + 1, len(problem.customers))
    paths = np.empty((count, problem.periods, shape[1]))
    step = max(1, _CHUNK_VALUES // (shape[0] * shape[1]))
    for start in range(0, count, step):
        shocks = random.standard_normal((min(step, count - start), *shape))
        paths[start : start + step] = process.paths(shocks)
    return paths


def path_counts(problem: Problem) -> tuple[int, int]:
    """The numbers of training and of test paths, without drawing them."""
    settings, training, test = problem.settings, problem.training_paths, problem.test_paths
    sampled = 1 if is_certain(problem) else settings.training_scenarios
    return (
        sampled if training is None else len(training),
        settings.test_scenarios if test is None else len(test),
    )


def training_paths(problem: Problem) -> Floats:
    """The paths that policies are chosen on. Certain demand needs only one."""
    if problem.training_paths is not None:
        return problem.training_paths.copy()
    count, _ = path_counts(problem)
    if problem.settings.sampling == "sobol":
        return DemandProcess(problem).paths(_sobol_shocks(problem, count))
    return sample_paths(problem, "training", count)


def reporting_paths(problem: Problem) -> Floats:
    """The test paths: results are reported on them, and no choice may depend on them."""
    if problem.test_paths is not None:
        return problem.test_paths.copy()
    return sample_paths(problem, "test", problem.settings.test_scenarios)


def _sobol_shocks(problem: Problem, count: int) -> Floats:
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
    points = engine.random(1)
    while len(points) < count:
        points = np.vstack([points, engine.random(len(points))])
    normal = ndtri(np.clip(points[:count], 1e-12, 1 - 1e-12)).reshape(count, -1, customers)
    # The principal components of a random walk, as an orthogonal change of its steps.
    half = np.arange(periods) + 0.5
    basis = np.cos(np.pi * np.outer(half, half) / (periods + 0.5)) * np.sqrt(2 / (periods + 0.5))
    steps = np.einsum("tk,ski->sti", basis, normal[:, :-1])
    return np.concatenate([normal[:, -1:], steps], axis=1)
