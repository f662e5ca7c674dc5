import contextlib
import threading
from dataclasses import replace

import highspy
import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.policies.threshold import ThresholdPolicy, targets
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
from mcep_xl.solvers.milp.highs import Answer, Highs
from mcep_xl.solvers.milp.solve import Size, export_milp, solve_milp
from tests.paths import training_paths
from tests.problems import case_study, tiny_problem
from tests.solvers.oracles import best_objective, score, varied_problem

KINDS = ["threshold", "fixed"]
SEEDS = range(18)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_milp_equals_enumeration(seed, kind):
    problem = varied_problem(seed)
    demand = training_paths(problem)
    fitted = solve_milp(problem, Futures(demand), kind, UNLIMITED)
    assert fitted.status == "optimal"
    assert fitted.objective == pytest.approx(best_objective(problem, demand, kind))
    assert fitted.objective == pytest.approx(score(problem, fitted.policy.npv(problem, demand)))
    assert fitted.bound == pytest.approx(fitted.objective)


def test_those_problems_have_limits_that_bind_and_fixed_charges():
    problems = [varied_problem(seed) for seed in SEEDS]
    over = [(targets(p, training_paths(p)) > p.plant.max_modules).any() for p in problems]
    assert sum(over) >= 6
    assert sum(any(f.fixed_charge for f in p.facilities) for p in problems) >= 6


@pytest.mark.parametrize("seed", range(10))
def test_the_big_m_constraints_allow_only_the_capacities_that_the_rule_gives(seed):
    problem, random = tiny_problem(seed, periods=4, most=4), np.random.default_rng(seed)
    demand = training_paths(problem)
    trigger = np.append(random.choice([0, 1, 2, np.inf], (2, 2)), np.full((2, 2), np.inf), axis=1)
    rule = ThresholdPolicy(random.integers(0, 3, 2), random.integers(0, 4, 2), trigger)
    for sign in (1, -1):
        form = ExtensiveForm(problem, Futures(demand), "threshold", UNLIMITED)
        form.policy.hold(rule)
        form.policy.suggest(rule)
        for variable in form.model.trigger.values():
            variable.bounds = (variable.value, variable.value)
        form.model.objective.expr = sign * sum(form.model.held.values())
        assert Highs(form.model).solve(UNLIMITED).proven
        assert np.array_equal(form.capacities(), rule.capacities(problem, demand))


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(scale):
    problem = tiny_problem(4)
    facilities = [
        replace(f, module_cost=f.module_cost * scale, fixed_charge=f.fixed_charge * scale)
        for f in problem.facilities
    ]
    demand, scaled = (
        training_paths(problem),
        replace(problem, facilities=facilities, days_per_period=scale),
    )
    fitted = solve_milp(scaled, Futures(demand), "threshold", UNLIMITED)
    assert fitted.status == "optimal"
    assert fitted.objective / scale == pytest.approx(best_objective(problem, demand, "threshold"))


@pytest.mark.parametrize("error", [-0.01, 0.01, None])
def test_a_failure_or_a_claim_that_the_simulator_denies_is_not_optimal(monkeypatch, error):
    honest = Highs.solve

    def faulty(self, control, **options):
        if error is None:
            return Answer(None, np.inf, False, 0)
        answer = honest(self, control, **options)
        return replace(answer, value=answer.value + error, bound=answer.bound + error)

    monkeypatch.setattr(Highs, "solve", faulty)
    problem = tiny_problem(4)
    demand = training_paths(problem)
    fitted = solve_milp(problem, Futures(demand), "fixed", UNLIMITED)
    assert fitted.status == "converged"
    assert "no proof" in fitted.route
    assert fitted.bound is None or fitted.bound > fitted.objective
    assert fitted.objective == pytest.approx(score(problem, fitted.policy.npv(problem, demand)))


@pytest.mark.parametrize("kind", KINDS)
def test_stopping_returns_a_policy_and_any_gap(kind):
    problem, polls = case_study(training_scenarios=1), []

    def cancelled():
        """Only HiGHS's own polls count: the main thread's go by the clock."""
        if threading.current_thread().name.startswith("HiGHS"):
            polls.append(True)
        return len(polls) > 25

    demand = training_paths(problem)
    assert solve_milp(problem, Futures(demand), kind, UNLIMITED.within(0)).status == "time_limit"
    fitted = solve_milp(problem, Futures(demand), kind, Control(cancelled=cancelled))
    assert fitted.status == "cancelled"
    assert fitted.gap > 0
    assert fitted.objective == pytest.approx(score(problem, fitted.policy.npv(problem, demand)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_hopeless_size_is_refused_with_advice(kind):
    problem = case_study()
    with pytest.raises(InputError, match=r'"auto", or use at most \d+ training futures'):
        solve_milp(problem, training_futures(problem), kind, UNLIMITED)


@pytest.mark.parametrize("kind", KINDS)
def test_the_stated_size_is_near_the_models(kind):
    problem = case_study(training_scenarios=2)
    demand = training_paths(problem)
    model, size = (
        ExtensiveForm(problem, Futures(demand), kind, UNLIMITED).model,
        Size.of(problem, Futures(demand), kind),
    )
    assert len(model.share) == size.flows
    assert size.binaries / 2 < len(model.piece) <= size.binaries


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("suffix", ["lp", "MPS"])
def test_an_exported_model_has_the_same_optimum_in_the_users_money(tmp_path, caplog, kind, suffix):
    problem, path = tiny_problem(3, plant=True), tmp_path / f"my model.{suffix}"
    demand = training_paths(problem)
    export_milp(problem, Futures(demand), kind, path)
    assert not caplog.records
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    # On Windows HiGHS cannot open a path with accents, which the temporary folder's may have.
    with contextlib.chdir(tmp_path):
        highs.readModel(path.rename(f"read.{suffix.lower()}").name)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(best_objective(problem, demand, kind))


def test_an_unknown_format_is_refused(tmp_path):
    problem = tiny_problem(3)
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        export_milp(problem, training_futures(problem), "fixed", tmp_path / "model.txt")
