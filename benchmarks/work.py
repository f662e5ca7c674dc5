"""The guessed costs of ``mcep_xl.simulation.work`` beside the clock."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measuring import least_seconds, section, typical_cells
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.report.blocks import Sheet, Table
from mcep_xl.simulation import work
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.paths import training_futures
from mcep_xl.simulation.threads import set_threads
from mcep_xl.solvers.bound.hindsight import Hindsight
from mcep_xl.solvers.common.starting_policies import plain_rule
from mcep_xl.solvers.search.pooled_start import as_pooled
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.workbook.saving import write_sheets
from tests.networks import network
from tests.problems import case_study

Job = tuple[float, Callable[[], object]]
"""The guessed nanoseconds, and the work itself."""


def run() -> str:
    problems = {
        "5 x 5 x 15": case_study(training_scenarios=2000),
        "20 x 10 x 15": network(1, 20, 10, 15, rho=0.3, training_scenarios=500),
        "200 x 50 x 30": network(1, 200, 50, 30, rho=0.3, training_scenarios=20),
    }
    set_threads(1)
    columns = [{name: _ratio(job) for name, job in _jobs(p).items()} for p in problems.values()]
    set_threads(None)
    return section(
        "The guessed costs of work",
        "Measured time on one core over the guess in `simulation/work.py`; the best of five runs. "
        "The guesses size budgets and share out time, so a factor of a few does no harm, and "
        "changing one changes where searches stop.",
        ("Work", *problems),
        [(name, *(column[name] for column in columns)) for name in columns[0]],
    )


def _jobs(problem: Problem) -> dict[str, Job]:
    futures, (capacity, _) = training_futures(problem), typical_cells(problem)
    paths, allocator, hindsight = len(futures), Allocator(problem), Hindsight(problem)
    rule = plain_rule(problem, futures)
    pooled, one = as_pooled(Sample(problem, futures), rule), Futures(futures.demand[:1])
    floor = rule.npv(problem, one)[0]
    return {
        "Allocating a cell": (
            paths * problem.periods * work.cell(problem),
            lambda: allocator.cells(capacity, futures),
        ),
        "Scoring a rule in a search": (
            paths * work.search_path(problem),
            lambda: rule.npv(problem, futures),
        ),
        "Drawing a future": (paths * work.drawing_path(problem), lambda: training_futures(problem)),
        "Drawing and scoring it": (
            paths * work.scoring_path(problem),
            lambda: pooled.npv(problem, training_futures(problem)),
        ),
        "Tabulating the gains": (work.tabulating(problem), lambda: replace(problem).economics),
        "A round of the bound's prices": (
            100 * hindsight.round_cost,
            lambda: hindsight.relax(one.demand[0], floor, 100),
        ),
        "Writing a cell": _writing(200, 10 * problem.periods),
    }


def _writing(rows: int, columns: int) -> Job:
    values = np.random.default_rng(0).random((rows, columns)).tolist()
    table = Table("", tuple(map(str, range(columns))), tuple(map(tuple, values)))

    def write() -> None:
        with tempfile.TemporaryDirectory() as folder:
            write_sheets([Sheet("Sheet", "", "", (table,))], Path(folder, "book.xlsx"))

    return rows * columns * work.SHEET_CELL, write


def _ratio(job: Job) -> str:
    guess, function = job
    return f"{1e9 * least_seconds(function, 5) / guess:.2g}"
