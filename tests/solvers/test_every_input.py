"""Each exact method, on the optional inputs that it declares, against the plain simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mcep_xl import InputError, solve
from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.network import Customer, Facility, Limit
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.decomposition.benders import benders
from mcep_xl.solvers.decomposition.subgradient import decompose
from mcep_xl.solvers.milp.solve import solve_milp
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.proofs import enumeration, every_plan, plan_dp
from tests import contract
from tests.random_models import INPUTS, all_but, random_model, some_inputs
from tests.solvers.oracles import rule_histories

FOR_RULES = tuple(
    all_but("prices", "availability", "seasons", "lives", "loss_relief", "limits", "service_level")
)


@cache
def solved(seed, among=INPUTS):
    """A model with all those inputs, or with some for an odd seed, and its best plan."""
    inputs = some_inputs(seed, among) if seed % 2 else among
    problem = random_model(seed, inputs, mean_weight=(0.0, 0.6, 1.0)[seed % 3], effort=0.05)
    plain = contract.Simulator(problem)
    return problem, plain, plain.best_plan()


def by_table(method):
    def run(problem, futures):
        verifier = Verifier(problem, futures)
        return method(verifier, verifier.opening(plain_plan(problem, futures), ""), UNLIMITED)

    return run


def by_auto(problem, futures):
    return optimise(problem.with_settings(policies=("fixed",)), futures, UNLIMITED)["fixed"]


PLAN_METHODS = {
    "auto": (by_auto, INPUTS),
    "milp": (lambda problem, futures: solve_milp(problem, futures, "fixed", UNLIMITED), INPUTS),
    "every plan": (by_table(every_plan.score_plans), INPUTS),
    "benders": (
        lambda problem, futures: benders(problem, futures, UNLIMITED),
        tuple(all_but("service_level", "loss_relief")),
    ),
    "plan_dp": (by_table(plan_dp.search_plans), tuple(all_but("lives", "limits", "loss_relief"))),
}


def check_plan(method, seed):
    run, inputs = PLAN_METHODS[method]
    problem, plain, best = solved(seed, inputs)
    fitted = run(problem, training_futures(problem))
    orders = contract.orders_behind(problem, fitted.policy.plan)
    assert contract.broken(problem, orders) == []
    assert fitted.objective == pytest.approx(plain.objective(orders), rel=1e-9)
    if best is None:
        assert (fitted.meets_service, fitted.status, fitted.bound) == (False, "converged", None)
    else:
        assert (fitted.meets_service, fitted.status) == (True, "optimal")
        assert fitted.objective == pytest.approx(best[0], rel=1e-9)


@pytest.mark.parametrize(
    ("method", "seed"),
    [(name, seed) for name in PLAN_METHODS for seed in range(10 if name in "auto milp" else 4)],
)
def test_the_fixed_plan_equals_brute_force(method, seed):
    check_plan(method, seed)


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_threshold_rule_equals_brute_force(seed):
    problem, plain, _ = solved(seed, FOR_RULES)
    futures = training_futures(problem)
    first, second = (rule_histories(problem, futures.demand, site) for site in range(2))
    rules = (np.stack([one, other], axis=-1) for one in first for other in second)
    npvs = (plain.npvs([contract.orders_behind(problem, path) for path in held]) for held in rules)
    best = max(plain.metrics(npv)["objective"] for npv in npvs)
    verifier = Verifier(problem, futures)
    start = verifier.opening(plain_rule(problem, futures), "")
    for fitted in (
        solve_milp(problem, futures, "threshold", UNLIMITED),
        enumeration.enumerate_rules(verifier, start, UNLIMITED),
    ):
        assert (fitted.status, fitted.objective) == ("optimal", pytest.approx(best, rel=1e-9))
    found = decompose(problem, futures, UNLIMITED, rounds=10)
    assert start.objective <= found.objective <= best + 1e-9


@pytest.mark.parametrize("name", sorted(set(INPUTS) - set(FOR_RULES)))
def test_no_rule_is_called_optimal_under_an_input_that_its_proofs_leave_out(name):
    problem = random_model(3, [name], policies=("threshold",), effort=0.05)
    fitted = optimise(problem, training_futures(problem), UNLIMITED)["threshold"]
    assert (fitted.status, fitted.bound) == ("converged", None)
    word = "life" if name == "lives" else name.replace("_", " ")
    with pytest.raises(InputError, match=f"threshold rule cannot take this model's .*{word}"):
        solve(problem.with_settings(method="milp"))


def loss_making(**changes):
    """Each unit served loses 1, so the service level alone makes anyone build."""
    return Problem(
        facilities=[Facility("Large", 10.0, 1, 1.0), Facility("Small", 6.0, 1, 3.0)],
        customers=[Customer("Town", 10.0)],
        margins=[[-1.0, -1.0]],
        periods=1,
        discount_factor=1.0,
        **{"service_level": 0.5} | changes,
    )


def test_the_milp_serves_all_that_it_can_and_not_just_the_level():
    problem = loss_making()
    fitted = solve_milp(problem, training_futures(problem), "fixed", UNLIMITED)
    assert (fitted.status, fitted.objective) == ("optimal", pytest.approx(-9.0))
    assert fitted.policy.initial_capacity.tolist() == [0, 1]


def test_a_plan_that_meets_the_service_level_beats_any_that_does_not():
    problem = loss_making()
    verifier = Verifier(problem, training_futures(problem))
    nothing, large = FixedPolicy([[0, 0]] * 2), FixedPolicy([[1, 0]] * 2)
    idle = verifier.bounded(verifier.opening(nothing, ""), 0.0)
    assert (idle.meets_service, idle.status, idle.bound) == (False, "converged", None)
    built = verifier.better(idle, large)
    assert (built.meets_service, built.objective) == (True, pytest.approx(-11.0))
    assert verifier.better(built, nothing) is built


def test_a_plan_that_breaks_a_limit_is_never_kept():
    problem = replace(loss_making(limits=[Limit("Budget", "capital", 2.0)]), margins=[[0.0, 9.0]])
    verifier = Verifier(problem, training_futures(problem))
    fitted = verifier.opening(FixedPolicy([[0, 1]] * 2), "")
    assert not fitted.policy.plan.any()


def test_a_life_beyond_the_horizon_and_a_relief_without_tax_hold_no_method_back():
    problem = replace(random_model(0, []), loss_relief="none")
    sites = [replace(site, life=30, remaining_life=30) for site in problem.facilities]
    assert enumeration.SUPPORT.covers(replace(problem, facilities=sites))
