"""Charges from value functions cost a real policy nothing, and their parts do what they say."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mcep_xl.model.network import Price
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.paths import sampled
from mcep_xl.solvers.bound.branches import balanced_shocks, strata
from mcep_xl.solvers.bound.charges import charged
from mcep_xl.solvers.bound.regression import Regression
from mcep_xl.solvers.bound.sampling import Sampler
from mcep_xl.solvers.bound.value_charges import ValueSurprises
from mcep_xl.solvers.common.starting_policies import plain_rule
from tests.solvers.bound.test_charges import LAWS, chasing

_PRICED = replace(
    LAWS["lognormal, correlated, uncertain growth"],
    prices=[Price("Fee", 3.0, volatility=0.3, reversion=0.3, demand_correlation=0.5)],
)
_LATE = LAWS["often cut off at zero"]
_LATE = replace(
    _LATE, facilities=[replace(site, lead_time=site.lead_time + 1) for site in _LATE.facilities]
)
_GAPS = replace(
    LAWS["forecast with a gap"], forecast=[[0, 0, 9], [0, 8, 0], [9, 0, 15], [20, 9, 9]]
)


@pytest.mark.parametrize(
    "problem", [_PRICED, _LATE, _GAPS], ids=["prices", "long lead times", "gaps"]
)
def test_only_a_policy_that_looks_ahead_pays_on_average(problem):
    futures = sampled(problem, "solver", 500)[:]
    policy = plain_rule(problem, futures)
    surprises, paid = ValueSurprises(problem, policy, futures, 2), []
    for batch in Sampler(problem, policy).batches(np.random.default_rng(0), 400):
        for path in (make(surprises) for make in batch):
            held, luck = chasing(problem, path.future.demand[0]), path.luck
            row = []
            for plan in (held, np.vstack([held[2:], held[-1:], held[-1:]])):
                windfall = simulate(problem, plan[None], path.future)[0]
                windfall -= FixedPolicy(plan).npv(problem, luck.outcomes) @ surprises.shares
                row.append([windfall, *charged(luck.kinds[:4], plan).sum(axis=(1, 2))])
            paid.append([row[0], np.subtract(*row[::-1])])
    errors = np.mean(paid, axis=0) / np.std(paid, axis=0) * np.sqrt(len(paid))
    assert (np.abs(errors[0]) < 3.5).all()
    assert (errors[1, :2] > [4, 2]).all()


@pytest.mark.parametrize("stretch", [1.0, 2.2])
def test_balanced_shocks_give_fair_means_with_less_noise(stretch):
    random, axis = np.random.default_rng(0), np.array([-0.6, 0.0, 0.8])
    shocks, shares = balanced_shocks(random, 16, 4000, axis, stretch), strata(16, stretch)
    products = np.einsum("m,msf,msg->fg", shares, shocks, shocks) / 4000
    assert products == pytest.approx(np.eye(3), abs=0.03)
    for direction in (axis, [0.8, 0.0, 0.6], [1.0, 0.0, 0.0]):
        excess = shares @ np.maximum(shocks @ direction - 1, 0)
        assert excess.mean() == pytest.approx(stats.norm.pdf(1) - stats.norm.sf(1), rel=0.04)
    independent = np.maximum(random.standard_normal((16, 4000)) - 1, 0).mean(axis=0)
    assert (shares @ np.maximum(shocks @ axis - 1, 0)).std() < 0.5 / stretch * independent.std()


def test_the_regression_finds_a_bent_function_of_a_hidden_mixture():
    random = np.random.default_rng(0)
    signals = random.standard_normal((6000, 6)) * [1, 10, 100, 1, 1, 0]
    truth = np.minimum((signals[:, 0] + signals[:, 2] / 100)[:, None], np.arange(-2, 3))
    noisy = truth + random.standard_normal(truth.shape)
    assert (Regression(signals, noisy, np.full(6000, 1 / 6000)).fitted(noisy) - truth).std() < 0.12
