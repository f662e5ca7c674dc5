from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import CostPoint
from mcep_xl.model.questions import Proposal, Questions
from mcep_xl.studies.common.inputs import INPUTS
from mcep_xl.studies.sensitivity import sensitivity
from tests.problems import tiny_problem
from tests.studies.by_hand import one_site


def run(problem, **questions):
    result = sensitivity(replace(problem, questions=Questions(**questions)))
    changes = {s.input.key: (s.low_change.value, s.high_change.value) for s in result.swings}
    return result, changes


def test_a_held_plan_worked_by_hand():
    result, changes = run(one_site())
    expected = {
        "margins": (-7.5, 7.5),
        "discount_rate": (100 / 1.9 + 100 / 1.9**2 - 75, 100 / 2.1 + 100 / 2.1**2 - 75),
        "demand": (-7.5, -1.5),
        "capital_cost": (2.0, -2.0),
        "penalties": (0.0, 0.0),
    }
    assert list(changes) == list(expected)
    np.testing.assert_allclose(list(changes.values()), list(expected.values()), atol=1e-9)
    assert (result.policy.name, result.reoptimised) == ("fixed", False)


def test_optimising_again_can_only_help():
    # A module earns 45, so at a cost of 44 it pays, and at 10% more it does not.
    problem = one_site(cost=44.0, policies=("fixed",))
    _, held = run(problem)
    result, again = run(problem, sensitivity_reoptimise=True)
    assert result.reoptimised
    assert held["capital_cost"][1] == pytest.approx(-8.8)
    assert again["capital_cost"][1] > held["capital_cost"][1] + 1
    assert all((np.array(again[key]) >= np.array(held[key]) - 1e-9).all() for key in held)


def test_every_input_moves_the_score_and_costs_move_it_down():
    problem = tiny_problem(5, plant=True, training_scenarios=30, effort=0.05)
    customers = [replace(customer, growth_uncertainty=0.1) for customer in problem.customers]
    curve = [CostPoint(3, 60.0, "F1"), CostPoint(3, 50.0, "F2")]
    result, changes = run(
        replace(problem, customers=customers, cost_curve=curve), chosen_policy="threshold"
    )
    assert result.policy.name == "threshold"
    assert changes.keys() == {item.key for item in INPUTS}
    assert all(swing.width > 0 for swing in result.swings if swing.input.key != "cost_escalation")
    for key in ("capital_cost", "running_costs", "penalties"):
        assert changes[key][0] > 0 > changes[key][1]
    for key in ("margins", "salvage", "margin_escalation"):
        assert changes[key][0] < 0 < changes[key][1]


def test_a_proposal_is_always_held():
    small = Proposal("Small", "fixed", {"plan": np.ones((3, 1))})
    result, changes = run(
        one_site(), proposals=(small,), chosen_policy="Small", sensitivity_reoptimise=True
    )
    assert (result.proposal, result.reoptimised) == ("Small", False)
    assert changes["capital_cost"] == pytest.approx((1.0, -1.0))


@pytest.mark.parametrize("bad", [{"sensitivity_step": 10.0}, {"chosen_policy": "best"}])
def test_bad_questions_are_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        run(one_site(), **bad)
