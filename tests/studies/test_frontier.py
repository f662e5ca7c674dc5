from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.questions import Questions
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.studies.common import fitting as choice
from mcep_xl.studies.common.scoring import measure
from mcep_xl.studies.frontier import frontier
from mcep_xl.studies.solve import solve
from tests.networks import network
from tests.paths import training_paths
from tests.problems import case_study, tiny_problem
from tests.studies.by_hand import one_site


@pytest.mark.parametrize("seed", range(3))
def test_each_point_is_the_best_found_so_the_training_curve_is_monotone(seed):
    problem = tiny_problem(seed, plant=seed > 0, most=6, training_scenarios=60, effort=0.05)
    points, demand = frontier(problem).points, training_paths(problem)
    assert list(points) == [0.01, 0.25, 0.5, 0.75, 0.99]
    for name in problem.settings.policies:
        entries = [point[name] for point in points.values()]
        assert (np.diff([entry.training.enpv for entry in entries]) >= -1e-9).all()
        assert (np.diff([entry.training.cvar for entry in entries]) <= 1e-9).all()
        npvs = [entry.fitted.policy.npv(problem, demand) for entry in entries]
        for weight, entry in zip(points, entries, strict=True):
            at = problem.with_settings(mean_weight=weight)
            best = max(measure(at, npv).objective for npv in npvs)
            assert entry.training.objective == entry.fitted.objective == pytest.approx(best)


def test_a_poor_search_borrows_from_its_neighbour_and_loses_its_claim_of_proof(monkeypatch):
    calls = []

    def optimise(problem, demand, control, starts=()):
        weight = problem.settings.mean_weight
        calls.append((weight, [policy.initial_capacity[0] for policy in starts]))
        policy = FixedPolicy(np.full((3, 1), {0.1: 0, 0.6: 1, 1.0: 2}[weight]))
        value = policy.npv(problem, demand)[0]
        return {"fixed": Fitted(policy, value, "optimal", "made up", bound=value)}

    monkeypatch.setattr(choice, "optimise", optimise)
    weights = Questions(frontier_weights=(1.0, 0.1, 0.6, 0.1))
    points = frontier(replace(one_site(policies=("fixed",)), questions=weights)).points
    assert calls == [(0.6, []), (1.0, []), (0.1, [])]
    assert [point["fixed"].test.enpv for point in points.values()] == pytest.approx([55] * 3)
    fits = [point["fixed"].fitted for point in points.values()]
    assert [(fit.status, fit.bound) for fit in fits] == [
        ("converged", None),
        ("converged", None),
        ("optimal", 55),
    ]


@pytest.mark.slow
def test_no_point_is_worse_than_a_solve_on_the_training_paths():
    problem = network(4, 5, 3, 8, plant=True, training_scenarios=300, test_scenarios=50, effort=0.3)
    weights = Questions(frontier_weights=(0.01, 0.5, 0.99))
    for weight, point in frontier(replace(problem, questions=weights)).points.items():
        for name, outcome in solve(problem.with_settings(mean_weight=weight)).policies.items():
            assert point[name].training.objective >= outcome.training.objective


def test_a_cancelled_frontier_still_has_every_point():
    problem = case_study(training_scenarios=50, test_scenarios=50)
    result = frontier(problem, Control(cancelled=lambda: True))
    statuses = [entry.fitted.status for point in result.points.values() for entry in point.values()]
    assert statuses == [result.stopped] * 15 == ["cancelled"] * 15


@pytest.mark.parametrize("weights", [(), (0.5, 50.0)])
def test_impossible_weights_are_refused(weights):
    with pytest.raises(InputError, match="from 0 to 1"):
        frontier(replace(one_site(), questions=Questions(frontier_weights=weights)))
