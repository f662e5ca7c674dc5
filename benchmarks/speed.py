"""Whole commands, from the start of the process to the sheets written."""

import os
import tempfile
from collections.abc import Sequence
from statistics import median

from benchmarks.measuring import Run, run_command, section, yardstick
from tests.networks import network
from tests.problems import case_study
from tests.wider_cases import several_inputs

TURNS = 7


def run() -> str:
    return section(
        "Speed",
        "Wall time and peak memory of the whole process on all cores, with three policies and the "
        "sheets written. A yardstick is the time that the HiGHS loop above takes to score one "
        "policy once on the same training paths. The case study, its yardstick and its frontier "
        f"are each the median of {TURNS} runs, taken in turn.",
        ("Work", "Seconds", "GiB", "Against its peer"),
        [*case_rows(), *large_rows(), *huge_rows()],
    )


def case_rows() -> list[tuple[str, ...]]:
    problem = case_study()
    with tempfile.TemporaryDirectory() as cache:
        first = run_command(problem, env={**os.environ, "NUMBA_CACHE_DIR": cache})
    turns = [
        (run_command(problem), yardstick(problem), run_command(problem, "frontier"))
        for _ in range(TURNS)
    ]
    solves, sticks, frontiers = zip(*turns, strict=True)
    solved, stick, frontier = _median(solves), median(sticks), _median(frontiers)
    tenfold = run_command(case_study(training_scenarios=40_000, test_scenarios=120_000))
    several = run_command(several_inputs())
    return [
        _row("Case study", solved, f"{solved.seconds / stick:.2f} yardsticks of {stick:.1f} s"),
        _row("Its first ever run", first, f"{first.seconds - solved.seconds:.0f} s of compiling"),
        _row(
            "Its five-point frontier", frontier, f"{frontier.seconds / solved.seconds:.1f} solves"
        ),
        _row("Ten times the scenarios", tenfold, f"{tenfold.seconds / solved.seconds:.1f} solves"),
        _row(
            "With four seasons, a random price, tax and a budget",
            several,
            f"{several.seconds / solved.seconds:.1f} solves",
        ),
    ]


def large_rows() -> list[tuple[str, ...]]:
    problem = network(1, 50, 20, 20, training_scenarios=1000, test_scenarios=4000)
    solved, stick = run_command(problem), yardstick(problem)
    patient = run_command(problem.with_settings(effort=10.0, time_limit=3600.0))
    gains = ", ".join(
        f"{name} {_scores(patient)[name] / score - 1:+.2%}"
        for name, score in _scores(solved).items()
    )
    return [
        _row(
            "50 customers x 20 sites x 20 periods; 1,000 training and 4,000 test paths",
            solved,
            f"{solved.seconds / stick:.1f} yardsticks of {stick:.0f} s",
        ),
        _row("The same with `effort` 10", patient, f"test objective: {gains}"),
    ]


def huge_rows() -> list[tuple[str, ...]]:
    solved = run_command(network(1, 200, 50, 30))
    outcomes = ", ".join(
        f"{name} {score / 1e6:,.0f} million ({solved.document['policies'][name]['status']})"
        for name, score in _scores(solved).items()
    )
    return [_row("200 x 50 x 30; default samples and time limit", solved, outcomes)]


def _median(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda done: done.seconds)[len(runs) // 2]


def _scores(done: Run) -> dict[str, float]:
    return {name: fit["test"]["objective"] for name, fit in done.document["policies"].items()}


def _row(work: str, done: Run, remark: str) -> tuple[str, ...]:
    return work, f"{done.seconds:.1f}", f"{done.gibibytes:.2f}", remark
