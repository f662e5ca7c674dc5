"""The pooled rule beside the other two policies, on generated networks."""

from typing import Any

from benchmarks.measuring import section
from mcep_xl import solve
from mcep_xl.studies.common.scoring import objective_difference
from tests.networks import network

CASES: tuple[tuple[int, int, int, dict[str, Any]], ...] = (
    (1, 1, 12, {}),
    (5, 1, 10, {"plant": True}),
    (4, 2, 20, {"mean_weight": 0.0}),
    (2, 4, 10, {"rho": 0.7}),
    (3, 6, 12, {"plant": True, "mean_weight": 1.0}),
    (5, 5, 15, {"closed": 0.8}),
    (6, 3, 8, {"closed": 0.3, "plant": True, "rho": 0.3}),
    (7, 7, 12, {"mean_weight": 0.1}),
    (9, 4, 15, {"rho": 0.5, "mean_weight": 0.9}),
    (4, 9, 10, {"closed": 0.4}),
    (12, 6, 12, {"closed": 0.6, "plant": True}),
    (16, 8, 10, {"mean_weight": 1.0}),
    (20, 10, 10, {"closed": 0.7, "rho": 0.2}),
    (30, 12, 8, {"plant": True, "mean_weight": 0.2}),
)


def run() -> str:
    rows = []
    for seed, (customers, sites, periods, options) in enumerate(CASES):
        problem = network(seed, customers, sites, periods, training_scenarios=2000, **options)
        solution = solve(problem)
        fixed, threshold, pooled = (solution.policies[k] for k in ("fixed", "threshold", "pooled"))
        rival = max(fixed, threshold, key=lambda outcome: outcome.test.objective)
        gain = objective_difference(problem, pooled.npv, rival.npv)
        rows.append(
            (
                f"{customers} x {sites} x {periods}",
                f"{options.get('closed', 0):.0%}",
                options.get("rho", 0),
                "yes" if options.get("plant") else "no",
                problem.settings.mean_weight,
                *(f"{outcome.test.objective / 1e6:.1f}" for outcome in (fixed, threshold, pooled)),
                f"{gain.value / 1e6:+.2f} ± {gain.margin / 1e6:.2f}",
                solution.recommended,
            )
        )
    return section(
        "Generated networks",
        "Sites and customers at random places, with unequal modules, limits and costs, and margins "
        "that fall with distance (`tests/networks.py`). Plant options are existing modules, lead "
        "times, fixed charges, running costs and salvage. Objectives are in millions, trained on "
        "2,000 futures and scored on 12,000 others. The gain is the pooled rule's over the better "
        "of the other two, with its paired 95% interval.",
        (
            *("Customers x sites x periods", "Routes closed", "Correlation", "Plant options"),
            *("Mean weight", "Fixed", "Threshold", "Pooled", "Gain", "Recommended"),
        ),
        rows,
    )
