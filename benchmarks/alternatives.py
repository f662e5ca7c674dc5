"""What a user would pick instead: one MILP, a simulation optimiser, or the paper's algorithm."""

import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.measuring import millions, section
from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.policies.loads import site_loads
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.cash import simulate
from mcep_xl.solvers.common.starting_policies import plain_rule, policy_giving
from mcep_xl.solvers.decomposition.subgradient import decompose
from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
from mcep_xl.solvers.milp.highs import Highs
from mcep_xl.solvers.milp.solve import refuse_if_hopeless
from mcep_xl.solvers.optimise import optimise
from tests.networks import network
from tests.paths import sample_paths, training_paths
from tests.problems import case_study

Rival = Callable[[Problem, Floats, Control], tuple[Policy | None, str]]
FRESH = 100_000


def run() -> str:
    problems = {
        "Case study, mean weight 0.99": case_study(mean_weight=0.99),
        "Case study, 0.01": case_study(mean_weight=0.01),
        "Generated 8 x 4 x 10, 0.5": network(3, 8, 4, 10, plant=True),
    }
    columns = [_column(problem) for problem in problems.values()]
    return section(
        "Beside the alternatives",
        f"Objectives in millions on {FRESH:,} fresh futures, after training on the same 4,000. Our "
        "time is that of fitting all three policies; each alternative gets it, and then ten times "
        "it, for the threshold rule alone. The MILP has no starting solution, and its row is the "
        "largest sample (1, 2, 4... futures) for which HiGHS returned anything in that time. "
        "SciPy's differential evolution calls our simulator, over K0, theta1, and a trigger and "
        "last period for each site.",
        ("Method", *problems),
        [(label, *(column[label] for column in columns)) for label in columns[0]],
    )


def _column(problem: Problem) -> dict[str, str]:
    demand, fresh = training_paths(problem), sample_paths(problem, "test", FRESH)
    optimise(problem, Futures(demand[:100]), UNLIMITED)
    start = time.perf_counter()
    fitted = optimise(problem, Futures(demand), UNLIMITED)
    seconds = time.perf_counter() - start
    column = {"Our time, seconds": f"{seconds:.1f}"}
    for name in ("pooled", "threshold"):
        column[f"Ours: {name} rule"] = f"{millions(problem, fitted[name].policy, fresh):.1f}"
    rivals: dict[str, Rival] = {
        "MILP in HiGHS": _milp,
        "Differential evolution": _evolution,
        "Decomposition alone": _decomposition,
    }
    for name, rival in rivals.items():
        for factor, label in ((1, "equal time"), (10, "10x")):
            policy, remark = rival(problem, demand, UNLIMITED.within(factor * seconds))
            score = "nothing" if policy is None else f"{millions(problem, policy, fresh):.1f}"
            column[f"{name}, {label}"] = score + remark
    return column


def _milp(problem: Problem, demand: Floats, control: Control) -> tuple[Policy | None, str]:
    seconds, paths = control.seconds_left(), 1
    best: tuple[Policy | None, str] = (None, "")
    while paths <= len(demand):
        sample = demand[:paths]
        try:
            refuse_if_hopeless(problem, Futures(sample), "threshold")
        except InputError:
            break
        attempt = UNLIMITED.within(seconds)
        form = ExtensiveForm(problem, Futures(sample), "threshold", UNLIMITED)
        if Highs(form.model).solve(attempt).value is None:
            break
        rule = policy_giving(
            problem, Futures(sample), form.capacities(), plain_rule(problem, Futures(sample))
        )
        best, paths = (rule, f" (S = {paths})"), 2 * paths
    return best


def _evolution(problem: Problem, demand: Floats, control: Control) -> tuple[Policy | None, str]:
    plant, periods = problem.plant, np.arange(problem.periods)
    loads, risk = site_loads(problem, demand), problem.settings.risk()
    best = [np.inf, None]

    def loss(genes: Floats) -> float:
        if control.stop():
            return np.inf
        initial, headroom, level, last = genes.reshape(4, -1)
        trigger = np.where(periods < last[:, None], level[:, None], np.inf)
        rule = ThresholdPolicy(initial, headroom, trigger)
        value = -risk.objective(simulate(problem, rule.follow(problem, loads), Futures(demand)))
        if value < best[0]:
            best[:] = value, rule
        return value

    bounds = list(zip(plant.existing, plant.max_modules, strict=True))
    bounds += [(0, most // 2) for most in plant.max_modules] * 2
    bounds += [(0, problem.periods)] * len(problem.facilities)
    differential_evolution(
        loss,
        bounds,
        integrality=[True] * len(bounds),
        popsize=2,
        tol=0,
        polish=False,
        rng=1,
        callback=lambda intermediate_result: control.stop() is not None,
    )
    return best[1], ""


def _decomposition(problem: Problem, demand: Floats, control: Control) -> tuple[Policy | None, str]:
    return decompose(problem, Futures(demand), control, rounds=10_000).policy, ""
