"""Every study's result, in each of its forms."""

import json
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import mcep_xl
from mcep_xl import Labels, ThresholdPolicy
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.released.releases import run

HISTORY = "Year,<script>\n2019,100\n2020,108\n2021,111\n2022,125\n"


@pytest.mark.parametrize("study", STUDIES)
def test_a_result_says_what_its_command_says(study, model, tmp_path):
    if study == "fit":
        model = tmp_path / "past.csv"
        model.write_text(HISTORY, encoding="utf-8")
    result = getattr(mcep_xl, study)(model if study == "fit" else mcep_xl.read_workbook(model))
    printed = run(study, model, "--json", "-", "--out", tmp_path / "command.xlsx")
    assert result.to_dict() == json.loads(printed)
    assert type(result) is getattr(mcep_xl, type(result).__name__)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    with pytest.raises(FrozenInstanceError):
        result.anything = 1
    text, html = str(result), result._repr_html_()
    assert "array(" not in text and 3 < len(text.splitlines()) < 60
    text.encode("cp1252")
    assert "<table>" in html and "&lt;script&gt;" in html
    assert "<script>" not in html and "<b>" not in html
    assert result.to_frame().select_dtypes("number").size
    assert tuple(result.to_frames()) == result.table_names
    written = mcep_xl.write_results(result, tmp_path / "python.xlsx")
    names = {name.name for name in FileSource(written).defined_names()}
    assert names >= {f"mcep_result_{name}" for name in result.table_names}


def test_an_outcome_is_shown_in_one_line(solution):
    text = repr(solution.best)
    assert f"{solution.best.test.objective:,.2f}" in text and len(text) < 150


def test_frames_hold_the_figures_and_make_the_policy_again(problem, solution):
    outcome = solution.policies["threshold"]
    assert outcome.test.cvar in solution.to_frame()["Threshold rule"].tolist()
    keys = ("initial_capacity", "headroom", "trigger")
    frames = {key: solution.to_frame(f"threshold_{key}")[::-1].squeeze(axis=1) for key in keys}
    assert frames["trigger"].dtypes.map(lambda dtype: dtype.kind in "if").all()
    assert ThresholdPolicy.from_parameters(frames, problem).to_json() == outcome.policy.to_json()
    with pytest.raises(KeyError, match="Choose from metrics"):
        solution.to_frame("metric")


def test_frames_keep_the_sign_of_an_npv_when_the_goal_is_cost(problem, solution):
    costs = replace(solution, problem=replace(problem, labels=Labels(goal="cost")))
    assert costs.to_frame().equals(solution.to_frame())
    assert costs._repr_html_() != solution._repr_html_()


def test_the_frames_of_several_policies_are_stacked(problem):
    frontier = mcep_xl.frontier(problem, np.array([0.2, 1]))
    assert list(frontier.points) == [0.2, 1]
    frame = frontier.to_frame()
    assert frame.index.unique("Policy").tolist() == ["threshold", "fixed"]
    assert frame.loc["fixed"].equals(frontier.to_frame("frontier_fixed"))


def test_without_pandas_only_frames_are_refused(solution, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "metrics" in solution.table_names and "<table>" in solution._repr_html_()
    with pytest.raises(ModuleNotFoundError, match="pip install pandas"):
        solution.to_frame()


def test_nothing_heavy_loads_before_it_is_needed(model):
    code = """if True:
        import sys, mcep_xl
        assert "numpy" not in sys.modules
        from mcep_xl import *
        from mcep_xl.cli.app import app
        advice = advise(read_workbook(sys.argv[1]), policy="Board")
        advice.to_dict(), repr(advice), repr(fit([100, 108, 111, 125]))
        for arguments in (["--help"], ["check", sys.argv[1]]):
            assert not app(arguments, standalone_mode=False)
        assert not {"numba", "pyomo", "pandas", "openpyxl"} & sys.modules.keys()
    """
    done = subprocess.run([sys.executable, "-c", code, model], capture_output=True)
    assert done.returncode == 0, done.stderr


def test_dir_lists_what_is_public():
    assert [name for name in dir(mcep_xl) if not name.startswith("__")] == mcep_xl.__all__
    assert all(getattr(mcep_xl, name).__doc__ for name in mcep_xl.__all__)
