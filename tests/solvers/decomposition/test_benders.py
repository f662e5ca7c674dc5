import itertools

import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.futures import Futures
from mcep_xl.solvers.decomposition import benders as module
from mcep_xl.solvers.decomposition.benders import benders
from mcep_xl.solvers.milp.solve import solve_milp
from mcep_xl.solvers.prove import prove
from tests.paths import training_paths
from tests.problems import tiny_problem
from tests.solvers.oracles import score, varied_problem


@pytest.mark.parametrize("seed", range(18))
def test_benders_equals_the_extensive_form(seed):
    problem = varied_problem(seed)
    demand = training_paths(problem)
    fitted = benders(problem, Futures(demand), UNLIMITED)
    assert fitted.status == "optimal"
    assert fitted.objective == pytest.approx(
        solve_milp(problem, Futures(demand), "fixed", UNLIMITED).objective
    )


@pytest.mark.parametrize("limit", ["_WORK", "_MOST_BINARIES"])
@pytest.mark.parametrize("mean_weight", [0, 0.5])
def test_out_of_budget_the_bound_still_holds(monkeypatch, limit, mean_weight):
    monkeypatch.setattr(module, limit, 1)
    shape = {"sites": 3, "periods": 6, "most": 6, "training_scenarios": 60}
    problem = tiny_problem(2, mean_weight=mean_weight, **shape)
    demand = training_paths(problem)
    fitted = benders(problem, Futures(demand), UNLIMITED)
    best = prove(problem, Futures(demand), fitted, UNLIMITED)
    assert (fitted.status, best.status) == ("converged", "optimal")
    assert fitted.objective <= best.objective < fitted.bound


@pytest.mark.parametrize("polls", [0, 2, 40])
def test_cancelling_returns_a_scored_plan(polls):
    problem, count = tiny_problem(2, sites=3, periods=6, most=6), itertools.count()
    demand = training_paths(problem)
    fitted = benders(problem, Futures(demand), Control(cancelled=lambda: next(count) >= polls))
    assert fitted.status == "cancelled"
    assert fitted.objective == pytest.approx(score(problem, fitted.policy.npv(problem, demand)))
