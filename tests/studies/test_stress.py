from dataclasses import replace

import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import CostPoint
from mcep_xl.model.questions import Proposal, Questions, StressCase
from mcep_xl.studies.common import scoring
from mcep_xl.studies.solve import solve
from mcep_xl.studies.stress import stress
from tests.problems import case_study, tiny_problem
from tests.studies.by_hand import one_site


def with_cases(problem, *cases):
    return replace(problem, questions=Questions(stress_cases=cases))


def test_a_held_plan_worked_by_hand():
    cases = StressCase("Slump", (-0.5,), (None,)), StressCase("Boom", (1.0,), (None,))
    slump, boom = stress(with_cases(one_site(), *cases)).cases
    assert slump.metrics["fixed"].enpv == pytest.approx(50 / 2 + 25 / 4 - 20)
    assert boom.enpv_change["fixed"].value == pytest.approx(-20 / 2 - 60 / 4)


def test_the_base_is_the_solve_and_cases_share_its_random_numbers():
    same = StressCase("Same", (0.2, None), (None, 0.35))
    near = StressCase("Near", (0.201, 0.201), (None, None))
    problem = with_cases(tiny_problem(5, most=6, training_scenarios=50, effort=0.05), same, near)
    result, solution = stress(problem), solve(problem)
    assert result.choice.recommended == solution.recommended
    for name, outcome in solution.policies.items():
        assert result.base.metrics[name] == result.cases[0].metrics[name] == outcome.test
    assert (
        0
        < result.cases[1].enpv_change["fixed"].error
        < 0.02 * result.base.metrics["fixed"].enpv_error
    )


def test_the_standard_cases_do_what_their_names_say():
    cases = {case.name: case for case in stress(one_site(growth=0.1, volatility=0.2)).cases}
    assert len(cases) == 5
    assert (1 + cases["Demand ends 25% lower"].growth) ** 2 == pytest.approx(0.75 * 1.1**2)
    assert cases["50% more volatility"].volatility == pytest.approx(0.3)
    assert len(stress(one_site()).cases) == 2


def test_own_test_paths_are_stressed_too():
    problem = replace(one_site(), test_paths=[[[20], [20]]])
    result = stress(with_cases(problem, StressCase("Slump", (-0.5,), (None,))))
    assert result.cases[0].metrics["fixed"].enpv == pytest.approx(50 / 2 + 25 / 4 - 20)


def test_short_of_time_every_case_gets_the_same_fewer_paths(monkeypatch):
    monkeypatch.setattr(scoring, "_BATCH_SECONDS", 0.0)
    result = stress(case_study(time_limit=0.0, training_scenarios=200, test_scenarios=500))
    assert (result.stopped, result.paths) == ("time_limit", 2)
    assert "Only 2 of the 500" in result.warnings[0]


def test_the_chosen_policy_is_stressed_whether_a_proposal_or_a_kind_not_asked_for():
    problem = one_site(policies=("fixed",))
    small = Proposal("Small", "fixed", {"plan": [[1], [1], [1]]})
    own = stress(replace(problem, questions=Questions(proposals=(small,), chosen_policy="small")))
    assert own.base.metrics[own.chosen].enpv == pytest.approx(40 / 2 + 40 / 4 - 10)
    other = stress(replace(problem, questions=Questions(chosen_policy="Threshold rule")))
    assert (other.chosen, set(other.base.metrics)) == ("threshold", {"fixed", "threshold"})


def test_a_case_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="Odd: give a growth"):
        stress(with_cases(one_site(), StressCase("Odd", (0.1, 0.1), (None,))))


def test_a_shorter_life_may_need_more_of_a_cost_curve_than_was_given():
    problem = one_site(most=3, policies=("fixed",))
    plant = replace(problem.facilities[0], existing_modules=2, remaining_life=3)
    problem = replace(problem, facilities=[plant], cost_curve=[CostPoint(1, 10)])
    found = stress(problem)
    (lives,) = (case for case in found.cases if case.input and case.input.key == "lives")
    # The two existing modules now leave at time 2, and are replaced for 20, discounted by 1/4.
    assert lives.enpv_change["fixed"].value == pytest.approx(-5)


def test_a_case_out_of_range_is_refused_by_name_even_on_own_paths():
    problem = replace(one_site(), test_paths=[[[10], [20]], [[30], [20]]])
    with pytest.raises(InputError, match="Odd: each volatility must lie in"):
        stress(with_cases(problem, StressCase("Odd", volatility=-1)))
