"""The sample of leads: reproducible, and fair when cut short."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.paths import training_futures
from mcep_xl.simulation.threads import set_threads
from mcep_xl.solvers.bound.estimate import BoundEstimator
from mcep_xl.solvers.optimise import optimise
from tests.networks import network
from tests.paths import sample_paths
from tests.problems import tiny_problem

PROBLEM = tiny_problem(2, most=5, plant=True, effort=0.125)
PLAN = FixedPolicy(np.full((4, 2), 2))


def leads(problem=PROBLEM, control=UNLIMITED, policy=PLAN):
    return BoundEstimator(problem).leads(policy, control)


def test_the_answer_is_the_same_on_any_number_of_threads():
    answers = []
    try:
        for threads in (1, 3):
            set_threads(threads)
            answers.append(leads())
    finally:
        set_threads(None)
    assert answers[0].charged.tolist() == answers[1].charged.tolist()
    assert answers[0].hindsight.tolist() == answers[1].hindsight.tolist()


def test_the_unit_of_money_does_not_matter():
    money = ("module_cost", "fixed_charge", "site_cost", "upkeep", "salvage")
    facilities = [
        replace(site, **{name: getattr(site, name) * 2**30 for name in money})
        for site in PROBLEM.facilities
    ]
    scaled = leads(replace(PROBLEM, facilities=facilities, days_per_period=2**30))
    assert scaled.charged.mean() / 2**30 == pytest.approx(leads().charged.mean(), rel=0.02)


def test_a_batch_under_way_at_the_stop_is_dropped_whole():
    shares = []
    control = Control(
        on_progress=lambda phrase, share: shares.append(share) if "futures" in phrase else None,
        cancelled=lambda: len(shares) == 3,
    )
    cut, whole = leads(control=control), leads()
    assert (cut.stopped, whole.stopped, len(whole.npv)) == ("cancelled", None, 48)
    assert cut.charged.tolist() == whole.charged[:32].tolist()


def test_stopped_at_once_it_gives_a_first_batch_of_overestimates():
    cut, whole = leads(control=UNLIMITED.within(0)), leads()
    assert (cut.stopped, cut.charged, cut.exact.any()) == ("time_limit", None, False)
    assert cut.npv.tolist() == whole.npv[:16].tolist()
    assert (cut.hindsight >= whole.hindsight[:16] - 1e-9).all()


def test_own_paths_are_drawn_from_the_whole_table_and_never_charged():
    paths = sample_paths(PROBLEM, "test", 400)
    npv = PLAN.npv(PROBLEM, paths)
    sample = leads(replace(PROBLEM, test_paths=paths[np.argsort(npv)]))
    assert sample.charged is None
    assert len(set(sample.npv) & set(npv)) == 48
    assert sample.npv.min() < np.median(npv) < sample.npv.max()


@pytest.mark.slow
def test_a_network_too_large_to_search_gets_a_close_bound_that_the_charges_tighten():
    problem = network(3, 30, 24, 6, policies=("pooled",), training_scenarios=200, effort=0.1)
    (fitted,) = optimise(problem, training_futures(problem), UNLIMITED).values()
    sample = leads(problem, policy=fitted.policy)
    assert not sample.exact.all()
    assert 0 < sample.charged.mean() < sample.hindsight.mean() < 0.15 * sample.npv.mean()
