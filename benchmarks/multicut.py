"""What the multi-cut improvement adds to the paper's plain decomposition."""

import numpy as np

from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.decomposition.subgradient import FULL_ROUNDS, decompose
from tests.paths import sample_paths, training_paths
from tests.problems import case_study

SEEDS = (1, 2, 3, 4, 5)
WEIGHTS = (0.99, 0.01)
PATHS = 100_000


def run() -> str:
    lines = [
        "## Multi-cut",
        "",
        "The decomposition alone on the case study, without and with multi-cut (at most "
        f"{FULL_ROUNDS} rounds), over {len(SEEDS)} seeds. Figures are S$ million, as mean (least "
        f"to most). Fresh figures are on {PATHS:,} futures, the same for both.",
        "",
        "| Mean weight | Plain: rounds | Plain: fresh ENPV | Plain: fresh objective "
        "| Gain in training objective | Gain in fresh objective |",
        "| --: |" + " --: |" * 5,
    ]
    for weight in WEIGHTS:
        results = np.array([_compare(case_study(mean_weight=weight, seed=seed)) for seed in SEEDS])
        cells = (
            f"{column.mean():.{digits}f} ({column.min():.{digits}f} to {column.max():.{digits}f})"
            for column, digits in zip(results.T, (0, 1, 1, 2, 2), strict=True)
        )
        lines.append(f"| {weight} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _compare(problem: Problem) -> list[float]:
    demand, fresh = training_paths(problem), sample_paths(problem, "test", PATHS)
    plain, multi = (
        decompose(problem, Futures(demand), UNLIMITED, multi_cut=flag) for flag in (False, True)
    )
    npvs = [fitted.policy.npv(problem, fresh) for fitted in (plain, multi)]
    before, after = (problem.settings.risk().objective(npv) for npv in npvs)
    money = (npvs[0].mean(), before, multi.objective - plain.objective, after - before)
    return [plain.history[-1][0], *(amount / 1e6 for amount in money)]
