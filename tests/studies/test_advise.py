import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import Facility
from mcep_xl.model.questions import Proposal, Questions, Situation
from mcep_xl.model.settings import Labels
from mcep_xl.report.advise import answer
from mcep_xl.studies.advise import advice_from, advise
from mcep_xl.studies.common.selected_policy import SelectedPolicy
from mcep_xl.studies.solve import solve
from tests.input_books import Cells
from tests.paths import reporting_paths
from tests.problems import tiny_problem
from tests.studies.by_hand import one_site

RULE = {"initial_capacity": [1], "headroom": [1], "trigger": [[1, 1]]}
STORED = (
    Proposal("threshold", "threshold", RULE),
    Proposal("fixed", "fixed", {"plan": [[1], [2], [2]]}),
)
APPROVED = {"stored": STORED, "stored_choice": "threshold"}
MINE = Proposal("Mine", "threshold", RULE)
TODAY = Situation(1, (1,), (21.0,))


def asking(situation=TODAY, **questions):
    return replace(one_site(most=4), questions=Questions(situation=situation, **questions))


@pytest.mark.parametrize("seed", [0, 1])
def test_advice_year_by_year_retraces_the_simulated_policy(seed):
    problem = tiny_problem(
        seed, customers=3, periods=6, most=12, plant=True, training_scenarios=100, effort=0.05
    )
    demand, ordered = reporting_paths(problem), 0
    for name, outcome in solve(problem).policies.items():
        chosen = SelectedPolicy(outcome.policy, name, "solved")
        for path in range(12):
            held = outcome.capacities[path, 0]
            for period, seen in enumerate(demand[path], 1):
                advice = advice_from(problem, chosen, Situation(period, tuple(held), tuple(seen)))
                held = held + advice.decision.order
                assert held.tolist() == outcome.capacities[path, period].tolist()
                ordered += sum(advice.decision.order) * (name != "fixed")
    assert ordered


def test_the_cost_and_the_timing_worked_by_hand():
    problem = replace(
        asking(**APPROVED),
        facilities=[Facility("Plant", 10, 4, 10, fixed_charge=5, lead_time=0)],
        cost_escalation=0.2,
        labels=Labels(currency="$", first_year=2030),
    )
    report = answer(problem)
    assert [report.document[key] for key in ("order", "cost", "serves_from")] == [[2], [30], [2]]
    assert report.brief[0].text == "At the end of 2030, order 2 modules at Plant, for $ 30.00."
    slow = replace(problem, facilities=[replace(problem.facilities[0], lead_time=1)])
    assert answer(slow).document["serves_from"] == [3]


@pytest.mark.parametrize(
    ("questions", "name", "source", "order"),
    [
        (APPROVED, "threshold", "stored", 2),
        (APPROVED | {"chosen_policy": "fixed"}, "fixed", "stored", 1),
        (APPROVED | {"proposals": (MINE,), "chosen_policy": "Mine"}, "Mine", "proposal", 2),
        ({"stored": STORED[:1], "chosen_policy": "fixed"}, "fixed", "solved", 1),
        ({}, "fixed", "solved", 1),
    ],
)
def test_which_policy_is_followed(questions, name, source, order):
    advice = advise(asking(**questions))
    assert (advice.chosen.name, advice.chosen.source) == (name, source)
    assert advice.decision.order == (order,)


@pytest.mark.parametrize(
    ("questions", "words"),
    [
        ({"situation": None}, "Today sheet"),
        ({"situation": Situation(3, (1,), (1.0,))}, "outside the plan"),
        ({"situation": Situation(1, (5,), (1.0,))}, "from 0 to 4"),
        ({"situation": Situation(1, (1.5,), (1.0,))}, "whole number"),
        ({"situation": Situation(1, (1, 1), (1.0,))}, "each of the 1 sites"),
        ({"situation": Situation(1, (1,), (np.nan,))}, "Demand seen"),
        ({"situation": Situation(1, (1,), (1.0,), prices=(1.0,))}, "has no prices"),
        ({"situation": Situation(1, (1,), (1.0,), past_orders=((1, 1),))}, "at times 0 to 0"),
        ({"chosen_policy": "best"}, 'no policy "best"'),
        ({"stored_choice": ""}, "Choose threshold or fixed"),
    ],
)
def test_an_impossible_question_is_refused(questions, words):
    with pytest.raises(InputError, match=words):
        advise(asking(**{"stored": STORED, "stored_choice": "fixed"} | questions))


def test_demand_that_the_model_never_expected_brings_a_warning():
    assert advise(asking(Situation(1, (1,), (20.0,)), **APPROVED)).warnings == ()
    (warning,) = advise(asking(Situation(1, (1,), (7300.0,)), **APPROVED)).warnings
    assert "Town is outside the range" in warning


def test_advice_from_a_policy_in_the_workbook_loads_no_compiler(tmp_path):
    plans = [["Plan", "Period", "West", "Côte Est"], ["Mine", 1, 3, 1]]
    today = [["Name", "Modules held", "Demand seen"], ["West", 1, None], ["Côte Est", 1, None]]
    today += [[name, None, 500] for name in ("North", "South", "Port")]
    book = Cells(plans=plans, today=today, current_period=1, chosen_policy="Mine").save(
        tmp_path / "a.xlsx"
    )
    script = (
        "import sys; from mcep_xl.report.catalogue import STUDIES; study = STUDIES['advise'];"
        "from mcep_xl.workbook.reading import read_inputs;"
        "order = study.answer(read_inputs(study, sys.argv[1])).document['order'];"
        "print(order, {'numba', 'pyomo'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, book], text=True)
    assert printed.strip() == "[2, 0] set()"
