"""The laws of reverting demand and of the price indexes."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import Customer, InputError, Price
from mcep_xl.model.demand import mean_path
from mcep_xl.simulation.paths import reporting_futures, sampled
from tests.problems import tiny_problem

BASE = replace(
    tiny_problem(0, periods=6),
    customers=[Customer("A", 100, 0.05, 0.1), Customer("B", 300, 0.0, 0.2)],
)


def draw(problem, count=40_000):
    return sampled(problem, "test", count)[:]


@pytest.mark.parametrize("model", ["normal", "lognormal"])
@pytest.mark.parametrize("forecast", [None, np.array([[5.0, 90], [400, 1]] * 3)])
@pytest.mark.parametrize("reversion", [0.4, 1.0])
def test_reverting_demand_keeps_its_mean_and_forgets_that_share(reversion, forecast, model):
    customers = [replace(customer, reversion=reversion) for customer in BASE.customers]
    problem = replace(BASE, customers=customers, forecast=forecast, demand_model=model)
    relative = draw(problem).demand / mean_path(problem)
    assert relative.mean(axis=0) == pytest.approx(np.ones((6, 2)), abs=0.005)
    kept = np.polyfit(relative[:, 3, 1], relative[:, 4, 1], 1)[0]
    assert kept == pytest.approx(1 - reversion, abs=0.015)


@pytest.mark.parametrize("reversion", [0.0, 0.5, 1.0])
def test_an_index_is_lognormal_with_mean_one(reversion):
    index = draw(replace(BASE, prices=[Price("Fuel", -1, None, None, 0.3, reversion)])).prices[
        ..., 0
    ]
    assert index.mean(axis=0) == pytest.approx(np.ones(6), abs=0.015)
    variance = 0.09 * np.cumsum((1 - reversion) ** (2 * np.arange(6)))
    assert np.log(index).var(axis=0) == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("common", [None, 0.6])
def test_an_index_has_its_correlation_with_total_demand(common):
    rows = [Price("Fee", 1, "A"), Price("Fee", 2, "B", volatility=0.1, demand_correlation=-0.7)]
    futures = draw(replace(BASE, prices=rows, correlation=common))
    link = np.corrcoef(futures.demand[:, 0].sum(axis=1), np.log(futures.prices[:, 0, 0]))[0, 1]
    assert link == pytest.approx(-0.7, abs=0.015)


def test_a_price_changes_no_demand_and_a_larger_sample_extends_a_smaller():
    priced = replace(BASE, prices=[Price("Fuel", -1, volatility=0.3)])
    assert np.array_equal(draw(priced, 50).demand, draw(BASE, 50).demand)
    assert np.array_equal(draw(priced, 50).prices, draw(priced, 9000).prices[:50])


def test_own_paths_keep_the_prices_that_they_give_and_draw_the_others():
    prices = [Price("Given", 1, volatility=0.3), Price("Drawn", 1, volatility=0.3)]
    own = {"test_paths": np.ones((9, 6, 2)), "test_prices": {"Given": np.full((9, 6), 1.5)}}
    indexes = reporting_futures(replace(BASE, prices=prices, **own)).prices
    assert (indexes[..., 0] == 1.5).all()
    assert indexes[..., 1].std() > 0.2
    with pytest.raises(InputError, match='Add the column "Price: Drawn"'):
        replace(BASE, prices=prices, test_probabilities=np.full(9, 1 / 9), **own)
