"""The cells of an open workbook, unsaved edits included, for the one shared reader."""

import re
from bisect import bisect_left
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, TypeVar, cast

import xlwings as xw

from mcep_xl.workbook.cells.a1 import cell_name, parse_area
from mcep_xl.workbook.cells.numbers import is_number
from mcep_xl.workbook.cells.source import Area, CellValue, DefinedName, ExcelTable, merged

from ..common import places
from . import application
from .values import cell_value, flattened

SharedCache = dict[Hashable, Any]
_Value = TypeVar("_Value")

_SMALL_SHEET = 20_000
"""Each call to Excel crosses processes, so a sheet of up to this many cells is read in one."""


class LiveSource:
    """Implements ``CellSource``. It remembers what it has read, so make one for each reading.

    Readings may share a ``shared_cache`` while the sheets, names and tables stay the same. Each
    still asks for the cells' values.
    """

    def __init__(self, book: xw.Book, shared_cache: SharedCache | None = None) -> None:
        self._book, self._shared_cache = book, {} if shared_cache is None else shared_cache
        self._sheet, self._cells = cache(self._find_sheet), cache(self._find_cells)
        self._extents: dict[str, tuple[int, int]] = {}
        self._blocks: dict[Area, list[list[CellValue]]] = {}

    def _cached(self, key: Hashable, ask: Callable[[], _Value]) -> _Value:
        if key not in self._shared_cache:
            self._shared_cache[key] = ask()
        return cast(_Value, self._shared_cache[key])

    @cached_property
    def _sheets(self) -> xw.main.Sheets:
        return self._book.sheets

    def sheet_names(self) -> list[str]:
        return self._cached("sheets", lambda: [sheet.name for sheet in self._sheets])

    def defined_names(self) -> list[DefinedName]:
        return self._cached("names", self._list_names)

    def tables(self) -> list[ExcelTable]:
        return self._cached("tables", self._list_tables)

    def _list_names(self) -> list[DefinedName]:
        """Our names, and those that they lead to. Asking about Excel's hidden ones can fail."""
        unread = dict(self._book.names.impl.snapshot())
        found: list[DefinedName] = []
        wanted = [text for text in unread if _may_be_ours(_split(text)[1])]
        while wanted:
            names = [_defined(text, unread.pop(text).refers_to) for text in wanted]
            found += names
            words = set(re.findall(r"[\w.\\]+", " ".join(n.refers_to for n in names).casefold()))
            wanted = [text for text in unread if _is_users_name_among(_split(text)[1], words)]
        return found

    def _list_tables(self) -> list[ExcelTable]:
        return [
            ExcelTable(table.name, _table_area(tab, table))
            for tab in self.sheet_names()
            for table in self._sheet(tab).tables
        ]

    def extent(self, sheet: str) -> tuple[int, int]:
        if sheet not in self._extents:
            self._extents[sheet] = _extent(self._sheet(sheet))
        return self._extents[sheet]

    def values(self, area: Area) -> list[list[CellValue]]:
        rows, columns = self.extent(area.sheet)
        block = Area(area.sheet, 1, 1, rows, columns)
        if rows * columns > _SMALL_SHEET:
            bottom, right = min(area.bottom, rows), min(area.right, columns)
            block = Area(area.sheet, area.top, area.left, bottom, right)
        if block not in self._blocks:
            is_beyond = block.top > rows or block.left > columns
            self._blocks[block] = [] if is_beyond else self._read(block)
        across = slice(area.left - block.left, area.right - block.left + 1)
        down = slice(area.top - block.top, area.bottom - block.top + 1)
        found = [row[across] for row in self._blocks[block][down]]
        found += [[] for _ in range(area.bottom - area.top + 1 - len(found))]
        return [row + [None] * (area.right - area.left + 1 - len(row)) for row in found]

    def _read(self, area: Area) -> list[list[CellValue]]:
        """Not through ``Range.value``: that rounds currency, and loses errors or fails on them."""
        exact = application.get_native(self._cells(area), "Value2")
        # As text, since in Python True equals 1.
        return self._cached((area, repr(exact)), lambda: self._interpret(area, exact))

    def _interpret(self, area: Area, exact: Any) -> list[list[CellValue]]:
        """Tell the dates among the values, and fill in the merged cells."""
        cells = self._cells(area)
        others = ("Value", "StringValue") if places.ON_MAC else ("Value",)
        views = exact, *(application.get_native(cells, view) for view in others)
        flat = list(map(cell_value, *map(flattened, views)))
        width = area.right - area.left + 1
        rows = [flat[start : start + width] for start in range(0, len(flat), width)]
        # Excel answers None where only some of the cells are merged.
        if cells.merge_cells is not False:
            self._fill_merged(area, rows)
        return rows

    def _fill_merged(self, area: Area, rows: list[list[CellValue]]) -> None:
        """Mark merged figures, and repeat a cell in each of its rows, as the file's reader does."""
        nothing: list[CellValue] = [None] * len(rows[0])
        for number, (above, row) in enumerate(pairwise([nothing, *rows]), area.top):
            line = replace(area, top=number, bottom=number)
            gaps = [at for at, value in enumerate(row) if value is None and above[at] is not None]
            ends = [
                at for at, (one, two) in enumerate(pairwise(row)) if two is None and is_number(one)
            ]
            if (gaps or ends) and self._cells(line).merge_cells is not False:
                for at in (*gaps, *ends):
                    cell = self._cells(replace(line, left=area.left + at, right=area.left + at))
                    span = _area("", cell.merge_area)
                    columns = span.right - span.left + 1
                    if span.top < number:
                        row[at] = merged(above[at], columns, is_copy=True)
                    elif columns > 1:
                        row[at] = merged(row[at], columns, is_copy=False)

    def _find_sheet(self, tab: str) -> xw.Sheet:
        return self._sheets[tab]

    def _find_cells(self, area: Area) -> xw.Range:
        first, last = cell_name(area.top, area.left), cell_name(area.bottom, area.right)
        return self._sheet(area.sheet).range(f"{first}:{last}")


def _split(text: str) -> tuple[str, str]:
    """The sheet, if any, and the name in ``'My sheet'!name``."""
    scope, _, name = text.rpartition("!")
    return (scope[1:-1].replace("''", "'") if scope.startswith("'") else scope), name


def _defined(text: str, refers_to: str) -> DefinedName:
    scope, name = _split(text)
    return DefinedName(name, refers_to.removeprefix("="), scope or None)


def _may_be_ours(name: str) -> bool:
    """A misspelt prefix counts, so that the reader can point it out."""
    return len(set(name[:4].lower()) & set("mcep")) >= 3


def _is_users_name_among(name: str, words: set[str]) -> bool:
    return name.casefold() in words and not name.startswith("_xl")


def _area(tab: str, cells: xw.Range) -> Area:
    """The address takes one call, where the corners take six. It may be of whole rows."""
    area = parse_area(f"Sheet!{cells.address}")
    assert area is not None
    return replace(area, sheet=tab)


def _table_area(tab: str, table: xw.main.Table) -> Area:
    area = _area(tab, table.range)
    return replace(area, bottom=area.bottom - 1) if table.show_totals else area


def _extent(sheet: xw.Sheet) -> tuple[int, int]:
    """Excel's used range counts formatted cells too, so a large one is trimmed."""
    used = _area("", sheet.used_range)
    rows, columns = used.bottom, used.right
    if rows * columns <= _SMALL_SHEET:
        return rows, columns

    def is_empty_from(row: int, column: int) -> bool:
        return application.is_surely_empty(sheet.range((row, column), (rows, columns)))

    return (
        1 + bisect_left(range(2, rows + 1), True, key=lambda row: is_empty_from(row, 1)),
        1 + bisect_left(range(2, columns + 1), True, key=lambda column: is_empty_from(1, column)),
    )
