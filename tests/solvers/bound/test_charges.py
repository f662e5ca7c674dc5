"""The charges cost nothing on average unless a policy looks ahead."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.demand import DemandProcess
from mcep_xl.simulation.paths import futures_from_shocks
from mcep_xl.solvers.bound.linear_charges import LinearSurprises
from tests.problems import tiny_problem
from tests.random_models import random_model

_PLANT = tiny_problem(3, customers=3, periods=4, most=9, plant=True)
BASE = replace(
    _PLANT,
    facilities=[replace(site, lead_time=lead) for lead, site in enumerate(_PLANT.facilities)],
)
LAWS = {
    "often cut off at zero": replace(
        BASE, customers=[replace(item, volatility=0.8) for item in BASE.customers]
    ),
    "lognormal, correlated, uncertain growth": replace(
        BASE,
        demand_model="lognormal",
        correlation=0.6,
        customers=[replace(item, growth_uncertainty=0.2) for item in BASE.customers],
    ),
    "forecast with a gap": replace(BASE, forecast=[[9, 0, 9], [0, 0, 12], [9, 8, 15], [20, 9, 9]]),
}


def chasing(problem, demand):
    """(T + 1, N) enough modules for the highest demand so far."""
    totals = np.maximum.accumulate(np.append(20.0, demand.sum(axis=1)))
    needed = np.round(totals[:, None] / 2 / problem.plant.module_size)
    return needed.clip(1, 9).astype(np.int32)


@pytest.mark.parametrize("law", LAWS)
def test_only_a_policy_that_looks_ahead_pays_on_average(law):
    problem, random = LAWS[law], np.random.default_rng(0)
    surprises, shocks = LinearSurprises(problem), random.standard_normal((3000, 5, 3))
    paid = []
    for shock, demand in zip(shocks, DemandProcess(problem).paths(shocks), strict=True):
        held = chasing(problem, demand)
        kinds = surprises.on(shock, held, random.standard_normal((3, 4, 3)))
        peeking = np.vstack([held[1:], held[-1:]])
        paid.append([(kinds * plan).sum(axis=(1, 2)) for plan in (held, held**3, peeking - held)])
    errors = np.mean(paid, axis=0) / np.std(paid, axis=0) * np.sqrt(len(paid))
    assert (np.abs(errors[:2]) < 3.5).all()
    assert (errors[2] > 5).all()


def test_a_policy_that_follows_the_prices_pays_nothing_unless_it_looks_ahead():
    inputs = ["prices", "reversion", "seasons", "availability"]
    problem, random = random_model(3, inputs, sampled=True, most=9), np.random.default_rng(0)
    surprises, shocks = LinearSurprises(problem), random.standard_normal((1500, 4, 4))
    futures = futures_from_shocks(
        problem, DemandProcess(problem), shocks[..., :2], shocks[:, 1:, 2:]
    )
    paid = []
    for shock, demand, prices in zip(shocks, futures.demand, futures.prices, strict=True):
        cheap_fuel = np.append(False, prices[:, 0] < 0.9).cumsum()
        held = np.minimum(chasing(problem, demand) + np.outer(cheap_fuel, [2, 0]), 9)
        kinds = surprises.on(shock, held, random.standard_normal((3, 3, 4)))
        peeking = np.outer(np.diff(cheap_fuel, append=cheap_fuel[-1]), [1, 0])
        paid.append([(kinds * plan).sum(axis=(1, 2)) for plan in (held, held**3, peeking)])
    means, errors = np.mean(paid, axis=0), np.std(paid, axis=0) / np.sqrt(len(paid))
    assert (np.abs(means[:2]) < 3.5 * errors[:2]).all()
    assert (means[2, -2:] > 5 * errors[2, -2:]).all()
