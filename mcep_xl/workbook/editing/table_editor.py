"""Typing into one of a model's tables, and growing it where there is room."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Self

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.a1 import LAST_COLUMN, LAST_ROW, cell_name
from mcep_xl.workbook.cells.changes import Cell, Changes, Name
from mcep_xl.workbook.cells.labels import label_text
from mcep_xl.workbook.cells.numbers import is_blank
from mcep_xl.workbook.cells.source import Area, CellValue
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.table_bounds import Outline, read_outline
from mcep_xl.workbook.schema.fields import TableField

_SPARE = "Notes (spare"
"""How an emptied column is headed inside an Excel table, where no header may be blank."""


class TableEditor:
    """Rows and columns are the sheet's own. Call ``finish`` after the last edit.

    Attributes:
        fixed: the column of each of the table's own fields that it has, by key.
        rows: those under the header that hold anything.
    """

    def __init__(self, book: Book, table: TableField, outline: Outline, changes: Changes) -> None:
        self.table, self.outline, self.header = table, outline, outline.header
        self.fixed, self.rows = dict(outline.columns.fixed), list(outline.rows)
        self._book, self._changes, self._sheet = book, changes, outline.area.sheet
        self._excel_table, self._area = self._bounds(outline)
        self._first_area, self._is_edited = self._area, False

    @classmethod
    def of(
        cls, book: Book, table: TableField, changes: Changes, labels: Sequence[str] = ()
    ) -> Self | None:
        """None if the workbook has no such table. ``labels`` run across it."""
        outline = read_outline(book, table, labels)
        return None if outline is None else cls(book, table, outline, changes)

    @property
    def columns(self) -> range:
        return self._area.columns

    def get(self, row: int, column: int) -> CellValue:
        cell = Cell(self._sheet, row, column)
        if cell in self._changes.values:
            return self._changes.values[cell]
        return self.outline.value(row, column)

    def set(self, row: int, column: int, value: str | float | None) -> None:
        if value != self.get(row, column):
            self._changes.values[Cell(self._sheet, row, column)] = value
            self._is_edited = True

    def clear_row(self, row: int) -> None:
        for column in self.columns:
            self.set(row, column, None)
        self.rows.remove(row)

    def clear_column(self, column: int) -> None:
        for row in (self.header, *self.rows):
            self.set(row, column, None)

    def add_column(self, header: str) -> int:
        last_key = max(self.fixed.values(), default=self._area.left)
        column = next((c for c in self.columns if c > last_key and self._is_spare(c)), None)
        if column is None:
            column = self._area.right + 1
            self._grow(replace(self._area, top=self.header, left=column, right=column), 0, 1)
        self.set(self.header, column, header)
        return column

    def add_row(self, label: str) -> None:
        """A row with its label in the first of the table's own columns."""
        body = range(self.header + 1, self._area.bottom + 1)
        row = next((row for row in body if row not in self.rows), None)
        if row is None:
            row = self._area.bottom + 1
            self._grow(replace(self._area, top=row, bottom=row), 1, 0)
        self.rows.append(row)
        self.set(row, self.fixed[self.table.columns[0].key], label)

    def finish(self) -> None:
        if not self._is_edited:
            return
        if self._excel_table:
            self._finish_excel_table(self._excel_table)
        named = self._book.names.resolve(self.table.name, self.table.sheet)
        scope = self._book.names.scope_of(self.table.name, self.table.sheet)
        if isinstance(named, Area) and scope is not None and self._area != self._first_area:
            bottom = LAST_ROW if named.bottom == LAST_ROW else self._area.bottom
            right = LAST_COLUMN if named.right == LAST_COLUMN else self._area.right
            self._changes.names.append(
                Name(self.table.name, replace(named, bottom=bottom, right=right), scope)
            )

    def _finish_excel_table(self, name: str) -> None:
        while len(self.columns) > 2 and self._is_spare(self._area.right):
            self.set(self.header, self._area.right, None)
            self._area = replace(self._area, right=self._area.right - 1)
        taken = {label_text(self.get(self.header, column)) for column in self.columns}
        free = (text for n in count(1) if (text := f"{_SPARE} {n})") not in taken)
        for column in self.columns:
            if self.get(self.header, column) is None:
                self.set(self.header, column, next(free))
        self._changes.tables[name] = self._area

    def _bounds(self, outline: Outline) -> tuple[str | None, Area]:
        """The Excel table that it is, if any, and the cells in use. A name may cover far more."""
        area, first = outline.area, min(outline.columns.known, default=outline.area.left)
        for name, table in self._book.names.tables.items():
            is_here = (table.sheet, table.top) == (area.sheet, outline.header)
            covers = table.bottom >= max(outline.rows, default=0)
            if is_here and covers and table.left <= first <= table.right:
                return name, table
        if area.bottom == LAST_ROW:
            area = replace(area, bottom=max(outline.rows, default=outline.header))
        if area.right == LAST_COLUMN:
            area = replace(area, right=max([*outline.columns.known, *outline.columns.unknown]))
        return None, area

    def _is_spare(self, column: int) -> bool:
        header = self.get(self.header, column)
        is_unheaded = is_blank(header) or label_text(header).startswith(_SPARE)
        return is_unheaded and all(self.get(row, column) is None for row in self.rows)

    def _grow(self, strip: Area, down: int, across: int) -> None:
        """Take in one more row or column, which must be free."""
        values = self._book.source.values(strip)
        for row, line in enumerate(values, strip.top):
            for column, value in enumerate(line, strip.left):
                self._require_free(row, column, value, "row below" if down else "column right of")
                cell, beside = (
                    Cell(self._sheet, row, column),
                    Cell(self._sheet, row - down, column - across),
                )
                self._changes.looks[cell] = self._changes.looks.get(beside, beside)
        self._area = replace(self._area, bottom=strip.bottom, right=strip.right)

    def _require_free(self, row: int, column: int, value: CellValue, where: str) -> None:
        is_own = self.outline.area.holds(self._sheet, row, column)
        if value is not None or (
            not is_own and self._book.is_in_input_area(self._sheet, row, column)
        ):
            message = (
                f"the table must grow into this cell, which is in use. Insert an empty {where} the "
                "table for each new name, and try again. Nothing was changed."
            )
            raise InputError(Fault(message, self.table.name, self._sheet, cell_name(row, column)))


def filled(values: Iterable[CellValue]) -> int:
    return sum(not is_blank(value) for value in values)
