from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl import Control, FixedPolicy, ThresholdPolicy
from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.futures import Futures
from mcep_xl.model.risk import RiskMeasure
from mcep_xl.simulation.paths import training_futures
from mcep_xl.simulation.threads import set_threads
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.starting_policies import plain_plan
from mcep_xl.solvers.milp.solve import solve_milp
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.search.fixed import search_plan
from mcep_xl.solvers.search.pooled_start import as_pooled
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.solvers.warmup import is_compiled, warm_up
from tests.networks import network
from tests.paths import sample_paths, training_paths
from tests.problems import case_study, tiny_problem


def fit(problem, control=UNLIMITED):
    return optimise(problem, training_futures(problem), control)


def score(problem, policy, demand):
    appetite = problem.settings.mean_weight, problem.settings.confidence
    return RiskMeasure(*appetite).objective(policy.npv(problem, demand))


@pytest.mark.parametrize(
    ("weight", "floors"),
    [
        pytest.param(
            0.99, {"threshold": 291.3, "pooled": 304.1, "fixed": 273.5}, marks=pytest.mark.slow
        ),
        (0.01, {"threshold": 198.0, "pooled": 221.5, "fixed": 160.0}),
    ],
)
def test_the_case_study_on_fresh_paths(weight, floors):
    """The floors lie a few standard errors under the figures in docs/benchmarks.md."""
    problem = case_study(mean_weight=weight)
    fresh, fitted = sample_paths(problem, "test", 100_000), fit(problem)
    for name, floor in floors.items():
        assert score(problem, fitted[name].policy, fresh) >= floor * 1e6
    trigger = fitted["threshold"].policy.trigger
    assert (trigger[:, 1:] != trigger[:, :-1]).sum(axis=1).max() <= 3


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_search_is_exact_for_one_risk_neutral_site(seed):
    problem = tiny_problem(seed, sites=1, periods=6, most=5, plant=True, mean_weight=1.0)
    demand = training_paths(problem)
    start, budget = plain_plan(problem, Futures(demand)), Budget(1e9, UNLIMITED, "")
    plan = search_plan(Sample(problem, Futures(demand)), start, budget, 1.0)
    best = solve_milp(problem, Futures(demand), "fixed", UNLIMITED).objective
    assert score(problem, plan, demand) == pytest.approx(best)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4), st.integers(1, 5))
def test_the_pooled_rule_is_never_behind_the_fixed_plan(seed, customers, sites, periods):
    problem = network(
        seed, customers, sites, periods, closed=0.3, plant=seed % 2 == 0, training_scenarios=300
    ).with_settings(mean_weight=seed % 3 / 2, effort=0.2)
    demand, fitted = training_paths(problem), fit(problem)
    for found in fitted.values():
        assert found.objective == pytest.approx(score(problem, found.policy, demand))
    assert fitted["pooled"].objective >= fitted["fixed"].objective - 1e-3


def test_other_policies_can_be_written_as_pooled_rules():
    problem = tiny_problem(3, sites=3, periods=4, most=60)
    demand = sample_paths(problem, "test", 200)
    for policy in (
        FixedPolicy([[0, 1, 2], [0, 3, 2], [1, 3, 2], [1, 4, 9], [1, 4, 9]]),
        ThresholdPolicy([0, 1, 2], [0, 1, 2], [[0, 1, 2, np.inf]] * 3),
    ):
        pooled = as_pooled(Sample(problem, Futures(demand)), policy)
        assert np.array_equal(
            pooled.capacities(problem, demand), policy.capacities(problem, demand)
        )


@pytest.mark.parametrize("shape", [(4, 3), (12, 5)])
def test_neither_threads_nor_the_choice_of_policies_change_an_answer(shape):
    problem = network(1, *shape, 6, training_scenarios=600, effort=0.3)
    set_threads(1)
    alone = fit(problem.with_settings(policies=("pooled",)))["pooled"]
    set_threads(3)
    together = fit(problem)["pooled"]
    set_threads(None)
    assert (alone.objective, alone.policy.to_json()) == (
        together.objective,
        together.policy.to_json(),
    )


def test_many_small_modules_are_searched_in_strides():
    """Splitting modules can only help, bar the threshold rule, whose rounding changes with them."""
    coarse = network(2, 3, 2, 6, training_scenarios=300)
    sites = [replace(site, scale_exponent=1.0) for site in coarse.facilities]
    fine = [
        replace(
            site,
            module_size=site.module_size / 50,
            module_cost=site.module_cost / 50,
            max_modules=site.max_modules * 50,
        )
        for site in sites
    ]
    rough, smooth = (fit(replace(coarse, facilities=rows)) for rows in (sites, fine))
    for name in ("fixed", "pooled"):
        assert smooth[name].objective >= rough[name].objective


@pytest.mark.parametrize(
    ("control", "status"),
    [(Control(cancelled=lambda: True), "cancelled"), (Control(deadline=0.0), "time_limit")],
)
def test_a_stopped_search_gives_every_policy_and_says_so(control, status):
    fitted = fit(case_study(training_scenarios=200), control)
    assert {name: found.status for name, found in fitted.items()} == dict.fromkeys(
        ("threshold", "pooled", "fixed"), status
    )


def test_warming_up_leaves_nothing_to_compile():
    warm_up()
    assert is_compiled()
