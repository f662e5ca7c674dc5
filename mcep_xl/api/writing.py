"""Saving a problem as a model, and results as sheets."""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mcep_xl.api.arguments import as_path, require, require_problem
from mcep_xl.api.questions import checked
from mcep_xl.api.results import Result, report_of
from mcep_xl.api.round_trip import require_same
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.workbook.files import check_writable, write_atomically
from mcep_xl.workbook.xlsx.file_source import FileSource


def write_workbook(problem: Problem, path: str | PathLike[str]) -> Path:
    """Save a problem as a model in an .xlsx file, replacing any file there.

    The workbook is read back first. If it would not give the same problem, ``InputError`` says
    why and nothing is written.
    """
    from mcep_xl.workbook.templates.writer import write_template

    require_problem(problem)
    file = _destination(path, ".xlsx")
    proposals = tuple(checked(problem, item) for item in problem.questions.proposals)
    problem = problem.annotated(questions=replace(problem.questions, proposals=proposals))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        # What XlsxWriter warns of is found on reading back, and refused in the model's terms.
        warnings.filterwarnings("ignore", module="xlsxwriter")
        draft = Path(folder, "model.xlsx")
        write_template(problem, draft)
        require_same(problem, draft)
        write_atomically(file, [draft.read_bytes()])
    return file


def write_results(
    result: Result | Sequence[Result],
    path: str | PathLike[str],
    source: str | PathLike[str] | None = None,
) -> Path:
    """Save the sheets of one study's result, or of several studies', and return where they are.

    With a ``source`` workbook, which may be ``path`` itself, the file is that workbook plus the
    sheets. As on the command line, a file that holds other work is kept under another name, and
    results that cannot go to ``path`` go beside it. A warning says so.
    """
    from mcep_xl.workbook.saving import save_results, write_sheets

    every: Any = result if isinstance(result, list | tuple) and result else [result]
    for item in every:
        require("result", item, Result, "what a study returned", "For a Problem: write_workbook.")
    if len({type(item) for item in every}) < len(every):
        raise InputError(
            "Two results of one study need the same sheets. Write each to its own file."
        )
    book = None if source is None else as_path("source", source, "the path of a saved workbook")
    if book is not None:
        FileSource(book)  # Refuses, in words, what is not a workbook.
    file = _destination(path, ".xlsm" if book and book.suffix.lower() == ".xlsm" else ".xlsx")
    sheets = [sheet for item in every for sheet in report_of(item).sheets]
    saved = write_sheets(sheets, file) if book is None else save_results(book, sheets, file)
    if saved.warning:
        warnings.warn(f"{saved.warning} The results are in {saved.path}.", stacklevel=2)
    if saved.backup:
        message = f"The earlier {file.name} held other work. It is kept as {saved.backup}."
        warnings.warn(message, stacklevel=2)
    return saved.path


def _destination(path: str | PathLike[str], suffix: str) -> Path:
    file = as_path("path", path)
    check_writable(file)
    if file.suffix.lower() != suffix:
        raise InputError(f"{file.name} must end in {suffix}.")
    return file
