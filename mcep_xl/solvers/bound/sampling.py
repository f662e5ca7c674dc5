"""The futures that the bound solves, each with what the policy does on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.futures import EQUAL, Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.cash import cash_flows, total_demand
from mcep_xl.simulation.paths import for_reporting, futures_from_shocks
from mcep_xl.solvers.bound.charges import Luck, Surprises, charged

BATCH = 16


def futures_of(problem: Problem, process: DemandProcess, shocks: Floats) -> Futures:
    """From shocks (S, T + 1, I + P): in each row those to demand, then those to prices."""
    customers = len(problem.customers)
    return futures_from_shocks(
        problem, process, shocks[:, :, :customers], shocks[:, 1:, customers:]
    )


@dataclass(frozen=True, eq=False)
class Followed:
    """One future, what the policy does on it, and its luck if it is to be charged.

    ``unserved`` (T,) is 0 unless there is a service level.
    """

    future: Futures
    held: Ints
    npv: float
    unserved: Floats
    luck: Luck | None

    def floor(self, service_prices: Floats) -> float:
        """The policy's NPV once it has paid for the demand that it leaves unserved."""
        return self.npv - float((service_prices * self.unserved).sum())

    def paid(self, charges: Floats) -> float:
        """What the policy gives up for its luck."""
        assert self.luck is not None
        return self.luck.windfall + float(charged(charges, self.held).sum())


Maker = Callable[[Surprises | None], Followed]
"""Draws and follows one future, on whichever thread calls it."""


class Sampler:
    def __init__(self, problem: Problem, policy: Policy) -> None:
        self._problem, self.policy, self._process = problem, policy, DemandProcess(problem)
        self._own = None if problem.own_test is None else for_reporting(problem)[:]

    def lists_all(self, count: int) -> bool:
        """Whether so many futures are the whole of a complete list."""
        return self._own is not None and self._own.weighting.is_complete and count >= len(self._own)

    def batches(self, random: np.random.Generator, count: int) -> Iterator[list[Maker]]:
        """Independent futures, or the user's own in a random order.

        A complete list is taken in its order if it fits, and otherwise sampled by its chances.
        """
        own = self._own
        order = random.permutation(0 if own is None else len(own))
        if own is not None and self.lists_all(count):
            order = np.arange(len(own))
        elif own is not None and own.weighting.is_complete:
            order = random.choice(len(own), count, p=own.weighting.probabilities)
        for start in range(0, count, BATCH):
            randoms = random.spawn(min(BATCH, count - start))
            yield [
                partial(self._follow, stream, None if own is None else own[order[index, None]])
                for index, stream in enumerate(randoms, start)
            ]

    def _follow(
        self, random: np.random.Generator, future: Futures | None, surprises: Surprises | None
    ) -> Followed:
        problem = self._problem
        width = len(problem.customers) + len(problem.price_names)
        shocks = random.standard_normal((problem.periods + 1, width))
        if future is None:
            future = futures_of(problem, self._process, shocks[None])
        future = replace(future, weighting=EQUAL)
        held = self.policy.capacities(problem, future)
        luck = None if surprises is None else surprises.luck(shocks, future, held[0], random)
        flows, unserved = cash_flows(problem, held, future), np.zeros(problem.periods)
        if problem.service_level is not None:
            unserved = total_demand(problem, future)[0] - flows.served[0]
        return Followed(future, held[0], float(flows.npv[0]), unserved, luck)
