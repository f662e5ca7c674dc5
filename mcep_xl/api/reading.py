"""Reading a model from a file, or from a workbook that a program holds."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from mcep_xl.api.arguments import as_path, require
from mcep_xl.api.overrides import errors_without_flags, faults_without_flags, without_flags
from mcep_xl.model.problem import Problem
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.reading import read_for_any_study
from mcep_xl.workbook.xlsx.file_source import FileSource
from mcep_xl.workbook.xlsx.openpyxl_source import OpenpyxlSource, is_workbook

if TYPE_CHECKING:
    from openpyxl import Workbook


def read_workbook(
    path: "str | PathLike[str] | Workbook", overrides: Mapping[str, Any] | None = None
) -> Problem:
    """The model in an .xlsx or .xlsm file, or in an openpyxl workbook as it is now.

    ``overrides`` replace settings, as in ``{"mean_weight": 0.99}``. Raises ``InputError`` with
    every fault found, each with its cell. A fault in what only one study uses is a note until
    that study is run.
    """
    require("overrides", overrides, Mapping | None, 'a dict, such as {"mean_weight": 0.99}')
    for key in overrides or ():
        require("each key of overrides", key, str, "a setting's name")
    with errors_without_flags():
        problem = read_for_any_study(_source(path), overrides)
    aside = {
        study: replace(item, faults=faults_without_flags(item.faults))
        for study, item in problem.questions.set_aside.items()
    }
    questions = replace(problem.questions, set_aside=aside)
    return problem.annotated(questions=questions, notes=without_flags(problem.notes))


def _source(path: Any) -> CellSource:
    if is_workbook(path):
        return OpenpyxlSource(path)
    return FileSource(as_path("path", path, "a file's path or an openpyxl workbook"))
