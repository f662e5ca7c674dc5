from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.studies.common import fitting as choice
from mcep_xl.studies.common.fitting import choose
from mcep_xl.studies.common.recommendation import recommend
from mcep_xl.studies.common.scoring import measure, score
from mcep_xl.studies.common.timing import leave_time
from mcep_xl.studies.solve import solve
from tests.networks import network
from tests.one_facility import one_facility
from tests.paths import reporting_paths, sample_paths, training_paths
from tests.problems import case_study, tiny_problem
from tests.slow import slow_but

QUICK = {"effort": 0.05, "training_scenarios": 40}


def with_means(**means):
    noise = np.random.default_rng(0).standard_normal((3, 400))
    noise -= noise.mean(axis=1, keepdims=True)
    return {name: mean + row for (name, mean), row in zip(means.items(), noise, strict=True)}


@pytest.mark.parametrize(
    ("threshold", "pooled", "policy", "leader"),
    [
        (1.0, 2.0, "pooled", "pooled"),
        (1.0, 1.05, "threshold", "pooled"),
        (0.02, 0.05, "fixed", "pooled"),
        (1.0, 0.5, "threshold", "threshold"),
        (-1.0, -1.0, "fixed", "fixed"),
    ],
)
def test_the_simplest_policy_within_the_noise_is_recommended(threshold, pooled, policy, leader):
    npvs = with_means(threshold=threshold, pooled=pooled, fixed=0.0)
    npvs = {name: 10 + npv for name, npv in npvs.items()}
    result = recommend(tiny_problem(0, mean_weight=1.0), npvs, "validation", 10.0)
    assert (result.policy, result.leader) == (policy, leader)
    assert ("within the sampling noise" in result.reason) == (policy != leader)
    assert (result.lead.low > 0) == (policy == leader)


@pytest.mark.parametrize(("level", "capital"), [(1.0, 100.0), (100.0, 1.0), (-100.0, 1.0)])
def test_a_large_loss_is_not_accepted_for_want_of_proof(level, capital):
    npvs = with_means(threshold=level + 0.04, pooled=level + 0.08, fixed=level)
    result = recommend(tiny_problem(0, mean_weight=1.0), npvs, "hold_out", capital)
    assert result.lead.low < 0
    assert result.policy == "pooled"
    assert "evidence is thin" in result.reason


def test_a_small_loss_that_is_proven_is_not_accepted_either():
    fixed = 1000 + np.random.default_rng(0).standard_normal(400)
    result = recommend(tiny_problem(0), {"fixed": fixed, "pooled": fixed + 0.1}, "validation", 1e3)
    assert (result.policy, result.thin) == ("pooled", False)


def test_three_futures_that_a_rule_tells_apart_give_a_rule():
    paths = 500 * (1 + np.array([-0.02, 0.05, 0.12]))[:, None, None] ** np.arange(1, 13)[:, None]
    problem = replace(one_facility("Economies of scale"), training_paths=paths, test_paths=paths)
    solution = solve(problem)
    assert solution.best.test.enpv > 1.1 * solution.policies["fixed"].test.enpv
    assert solution.recommendation.thin


@pytest.mark.parametrize("seed", slow_but(range(3), 2))
def test_on_seventy_own_paths_the_recommendation_is_near_the_best_on_fresh_ones(seed):
    problem = case_study(seed=seed, effort=0.3)
    result = choose(replace(problem, training_paths=sample_paths(problem, "bound", 70)))
    fresh = score(problem, result.policies, reporting_futures(problem))
    objectives = {name: measure(problem, npv).objective for name, npv in fresh.items()}
    assert objectives[result.recommended] >= 0.96 * max(objectives.values())


def test_an_exact_tie_goes_to_the_simpler_policy():
    npvs = {"pooled": np.array([7.0 + 1e-14]), "threshold": np.array([7.0])}
    result = recommend(tiny_problem(0), npvs, "training", 10.0)
    assert result.policy == result.leader == "threshold"
    assert "tied" in result.reason


def test_the_objective_decides_and_not_the_average():
    swings = np.tile([-10.0, 12.0], 200)
    npvs = {"fixed": swings, "pooled": np.zeros(400)}
    assert recommend(tiny_problem(0, mean_weight=0.1), npvs, "validation", 9).policy == "pooled"
    assert recommend(tiny_problem(0, mean_weight=1.0), npvs, "validation", 9).policy == "fixed"


@pytest.fixture
def seen(monkeypatch):
    """The paths that each fit, and then the comparison, was given."""
    paths = []
    optimise, score = choice.optimise, choice.score
    monkeypatch.setattr(
        choice,
        "optimise",
        lambda p, d, *a, **k: paths.append(d) or optimise(p, d, *a, **k),
    )
    monkeypatch.setattr(choice, "score", lambda p, r, d, c: paths.append(d[:]) or score(p, r, d, c))
    return paths


def as_set(paths):
    return {path.tobytes() for path in Futures.of(paths).demand}


def test_validation_paths_neither_train_nor_report(seen):
    problem = tiny_problem(3, **QUICK)
    assert choose(problem).recommendation.basis == "validation"
    fitted_on, compared_on = map(as_set, seen)
    assert fitted_on == as_set(training_paths(problem))
    assert not compared_on & (fitted_on | as_set(reporting_paths(problem)))


def test_the_test_paths_steer_nothing():
    problem = tiny_problem(3, **QUICK)
    other = replace(problem.with_settings(test_scenarios=7), test_paths=np.zeros((2, 3, 2)))
    first, second = choose(problem), choose(other)
    assert first.recommendation == second.recommendation
    for name, policy in first.policies.items():
        assert policy.to_json() == second.policies[name].to_json()


def test_own_paths_are_all_trained_on_and_a_part_is_held_out_of_a_second_fit(seen):
    problem = tiny_problem(3, **QUICK)
    own = sample_paths(problem, "bound", 90)
    result = choose(replace(problem, training_paths=own))
    first, *folds, last = map(as_set, seen)
    assert first == last == as_set(own) == set().union(*folds[1::2])
    for kept, held_out in zip(folds[::2], folds[1::2], strict=True):
        assert (kept | held_out, len(kept), len(held_out)) == (first, 72, 18)
    assert "held back" in result.reason
    for fit in result.fitted.values():
        on_all = measure(problem, fit.policy.npv(problem, own))
        assert fit.objective == pytest.approx(on_all.objective)


def test_too_few_own_paths_are_compared_on_themselves_and_it_says_so(seen):
    problem = tiny_problem(3, **QUICK)
    result = choose(replace(problem, training_paths=sample_paths(problem, "bound", 5)))
    assert [len(paths) for paths in seen] == [5, 5]
    assert "the 5 futures that the policies were designed on" in result.reason


def test_a_large_problem_keeps_time_for_scoring_and_a_small_one_hardly_any():
    control = Control().within(300)
    large = leave_time(network(0, 200, 50, 30), control, 12000)
    assert 60 <= control.deadline - large.deadline <= 180
    assert control.deadline - leave_time(tiny_problem(0), control, 12000).deadline < 0.1
