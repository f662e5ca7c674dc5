"""Clocks, the yardstick, and tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.peers import highs_profit
from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.solvers.common.starting_policies import plain_rule
from mcep_xl.workbook.templates.writer import write_template
from tests.paths import training_paths

AS_INSTALLED = {key: text for key, text in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
"""The environment of a command. An installed package has its byte code ready."""


def section(title: str, method: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    return f"## {title}\n\n{method}\n\n{table}\n"


def least_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def millions(problem: Problem, policy: Policy, demand: Floats) -> float:
    """The policy's objective on these paths."""
    return problem.settings.risk().objective(policy.npv(problem, demand)) / 1e6


def typical_cells(problem: Problem) -> tuple[Floats, Floats]:
    """The capacity and demand of a plain threshold rule on the training paths."""
    demand = training_paths(problem)
    held = plain_rule(problem, Futures(demand)).capacities(problem, demand)
    return service_capacity(problem, held), demand


def yardstick(problem: Problem) -> float:
    """Seconds that warm-started HiGHS takes to score one policy on the training paths."""
    cells = typical_cells(problem)
    return least_seconds(lambda: highs_profit(problem, *cells))


@dataclass(frozen=True)
class Run:
    seconds: float
    gibibytes: float
    document: dict[str, Any]


def run_command(
    problem: Problem, study: str = "solve", env: Mapping[str, str] = AS_INSTALLED
) -> Run:
    """The whole process of a command on the problem's workbook."""
    with tempfile.TemporaryDirectory() as folder:
        book, answer = Path(folder, "model.xlsx"), Path(folder, "answer.json")
        write_template(problem, book)
        command = [sys.executable, "-m", "mcep_xl", study, str(book), "--json", str(answer)]
        seconds, peak = _watch(command, env)
        return Run(seconds, peak / 2**30, json.loads(answer.read_text(encoding="utf-8")))


def _watch(command: list[str], env: Mapping[str, str]) -> tuple[float, int]:
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak
