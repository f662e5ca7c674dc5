"""The law of demand: its mean, its spread, and the correlation of its shocks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl import Customer, Facility, Problem, solve
from mcep_xl.model.correlation import cholesky_factor, correlate
from mcep_xl.model.demand import DemandProcess
from mcep_xl.model.demand_models import DEMAND_MODELS

SHOCKS = np.random.default_rng(5).standard_normal((60_000, 7, 1))
models = st.sampled_from(sorted(DEMAND_MODELS))
forecasts = st.lists(st.sampled_from([0, 0.01, 10, 400, 1000, 5e4]), min_size=6, max_size=6)


def town(forecast, volatility, uncertainty=0.0, **changes):
    return Problem(
        facilities=[Facility("Site", 100.0, 60, 5e6, 0.85, 5e5)],
        customers=[Customer("Town", 1000.0, 0.3, volatility, 20.0, uncertainty)],
        margins=[[40.0]],
        periods=len(forecast),
        discount_factor=0.92,
        days_per_period=365,
        forecast=np.array(forecast, float)[:, None],
        **changes,
    )


@settings(max_examples=60)
@given(forecasts, models, st.sampled_from([0, 0.15, 0.6]), st.sampled_from([0, 0.03, 0.15]))
def test_mean_demand_is_the_forecast_whatever_its_shape(forecast, model, volatility, uncertainty):
    problem = town(forecast, volatility, uncertainty, demand_model=model)
    paths = DemandProcess(problem).paths(SHOCKS)
    error = paths.std(axis=0) / np.sqrt(len(paths))
    assert (abs(paths.mean(axis=0) - problem.forecast) <= 4 * error + 1e-6).all()


@settings(max_examples=40)
@given(forecasts.filter(all), models, st.sampled_from([0.05, 0.2]))
def test_each_change_about_the_forecast_has_the_stated_volatility(forecast, model, volatility):
    problem = town(forecast, volatility, demand_model=model)
    relative = DemandProcess(problem).paths(SHOCKS[:20_000]) / problem.forecast
    changes = relative[:, 1:] / relative[:, :-1]
    spread = (np.log(changes) if model == "lognormal" else changes).std(axis=0)
    assert spread == pytest.approx(np.full((5, 1), volatility), rel=0.03)


@pytest.mark.parametrize("model", DEMAND_MODELS)
def test_an_error_in_growth_is_relative_to_the_forecast(model):
    steep, flat = (town(f, 0.1, 0.05, demand_model=model) for f in ([1, 900] * 3, [7] * 6))
    relative = [DemandProcess(p).paths(SHOCKS[:50]) / p.forecast for p in (steep, flat)]
    assert relative[0] == pytest.approx(relative[1])


def test_a_dip_in_the_forecast_costs_only_its_own_period():
    level = town([1000] * 15, 0.15).with_settings(training_scenarios=400, policies=("fixed",))
    dip = replace(level, forecast=np.where(np.arange(15)[:, None] == 3, 10, level.forecast))
    lost = solve(level).best.test.enpv - solve(dip).best.test.enpv
    assert lost == pytest.approx(1000 * 40 * 365 * 0.92**4, rel=0.15)


@pytest.mark.parametrize("model", DEMAND_MODELS)
def test_without_a_forecast_the_factors_are_those_of_the_manual(model):
    problem = replace(town([1] * 6, 0.4, 0.02, demand_model=model), forecast=None)
    drift, z = 1.3 + 0.02 * SHOCKS[:99, :1], SHOCKS[:99, 1:]
    factors = drift + 0.4 * z if model == "normal" else drift * np.exp(0.4 * z - 0.08)
    expected = 1000 * np.cumprod(np.maximum(factors, 0), axis=1)
    assert DemandProcess(problem).paths(SHOCKS[:99]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("forecast", [None, np.arange(6.0)[:, None]])
def test_a_paths_own_shocks_give_it_back_as_an_outcome(forecast):
    process = DemandProcess(replace(town([1] * 6, 0.2, 0.02), forecast=forecast))
    assert process.outcomes(SHOCKS[0], SHOCKS[:1, 1:]) == pytest.approx(process.paths(SHOCKS[:1]))


@pytest.mark.parametrize(("size", "rank"), [(5, 5), (300, 400), (300, 2)])
def test_the_factor_gives_back_the_correlation(size, rank):
    loadings = np.random.default_rng(size).standard_normal((size, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    mixed = correlate(cholesky_factor(loadings @ loadings.T), np.eye(size))
    assert mixed.T @ mixed == pytest.approx(loadings @ loadings.T, abs=1e-7)
