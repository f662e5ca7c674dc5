"""A tiny model taken through the real bridge, so that a user can see that each part works."""

import math
import platform
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import xlwings as xw

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.version import VERSION
from mcep_xl.workbook.reading import read_problem, read_workbook
from mcep_xl.workbook.templates.examples import write_example

from ..common import places, process
from ..excel import application
from ..excel.live_sheets import place_sheets, scratch_book
from ..excel.live_source import LiveSource
from ..install import report
from ..install.doctor import diagnose
from . import jobs


class _Unexpected(Exception):
    """A step ran, and gave the wrong result."""


def self_test(book: xw.Book) -> str:
    """The user's own workbook is not touched."""
    lines = [f"OK: Excel started mcep-xl {VERSION} on Python {platform.python_version()}"]
    # Only now: Excel closes an untouched Book1 as soon as a file is opened.
    app, step, failure = book.app, "", ""
    with jobs.exclusive_job(), application.blocking_input(app):
        try:
            for step in _steps(app):
                application.show_status(app, f"self-test: {step}")
                lines.append(f"OK: {step}")
        except Exception as error:
            lines[-1] = f"FAILED: {step}"  # The step was listed as OK before it was taken.
            failure = process.log_failure(error)
            # Only our own words are sure to be about the scratch model alone.
            lines += [str(error)] if isinstance(error, _Unexpected) else []
    report.remember_self_test(lines)
    if not failure:
        return "\n".join([*lines, "", "Every step passed."])
    application.show_status(app, "self-test: looking for the cause")
    checks = list(diagnose())
    remedies = [str(check) for check in checks if not check.holds]
    return "\n\n".join(["\n".join(lines), report.write_report(checks), *remedies, failure])


def _steps(app: xw.App) -> Iterator[str]:
    """Each step is named before it is taken."""
    yield "open a scratch model"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.xlsx"
        write_example("starter", path)
        content, saved = path.read_bytes(), read_workbook(path)
    with scratch_book(app, content) as book:
        yield "read the same inputs from Excel as from the file"
        problem = read_problem(LiveSource(book))
        _expect(problem.fingerprint() == saved.fingerprint(), "the inputs differ")

        yield "solve it"
        solved = jobs.run(STUDIES["solve"], problem, partial(application.show_status, app))
        best = solved.document["recommended"]
        enpv = solved.document["policies"][best]["test"]["enpv"]
        notes = book.sheets.add("Self-test")

        yield "write the result sheets and their charts"
        for layout in place_sheets(book, solved.sheets):
            charts = len(book.sheets[layout.tab].charts)
            _expect(charts == len(layout.charts), f"{layout.tab} has {charts} charts")

        yield "write them again, and keep a formula that points at them"
        notes.range("A1").formula = book.names[f"mcep_result_{best}_enpv"].refers_to
        for layout in place_sheets(book, solved.sheets):
            for chart in book.sheets[layout.tab].charts:
                formula = application.get_native(chart.series[0], "Formula")
                _expect("[" not in formula, f"a chart is linked to another file: {formula}")
        _expect_number(notes.range("A1"), enpv)

        if not places.ON_MAC:
            yield "get the same answer from a worksheet function"
            notes.range("A2").formula = '=MCEP_METRIC("enpv")'
            _expect_number(notes.range("A2"), enpv)
        yield "close the scratch model"


def _expect(holds: bool, otherwise: str) -> None:
    if not holds:
        raise _Unexpected(otherwise)


def _expect_number(cell: xw.Range, expected: float) -> None:
    application.calculate(cell)
    found = application.get_native(cell, "Value2")
    is_right = isinstance(found, float) and math.isclose(found, expected)
    _expect(is_right, f"a cell holds {found} in place of {expected}")
