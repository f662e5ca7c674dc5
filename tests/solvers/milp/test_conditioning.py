from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.futures import Futures
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.model.settings import Settings
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.common.scales import is_ill_scaled, money_unit
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.decomposition.benders import benders
from mcep_xl.solvers.milp.conditioning import views
from mcep_xl.solvers.milp.solve import improve_by_milp, solve_milp
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.prove import prove
from tests.paths import training_paths
from tests.problems import case_study, tiny_problem
from tests.solvers.oracles import best_objective, lopsided_problem

PLAIN = {"fixed": plain_plan, "threshold": plain_rule}


def with_penalty(problem, penalty, **changes):
    customers = [replace(c, penalty=penalty, **changes) for c in problem.customers]
    return replace(problem, customers=customers)


@pytest.mark.parametrize("kind", PLAIN)
@pytest.mark.parametrize("seed", range(16))
def test_every_claim_is_true_whatever_the_magnitudes(seed, kind):
    problem = lopsided_problem(seed)
    demand = training_paths(problem)
    best, unit = best_objective(problem, demand, kind), money_unit(problem, Futures(demand))
    floor = best - 1e-6 * np.clip(abs(best), 0.01 * unit, 1000 * unit) - 4e-16 * abs(best)
    start = Verifier(problem, Futures(demand)).opening(
        PLAIN[kind](problem, Futures(demand)), "a guess"
    )
    results = [
        solve_milp(problem, Futures(demand), kind, UNLIMITED),
        improve_by_milp(problem, Futures(demand), start, UNLIMITED, 200),
        prove(problem, Futures(demand), start, UNLIMITED),
        *([benders(problem, Futures(demand), UNLIMITED)] if kind == "fixed" else []),
    ]
    for fitted in results:
        assert fitted.status != "optimal" or fitted.objective >= floor
        assert fitted.bound is None or fitted.bound >= floor


@pytest.mark.parametrize("method", ["milp", "decomposition", "auto"])
def test_penalties_of_three_magnitudes_give_the_best_plan(method):
    problem = Problem(
        facilities=[
            Facility("Site 1", 200.0, 3, 1e6, lead_time=1, site_cost=3e5),
            Facility("Site 2", 100.0, 1, 5e6, site_cost=3e5),
        ],
        customers=[Customer(f"Town {p}", 200.0, penalty=p) for p in (1e6, 1e3, 1e9)],
        margins=[[8, np.nan], [8, 0], [40, 10]],
        periods=2,
        discount_factor=0.9,
        days_per_period=250,
        settings=Settings(mean_weight=1.0, policies=("fixed",), method=method),
    )
    demand = np.array([[[220.55, 103.34, 754.5], [257.72, 150.7, 690.54]]])
    fitted = optimise(problem, Futures(demand), UNLIMITED)["fixed"]
    assert (fitted.status, fitted.policy.plan[0].tolist()) == ("optimal", [3, 1])
    assert fitted.objective == pytest.approx(best_objective(problem, demand, "fixed"), rel=1e-14)


@pytest.mark.parametrize("kind", PLAIN)
@pytest.mark.parametrize("demand_level", [4.0, 60.0], ids=["avoidable", "unavoidable"])
def test_highs_alone_proves_the_optimum_under_a_capped_penalty(kind, demand_level):
    problem = with_penalty(tiny_problem(3, mean_weight=1.0), 1e7, demand=demand_level)
    demand = training_paths(problem)
    start = Verifier(problem, Futures(demand)).opening(
        PLAIN[kind](problem, Futures(demand)), "a guess"
    )
    fitted = improve_by_milp(problem, Futures(demand), start, UNLIMITED)
    assert is_ill_scaled(problem, Futures(demand))
    assert fitted.status == "optimal"
    assert fitted.objective == pytest.approx(best_objective(problem, demand, kind), abs=0.02)


def test_an_unavoidable_penalty_does_not_make_a_wasted_module_a_tie():
    problem = tiny_problem(3, mean_weight=1.0)
    stranded = Customer("Out of reach", 10.0, penalty=1e8)
    margins = np.vstack([problem.margins, [np.nan, np.nan]])
    problem = replace(problem, customers=[*problem.customers, stranded], margins=margins)
    demand = training_paths(problem)
    verifier, best = Verifier(problem, Futures(demand)), best_objective(problem, demand, "fixed")
    wasteful = verifier.opening(FixedPolicy(np.full((4, 2), 3)), "a guess")
    assert 1 < best - wasteful.objective < 5e-7 * abs(best)
    assert verifier.bounded(wasteful, best).status == "converged"


def test_nothing_is_optimal_once_rounding_swallows_the_margins():
    problem = with_penalty(tiny_problem(3), 1e17, demand=4.0)
    demand = training_paths(problem)
    assert solve_milp(problem, Futures(demand), "fixed", UNLIMITED).status == "converged"


def test_an_ordinary_problem_goes_to_highs_as_it_is():
    problem = case_study(training_scenarios=20)
    (view,) = views(problem, training_futures(problem))
    assert (view.problem, view.offset) == (problem, 0.0)
