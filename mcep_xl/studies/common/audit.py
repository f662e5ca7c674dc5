"""A poor, a typical and a good test future, in enough detail to work out their NPVs again."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.studies.common.outcome import BAND, Outcome

PERCENTILES = {"Poor": BAND[0], "Typical": 0.5, "Good": BAND[1]}


@dataclass(frozen=True, eq=False)
class Audit:
    """The first axis runs over the ``PERCENTILES`` of the NPV.

    Attributes:
        paths: which test futures they are, counted from 0.
        orders: (3, T + 1, N)
        demand: (3, T, I) averaged over the seasons, like the ``flows`` (3, T, I, N).
        prices: (3, T, P)
    """

    paths: Ints
    npv: Floats
    orders: Ints
    demand: Floats
    flows: Floats
    prices: Floats


def audit(problem: Problem, outcome: Outcome, futures: Futures) -> Audit:
    """``futures`` are those on which the outcome was measured."""
    npv, economics = outcome.npv, problem.economics
    levels = (futures.weighting.quantile(npv, share) for share in PERCENTILES.values())
    is_possible = futures.weighting.shares(len(npv)) > 0
    paths = np.array([np.argmax(is_possible & (npv == level)) for level in levels], np.int32)
    chosen, held = futures[paths], outcome.capacities[paths]
    steady = np.ones((len(paths), problem.periods, len(problem.price_names)))
    return Audit(
        paths=paths,
        npv=npv[paths],
        orders=problem.plant.orders(held),
        demand=chosen.demand * economics.mean_multipliers,
        flows=Allocator(problem).flows(
            np.arange(problem.periods), service_capacity(problem, held), chosen
        ),
        prices=steady if chosen.prices is None else chosen.prices,
    )
