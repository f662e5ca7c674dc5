"""Reading a model from a file, or from a workbook that a program holds."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from mcep_xl.api.arguments import as_path, require
from mcep_xl.model.problem import Problem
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
    if is_workbook(path):
        return read_for_any_study(OpenpyxlSource(path), overrides)
    file = as_path("path", path, "a file's path or an openpyxl workbook")
    return read_for_any_study(FileSource(file), overrides)
