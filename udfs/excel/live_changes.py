"""Making ``Changes`` in an open workbook."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import xlwings as xw
from xlsxwriter.utility import quote_sheetname

from mcep_xl.workbook.cells.changes import Cell, Changes
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.render.rendering import reference

from . import application
from .live_sheets import require_writable, scratch_book


def make_changes(book: xw.Book, changes: Changes) -> None:
    """Raises ``PermissionError``, before any change, if protection forbids one."""
    edited = list(dict.fromkeys(cell.sheet for cell in changes.values))
    for tab in (*changes.new_tabs, *edited):
        require_writable(book, tab, is_new=tab in changes.new_tabs)
    with application.suspending_updates(book.app):
        if changes.new_tabs:
            with scratch_book(book.app, changes.new_sheets) as scratch:
                for tab in changes.new_tabs:
                    scratch.sheets[tab].copy(after=book.sheets[-1])
        # First, so that a column which leaves an Excel table can lose its header.
        for name, area in changes.tables.items():
            tables = book.sheets[area.sheet].tables
            next(t for t in tables if t.name.casefold() == name).resize(_cells(book, area))
        for area, values in _runs(changes.values):
            application.set_native(_cells(book, area), "Value2", [[_typed(v)] for v in values])
        for name, area, scope in changes.names:
            prefix = f"{quote_sheetname(scope)}!" if scope else ""
            book.names.add(prefix + name, f"={reference(area)}")
    if shown := [
        tab for tab in (*changes.new_tabs, *edited) if application.is_visible(book.sheets[tab])
    ]:
        application.go_to(book.sheets[shown[0]])


def _cells(book: xw.Book, area: Area) -> xw.Range:
    return book.sheets[area.sheet].range(reference(area).rpartition("!")[2])


def _typed(value: str | float | None) -> str | float:
    """An apostrophe keeps Excel from taking a name for a number, a date or a formula."""
    if value is None:
        return ""
    return f"'{value}" if isinstance(value, str) else value


def _runs(
    values: Mapping[Cell, str | float | None],
) -> Iterator[tuple[Area, list[str | float | None]]]:
    """Cells that follow one another down a column, since each call to Excel is slow."""
    ordered = enumerate(sorted(values, key=lambda cell: (cell.sheet, cell.column, cell.row)))
    for _, run in groupby(ordered, lambda at: (at[1].sheet, at[1].column, at[1].row - at[0])):
        cells = [cell for _, cell in run]
        first = cells[0]
        yield Area(*first, cells[-1].row, first.column), [values[cell] for cell in cells]
