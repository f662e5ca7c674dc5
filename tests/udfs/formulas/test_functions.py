"""The functions' own logic, over a saved workbook in place of an open one."""

import subprocess
import sys
import time
from threading import Event

import numpy as np
import pytest
from mcep_udfs.buttons import jobs
from mcep_udfs.common import cache
from mcep_udfs.formulas import functions, timed_solve

from mcep_xl.policies import POLICIES
from mcep_xl.report.catalogue import STUDIES, Study
from mcep_xl.solvers import warmup
from mcep_xl.workbook.reading import read_workbook
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.udfs import models


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setitem(models.SETTINGS, "policies", "threshold, fixed")
    return models.small_model(tmp_path / "model.xlsx")


def call(name, path, *arguments):
    return functions.evaluate(name, lambda: FileSource(path), [*arguments, None, None, None, None])


def test_advice_is_what_the_solved_policy_decides(model):
    problem = read_workbook(model)
    rule = STUDIES["solve"].answer(problem).document["policies"]["threshold"]
    decision = (
        POLICIES["threshold"]
        .from_parameters(rule)
        .decide(problem, 1, np.array([1, 1]), np.array([30.0, 20.0]))
    )
    assert any(decision.order)
    for period in (1.0, 2031.0):
        rows = call("MCEP_ADVISE", model, period, ((1.0, 1.0),), ((30.0,), ("20",)), "threshold")
        assert tuple(row[1] for row in rows[1:3]) == decision.order


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("MCEP_METRIC", ["average"], '"average" is not one of objective, enpv'),
        ("MCEP_METRIC", ["enpv", "best"], '"best" is not one of threshold'),
        ("MCEP_METRIC", [(("enpv", "cvar"),)], "one value"),
        ("MCEP_K0", ["pooled"], "mcep_policies: add pooled"),
        ("MCEP_ADVISE", [1.0, 1.5, 1.0], "held: give whole numbers"),
        ("MCEP_ADVISE", [2040.0, ((1.0, 1.0),), ((1.0, 1.0),)], "from 2031 to 2033"),
        ("MCEP_ADVISE", [2030.0, ((1.0, 1.0),), ((1.0, 1.0),)], "from 2031 to 2033"),
        ("MCEP_ADVISE", [1.0, 1.0, ((1.0, 1.0),)], "Modules held: give one number"),
        ("MCEP_ADVISE", [1.0, ((1.0, None),), ((1.0, 1.0),)], "held: "),
        ("MCEP_CVAR", [(("a", None),)], "no numbers"),
        ("MCEP_CVAR", [1.0, 95.0], "such as 0.95"),
    ],
)
def test_a_bad_argument_is_named(model, name, arguments, expected):
    [[message]] = call(name, model, *arguments)
    assert message.startswith("MCEP: ")
    assert expected in message


def test_cvar_counts_the_boundary_in_part_and_passes_over_text():
    values = tuple((value,) for value in (4.0, "NPV", 1.0, None, 3.0, True, 2.0))
    assert call("MCEP_CVAR", None, values, 0.625) == [[pytest.approx((1 + 0.5 * 2) / 1.5)]]
    assert call("MCEP_CVAR", None, values) == [[1.0]]


def test_an_answer_cut_short_says_so_until_the_button_replaces_it(model, monkeypatch):
    monkeypatch.setattr(timed_solve, "SOLVE_SECONDS", 0.0)
    assert call("MCEP_SOLVE", model)[0][1] == functions.BEST_SO_FAR
    assert call("MCEP_THETA1", model)[-1] == [functions.BEST_SO_FAR]
    assert "Press Solve" in call("MCEP_METRIC", model, "enpv")[0][0]
    report = jobs.run(STUDIES["solve"], read_workbook(model), lambda _: None)
    assert report.complete
    assert call("MCEP_SOLVE", model)[0][1] == "Solved"
    expected = report.document["policies"]["fixed"]["test"]["enpv"]
    assert call("MCEP_METRIC", model, "enpv", "fixed") == [[expected]]


def test_a_long_compilation_holds_excel_once_and_its_answer_comes_later(model, monkeypatch):
    compiled, waits, wait = Event(), [], timed_solve.wait
    monkeypatch.setattr(warmup, "is_compiled", compiled.is_set)
    monkeypatch.setattr(warmup, "warm_up", compiled.wait)
    monkeypatch.setattr(timed_solve, "WAIT_SECONDS", 0.05)
    monkeypatch.setattr(timed_solve, "wait", lambda *given: waits.append(given[1]) or wait(*given))
    for _ in range(3):
        assert "Still working" in call("MCEP_SOLVE", model)[0][0]
    assert waits[1:] == [0, 0]
    compiled.set()
    while cache.load(read_workbook(model)) is None:
        time.sleep(0.05)
    assert call("MCEP_SOLVE", model)[0][1] == "Solved"


def test_a_failure_is_a_message_and_is_not_repeated_by_each_formula(model, monkeypatch, capsys):
    tries = []
    monkeypatch.setattr(Study, "answer", lambda *_: tries.append(1) or 1 / 0)
    for _ in range(2):
        assert call("MCEP_SOLVE", model)[0][0].startswith("MCEP failed. ZeroDivisionError")
    assert len(tries) == 1
    assert "Traceback" in capsys.readouterr().err


def test_a_cached_answer_loads_neither_numba_nor_pyomo(model, home):
    expected = call("MCEP_SOLVE", model)
    script = f"""
import pathlib, sys
from mcep_udfs.formulas import functions
from mcep_udfs.common import places
from mcep_udfs import server
from mcep_xl.workbook.xlsx.file_source import FileSource
places.cache_folder = lambda: pathlib.Path({str(home / "cache")!r})
source = lambda: FileSource({str(model)!r})
assert functions.evaluate("MCEP_SOLVE", source, []) == {expected!r}
advice = functions.evaluate("MCEP_ADVISE", source, [1.0, (1.0, 1.0), (9.0, 9.0), None])
assert advice[0][0] == "Facility", advice
assert not {{"numba", "pyomo", "highspy", "scipy"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
