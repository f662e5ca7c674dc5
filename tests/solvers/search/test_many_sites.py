"""The searches among many sites, with no proof to help."""

import numpy as np
import pytest

from mcep_xl import Control, FixedPolicy
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.optimise import optimise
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


@pytest.mark.slow
def test_a_threshold_rule_keeps_up_with_a_plan_that_builds_whole_sites_in_turn():
    problem = network(1, 200, 50, 30, training_scenarios=8, policies=("threshold", "fixed"))
    problem = problem.with_settings(effort=0.6)
    fitted = optimise(problem, training_futures(problem), Control(), proofs=False)
    assert fitted["threshold"].objective > 0.93 * fitted["fixed"].objective
