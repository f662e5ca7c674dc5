"""What the further inputs cost a model that has none of them."""

from statistics import median

from benchmarks.measuring import section
from benchmarks.released import COMMIT, HERE, released, value_in

TURNS = 5
_SECOND_FIT = (
    "[solve(case_study(policies=('fixed', 'threshold'))).seconds['choosing'] for _ in range(2)][1]"
)


def run() -> str:
    with released() as old:
        turns = [[value_in(tree, _SECOND_FIT) for tree in (HERE, old)] for _ in range(TURNS)]
    ours, theirs = map(median, zip(*turns, strict=True))
    return section(
        "Inputs that are not used",
        "Seconds to fit the case study's fixed plan and threshold rule in a running process, the "
        f"median of {TURNS} runs taken in turn. The first release (commit {COMMIT}) has none of "
        "the further inputs, and on this model it makes the same two searches.",
        ("This release", "The first", "Difference"),
        [(f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs - 1:+.0%}")],
    )
