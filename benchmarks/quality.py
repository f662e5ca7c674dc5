"""What the default solve achieves on the case study."""

import numpy as np

from benchmarks.measuring import section
from mcep_xl import solve
from mcep_xl.model.futures import EQUAL
from mcep_xl.model.risk import RiskMeasure
from tests.problems import case_study

SEEDS = range(1, 9)
PATHS = 100_000


def run() -> str:
    rows = []
    for weight in (0.99, 0.01):
        solutions = [
            solve(case_study(mean_weight=weight, seed=seed, test_scenarios=PATHS)) for seed in SEEDS
        ]
        for name, first in solutions[0].policies.items():
            scores = np.array([s.policies[name].test.objective for s in solutions]) / 1e6
            error = EQUAL.error(RiskMeasure(weight, 0.95).terms(first.npv)) / 1e6
            rows.append(
                (
                    first.policy.title,
                    weight,
                    f"{scores[0]:.2f} ± {error:.2f}",
                    f"{first.test.enpv / 1e6:.1f}",
                    f"{first.test.cvar / 1e6:.1f}",
                    f"{scores.mean():.2f} ({scores.min():.2f} to {scores.max():.2f})",
                )
            )
    return section(
        "The case study",
        f"The default solve, scored on {PATHS:,} fresh futures, in S$ million. The first three "
        "figures are for the default seed, with one standard error. The last column repeats "
        f"training and scoring with {len(SEEDS)} seeds.",
        ("Policy", "Mean weight", "Objective", "ENPV", "CVaR 95%", "Objective: mean (range)"),
        rows,
    )
