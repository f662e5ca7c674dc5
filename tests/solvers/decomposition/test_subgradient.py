import itertools

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.futures import Futures
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.decomposition.subgradient import decompose
from mcep_xl.solvers.decomposition.subgradient_cuts import Cut
from mcep_xl.solvers.decomposition.subgradient_master import Master
from mcep_xl.solvers.prove import prove
from tests.paths import reporting_paths, training_paths
from tests.problems import case_study, tiny_problem
from tests.solvers.oracles import score


def test_the_decomposition_alone_reaches_287_million_on_the_case_study():
    problem = case_study(mean_weight=0.99)
    fitted = decompose(problem, training_futures(problem), UNLIMITED, multi_cut=False)
    assert fitted.policy.npv(problem, reporting_paths(problem)).mean() >= 287e6
    assert (fitted.status, fitted.bound) == ("converged", None)


def test_multi_cut_never_loses_and_sometimes_leaves_a_local_optimum():
    gains = []
    for seed in range(8):
        problem = tiny_problem(seed, periods=4, most=5, training_scenarios=12, plant=seed % 2)
        demand = training_paths(problem)
        plain, multi = (
            decompose(problem, Futures(demand), UNLIMITED, rounds=12, multi_cut=flag)
            for flag in (False, True)
        )
        assert multi.objective == pytest.approx(score(problem, multi.policy.npv(problem, demand)))
        gains.append(multi.objective - plain.objective)
    assert min(gains) >= 0
    assert max(gains) > 1


def test_a_start_that_cannot_be_beaten_is_kept():
    problem = tiny_problem(1)
    demand = training_paths(problem)
    best = prove(
        problem,
        Futures(demand),
        decompose(problem, Futures(demand), UNLIMITED, rounds=1),
        UNLIMITED,
    )
    assert (
        decompose(problem, Futures(demand), UNLIMITED, rounds=4, start=best.policy).policy
        is best.policy
    )


@pytest.mark.parametrize("polls", [0, 3, 30])
def test_cancelling_returns_a_scored_rule(polls):
    problem, count = case_study(training_scenarios=40), itertools.count()
    demand = training_paths(problem)
    fitted = decompose(problem, Futures(demand), Control(cancelled=lambda: next(count) >= polls))
    assert fitted.status == "cancelled"
    assert fitted.objective == pytest.approx(score(problem, fitted.policy.npv(problem, demand)))


def test_an_integer_cut_binds_at_its_point_only_and_the_tightest_plane_is_dropped():
    problem = tiny_problem(0, sites=1)
    master, radius = Master(problem, training_futures(problem)), np.array([1])
    centre, prefers_headroom = np.array([[1], [1]]), np.array([[0.0], [1.0]])
    tight, slack = Cut(centre, 10.0, prefers_headroom), Cut(centre, 20.0, prefers_headroom)
    master.planes += [slack, tight]
    first, promise = master.propose(centre, radius, UNLIMITED)
    assert (first.tolist(), promise) == ([[0], [2]], pytest.approx(11))
    master.visited.append(Cut(first, 0.0, prefers_headroom))
    second, promise = master.propose(centre, radius, UNLIMITED)
    assert (second.tolist(), promise) == ([[0], [1]], pytest.approx(10))
    master.drop_tightest(second)
    assert master.planes == [slack]
