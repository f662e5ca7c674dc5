import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.futures import Futures
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.paths import for_reporting, reporting_futures
from mcep_xl.simulation.threads import set_threads
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule
from mcep_xl.studies.common import scoring
from mcep_xl.studies.common.outcome import run_policies
from mcep_xl.studies.common.scoring import enpv_difference, objective_difference, score
from tests.networks import network
from tests.paths import reporting_paths
from tests.problems import tiny_problem


def test_a_paired_interval_ignores_the_noise_that_both_share():
    shared = np.array([100.0, -300.0, 900.0, 50.0])
    gain = enpv_difference(tiny_problem(0), shared + np.array([1, 2, 3, 6]), shared)
    assert gain.value == pytest.approx(3)
    assert gain.error == pytest.approx(np.sqrt(14 / 3) / 2)
    assert (gain.low, gain.high) == pytest.approx((0.883, 5.117), abs=1e-3)


def test_rounding_is_no_lead():
    npv = np.array([3e8, 1e8])
    assert enpv_difference(tiny_problem(0), npv * (1 + 1e-14), npv).value == 0


def test_the_objectives_interval_covers_the_truth_95_times_in_100():
    problem = tiny_problem(0, mean_weight=0.5, confidence=0.95)
    # For a standard normal z, the mean of the worst 5% is -2.0627.
    truth = 0.5 * 1 + 0.5 * (1 - 2.0627 * (2 - 1))
    covered, risk = 0, problem.settings.risk()
    for z in np.random.default_rng(0).standard_normal((400, 2000)):
        lead = objective_difference(problem, 1 + 2 * z, z)
        covered += lead.low <= truth <= lead.high
    assert lead.value == pytest.approx(risk.objective(1 + 2 * z) - risk.objective(z))
    assert 365 <= covered <= 395


def test_batches_change_no_npv_and_a_stop_keeps_a_common_start(monkeypatch):
    problem = tiny_problem(2, test_scenarios=450)
    policies = {str(k): FixedPolicy(np.full((4, 2), k)) for k in (1, 2)}
    demand = reporting_paths(problem)
    monkeypatch.setattr(scoring, "_BATCH_SECONDS", 0.0)
    whole = score(problem, policies, Futures(demand))
    cut = score(problem, policies, Futures(demand), Control(cancelled=lambda: True))
    for name, policy in policies.items():
        np.testing.assert_array_equal(whole[name], policy.npv(problem, demand))
        np.testing.assert_array_equal(cut[name], whole[name][:2])


def test_policies_run_in_many_batches_give_the_same_digits_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(scoring, "_BATCH_SECONDS", 3e-4)
    problem = network(0, 9, 8, 6, test_scenarios=333)
    rule = plain_rule(problem, reporting_futures(problem))
    policies = {"rule": rule, "plan": plain_plan(problem, reporting_futures(problem))}
    assert len(list(scoring.batches(problem, for_reporting(problem), UNLIMITED, ""))) > 10
    runs = []
    for threads in (1, 3):
        set_threads(threads)
        runs.append(run_policies(problem, policies, for_reporting(problem), UNLIMITED))
    set_threads(None)
    for name, policy in policies.items():
        one, three = (run[name] for run in runs)
        assert np.array_equal(three.npv, policy.npv(problem, reporting_futures(problem)))
        assert np.array_equal(one.present_value, three.present_value)
        assert three.present_value.sum() == pytest.approx(three.npv.mean())
