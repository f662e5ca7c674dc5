"""The upper bound on the case study, and on networks too large to solve exactly with hindsight."""

import time

from mcep_xl.studies.bound import Ceiling, bound
from tests.networks import network
from tests.problems import case_study

_SMALLER = {"mean_weight": 1.0, "training_scenarios": 1000, "test_scenarios": 4000}
PROBLEMS = {
    "Case study, mean weight 1": lambda: case_study(mean_weight=1.0),
    "Case study, mean weight 0.5": lambda: case_study(mean_weight=0.5),
    "8 x 8 x 12, every plant option": lambda: network(1, 8, 8, 12, plant=True, **_SMALLER),
    "50 x 20 x 20": lambda: network(3, 50, 20, 20, **_SMALLER),
    "200 x 50 x 30": lambda: network(3, 200, 50, 30, **_SMALLER),
}


def run() -> str:
    lines = [
        "## The upper bound",
        "",
        "The whole `bound` study, the search for the policies included, in millions ± one standard "
        "error. The gap is the top of its 95% interval, as a share of the bound. Generated "
        "networks (customers x sites x periods) use mean weight 1, 1,000 training and 4,000 test "
        "futures.",
        "",
        "| Problem | Recommended | Bound | Hindsight | Gap at most | Of it, caution | Seconds |",
        "| --- |" + " --: |" * 6,
    ]
    bound(case_study(training_scenarios=100, effort=0.01))  # Compiles the kernels.
    for title, make in PROBLEMS.items():
        start = time.perf_counter()
        result = bound(make())
        seconds = time.perf_counter() - start
        name, top = result.choice.recommended, result.upper_bound
        cells = (
            title,
            f"{name}, {result.metrics[name].enpv / 1e6:,.1f}",
            _estimate(top),
            _estimate(result.hindsight),
            "" if top.gap_share is None else f"{top.gap_share:.1%}",
            "" if result.caution is None else f"{result.caution.value / top.enpv:.1%}",
            f"{seconds:.0f}" + (" (time limit)" if result.stopped else ""),
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _estimate(ceiling: Ceiling) -> str:
    return f"{ceiling.enpv / 1e6:,.1f} ± {ceiling.enpv_error / 1e6:.1f}"
