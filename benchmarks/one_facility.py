"""Each rule, and the bound, beside the true optimum of problems with one facility."""

from mcep_xl.model.settings import POLICY_NAMES
from mcep_xl.policies import POLICIES
from mcep_xl.studies.bound import bound
from tests.one_facility import CASES, one_facility, true_optimum

PATHS = 400_000


def run() -> str:
    titles = [POLICIES[name].title for name in POLICY_NAMES]
    lines = [
        "## Distance from the true optimum",
        "",
        "With one site and one customer, a dynamic programme over 2,401 levels of demand gives the "
        "highest ENPV of any policy. The other columns are differences from it, in millions and in "
        f"percent: each policy fitted at mean weight 1 and scored on {PATHS:,} fresh futures, then "
        "the bound and perfect hindsight. ± is one standard error.",
        "",
        f"| Problem | Optimum | {' | '.join(titles)} | Bound | Hindsight |",
        "| --- |" + " --: |" * (len(titles) + 3),
    ]
    for case in CASES:
        problem = one_facility(case, test_scenarios=PATHS)
        optimum, result = true_optimum(problem, points=2401), bound(problem)
        found = (
            *(result.metrics[name] for name in POLICY_NAMES),
            result.upper_bound,
            result.hindsight,
        )
        cells = (
            f"{(item.enpv - optimum) / 1e6:+.2f} ± {item.enpv_error / 1e6:.2f} "
            f"({item.enpv / optimum - 1:+.1%})"
            for item in found
        )
        lines.append(f"| {case} | {optimum / 1e6:.2f} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"
