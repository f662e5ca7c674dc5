"""Added value, IRR and payback, against sums on paper and against the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.model.network import Facility
from mcep_xl.model.settings import Labels
from mcep_xl.report.solve import answer
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.studies.common.business_case import internal_rate, payback
from mcep_xl.studies.solve import solve
from tests.random_models import all_but, random_model
from tests.studies.by_hand import one_site

QUICK = {"training_scenarios": 30, "test_scenarios": 40, "effort": 0.02}


def test_the_case_on_paper():
    """20 spent now brings margins of 100 and spares penalties of 20, in each of two periods."""
    document = answer(one_site()).document
    assert document["do_nothing"]["enpv"] == pytest.approx(-15)
    for policy in document["policies"].values():
        assert policy["added_value"] == pytest.approx({"value": 70, "error": 0})
        assert policy["irr"] == pytest.approx(2 + np.sqrt(15))
        assert policy["payback"] == 1


def test_building_nothing_has_no_rate_and_no_payback():
    policy = answer(one_site(cost=1e6)).document["policies"]["fixed"]
    assert (policy["added_value"]["value"], policy["irr"], policy["payback"]) == (0, None, None)


@pytest.mark.parametrize("seed", range(6))
def test_discounting_at_the_irr_leaves_nothing_added(seed):
    inputs = all_but("limits", "service_level")
    problem = random_model(seed, inputs, sampled=seed % 2, most=4, periods=4, **QUICK)
    sites = [replace(site, payment_delay=n) for n, site in enumerate(problem.facilities)]
    problem = replace(problem, facilities=sites, days_per_period=3.0, cash_timing="middle")
    solution = solve(problem.with_settings(policies=("threshold",)))
    case, held = solution.business_cases["threshold"], solution.best.capacities
    futures = reporting_futures(problem)

    def added(at):
        idle = at.plant.held(np.zeros_like(held)).astype(np.int32)
        return futures.weighting.mean(simulate(at, held, futures) - simulate(at, idle, futures))

    assert case.added_value.value == pytest.approx(added(problem))
    if case.irr is None:
        rates = (0.1, 1, 10, 100)
        assert len({added(replace(problem, discount_factor=1 / (1 + r))) > 0 for r in rates}) == 1
    else:
        at_irr = replace(problem, discount_factor=1 / (1 + case.irr))
        assert added(at_irr) == pytest.approx(0, abs=1e-7 * abs(case.added_value.value))


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(st.floats(-0.6, 30), st.lists(st.floats(1, 100), min_size=1, max_size=40))
def test_an_outlay_and_its_returns_give_their_rate(rate, returns):
    dates = np.arange(len(returns) + 1.0)
    returns = np.array(returns) * min(1, 1 + rate) ** dates[1:] if rate > -0.2 else returns[:5]
    dates = dates[: len(returns) + 1]
    amounts = np.array([-np.sum(returns / (1 + rate) ** dates[1:]), *returns])
    assert internal_rate(amounts, dates, 0.08) == pytest.approx(rate, abs=1e-6)


def test_of_two_rates_it_is_the_one_that_agrees_with_the_present_value():
    amounts, dates = np.array([-100.0, 230, -132]), np.arange(3.0)  # Zero at 10% and at 20%.
    assert internal_rate(amounts, dates, 0.15) == pytest.approx(0.2)
    assert internal_rate(amounts, dates, 0.3) == pytest.approx(0.2)
    assert internal_rate(amounts, dates, 0.05) is None


@pytest.mark.parametrize(
    ("cash", "time"),
    [([-10, 5, 5], 2), ([-10, 20, -15, 9], 3), ([0, 0, -5, 9], 3), ([-10, 9], None), ([0, 1], 0)],
)
def test_payback_is_when_the_cash_is_ahead_for_good(cash, time):
    assert payback(np.array(cash, float)) == time


def test_the_summary_leads_with_what_is_added_where_plant_exists():
    problem = replace(one_site(), facilities=[Facility("Plant", 10.0, 2, 10.0, existing_modules=1)])
    assert "this adds 35.00 on average" in answer(problem).brief[0].text
    assert "this saves 35.00" in answer(replace(problem, labels=Labels(goal="cost"))).brief[0].text
    assert "Against building nothing" not in answer(one_site()).brief[0].text
    dear = [Facility("Plant", 10.0, 2, 1000.0, existing_modules=1)]
    lead, case = answer(replace(problem, facilities=dear, service_level=0.9)).brief[:2]
    assert "Against building nothing" not in lead.text
    assert "only 50.0% of demand served" in case.text
