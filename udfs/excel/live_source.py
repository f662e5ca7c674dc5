"""The cells of an open workbook, unsaved edits included, for the one shared reader."""

import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import pairwise

import xlwings as xw

from mcep_xl.workbook.cells.a1 import cell_name, parse_area
from mcep_xl.workbook.cells.numbers import is_number
from mcep_xl.workbook.cells.source import Area, CellValue, DefinedName, ExcelTable, merged

from . import application
from .blocks import read_block
from .outline import Outline

_SMALL_SHEET = 20_000
"""Each call to Excel crosses processes, so a sheet of up to this many cells is read in one."""


class LiveSource:
    """Implements ``CellSource``. It remembers what it has read, so make one for each reading.

    Excel is asked only for what the ``outline``, if there is one, does not tell.
    """

    def __init__(self, book: xw.Book, outline: Outline | None = None) -> None:
        self._book, self._outline = book, outline
        self._sheet, self._cells = cache(self._find_sheet), cache(self._find_cells)
        self.sheet_names, self.tables = cache(self._list_sheets), cache(self._list_tables)
        self.defined_names, self.extent = cache(self._list_names), cache(self._find_extent)
        self._blocks: dict[Area, list[list[CellValue]]] = {}

    @cached_property
    def _sheets(self) -> xw.main.Sheets:
        return self._book.sheets

    def _list_sheets(self) -> list[str]:
        return list(self._outline.used) if self._outline else [one.name for one in self._sheets]

    def _list_names(self) -> list[DefinedName]:
        """Our names, and those that they lead to. Asking about Excel's hidden ones can fail."""
        unread: dict[str, Callable[[], str]]
        if self._outline:
            unread = {text: partial(str, formula) for text, formula in self._outline.names.items()}
        else:
            names = self._book.names.impl.snapshot()
            unread = {text: partial(getattr, name, "refers_to") for text, name in names}
        found: list[DefinedName] = []
        wanted = [text for text in unread if _may_be_ours(_split(text)[1])]
        while wanted:
            names = [_defined(text, unread.pop(text)()) for text in wanted]
            found += names
            words = set(re.findall(r"[\w.\\]+", " ".join(n.refers_to for n in names).casefold()))
            wanted = [text for text in unread if _is_users_name_among(_split(text)[1], words)]
        return found

    def _list_tables(self) -> list[ExcelTable]:
        if self._outline:
            return [_table(*table) for table in self._outline.tables]
        return [
            _table(tab, table.name, table.range.address, table.show_totals)
            for tab in self.sheet_names()
            for table in self._sheet(tab).tables
        ]

    def _find_extent(self, tab: str) -> tuple[int, int]:
        """Excel's used range counts formatted cells too, so a large one is trimmed."""
        address = self._outline.used[tab] if self._outline else self._sheet(tab).used_range.address
        used = _area(tab, address)
        if used.bottom * used.right <= _SMALL_SHEET:
            return used.bottom, used.right
        return _trimmed(self._sheet(tab), used.bottom, used.right)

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
        rows = read_block(self._cells, area)
        self._fill_merged(area, rows)
        return rows

    def _fill_merged(self, area: Area, rows: list[list[CellValue]]) -> None:
        """Mark merged figures, and repeat a cell in each of its rows, as the file's reader does."""
        if not self._may_be_merged(area):
            return
        nothing: list[CellValue] = [None] * len(rows[0])
        for number, (above, row) in enumerate(pairwise([nothing, *rows]), area.top):
            line = replace(area, top=number, bottom=number)
            gaps = [at for at, value in enumerate(row) if value is None and above[at] is not None]
            ends = [
                at for at, (one, two) in enumerate(pairwise(row)) if two is None and is_number(one)
            ]
            if (gaps or ends) and self._may_be_merged(line):
                for at in (*gaps, *ends):
                    span = self._span(replace(line, left=area.left + at, right=area.left + at))
                    columns = span.right - span.left + 1
                    if span.top < number:
                        row[at] = merged(above[at], columns, is_copy=True)
                    elif columns > 1:
                        row[at] = merged(row[at], columns, is_copy=False)

    def _may_be_merged(self, area: Area) -> bool:
        if self._outline and area.sheet in self._outline.merges:
            return bool(self._outline.merges[area.sheet])
        # Excel answers None where only some of the cells are merged.
        return self._cells(area).merge_cells is not False

    def _span(self, cell: Area) -> Area:
        if self._outline and cell.sheet in self._outline.merges:
            return self._outline.merges[cell.sheet].get((cell.top, cell.left), cell)
        return _area(cell.sheet, self._cells(cell).merge_area.address)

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


def _area(tab: str, address: str) -> Area:
    """An address takes one call, where the corners take six. It may be of whole rows."""
    area = parse_area(f"Sheet!{address}")
    assert area is not None
    return replace(area, sheet=tab)


def _table(tab: str, name: str, address: str, has_totals: bool) -> ExcelTable:
    area = _area(tab, address)
    return ExcelTable(name, replace(area, bottom=area.bottom - 1) if has_totals else area)


def _trimmed(sheet: xw.Sheet, rows: int, columns: int) -> tuple[int, int]:
    def is_empty_from(row: int, column: int) -> bool:
        return application.is_surely_empty(sheet.range((row, column), (rows, columns)))

    return (
        1 + bisect_left(range(2, rows + 1), True, key=lambda row: is_empty_from(row, 1)),
        1 + bisect_left(range(2, columns + 1), True, key=lambda column: is_empty_from(1, column)),
    )
