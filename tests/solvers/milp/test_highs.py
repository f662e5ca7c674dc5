import itertools
import subprocess
import sys
import threading

import highspy
import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.solvers.milp import modelling as pyo
from mcep_xl.solvers.milp.highs import Answer, Highs
from mcep_xl.solvers.optimise import optimise
from tests.paths import training_paths
from tests.problems import tiny_problem

NO_ANSWER = Answer(None, np.inf, False, 0)


def knapsack(items, rows):
    weights = np.random.default_rng(0).integers(10, 100, (rows, items))
    gains = weights.mean(axis=0) + 5
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(items), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for row in weights.tolist():
        model.rows.add(sum(w * model.take[i] for i, w in enumerate(row)) + 1 <= sum(row) / 2)
    total = 7 + sum(gain * model.take[i] for i, gain in enumerate(gains.tolist()))
    model.objective = pyo.Objective(expr=total, sense=pyo.maximize)
    return model, weights, gains


def test_the_optimum_equals_enumeration_and_lands_in_the_model():
    model, weights, gains = knapsack(8, 2)
    choices = np.array(list(itertools.product([0, 1], repeat=8)))
    allowed = (choices @ weights.T + 1 <= weights.sum(axis=1) / 2).all(axis=1)
    solver = Highs(model)
    relaxed = solver.solve(UNLIMITED, relax=True)
    answer = solver.solve(UNLIMITED)
    assert answer.proven
    assert answer.value == pytest.approx(7 + (choices[allowed] @ gains).max())
    assert answer.bound == pytest.approx(answer.value)
    assert pyo.value(model.objective) == pytest.approx(answer.value)
    assert relaxed.bound > answer.value


def test_a_later_constraint_counts_and_infeasibility_yields_no_answer_or_bound():
    model, _, _ = knapsack(8, 2)
    solver = Highs(model)
    assert solver.solve(UNLIMITED).proven
    model.rows.add(sum(model.take.values()) >= 8)
    answer = solver.solve(UNLIMITED)
    assert (answer.value, answer.bound, answer.proven) == (None, np.inf, False)


def test_a_work_limit_gives_the_same_unproven_answer_every_time():
    first, second = (Highs(knapsack(60, 10)[0]).solve(UNLIMITED, work=20) for _ in range(2))
    assert first == second
    assert not first.proven
    assert first.value < first.bound < np.inf


def test_cancelling_reaches_inside_highs():
    polls = itertools.count()
    answer = Highs(knapsack(60, 10)[0]).solve(Control(cancelled=lambda: next(polls) > 5))
    assert not answer.proven
    assert answer.work < 100


def test_an_expired_limit_claims_no_false_bound():
    optimum = Highs(knapsack(20, 3)[0]).solve(UNLIMITED).value
    answer = Highs(knapsack(20, 3)[0]).solve(UNLIMITED.within(0))
    assert not answer.proven
    assert answer.bound >= optimum


def test_other_users_of_highs_may_have_their_own_threads():
    other = highspy.Highs()
    other.silent()
    other.resetGlobalScheduler(True)
    other.setOptionValue("threads", 3)
    other.maximize(other.addVariable(ub=1))
    assert Highs(knapsack(8, 2)[0]).solve(UNLIMITED).proven


def test_loading_pyomo_never_hides_scipy_from_other_threads():
    script = (
        "import sys, scipy; hidden = []; "
        "sys.addaudithook(lambda *_: 'scipy' in sys.modules or hidden.append(1)); "
        "import mcep_xl.solvers.milp.highs; assert not hidden"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_cancelling_does_not_wait_for_a_phase_that_heeds_no_interrupt(monkeypatch):
    started, released = threading.Event(), threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda _: (started.set(), released.wait(60)))
    solver = Highs(knapsack(8, 2)[0])
    try:
        assert solver.solve(Control(cancelled=started.is_set)) == NO_ANSWER
        assert any(thread.name.startswith("HiGHS") for thread in threading.enumerate())
        assert solver.solve(UNLIMITED) == NO_ANSWER
    finally:
        released.set()


@pytest.mark.parametrize("factor", [1e9, 1e16])
def test_a_huge_coefficient_voids_the_proof(factor):
    model, _, _ = knapsack(8, 2)
    model.rows.add(factor * model.take[0] <= model.take[1])
    answer = Highs(model).solve(UNLIMITED)
    assert (answer.bound, answer.proven) == (np.inf, False)


def test_the_faulty_release_of_highs_is_never_run(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "version", lambda _: "1.14.0")
    assert Highs(knapsack(8, 2)[0]).solve(UNLIMITED) == NO_ANSWER
    problem = tiny_problem(3, policies=("fixed",))
    demand = training_paths(problem)
    assert optimise(problem, Futures(demand), UNLIMITED)["fixed"].status == "optimal"
    for method in ("milp", "decomposition"):
        with pytest.raises(InputError, match="pip install --upgrade highspy"):
            optimise(problem.with_settings(method=method), Futures(demand), UNLIMITED)
