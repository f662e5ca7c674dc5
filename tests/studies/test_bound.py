"""The bound against true optima, and the honesty of its error."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import Control
from mcep_xl.simulation.cash import item_cash
from mcep_xl.studies.bound import bound, ceiling
from tests.known_optima import FAMILIES, gap_of
from tests.one_facility import one_facility, true_optimum
from tests.paths import sample_paths
from tests.problems import case_study, tiny_problem
from tests.slow import slow_but
from tests.solvers.bound.test_hindsight import every_value
from tests.studies.by_hand import one_site


@pytest.mark.parametrize(
    "case",
    slow_but(
        ["Economies of scale", "Lognormal demand", "Running plant, lead time 2"], "Lognormal demand"
    ),
)
def test_the_true_optimum_lies_between_the_policies_and_the_bound(case):
    problem = one_facility(case, training_scenarios=500, test_scenarios=40_000, effort=0.4)
    optimum, result = true_optimum(problem), bound(problem)
    for metrics in result.metrics.values():
        assert metrics.enpv <= optimum + 3 * metrics.enpv_error
    top, policy = result.upper_bound, result.choice.policies[result.choice.recommended]
    held = policy.capacities(problem, sample_paths(problem, "test", 1000))
    capital = -item_cash(problem, "capital", held).sum(axis=1).mean()
    assert optimum <= top.enpv + 3 * top.enpv_error
    assert 0 < top.gap < 0.01 * capital < 0.1 * result.hindsight.gap


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1010, 1029], ids=["a large penalty", "a price in a new market"])
def test_on_one_hard_site_the_gap_is_under_one_percent_of_capital(seed):
    assert 0 < gap_of(FAMILIES[seed % len(FAMILIES)], seed) < 0.01


@pytest.mark.slow
def test_the_case_study_is_bounded_near_the_independent_figure_for_hindsight():
    result = bound(case_study(mean_weight=0.99, training_scenarios=1000, effort=0.25))
    perfect = result.hindsight
    assert perfect.enpv == pytest.approx(322.5e6, abs=3 * np.hypot(perfect.enpv_error, 0.7e6))
    assert perfect.enpv <= 325e6
    assert result.upper_bound.enpv_error <= 1e6
    assert 305e6 < result.upper_bound.enpv < perfect.enpv - 5e6
    assert result.upper_bound.gap_share < 0.02


def test_the_gap_of_a_cautious_policy_is_its_caution_plus_the_gap_at_weight_one():
    problem = one_facility("Economies of scale", training_scenarios=500, effort=0.1)
    bold, cautious = bound(problem), bound(problem.with_settings(mean_weight=0.0))
    given_up = bold.metrics[bold.choice.recommended].enpv
    given_up -= cautious.metrics[cautious.choice.recommended].enpv
    assert (bold.caution, bold.missing) == (None, None)
    assert cautious.caution.value == pytest.approx(given_up)
    assert cautious.caution.value > 3 * cautious.missing.value
    assert cautious.missing.value == pytest.approx(bold.upper_bound.gap)
    assert cautious.upper_bound.gap == pytest.approx(given_up + bold.upper_bound.gap)
    assert cautious.upper_bound.enpv == pytest.approx(bold.upper_bound.enpv)


def test_certain_demand_is_bounded_by_its_optimum_with_no_error():
    top = bound(one_site()).upper_bound
    assert (top.enpv, top.enpv_limit, top.gap_limit) == pytest.approx((55, 55, 0))


def test_on_a_few_own_paths_it_is_the_mean_of_their_best_plans():
    problem = tiny_problem(4, plant=True, effort=0.05)
    paths = sample_paths(problem, "test", 5)
    best = [every_value(problem, path[None]).max() for path in paths]
    top = bound(replace(problem, test_paths=paths)).upper_bound
    assert (top.enpv, top.enpv_error) == pytest.approx((np.mean(best), np.std(best) / 2))


def test_a_single_test_path_does_not_hide_the_policys_own_noise():
    result = bound(tiny_problem(4, test_scenarios=1, effort=0.05))
    totals = result.leads.npv + result.leads.hindsight
    assert result.hindsight.enpv_error == pytest.approx(totals.std(ddof=1) / np.sqrt(len(totals)))


def test_a_cancelled_run_still_lies_above_the_optimum():
    problem = one_facility("Economies of scale", training_scenarios=200)
    result = bound(problem, Control(cancelled=lambda: True))
    assert result.stopped == "cancelled"
    assert result.upper_bound.enpv_limit > true_optimum(problem, points=401)


@pytest.mark.parametrize("shared", [False, True])
def test_the_standard_error_is_the_spread_of_the_estimate(shared):
    random, found = np.random.default_rng(1), []
    for _ in range(2000):
        npv = random.normal(0, 2, 100)
        lead = (npv[:40] if shared else random.normal(0, 2, 40)) + random.normal(9, 1, 40)
        found.append(ceiling(npv, lead, npv[:40] if shared else None))
    errors = np.mean([item.enpv_error for item in found])
    assert errors == pytest.approx(np.std([item.enpv for item in found]), rel=0.05)
    assert np.mean([item.enpv_limit >= 9 for item in found]) == pytest.approx(0.975, abs=0.012)
