"""Whole commands, from the start of the process to the sheets written."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.measuring import AS_INSTALLED, Run, least_seconds, run_command, section, yardstick
from benchmarks.released import COMMIT, released, run_in
from mcep_xl import Problem, solve
from mcep_xl.report.catalogue import STUDIES
from tests.networks import network
from tests.problems import case_study
from tests.wider_cases import several_inputs

TURNS = 5


def run() -> str:
    with released() as peer:
        rows = [*case_rows(peer), *large_rows(), *huge_rows(peer)]
    return section(
        "Speed",
        "Wall time and peak memory of the whole process on all cores, with three policies and the "
        "sheets written. A yardstick is the time that the HiGHS loop above takes to score one "
        "policy once on the same training futures. The case study's first four rows and their "
        f"peers are each the median of {TURNS} runs, taken in turn. The first release is commit "
        f"{COMMIT}, run beside this one. It has none of the further inputs, and writes fewer "
        "sheets. Test objectives are in millions.",
        ("Work", "Seconds", "GiB", "Against its peer"),
        rows,
    )


def case_rows(peer: Path) -> list[tuple[str, ...]]:
    problem = case_study()
    run_command(problem)
    solve(problem)
    with tempfile.TemporaryDirectory() as cache:
        first = run_command(problem, env={**AS_INSTALLED, "NUMBA_CACHE_DIR": cache})
    turns = [
        (
            run_command(problem),
            run_in(peer, "case_study()"),
            yardstick(problem),
            _again(solve, problem, 2 * turn),
            _again(STUDIES["solve"].answer, problem, 2 * turn + 1),
        )
        for turn in range(TURNS)
    ]
    solves, olds, sticks, repeats, formulas = zip(*turns, strict=True)
    solved, old, stick = _median(solves), _median(olds), median(sticks)

    def again(work: str, seconds: Sequence[float]) -> tuple[str, ...]:
        return work, f"{median(seconds):.1f}", "", f"{median(seconds) / stick:.2f} yardsticks"

    def in_solves(work: str, done: Run) -> tuple[str, ...]:
        return _row(work, done, f"{done.seconds / solved.seconds:.1f} solves")

    tenfold = case_study(training_scenarios=40_000, test_scenarios=120_000)
    return [
        _row("Case study", solved, f"{solved.seconds / stick:.2f} yardsticks of {stick:.1f} s"),
        _row(
            "The same in the first release",
            old,
            f"ours takes {solved.seconds / old.seconds:.2f} of it",
        ),
        again("Solving it again in a running process, with one demand changed", repeats),
        again("The same with its report, which `=MCEP_SOLVE()` keeps for the button", formulas),
        _row("Its first ever run", first, f"{first.seconds - solved.seconds:.0f} s of compiling"),
        in_solves("Its five-point frontier", run_command(problem, "frontier")),
        in_solves("Ten times the futures", run_command(tenfold)),
        in_solves(
            "With four seasons, a random price, tax and a budget", run_command(several_inputs())
        ),
    ]


def large_rows() -> list[tuple[str, ...]]:
    problem = network(1, 50, 20, 20, training_scenarios=1000, test_scenarios=4000)
    solved, stick = run_command(problem), yardstick(problem)
    return [
        _row(
            "50 customers x 20 sites x 20 periods; 1,000 training and 4,000 test futures",
            solved,
            f"{solved.seconds / stick:.1f} yardsticks of {stick:.0f} s; {_outcomes(solved)}",
        )
    ]


def huge_rows(peer: Path) -> list[tuple[str, ...]]:
    solved, old = run_command(network(1, 200, 50, 30)), run_in(peer, "network(1, 200, 50, 30)")
    share = f"ours takes {solved.seconds / old.seconds:.2f} of it"
    return [
        _row("200 x 50 x 30; default samples and time limit", solved, _outcomes(solved)),
        _row("The same in the first release", old, f"{share}; {_outcomes(old)}"),
    ]


def _again(study: Callable[[Problem], object], problem: Problem, turn: int) -> float:
    first, *rest = problem.customers
    changed = replace(first, demand=first.demand * (1.01 + turn / 100))
    return least_seconds(lambda: study(replace(problem, customers=[changed, *rest])))


def _median(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda done: done.seconds)[len(runs) // 2]


def _outcomes(done: Run) -> str:
    return ", ".join(
        f"{name} {fit['test']['objective'] / 1e6:,.1f}"
        + ("" if fit["status"] == "converged" else f" ({fit['status']})")
        for name, fit in done.document["policies"].items()
    )


def _row(work: str, done: Run, remark: str) -> tuple[str, ...]:
    return work, f"{done.seconds:.1f}", f"{done.gibibytes:.2f}", remark
