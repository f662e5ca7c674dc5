"""The simulator and the policies, held against a plain simulator on random tiny models."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.limits import broken_limits
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.paths import training_futures
from mcep_xl.simulation.service import shares_served
from mcep_xl.solvers.optimise import optimise
from tests import contract
from tests.random_models import INPUTS, random_model, some_inputs

MODELS = [
    *((seed, None) for seed in range(8)),
    *((seed, some_inputs(seed)) for seed in range(8, 16)),
    *((seed, [name]) for seed, name in enumerate(INPUTS)),
]


@pytest.mark.parametrize(("seed", "inputs"), MODELS)
def test_the_simulator_agrees_with_the_plain_one(seed, inputs):
    shape = {"sites": 2 + seed % 2, "periods": 4, "most": 3, "sampled": seed % 4 == 3}
    problem, random = random_model(seed, inputs, **shape), np.random.default_rng(seed)
    futures = training_futures(problem)
    plain = contract.Simulator(problem, contract.drawn_futures(problem, futures))
    if not shape["sampled"]:
        plain = contract.Simulator(problem)
    orders = [contract.random_orders(problem, random) for _ in range(len(futures))]
    held = np.array([contract.held_after(problem, each) for each in orders], np.int32)
    npv, expected = simulate(problem, held, futures), plain.npvs(orders)
    assert npv == pytest.approx(expected, rel=1e-9, abs=1e-9)
    metrics = problem.settings.risk(futures.weighting).metrics(npv)
    for name, value in plain.metrics(expected).items():
        assert getattr(metrics, name) == pytest.approx(value, rel=1e-9, abs=1e-9)
    if problem.service_level is not None:
        served = shares_served(problem, held, futures)
        assert served == pytest.approx(plain.shares_served(orders), abs=1e-9)
    for each in orders if problem.limits else ():
        over = broken_limits(problem, np.array(each)).any(axis=1)
        names = [limit.name for limit, is_over in zip(problem.limits, over, strict=True) if is_over]
        assert names == contract.broken(problem, each)


def spliced(futures, period):
    """Each future up to the end of ``period``, and its neighbour's from then on."""

    def splice(values):
        if values is None:
            return None
        return np.concatenate([values[:, :period], np.roll(values, 1, axis=0)[:, period:]], axis=1)

    names = ("demand", "prices", "availability")
    return replace(futures, **{name: splice(getattr(futures, name)) for name in names})


@pytest.mark.parametrize("seed", range(6))
def test_no_fitted_policy_breaks_a_limit_or_sees_the_future(seed):
    settings = {"sampled": seed % 2 == 1, "training_scenarios": 40, "effort": 0.05}
    problem = random_model(seed, periods=4, most=4, **settings)
    fitted = optimise(problem, training_futures(problem), UNLIMITED, proofs=False)
    unseen = random_model(seed, periods=4, most=4, sampled=True, training_scenarios=30)
    futures = training_futures(unseen.with_settings(seed=2))
    for fit in fitted.values():
        held = fit.policy.capacities(problem, futures)
        for path in held:
            assert contract.broken(problem, contract.orders_behind(problem, path)) == []
        for period in range(problem.periods):
            other = fit.policy.capacities(problem, spliced(futures, period))
            assert (other[:, : period + 1] == held[:, : period + 1]).all()
