import json
from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.questions import Proposal, Questions
from mcep_xl.report.evaluate import answer
from mcep_xl.studies.evaluate import evaluate
from mcep_xl.studies.solve import solve
from tests.problems import tiny_problem
from tests.studies.by_hand import one_site


def plan(name, *modules):
    return Proposal(name, "fixed", {"plan": np.array(modules, float)[:, None]})


def asking(problem, **questions):
    return replace(problem, questions=Questions(**questions))


def as_proposal(name, policy):
    values = {item.key: getattr(policy, item.key) for item in policy.parameters}
    return Proposal(name, policy.name, values)


def test_proposals_worked_by_hand():
    # One module earns 50 - 10 a period and two earn 100. The second is paid at the end of period 1.
    problem = asking(one_site(), proposals=(plan("Late", 1, 2, 2), plan("Nothing", 0, 0, 0)))
    report = answer(problem)
    late, nothing = report.document["proposals"].values()
    assert late["test"]["enpv"] == pytest.approx(-10 + (40 - 10) / 2 + 100 / 4)
    assert late["objective_lead"] == pytest.approx({"value": 30 - 55, "error": 0})
    assert (late["capital_now"], late["capital_later"], late["chance_ahead"]) == (10, 10, 0)
    assert nothing["test"]["enpv"] == pytest.approx(-20 / 2 - 20 / 4)
    verdict = '"Late", has an objective that is 25.00 less than the recommended fixed plan'
    assert verdict in report.brief[0].text
    assert report.trace.capacities["Late"][0, :, 0].tolist() == [1, 2, 2]
    json.dumps(report.document, allow_nan=False)


@pytest.fixture(scope="module")
def solution():
    return solve(tiny_problem(3, plant=True, most=5, training_scenarios=100, effort=0.05))


def test_a_solved_policy_typed_as_a_proposal_scores_what_the_solve_reported(solution):
    copies = tuple(
        as_proposal(f"My {name}", item.policy) for name, item in solution.policies.items()
    )
    result = evaluate(asking(solution.problem, proposals=copies))
    for name, outcome in solution.policies.items():
        mine = result.proposals[f"My {name}"]
        assert mine.test == result.optimised[name].test == outcome.test
        gaps = outcome.npv - solution.best.npv
        assert mine.enpv_lead.value == pytest.approx(gaps.mean())
        assert mine.enpv_lead.error == pytest.approx(gaps.std(ddof=1) / len(gaps) ** 0.5)
        assert mine.chance_ahead == (gaps > 1e-6).mean()


def test_only_the_stored_policies_that_were_edited_are_scored(solution):
    stored = {name: as_proposal(name, item.policy) for name, item in solution.policies.items()}
    unchanged = answer(asking(solution.problem, stored=tuple(stored.values())))
    assert unchanged.document["proposals"] == {}
    assert "unchanged" in unchanged.brief[0].text
    values = stored["threshold"].parameters
    edited = replace(stored["threshold"], parameters=values | {"headroom": values["headroom"] + 1})
    result = evaluate(asking(solution.problem, stored=(edited, stored["fixed"])))
    assert list(result.proposals) == ["Threshold rule on the Policy sheet"]


def test_a_proposal_cannot_take_the_place_of_an_optimised_policy():
    proposals = (plan("fixed", 0, 0, 0), plan("Optimised fixed plan", 1, 1, 1))
    result = evaluate(asking(one_site(), proposals=proposals))
    assert list(result.proposals) == ["fixed (yours)", "Optimised fixed plan (yours)"]
    assert result.optimised["fixed"].test.enpv == pytest.approx(55)


def test_a_cancelled_evaluation_still_scores_the_proposals_and_says_so(solution):
    problem = asking(solution.problem, proposals=(as_proposal("Mine", solution.best.policy),))
    report = answer(problem, Control(cancelled=lambda: True))
    assert (report.complete, report.document["stopped"]) == (False, "cancelled")
    assert report.document["proposals"]["Mine"]["test"]["enpv"] == solution.best.test.enpv


def test_nothing_to_evaluate_is_refused():
    with pytest.raises(InputError, match="mcep_plans"):
        evaluate(one_site())
