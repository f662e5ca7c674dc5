"""Results files follow the Office Open XML standard, as openxml-audit checks it."""

import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from openxml_audit import FileFormat, OpenXmlValidator

from mcep_xl.model.questions import Proposal, Questions, Situation
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.report.formulas.playbook_sheet import playbook_sheet
from mcep_xl.workbook.saving import save_results, write_sheets
from mcep_xl.workbook.templates.examples import write_example
from tests.formula_sheets import random_policy, sheet_for
from tests.problems import tiny_problem
from tests.random_models import random_model
from tests.sheets import result_sheet, users_workbook

QUICK = {"training_scenarios": 20, "test_scenarios": 30, "effort": 0.01}


def faults(path):
    validator = OpenXmlValidator(file_format=FileFormat.OFFICE_2016)
    return [str(error) for error in validator.validate(path).errors]


def test_a_model_with_the_sheets_of_every_study_is_valid(tmp_path):
    book = tmp_path / "model.xlsx"
    write_example("starter", book)
    plan = Proposal("Mine", "fixed", {"plan": np.full((3, 2), 2)})
    today = Situation(1, (1, 1), (20.0, 20.0))
    questions = Questions(frontier_weights=(0.1, 0.9), proposals=(plan,), situation=today)
    problem = replace(tiny_problem(1, periods=2, **QUICK), questions=questions)
    studies = [study for study in STUDIES.values() if study.reads == "problem"]
    sheets = [sheet for study in studies for sheet in study.answer(problem).sheets]
    assert faults(save_results(book, sheets, tmp_path / "results.xlsx").path) == []


def test_results_that_stand_alone_are_valid_with_every_input(tmp_path):
    report = STUDIES["solve"].answer(random_model(3, most=4, **QUICK))
    assert faults(write_sheets(report.sheets, tmp_path / "results.xlsx").path) == []


@pytest.mark.filterwarnings("ignore:Sparkline")
@pytest.mark.parametrize("name", ["=1+1", 'x s="999" <&>', "{head 0 1}"])
def test_a_name_stays_text_where_a_formula_gives_it(tmp_path, name):
    problem = random_model(0, [], sites=1, most=9)
    problem = replace(problem, facilities=[replace(problem.facilities[0], name=name)])
    policy = random_policy(problem, "pooled", np.random.default_rng(0))
    sheet, _ = sheet_for(playbook_sheet, problem, replace(policy, trigger=np.full((1, 3), -99.0)))
    path = save_results(users_workbook(tmp_path / "in.xlsx"), [sheet], tmp_path / "out.xlsx").path
    rows = list(openpyxl.load_workbook(path, data_only=True)["Playbook"].values)
    assert ("Site", name) in [row[:2] for row in rows]
    cells = [cell for row in openpyxl.load_workbook(path)["Playbook"] for cell in row]
    assert {cell.data_type for cell in cells if cell.value == name} == {"s"}


def test_the_check_finds_a_broken_sheet(tmp_path):
    good = write_sheets([result_sheet()], tmp_path / "good.xlsx").path
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as target:
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(b"<sheetData>", b"<sheetData><x/>"))
    assert faults(tmp_path / "bad.xlsx")
