"""Whether Sobol' training paths give better policies than random ones."""

import numpy as np

from benchmarks.measuring import millions, section
from mcep_xl.model.control import UNLIMITED
from mcep_xl.model.futures import EQUAL
from mcep_xl.model.risk import Z_95
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.optimise import optimise
from tests.paths import sample_paths
from tests.problems import case_study

SEEDS = range(1, 9)


def run() -> str:
    fresh = sample_paths(case_study(), "test", 100_000)
    rows = []
    for paths in (256, 4000):
        for weight in (0.99, 0.01):
            scores: dict[str, list[list[float]]] = {"random": [], "sobol": []}
            for sampling, found in scores.items():
                for seed in SEEDS:
                    problem = case_study(
                        mean_weight=weight, training_scenarios=paths, sampling=sampling, seed=seed
                    )
                    fitted = optimise(problem, training_futures(problem), UNLIMITED)
                    found.append([millions(problem, fit.policy, fresh) for fit in fitted.values()])
            gains = (np.array(scores["sobol"]) - scores["random"]).T
            cells = [f"{gain.mean():+.2f} ± {Z_95 * EQUAL.error(gain):.2f}" for gain in gains]
            rows.append((f"{paths:,}", weight, *cells))
    return section(
        "Sobol' training futures",
        "The gain in objective from `sampling` = `sobol` over `random` on the case study, in S$ "
        f"million on the same 100,000 fresh futures: the mean of {len(SEEDS)} seeds, with a 95% "
        "interval.",
        ("Training futures", "Mean weight", "Threshold", "Pooled", "Fixed"),
        rows,
    )
