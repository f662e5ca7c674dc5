"""What a rule gains from being fitted with an input, rather than merely scored under it."""

from benchmarks.measuring import section
from mcep_xl import solve
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.studies.common.scoring import objective_difference
from tests.wider_cases import PAIRS


def run() -> str:
    rows = []
    for name, make in PAIRS.items():
        plain, wider = make()
        fitted, ignoring = solve(wider).policies, solve(plain).policies["pooled"].policy
        npv = ignoring.npv(wider, reporting_futures(wider))
        gain = objective_difference(wider, fitted["pooled"].npv, npv)
        scores = [fitted[kind].test.objective for kind in ("fixed", "threshold", "pooled")]
        figures = [f"{value / 1e6:.1f}" for value in (*scores, scores[-1] - gain.value)]
        rows.append((name, *figures, f"{gain.value / 1e6:+.1f} ± {gain.margin / 1e6:.1f}"))
    return section(
        "Fitting to the further inputs",
        "The case study with one input added (`tests/wider_cases.py`), at the default settings. "
        "Objectives on the test futures are in S$ million. The last two columns are the pooled "
        "rule fitted without the input and then run under it, and what fitting with it gains, "
        "with a paired 95% interval.",
        ("Input", "Fixed", "Threshold", "Pooled", "Pooled, fitted without", "Gain"),
        rows,
    )
