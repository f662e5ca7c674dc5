"""The buttons that change the model itself. Excel cannot undo them, so they ask before a loss."""

from collections.abc import Callable, Sequence

import xlwings as xw

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.cells.changes import Changes
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.editing.adding import additions
from mcep_xl.workbook.editing.estimates import estimate_changes
from mcep_xl.workbook.editing.syncing import label_changes
from mcep_xl.workbook.reading import read_inputs

from ..common import process
from ..excel import application
from ..excel.live_changes import make_changes
from ..excel.live_source import LiveSource

_RENAMED = "If it was renamed, press No, type the new name over the old in Margins, and try again."


def add_table(book: xw.Book, table: str) -> str:
    return _edit(book, lambda source, tabs: additions(source, [table], tabs))


def update_labels(book: xw.Book) -> str:
    return _edit(book, lambda source, _: label_changes(source), _RENAMED)


def use_estimates(book: xw.Book) -> str:
    def plan(source: CellSource, tabs: Sequence[str]) -> Changes:
        return estimate_changes(source, read_inputs(STUDIES["fit"], source), tabs)

    return _edit(book, plan)


def _edit(
    book: xw.Book, plan: Callable[[CellSource, Sequence[str]], Changes], advice: str = ""
) -> str:
    agreed: list[str] = []
    while True:
        # Worked out anew after the question, since the user can type while it is shown.
        with application.blocking_input(book.app):
            changes = plan(LiveSource(book), application.tab_names(book))
            if not changes.lost or changes.lost == agreed:
                return _made(book, changes)
        lines = [
            "Go on? These figures will be lost, and Undo cannot bring them back:",
            *changes.lost,
        ]
        if not process.ask("\n\n".join(filter(None, [*lines, advice]))):
            return ""
        agreed = changes.lost


def _made(book: xw.Book, changes: Changes) -> str:
    try:
        if not changes.is_empty:
            make_changes(book, changes)
    except PermissionError as error:
        return f"Nothing was changed: {error}."
    return "\n\n".join(changes.said)
