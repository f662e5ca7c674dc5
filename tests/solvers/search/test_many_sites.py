"""The searches among many sites, with no proof to help."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import Control, Customer, Facility, FixedPolicy, Problem
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.search.pooled_moves import PatternSearch
from mcep_xl.solvers.search.pooled_start import Scales
from mcep_xl.solvers.search.sample import Sample
from tests.many_sites import best_plan, scattered
from tests.networks import network


def found_and_reference(problem, whole):
    futures = training_futures(problem)
    plan = np.rint(best_plan(problem, futures.demand[0], whole)).astype(np.int32)
    fitted = optimise(problem, futures, Control(), proofs=False)["fixed"]
    return fitted.objective, FixedPolicy(plan).npv(problem, futures)[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_best_choice_of_candidate_sites_is_found(seed):
    found, best = found_and_reference(scattered(seed, 16, 30, tiny_modules=False), whole=True)
    assert found == pytest.approx(best)


def test_tiny_modules_do_no_worse_than_the_rounded_linear_programme():
    problem = scattered(0, 25, 40, tiny_modules=True, periods=2, effort=0.3)
    found, rounded = found_and_reference(problem, whole=False)
    assert found >= rounded - 1e-9 * abs(rounded)


def test_a_pooled_rule_moves_its_first_order_past_the_nearest_sites_to_a_cheaper_one():
    problem = Problem(
        facilities=[Facility(f"S{n}", 10.0, 1, cost) for n, cost in enumerate([50, 60, 60, 30])],
        customers=[Customer("town", 9.0)],
        margins=[[10.0, 9.9, 9.8, 9.7]],
        periods=1,
        discount_factor=1.0,
    )
    sample = Sample(problem, training_futures(problem))
    scales = Scales.of(sample)
    start = replace(scales.first, initial_capacity=np.array([1, 0, 0, 0]))
    search = PatternSearch(sample, scales, start, Budget(1e12, Control(), ""))
    search.climb(0.25)
    assert search.rule.initial_capacity.tolist() == [0, 0, 0, 1]
    assert search.race.value == pytest.approx(9 * 9.7 - 30)


@pytest.mark.slow
def test_a_threshold_rule_keeps_up_with_a_plan_that_builds_whole_sites_in_turn():
    problem = network(1, 200, 50, 30, training_scenarios=8, policies=("threshold", "fixed"))
    problem = problem.with_settings(effort=0.6)
    fitted = optimise(problem, training_futures(problem), Control(), proofs=False)
    assert fitted["threshold"].objective > 0.93 * fitted["fixed"].objective
