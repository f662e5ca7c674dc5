"""The sets of futures, and the random streams behind them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.demand import DemandProcess, is_certain
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import EQUAL, Futures, Weighting
from mcep_xl.model.prices import price_paths
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work

Stream = Literal["training", "test", "validation", "bound", "solver"]
_STREAMS: tuple[Stream, ...] = ("training", "test", "validation", "bound", "solver")
_CHUNK_WORK = 2e7
_SOBOL_DIMENSIONS = 21201


def generator(problem: Problem, stream: Stream) -> np.random.Generator:
    """A fresh generator, fixed by the seed and independent of every other stream."""
    return np.random.default_rng([problem.settings.seed, _STREAMS.index(stream)])


class LazyFutures:
    """Futures that are drawn only when sliced, so that a run that stops early draws no more.

    A larger sample begins with the smaller one, and problems that differ only in their numbers
    get the same shocks.
    """

    weighting = EQUAL

    def __init__(
        self, problem: Problem, stream: Stream, shocks: Callable[[int], Floats], count: int
    ) -> None:
        self._problem, self._price_random = problem, _price_generator(problem, stream)
        self._prices = np.empty((count, problem.periods, len(problem.price_names)))
        self._process, self._shocks = DemandProcess(problem), shocks
        self._paths = np.empty((count, problem.periods, len(problem.customers)))
        self._step, self._drawn = max(1, int(_CHUNK_WORK / work.drawing_path(problem))), 0

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, part: slice) -> Futures:
        _, stop, _ = part.indices(len(self))
        while self._drawn < stop:
            end = min(stop, self._drawn + self._step)
            new, shocks = slice(self._drawn, end), self._shocks(end - self._drawn)
            noise = self._price_random.standard_normal(self._prices[new].shape)
            more = futures_from_shocks(self._problem, self._process, shocks, noise)
            self._paths[new], self._drawn = more.demand, end
            if more.prices is not None:
                self._prices[new] = more.prices
        return Futures(self._paths[part], prices=self._prices[part] if self._prices.size else None)


def futures_from_shocks(
    problem: Problem, process: DemandProcess, shocks: Floats, price_shocks: Floats
) -> Futures:
    """From independent standard normal shocks to demand (S, T + 1, I) and to prices (S, T, P)."""
    if not problem.prices:
        return Futures(process.paths(shocks))
    shocks = process.correlate(shocks)
    prices = price_paths(problem, price_shocks, process.total_shocks(shocks))
    return Futures(process.correlated_paths(shocks), prices=prices)


FutureSource = Futures | LazyFutures


def sampled(problem: Problem, stream: Stream, count: int) -> LazyFutures:
    """Independent paths from the demand model."""
    random, shape = generator(problem, stream), (problem.periods + 1, len(problem.customers))
    return LazyFutures(problem, stream, lambda more: random.standard_normal((more, *shape)), count)


def drawn(problem: Problem, paths: FutureSource, control: Control) -> Futures:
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
    settings, training, test = problem.settings, problem.own_training, problem.own_test
    drawn_count = 1 if is_certain(problem) else settings.training_scenarios
    return (
        drawn_count if training is None else len(training),
        settings.test_scenarios if test is None else len(test),
    )


def weighting_of(problem: Problem, stream: Stream = "test") -> Weighting:
    """How a stream's futures are weighted, without drawing them."""
    own = {"training": problem.own_training, "test": problem.own_test}.get(stream)
    return EQUAL if own is None else own.weighting


def for_training(problem: Problem) -> FutureSource:
    """The paths that policies are chosen on. Certain demand needs only one."""
    if problem.own_training is not None:
        return _with_prices(problem, problem.own_training, "training", problem.training_prices)
    count, _ = path_counts(problem)
    if problem.settings.sampling == "sobol":
        return LazyFutures(problem, "training", _sobol_shocks(problem), count)
    return sampled(problem, "training", count)


def for_reporting(problem: Problem) -> FutureSource:
    """The test paths: results are reported on them, and no choice may depend on them."""
    if problem.own_test is not None:
        return _with_prices(problem, problem.own_test, "test", problem.test_prices)
    return sampled(problem, "test", problem.settings.test_scenarios)


def training_futures(problem: Problem) -> Futures:
    return for_training(problem)[:]


def reporting_futures(problem: Problem) -> Futures:
    return for_reporting(problem)[:]


def _price_generator(problem: Problem, stream: Stream) -> np.random.Generator:
    """Apart from demand's, so that adding a price changes no demand."""
    return np.random.default_rng([problem.settings.seed, _STREAMS.index(stream), 1])


def _with_prices(
    problem: Problem, own: Futures, stream: Stream, given: Mapping[str, Floats] | None
) -> Futures:
    """The user's own futures, with the prices that they leave out drawn independently."""
    is_given = [name in (given or {}) for name in problem.price_names]
    if all(is_given) or own.weighting.is_complete:
        return own
    shape = (len(own), problem.periods, len(is_given))
    prices = price_paths(problem, _price_generator(problem, stream).standard_normal(shape))
    return replace(
        own, prices=prices if own.prices is None else np.where(is_given, own.prices, prices)
    )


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
