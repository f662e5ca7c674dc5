"""What each ribbon button does. An action returns what the user must be told, if anything."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import xlwings as xw

from mcep_xl.model.errors import InputError, without_repeats
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted
from mcep_xl.report.blocks import Report
from mcep_xl.report.catalogue import STUDIES, Study
from mcep_xl.report.framing import size_words
from mcep_xl.workbook.cells.ownership import mark
from mcep_xl.workbook.files import numbered_path, write_elsewhere
from mcep_xl.workbook.reading import read_inputs
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.rendering import render
from mcep_xl.workbook.templates.examples import write_example

from ..common import places, process
from ..excel import application
from ..excel.live_sheets import place_sheets, render_for_excel
from ..excel.live_source import LiveSource
from . import editing, jobs
from .guide import guide_sheet
from .self_test import self_test

_MOST_FAULTS = 10


def press(action: str, excel: str, book_name: str) -> None:
    """Run a button for a workbook. ``action`` may have a choice after a space."""
    application.configure_xlwings()
    try:
        app, book = application.find_book(excel, book_name)
    except application.ExcelUnavailable as error:
        # A broken installation looks the same from here, and only the log can tell them apart.
        process.log(error)
        process.show_message(f"{error} If this goes on, run mcep-xl doctor.")
        return
    name, *choice = action.split()
    try:
        message = ACTIONS[name](book, *choice)
    except InputError as error:
        message = _show_faults(book, error)
    except (jobs.AlreadyRunning, application.ExcelUnavailable) as error:
        message = str(error)
    except Exception as error:
        message = f"That did not work. {process.log_failure(error)}"
    application.show_status(app, None)
    if message:
        process.show_message(message)
    # Again, since Excel may have been busy the first time.
    with suppress(application.ExcelUnavailable):
        application.retry(lambda: setattr(app, "status_bar", False))


def _show_faults(book: xw.Book, error: InputError) -> str:
    faults = without_repeats(error.faults)
    # The cell cannot be selected if its sheet is hidden, but the message names it.
    with suppress(Exception), application.blocking_input(book.app):
        first = next(fault for fault in faults if fault.sheet)
        application.go_to(book.sheets[first.sheet], first.cell or "A1")
    lines = [f"{counted(len(error.faults), 'problem')} to mend:", *map(str, faults[:_MOST_FAULTS])]
    if len(faults) > _MOST_FAULTS:
        lines.append("Mend these, then press Check inputs for the rest.")
    return "\n\n".join(lines)


def _read(study: Study, book: xw.Book) -> Any:
    with application.blocking_input(book.app):
        return read_inputs(study, LiveSource(book))


def _run(study: Study, book: xw.Book) -> str:
    app, book_name = book.app, book.name
    with jobs.exclusive_job():
        inputs = _read(study, book)
        report = jobs.run(study, inputs, partial(application.show_status, app))
        try:
            with application.blocking_input(app):
                application.show_status(app, "writing the results")
                is_stale = isinstance(inputs, Problem) and _has_changed(study, book, inputs)
                place_sheets(book, report.sheets)
        except Exception as error:
            return _save_separately(report, book_name, error)
    if is_stale:
        return (
            "The inputs changed during the run, and these results are for the earlier ones. "
            f"Press {study.label} again."
        )
    return ""


def _has_changed(study: Study, book: xw.Book, problem: Problem) -> bool:
    try:
        return read_inputs(study, LiveSource(book)).fingerprint() != problem.fingerprint()
    except InputError:
        return True


def _save_separately(report: Report, book_name: str, error: Exception) -> str:
    content = render([lay_out(sheet) for sheet in report.sheets])
    wanted = places.documents_folder() / f"{Path(book_name).stem}.results.xlsx"
    return (
        f"The results could not all be put into {book_name}: it may be closed, busy or protected. "
        f"They are saved in\n\n{write_elsewhere(wanted, content)}\n\n{process.log_failure(error)}"
    )


def _check(book: xw.Book) -> str:
    problem = _read(STUDIES["solve"], book)
    return "\n\n".join([f"The inputs are ready to solve: {size_words(problem)}.", *problem.notes])


def _new(book: xw.Book, example: str) -> str:
    path = numbered_path(places.documents_folder() / f"{example}.xlsx", "model")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_example(example, path)
    with application.blocking_input(book.app):
        book.app.books.open(path)
    return f"Your new model is saved as\n\n{path}"


def _cancel(book: xw.Book) -> str:
    return "" if jobs.cancel() else "Nothing is running."


def _insert_formula(book: xw.Book) -> str:
    if places.ON_MAC:
        return "Excel for Mac cannot run the MCEP functions. Press Solve instead."
    with application.blocking_input(book.app):
        selection = book.app.selection
        if (
            selection is None
            or application.get_native(selection[0, 0], "Value2") not in (None, "")
            or selection[0, 0].formula
        ):
            return "Select an empty cell with room below it and to its right, and try again."
        if application.first_cell(selection.sheet) == mark(selection.sheet.name):
            return "This sheet is replaced on each run. Select a cell on a sheet of your own."
        try:
            selection[0, 0].formula2 = "=MCEP_SOLVE()"
        except Exception as error:
            return (
                "Excel refused the formula. The sheet may be protected, or Excel older than 2021: "
                "there, select a block of cells, type =MCEP_SOLVE() and press Ctrl+Shift+Enter."
                f"\n\n{process.log_failure(error)}"
            )
    return ""


def _help(book: xw.Book) -> str:
    path = places.scratch_folder() / "MCEP help.xlsx"
    with application.blocking_input(book.app):
        if path.name in [other.name for other in book.app.books]:
            guide = book.app.books[path.name]
        else:
            path.write_bytes(render_for_excel([lay_out(guide_sheet())]))
            guide = book.app.books.open(path, read_only=True, add_to_mru=False)
        application.go_to(guide.sheets[0])
    return ""


ACTIONS: dict[str, Callable[..., str]] = {
    "new": _new,
    "add": editing.add_table,
    "sync": editing.update_labels,
    "estimates": editing.use_estimates,
    "check": _check,
    "cancel": _cancel,
    "formula": _insert_formula,
    "selftest": self_test,
    "help": _help,
    **{name: partial(_run, study) for name, study in STUDIES.items()},
}
