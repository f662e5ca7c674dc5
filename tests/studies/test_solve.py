import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from mcep_xl.model.control import Control
from mcep_xl.studies.common import scoring
from mcep_xl.studies.solve import solve
from tests.paths import reporting_paths, training_paths
from tests.problems import case_study, tiny_problem
from tests.studies.by_hand import one_site

SMALL = {"training_scenarios": 200, "test_scenarios": 450, "effort": 0.05}


@pytest.fixture(scope="module")
def solution():
    return solve(tiny_problem(5, plant=True, periods=5, most=6, **SMALL))


def test_a_certain_problem_worked_by_hand():
    solution = solve(one_site())
    best = solution.best
    assert (solution.recommended, solution.warnings, solution.stopped) == ("fixed", (), None)
    assert (best.test.enpv, best.test.cvar, best.test.enpv_error) == pytest.approx((55, 55, 0))
    assert (best.capital_now, best.capital_later) == (20, 0)
    assert best.outlook.operating.tolist() == [0, 100, 100]
    assert best.outlook.served.tolist() == best.outlook.offered.tolist() == [[20], [20]]
    assert solution.value_of_flexibility("threshold").high == 0
    assert solution.example is None


def test_every_policy_is_reported_on_the_same_test_paths(solution):
    problem, demand = solution.problem, reporting_paths(solution.problem)
    for outcome in solution.policies.values():
        np.testing.assert_array_equal(outcome.npv, outcome.policy.npv(problem, demand))
        assert outcome.training.objective == pytest.approx(outcome.fitted.objective)
        assert outcome.test.cvar == pytest.approx(np.sort(outcome.npv)[:135].mean())
    gain = solution.value_of_flexibility("threshold")
    tests = {name: outcome.test for name, outcome in solution.policies.items()}
    assert gain.value == pytest.approx(tests["threshold"].enpv - tests["fixed"].enpv)
    assert gain.error < np.hypot(tests["threshold"].enpv_error, tests["fixed"].enpv_error)


def test_the_outlook_adds_up(solution):
    for outcome in solution.policies.values():
        outlook = outcome.outlook
        net = outlook.operating + outlook.capital + outlook.running + outlook.salvage
        assert net @ solution.problem.economics.discount == pytest.approx(outcome.test.enpv)
        assert outlook.served.sum(axis=1) + outlook.unmet == pytest.approx(solution.demand.mean)
        assert outlook.offered.sum(axis=1) == pytest.approx(outlook.capacity.mean)


def test_the_worked_example_is_a_real_moment_at_which_the_pooled_rule_builds():
    solution = solve(case_study(policies=("pooled",), **SMALL))
    problem, example, pooled = solution.problem, solution.example, solution.best
    column = example.period - 1
    (path,) = np.flatnonzero((reporting_paths(problem)[:, column] == example.demand).all(axis=1))
    before, after = pooled.capacities[path, column : column + 2]
    decision = pooled.policy.decide(problem, example.period, before, np.array(example.demand))
    assert example.held == tuple(before)
    assert decision.order == tuple(after - before)
    assert any(decision.order)
    assert solution.value_of_flexibility("pooled") is None


def test_a_solution_is_frozen_readable_and_can_be_sent_to_another_process(solution):
    with pytest.raises(FrozenInstanceError):
        solution.stopped = "cancelled"
    text = str(pickle.loads(pickle.dumps(solution)))
    assert "50% average NPV + 50% average of the worst 30%" in text
    assert f"{solution.best.test.enpv:,.2f}" in text


def test_progress_only_moves_forward():
    shares = []
    solve(one_site(volatility=0.3), Control(on_progress=lambda _, share: shares.append(share)))
    assert shares[-1] == 1
    assert (np.diff(shares) > -1e-9).all()


@pytest.mark.parametrize("reason", ["cancelled", "time_limit"])
def test_a_stop_gives_every_policy_and_is_marked(reason):
    problem = case_study(time_limit=0.0 if reason == "time_limit" else 300.0, **SMALL)
    solution = solve(problem, Control(cancelled=lambda: reason == "cancelled"))
    assert solution.stopped == reason
    assert {
        name: (item.status, len(item.npv)) for name, item in solution.policies.items()
    } == dict.fromkeys(problem.settings.policies, (reason, 450))


def test_scoring_that_is_cut_short_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(scoring, "_BATCH_SECONDS", 0.0)
    solution = solve(case_study(time_limit=0.0, **SMALL))
    assert "Only 2 of the 450 test futures" in solution.warnings[0]
    assert "Only 2 of the 200 training futures" in solution.warnings[1]
    assert {item.capacities.shape for item in solution.policies.values()} == {(2, 16, 5)}
    first_paths = training_paths(solution.problem)[:2]
    npv = solution.best.policy.npv(solution.problem, first_paths)
    assert solution.best.training.enpv == pytest.approx(npv.mean())


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (one_site(cost=1000.0), ["Nothing is ever worth building"]),
        (one_site(demand=10.0, growth=0.5), ["outgrows every limit: in period 2"]),
        (one_site(most=0), ["Nothing can be built", "outgrows every limit: in period 1"]),
        (one_site(15.0, volatility=0.1), []),
        (one_site(15.0, volatility=0.1, training_scenarios=199), ["Too few training futures"]),
        (one_site(15.0, volatility=0.1, training_scenarios=20, mean_weight=1.0), []),
        (one_site(15.0, volatility=0.1, test_scenarios=50), ["Use at least 200"]),
        (replace(one_site(), training_paths=[[[9], [9]]]), ["fill in Test paths too"]),
        (replace(one_site(), notes=["A remark."]), ["A remark."]),
    ],
)
def test_a_suspect_model_is_solved_with_a_warning(problem, expected):
    warnings = solve(problem).warnings
    assert len(warnings) == len(expected)
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))
