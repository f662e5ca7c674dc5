"""The optional inputs in the sensitivity study and the stress test."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.network import Limit, OtherCash, Price, Season
from mcep_xl.model.questions import Questions
from mcep_xl.studies.common.inputs import FURTHER_INPUTS, inputs_of
from mcep_xl.studies.common.variants import growth_of
from mcep_xl.studies.sensitivity import sensitivity
from mcep_xl.studies.stress import stress
from tests.random_models import random_model
from tests.studies.by_hand import one_site

PLAN = one_site(policies=("fixed",))


def site(**changes):
    return [replace(PLAN.facilities[0], **changes)]


def changes(problem, key):
    swing = next(swing for swing in sensitivity(problem).swings if swing.input.key == key)
    return swing.low_change.value, swing.high_change.value


@pytest.mark.parametrize(
    ("given", "key", "expected"),
    [
        # Each unit a period, of 20 served, is worth 1/2 + 1/4 today.
        ({"prices": [Price("Fuel", -2.0)]}, "price_level: Fuel", (3.0, -3.0)),
        ({"facilities": site(availability=0.95)}, "availability", (-1.9 * 4.5, 4.5)),
        ({"other_cash": [OtherCash(1, -40.0)]}, "other_cash", (-2.0, 2.0)),
        ({"limits": [Limit("Budget", "capital", 20.0)]}, "limit: Budget", (-35.0, 0.0)),
        ({"limits": [Limit("Crews", "modules", 2)]}, "limit: Crews", (-35.0, 0.0)),
        # Dearer modules no longer both fit the budget.
        ({"limits": [Limit("Budget", "capital", 20.0)]}, "capital_cost", (2.0, -36.0)),
        # A life of 1 makes the plan buy both modules again at time 1.
        ({"facilities": site(life=2)}, "lives", (-10.0, 0.0)),
        # A further unit moves to the peak, where it is lost, in half of each period.
        (
            {"seasons": [Season("High", 0.5, (1.5,)), Season("Low", 0.5, (0.5,))]},
            "seasons",
            (2.25, -2.25),
        ),
        ({"tax_rate": 0.2, "depreciation_periods": 2}, "tax_rate", (1.35, -1.35)),
    ],
)
def test_a_held_plan_worked_by_hand(given, key, expected):
    assert changes(replace(PLAN, **given), key) == pytest.approx(expected)


def test_a_model_with_every_input_moves_them_all():
    keys = {item.key for item in inputs_of(random_model(3, sampled=True))}
    assert {item.key for item in FURTHER_INPUTS} <= keys
    assert {"price_level: Fee", "price_volatility: Fuel", "price_reversion: Fuel"} <= keys


def test_listed_futures_are_moved_about_their_weighted_mean():
    problem = random_model(3)
    own, inputs = problem.own_test, {item.key: item for item in inputs_of(problem)}
    assert not {"reversion", "price_reversion: Fuel"} & inputs.keys()
    mean = own.weighting.mean
    for key, part in (("volatility", "demand"), ("price_volatility: Fuel", "prices")):
        old, new = getattr(own, part), getattr(inputs[key].move(problem, 0.5).own_test, part)
        np.testing.assert_allclose(mean(new), mean(old))
        assert (np.ptp(new[..., 0], axis=0) > np.ptp(old[..., 0], axis=0)).all()
    demand = mean(own.demand)
    assert growth_of(problem) == pytest.approx(np.sqrt(demand[2] / demand[0]) - 1)


def test_the_service_level_moves_only_a_policy_that_is_optimised_again():
    problem = replace(PLAN, margins=[[-1.0]], service_level=0.5)
    assert "service_level" not in {swing.input.key for swing in sensitivity(problem).swings}
    again = replace(problem, questions=Questions(sensitivity_reoptimise=True))
    assert changes(again, "service_level") == pytest.approx((0.0, -10.0))


def test_a_change_that_puts_the_level_out_of_reach_shows_the_service_reached():
    problem = replace(PLAN, service_level=1.0, questions=Questions(sensitivity_reoptimise=True))
    swing = next(swing for swing in sensitivity(problem).swings if swing.input.key == "demand")
    assert (swing.low_service, swing.high_service) == pytest.approx((1.0, 20 / 22))


@pytest.mark.parametrize("sampled", [True, False])
def test_optimising_again_works_with_every_input_on(sampled):
    problem = random_model(
        3, sampled=sampled, most=4, policies=("fixed",), effort=0.02, test_scenarios=20
    )
    result = sensitivity(replace(problem, questions=Questions(sensitivity_reoptimise=True)))
    assert {swing.input.key for swing in result.swings} == {i.key for i in inputs_of(problem)}


def test_stress_cases_go_the_adverse_way_and_show_the_service_reached():
    given = {"prices": [Price("Fuel", -2.0), Price("Fee", 1.0)], "service_level": 0.9}
    problem = replace(PLAN, limits=[Limit("Budget", "capital", 20.0)], **given)
    cases = {case.name: case for case in stress(problem).cases}
    assert cases['Price "Fuel" 25% higher'].enpv_change["fixed"].value == pytest.approx(-7.5)
    assert cases['Price "Fee" 25% lower'].enpv_change["fixed"].value == pytest.approx(-3.75)
    assert cases['Limit "Budget" 25% lower'].service["fixed"] == pytest.approx(0.5)
    assert cases["Demand ends 25% higher"].service["fixed"] == pytest.approx(0.8)
