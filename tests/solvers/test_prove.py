import itertools
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.futures import Futures
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule, policy_giving
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.milp.solve import solve_milp
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.proofs import plan_dp as lattice
from mcep_xl.solvers.proofs.enumeration import enumerate_rules
from mcep_xl.solvers.prove import prove
from tests.paths import training_paths
from tests.problems import case_study, tiny_problem
from tests.solvers.oracles import awkward_problem, best_objective, varied_problem

PLAIN = {"threshold": plain_rule, "fixed": plain_plan}


def guess(problem, kind):
    demand = training_paths(problem)
    return demand, Verifier(problem, Futures(demand)).opening(
        PLAIN[kind](problem, Futures(demand)), "a guess"
    )


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from(list(PLAIN)))
def test_a_proof_finds_the_optimum_of_any_tiny_problem(seed, kind):
    problem = awkward_problem(seed)
    demand, start = guess(problem, kind)
    fitted = prove(problem, Futures(demand), start, UNLIMITED)
    assert fitted.status == "optimal"
    assert fitted.route.startswith("a guess, then proven optimal by")
    assert fitted.objective == pytest.approx(best_objective(problem, demand, kind))


@pytest.mark.parametrize("seed", range(6))
def test_the_default_method_finds_the_value_that_enumeration_does(seed):
    problem = varied_problem(seed).with_settings(policies=tuple(PLAIN))
    demand = training_paths(problem)
    for kind, fitted in optimise(problem, Futures(demand), UNLIMITED).items():
        assert fitted.status == "optimal"
        assert fitted.objective == pytest.approx(best_objective(problem, demand, kind))


@pytest.mark.parametrize("kind", PLAIN)
def test_a_tiny_rule_space_is_settled_on_thousands_of_paths(kind):
    problem = tiny_problem(1, periods=2, most=2, training_scenarios=2000)
    demand, start = guess(problem, kind)
    fitted = prove(problem, Futures(demand), start, UNLIMITED)
    assert fitted.status == "optimal"
    assert fitted.objective == pytest.approx(best_objective(problem, demand, kind))


@pytest.mark.parametrize("seed", range(8))
def test_on_one_path_the_lattice_and_the_listing_agree_on_the_best_rule(seed):
    problem = tiny_problem(seed, periods=6, most=7, plant=seed % 2, training_scenarios=1)
    demand, start = guess(problem, "threshold")
    verifier = Verifier(problem, Futures(demand))
    first, second = (
        way(verifier, start, UNLIMITED) for way in (lattice.search_plans, enumerate_rules)
    )
    assert first.status == second.status == "optimal"
    assert first.objective == pytest.approx(second.objective)


@pytest.mark.parametrize("kind", PLAIN)
def test_max_modules_in_the_hundreds_do_not_prevent_a_proof(kind):
    problem = tiny_problem(5, most=300, training_scenarios=2)
    problem = replace(
        problem, facilities=[replace(f, scale_exponent=1.0) for f in problem.facilities]
    )
    demand, start = guess(problem, kind)
    fitted = prove(problem, Futures(demand), start, UNLIMITED)
    assert fitted.status == "optimal"
    assert "MILP" not in fitted.route
    assert fitted.objective == pytest.approx(
        solve_milp(problem, Futures(demand), kind, UNLIMITED).objective
    )


def test_a_lattice_search_that_runs_out_of_work_leaves_a_true_bound(monkeypatch):
    problem = tiny_problem(0, periods=8, most=8, training_scenarios=200)
    demand, start = guess(problem, "fixed")
    best = prove(problem, Futures(demand), start, UNLIMITED)
    monkeypatch.setattr(lattice, "_SEARCHES", (1e6,))
    short = lattice.search_plans(Verifier(problem, Futures(demand)), start, UNLIMITED)
    assert (short.status, best.status) == ("converged", "optimal")
    assert short.objective <= best.objective < short.bound


@pytest.mark.parametrize("kind", PLAIN)
def test_an_optimal_policy_is_kept_as_it_is(kind):
    problem = tiny_problem(3)
    demand, start = guess(problem, kind)
    best = replace(
        prove(problem, Futures(demand), start, UNLIMITED), status="converged", bound=None
    )
    assert prove(problem, Futures(demand), best, UNLIMITED).policy is best.policy


def test_a_rule_is_changed_only_where_the_paths_require():
    problem = case_study(training_scenarios=30)
    demand = training_paths(problem)
    like = plain_rule(problem, Futures(demand))
    trigger = like.trigger.copy()
    trigger[0], trigger[1, 4] = np.inf, np.inf
    wanted = replace(like, trigger=trigger, headroom=[3, 0, 0, 0, 0])
    found = policy_giving(problem, Futures(demand), wanted.capacities(problem, demand), like)
    assert np.array_equal(found.trigger, trigger)
    assert not found.headroom.any()


@pytest.mark.parametrize("kind", PLAIN)
@pytest.mark.parametrize("polls", [0, 2, 4])
def test_a_cancelled_proof_claims_nothing(kind, polls):
    problem, count = tiny_problem(0), itertools.count()
    demand, start = guess(problem, kind)
    fitted = prove(problem, Futures(demand), start, Control(cancelled=lambda: next(count) >= polls))
    assert fitted.status == "cancelled"


def test_the_case_study_is_left_alone_without_loading_pyomo():
    script = (
        "import sys; from tests.solvers.test_prove import *\n"
        "for kind in PLAIN:\n"
        "    demand, start = guess(case_study(), kind)\n"
        "    assert prove(case_study(), Futures(demand), start, UNLIMITED) is start\n"
        "assert 'pyomo' not in sys.modules"
    )
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", script], cwd=root, check=False).returncode == 0
