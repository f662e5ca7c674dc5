from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.demand import mean_path
from mcep_xl.studies.common.variants import growth_of, volatility_of, with_demand
from tests.paths import reporting_paths
from tests.problems import tiny_problem

GROWTH, VOLATILITY = np.array([0.0, 0.1]), np.array([0.1, 0.45])


def test_a_forecast_of_constant_growth_is_stressed_like_that_growth():
    """Exactly so in the lognormal model, whose shocks are relative with or without a forecast."""
    plain = replace(tiny_problem(1), demand_model="lognormal")
    still = [replace(customer, growth=0.0) for customer in plain.customers]
    forecast = replace(plain, customers=still, forecast=mean_path(plain))
    paths = [
        reporting_paths(with_demand(problem, level=1.3, growth=GROWTH, volatility=VOLATILITY))
        for problem in (plain, forecast)
    ]
    np.testing.assert_allclose(*paths)


def test_a_tilted_forecast_keeps_its_shape():
    problem = replace(tiny_problem(1, periods=4), forecast=[[0, 8], [10, 2], [50, 0], [40, 8]])
    assert growth_of(problem) == pytest.approx([1.0, 0.0])
    tilted = with_demand(problem, growth=np.array([0.0, 0.0]))
    np.testing.assert_allclose(tilted.forecast, [[0, 8], [2.5, 2], [6.25, 0], [2.5, 8]])


def test_own_paths_are_reshaped_to_what_the_model_would_have_drawn():
    model = replace(tiny_problem(1, test_scenarios=20000), demand_model="lognormal")
    model = with_demand(model, volatility=np.array([0.2, 0.3]))
    own = replace(model, test_paths=reporting_paths(model))
    assert growth_of(own) == pytest.approx([0.2, 0.2], abs=0.01)
    assert volatility_of(own) == pytest.approx([0.2, 0.3], abs=0.015)
    drawn, reshaped = (
        reporting_paths(with_demand(problem, growth=GROWTH, volatility=VOLATILITY))
        for problem in (model, own)
    )
    assert np.abs(reshaped / drawn - 1).mean() < 0.02


def test_no_change_changes_no_path():
    problem = tiny_problem(1)
    paths = reporting_paths(problem)
    paths[:, 1, 0] = 0.0
    for one in (problem, replace(problem, test_paths=paths), replace(problem, forecast=paths[0])):
        np.testing.assert_array_equal(reporting_paths(with_demand(one)), reporting_paths(one))
