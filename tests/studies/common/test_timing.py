"""Stopping, progress and the time limit, counted in work done rather than in seconds."""

import numpy as np
import pytest

from mcep_xl import Control, InputError, solve
from mcep_xl.model.demand import DemandProcess
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.simulation import flow_kernel, interruption, work
from mcep_xl.studies.common.timing import require_time
from tests.networks import network

LARGE = network(0, 200, 50, 30)


@pytest.fixture
def done(monkeypatch):
    """Counts the cells solved and the paths drawn."""
    counts, cells, paths = {"cells": 0, "paths": 0}, flow_kernel.flow_cells, DemandProcess.paths

    def solve_cells(*arguments):
        counts["cells"] += int(arguments[7].sum())
        cells(*arguments)

    def draw(self, shocks):
        counts["paths"] += len(shocks)
        return paths(self, shocks)

    monkeypatch.setattr(flow_kernel, "flow_cells", solve_cells)
    monkeypatch.setattr(DemandProcess, "paths", draw)
    monkeypatch.setattr(interruption, "GRACE_SECONDS", 0.0)
    monkeypatch.setattr(interruption, "REPEAT_SECONDS", 0.0)
    return counts


@pytest.mark.parametrize(
    ("study", "method", "after"),
    [
        ("solve", "auto", 0),
        ("solve", "auto", 3000),
        ("solve", "decomposition", 3000),
        ("bound", "auto", 0),
        ("frontier", "auto", 3000),
    ],
)
def test_a_large_run_does_little_after_a_cancel_and_reports_all_along(done, study, method, after):
    marks = []
    control = Control(lambda *_: marks.append(done["cells"]), lambda: done["cells"] >= after)
    problem = LARGE.with_settings(method=method, training_scenarios=4000 if not after else 400)
    report = STUDIES[study].answer(problem, control)
    assert report.document["stopped"] == "cancelled"
    assert done["paths"] < 600
    assert (done["cells"] - after) * work.cell(LARGE) < 1e9
    assert np.diff([*marks, done["cells"]]).max() * work.cell(LARGE) < 0.3e9


def test_an_interrupted_search_keeps_what_it_has_found(done):
    problem = network(0, 30, 12, 10, training_scenarios=200, test_scenarios=50, policies=("fixed",))
    start = solve(problem, Control(cancelled=lambda: True)).best
    done["cells"] = 0
    later = solve(problem, Control(cancelled=lambda: done["cells"] > 15_000)).best
    assert start.status == later.status == "cancelled"
    assert later.test.objective > start.test.objective


def test_a_limit_that_no_answer_fits_is_refused_with_one_that_would(done):
    huge = network(0, 2000, 500, 20, time_limit=1)
    with pytest.raises(InputError, match=r"mcep_time_limit.* needs about (\d+)") as refusal:
        solve(huge)
    assert done == {"cells": 0, "paths": 0}
    enough = float(str(refusal.value).split("needs about ")[1].split(",")[0])
    require_time(huge.with_settings(time_limit=enough))
    with pytest.raises(InputError, match="no answer"):
        STUDIES["stress"].answer(huge.with_settings(time_limit=enough))


def test_tables_too_large_for_the_limit_are_left_out_and_it_says_so(monkeypatch):
    problem = network(0, 2, 2, 3, training_scenarios=20, test_scenarios=20, effort=0.01)
    monkeypatch.setattr(work, "SHEET_CELL", 1e9)

    def names(limit):
        report = STUDIES["solve"].answer(problem.with_settings(time_limit=limit))
        return {getattr(block, "name", "") for block in report.sheets[1].blocks}, report.document

    tables, document = names(20)
    assert "mcep_result_fixed_plan" not in tables
    assert "A time limit of 88 seconds" in document["warnings"][-1]
    assert document["policies"]["fixed"]["plan"]
    assert "mcep_result_fixed_plan" in names(88)[0]
