from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.futures import Futures
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.cash import simulate
from mcep_xl.solvers.common.single_scenario import Expansions, approximate_triggers
from mcep_xl.solvers.common.starting_policies import plain_rule
from mcep_xl.solvers.milp.solve import solve_single_scenario
from tests.paths import training_paths
from tests.problems import case_study, tiny_problem
from tests.solvers.oracles import awkward_problem


def any_rule(problem, demand, seed):
    plant, random = problem.plant, np.random.default_rng(seed)
    initial = np.minimum(plant.existing + random.integers(0, 2), plant.max_modules)
    headroom = np.minimum(random.integers(0, 2, len(initial)), plant.max_modules)
    return replace(
        plain_rule(problem, Futures(demand)), initial_capacity=initial, headroom=headroom
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_dynamic_programme_equals_the_papers_milp(seed):
    larger = tiny_problem(seed, sites=3, periods=5, most=6, plant=seed % 2, training_scenarios=2)
    problem = awkward_problem(seed) if seed % 3 == 0 else larger
    demand = training_paths(problem)
    rule = any_rule(problem, demand, seed)
    paths = Expansions(problem, Futures(demand), rule)
    plans = paths.best(rule.capacities(problem, demand), list(range(len(problem.facilities))))
    for path, plan, least in zip(demand, plans, paths.least_triggers(plans), strict=True):
        reference, triggers = solve_single_scenario(problem, path, rule)
        ours, theirs = simulate(
            problem, np.stack([plan, reference]), Futures(np.stack([path, path]))
        )
        assert ours == pytest.approx(theirs)
        assert np.array_equal(least[~np.isnan(triggers)], triggers[~np.isnan(triggers)])
        followed = replace(rule, trigger=least.T).capacities(problem, path[None])
        assert np.array_equal(followed[0], plan)


def test_passes_by_site_only_gain_and_come_near_the_exact_answer():
    problem = case_study(training_scenarios=8)
    demand = training_paths(problem)
    rule = plain_rule(problem, Futures(demand))
    paths, plans = Expansions(problem, Futures(demand), rule), rule.capacities(problem, demand)
    exact = simulate(problem, paths.best(plans, list(range(5))), Futures(demand))
    first = npv = simulate(problem, plans, Futures(demand))
    for site in [*range(5)] * 2:
        plans, before = paths.best(plans, [site]), npv
        npv = simulate(problem, plans, Futures(demand))
        assert (before - 1e-3 <= npv).all()
        assert (npv <= exact + 1e-3).all()
    assert (npv - first).mean() > 0.7 * (exact - first).mean()


def test_triggers_are_averaged_and_a_time_with_no_expansion_is_never():
    """Both paths fall 4 short at once. Only on the first does the demand last."""
    demand = np.array([[5, 5, 5], [5, 1, 1]], dtype=float)[:, :, None]
    problem = Problem(
        facilities=[Facility("F", 1.0, 9, 1.5)],
        customers=[Customer("C", 1.0)],
        margins=[[1.0]],
        periods=3,
        discount_factor=1.0,
    )
    rule = replace(plain_rule(problem, Futures(demand)), initial_capacity=[1])
    found = approximate_triggers(problem, Futures(demand), rule, 1e9, UNLIMITED)
    assert found.trigger.tolist() == [[np.ceil((0 + 5) / 2), np.inf, np.inf]]
    assert approximate_triggers(problem, Futures(demand), rule, 0.0, UNLIMITED) is rule
