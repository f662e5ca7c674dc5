from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import Customer
from mcep_xl.model.demand import mean_path
from tests.paths import reporting_paths, sample_paths, training_paths
from tests.problems import tiny_problem

PATHS = 40_000


def demand_problem(volatility=0.1, uncertainty=0.0, **changes):
    customers = [Customer(name, 100, 0.05, volatility, 0, uncertainty) for name in "AB"]
    return replace(tiny_problem(0), customers=customers, **changes)


@pytest.mark.parametrize("model", ["normal", "lognormal"])
@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_moments_match_their_closed_forms(model, sampling):
    problem = demand_problem(0.2, demand_model=model, correlation=0.6)
    paths = training_paths(problem.with_settings(sampling=sampling, training_scenarios=PATHS))
    square = 1.05**2 + 0.04 if model == "normal" else 1.05**2 * np.exp(0.04)
    assert paths.mean(axis=0) == pytest.approx(mean_path(problem), rel=0.01)
    assert (paths[:, 2] ** 2).mean(axis=0) == pytest.approx(1e4 * square**3, rel=0.02)
    assert np.corrcoef(paths[:, 0].T)[0, 1] == pytest.approx(0.6, abs=0.02)


def test_one_common_shock_moves_customers_together():
    paths = sample_paths(demand_problem(correlation=1.0), "test", 50)
    assert paths[..., 0] == pytest.approx(paths[..., 1])


def test_demand_stops_at_zero():
    assert sample_paths(demand_problem(3.0), "test", 200).min() == 0


def test_a_forecast_is_the_mean_even_when_it_starts_from_nothing():
    forecast = np.array([[0.0, 90], [50, 80], [70, 120]])
    paths = sample_paths(demand_problem(forecast=forecast), "test", PATHS)
    assert paths.mean(axis=0) == pytest.approx(forecast, rel=0.01)


def test_the_error_in_growth_is_drawn_once_for_each_path():
    paths = sample_paths(demand_problem(0.0, 0.03), "test", PATHS)[..., 0]
    assert paths[:, 2] / paths[:, 1] == pytest.approx(paths[:, 0] / 100)
    assert (paths[:, 0] / 100).std() == pytest.approx(0.03, rel=0.02)


def test_streams_differ_and_a_larger_sample_extends_a_smaller():
    problem = demand_problem()
    assert np.array_equal(sample_paths(problem, "test", 99_999)[:200], reporting_paths(problem))
    assert not np.isin(training_paths(problem), reporting_paths(problem)).any()
