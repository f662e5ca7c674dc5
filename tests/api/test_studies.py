"""The arguments that a program gives to a study."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mcep_xl
from mcep_xl import Control, FixedPolicy, InputError, Questions, Situation, StressCase
from mcep_xl.report.catalogue import STUDIES
from tests.input_books import Cells

NORTH, SOUTH = "<b>North</b>", "[red]South"
PLAN = [[1, 0], [2, 1], [3, 1]]
BY_SITE = {SOUTH: [0, 1, 1], NORTH: [1, 2, 3]}


def test_a_plan_is_evaluated_in_any_form(problem, solution):
    frame = pd.DataFrame(BY_SITE)
    forms = [PLAN, np.array(PLAN), BY_SITE, frame, frame.T, FixedPolicy(PLAN)]
    *plans, own = mcep_xl.evaluate(problem, [*forms, solution]).proposals.values()
    assert [item.policy.plan.tolist() for item in plans] == [PLAN] * len(forms)
    assert own.test == solution.best.test
    for given, name in ((BY_SITE, "Plan"), (PLAN, "Plan"), ({"Mine": frame}, "Mine")):
        assert list(mcep_xl.evaluate(problem, given).proposals) == [name]


def test_a_dicts_key_names_even_a_proposal_that_has_a_name(problem):
    given = {"Mine": problem.questions.proposals[0]}
    assert list(mcep_xl.evaluate(problem, given).proposals) == ["Mine"]


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        (PLAN[:2], r"it must be \(3, 2\): time x facility"),
        ([[1, 0], [2.5, 1], [3, 1]], "whole number"),
        ([[1, 0], [np.nan, 1], [3, 1]], "finite"),
        ([[1, 0], [2, 1], [4, 1]], "time 2: 4 is more than the site's Max modules"),
        ([[1, 0], [2, 1], [0, 1]], "Give the total held"),
        ({NORTH: [1, 2, 3], "West": [0, 0, 0]}, 'no facility "West"'),
        ([], "nothing to evaluate"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(problem, plan, said):
    with pytest.raises(InputError, match=said):
        mcep_xl.evaluate(problem, plan)


def test_advice_follows_the_policy_and_situation_given(problem, solution):
    today = Situation(2, {SOUTH: 1, NORTH: 1}, pd.Series({"Coast": 9, "City": 20}))
    advice = mcep_xl.advise(problem, today, PLAN)
    assert (advice.decision.order, advice.situation.demand) == ((2, 0), (20, 9))
    assert mcep_xl.advise(problem, policy="Board").decision.order == (1, 1)
    rule = solution.policies["threshold"]
    assert mcep_xl.advise(problem, today, rule).chosen.policy.to_json() == rule.policy.to_json()
    with pytest.raises(InputError, match="another order"):
        mcep_xl.advise(replace(problem, facilities=problem.facilities[::-1]), today, solution)
    with pytest.raises(InputError, match=r"Pass Situation\("):
        mcep_xl.advise(replace(problem, questions=Questions()))


def test_stress_and_sensitivity_take_their_questions(problem):
    stress = mcep_xl.stress(problem, [StressCase("Flat", growth={"Coast": 0})], PLAN)
    assert stress.cases[0].growth.tolist() == [0.2, 0]
    assert stress.policies[stress.chosen].plan.tolist() == PLAN
    small, large = (mcep_xl.sensitivity(problem, PLAN, step=step) for step in (0.01, 0.2))
    assert small.policy.plan.tolist() == PLAN
    assert large.swings[0].width > 10 * small.swings[0].width > 0


def test_a_control_may_come_second_in_any_study(problem):
    assert mcep_xl.frontier(problem, Control(cancelled=lambda: True)).stopped == "cancelled"


def test_a_stored_policy_is_followed_and_is_no_part_of_the_model(model, solution, tmp_path):
    path = mcep_xl.write_results(solution, tmp_path / "results.xlsx", model)
    problem = mcep_xl.read_workbook(path)
    assert problem.fingerprint() == mcep_xl.read_workbook(model).fingerprint()
    chosen = mcep_xl.advise(problem).chosen
    assert (chosen.source, chosen.policy.to_json()) == ("stored", solution.best.policy.to_json())
    book = openpyxl.load_workbook(path)
    ((sheet, area),) = book.defined_names["mcep_result_threshold_headroom"].destinations
    book[sheet][area][1][1].value = "plenty"
    spoilt = mcep_xl.read_workbook(book)
    with pytest.raises(InputError, match=r"Policy!.*plenty"):
        mcep_xl.advise(spoilt)
    assert mcep_xl.advise(spoilt, policy=PLAN).decision.order == (1, 1)


def test_a_fault_in_one_studys_table_stops_that_study():
    book = Cells(stress=[["Case", "Growth"], ["Low", "little"]]).workbook()
    with pytest.raises(InputError, match="Stress!B2"):
        mcep_xl.stress(mcep_xl.read_workbook(book))


@pytest.mark.parametrize("study", sorted(STUDIES.keys() - {"fit"}))
def test_a_wrong_type_is_refused_in_words(study, problem):
    with pytest.raises(TypeError, match=r"must be a Problem, not str.*read_workbook"):
        getattr(mcep_xl, study)("model.xlsx")
    with pytest.raises(TypeError, match=r"must be a.*, not object"):
        getattr(mcep_xl, study)(problem, object())


@pytest.mark.parametrize(("last", "said"), [(1, "1 module,"), (4, "4 modules,")])
def test_a_plan_for_another_problem_says_where_it_cannot_be_held(problem, last, said):
    with pytest.raises(InputError, match=f"time 2: it holds {said} but must hold from 2 to 3"):
        FixedPolicy([[1, 0], [2, 1], [last, 1]]).npv(problem, np.ones((1, 2, 2)))


def test_an_override_is_not_called_by_the_command_lines_flag(model):
    with pytest.raises(InputError, match=r"^mean_weight: 2 means"):
        mcep_xl.read_workbook(model, {"mean_weight": 2})
    problem = mcep_xl.read_workbook(model, {"confidence": 0.2, "sensitivity_step": 5})
    assert problem.notes and "--set" not in " ".join(problem.notes)
    with pytest.raises(InputError, match=r"^sensitivity_step: 5 means"):
        mcep_xl.sensitivity(problem)
    with pytest.raises(TypeError, match="a setting's name"):
        mcep_xl.read_workbook(model, {1: 2})
