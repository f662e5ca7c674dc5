"""Other ways in which one future might have gone on from each time."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.futures import Futures
from mcep_xl.model.prices import price_column
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.solvers.bound.sampling import futures_of


def strata(count: int, stretch: float) -> Floats:
    """(count,) the probabilities of ``balanced_shocks``: equal, or finer in the tails."""
    half = np.diff(_edges(count, stretch))
    return np.concatenate([half, half])


def _edges(count: int, stretch: float) -> Floats:
    from scipy.special import ndtr, ndtri

    return ndtr(stretch * ndtri(np.linspace(0, 0.5, count // 2 + 1)))


def balanced_shocks(
    random: np.random.Generator, count: int, sets: int, axis: Floats, stretch: float = 1.0
) -> Floats:
    """(count, sets, F) sets of shocks whose mean by ``strata`` is fair, and has little noise.

    They come in opposite pairs, and form a Latin hypercube with one edge along the unit ``axis``.
    """
    from scipy.special import ndtri

    shape, edges = (count // 2, sets, len(axis)), _edges(count, stretch)
    order = random.permuted(np.broadcast_to(np.arange(shape[0])[:, None, None], shape), axis=0)
    within = 1.0 - random.random(shape)
    half = ndtri((order + within) / count) * random.choice([-1, 1], shape)
    half[:, :, 0] = ndtri(edges[:-1, None] + np.diff(edges)[:, None] * within[:, :, 0])
    mirror = axis + np.eye(len(axis))[0] * (1.0 if axis[0] >= 0 else -1.0)
    half -= np.einsum("stf,f->st", half, mirror)[:, :, None] * (2 * mirror / (mirror**2).sum())
    return np.concatenate([half, -half])


def _is_seen(problem: Problem) -> np.ndarray:
    """(T, T + 1, I + P) the shocks that may have shown by each time.

    While a customer's forecast is zero its shocks stay hidden, unless they move something else.
    """
    times, customers = np.arange(problem.periods + 1), len(problem.customers)
    latest = np.tile(times[:-1, None], customers + len(problem.price_names))
    is_alone = problem.correlation is None and not price_column(problem, "demand_correlation").any()
    if is_alone and problem.forecast is not None:
        shown = np.where(problem.forecast[:-1] > 0, times[1:-1, None], 0)
        latest[1:, :customers] = np.maximum.accumulate(shown, axis=0)
    return times[:, None] <= latest[:, None]


@dataclass(frozen=True, eq=False)
class Branches:
    """For each time 0..T - 1, B futures that share one future's past, and a policy's modules."""

    futures: Futures
    held: Ints

    @classmethod
    def of(
        cls,
        problem: Problem,
        process: DemandProcess,
        policy: Policy,
        own: Floats,
        coming: Floats,
        random: np.random.Generator,
    ) -> "Branches":
        """From the future's ``own`` shocks (T + 1, I + P), and those ``coming`` after each time.

        ``coming`` is (B, T, W, I + P): for the next W periods.
        """
        periods = problem.periods
        others = random.standard_normal((len(coming), 1, *own.shape))
        shocks = np.where(_is_seen(problem), own, others)
        for step in range(min(coming.shape[2], periods)):
            times = np.arange(periods - step)
            shocks[:, times, times + 1 + step] = coming[:, times, step]
        futures = futures_of(problem, process, shocks.reshape(-1, *own.shape))
        return cls(futures, policy.capacities(problem, futures))

    def ahead(self, by_period: Floats, wait: int) -> Floats:
        """(B, T, ...) each period of an array over these futures, as foreseen ``wait`` earlier.

        With no wait, that is from the time just before the period.
        """
        periods = np.arange(by_period.shape[1])
        by_time = by_period.reshape(-1, len(periods), *by_period.shape[1:])
        return by_time[:, np.maximum(periods - wait, 0), periods]

    def outcomes(self, wait: int, count: int | None = None) -> Futures:
        """Demand and prices in the same way, in the leading branches."""
        demand, prices = self.futures.demand, self.futures.prices
        prices = None if prices is None else self.ahead(prices, wait)[:count]
        return Futures(self.ahead(demand, wait)[:count], prices=prices)
