"""The cells of a workbook file. Only the sheets that are asked for are read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.a1 import parse_range
from mcep_xl.workbook.cells.limits import CELLS
from mcep_xl.workbook.cells.source import Area, CellValue, DefinedName, ExcelTable
from mcep_xl.workbook.xlsx.containers import Container
from mcep_xl.workbook.xlsx.markup import TRUE
from mcep_xl.workbook.xlsx.sheet_xml import (
    Rows,
    SharedStrings,
    SheetParser,
    date_styles,
    extent_of,
    values_in,
    without_empty_rows,
)

_PLACEHOLDER_MARKS = (
    {"calcId": "124519", "fullCalcOnLoad": "1"},
    {"calcId": "124519", "calcMode": "manual", "calcOnSave": "0"},
)
"""How XlsxWriter marks a workbook. It stores 0 for a formula unless it is given the value."""


class FileSource:
    """A ``CellSource`` for .xlsx and .xlsm files. Any other file raises ``InputError``.

    ``content`` is the file as it was read.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._container = container = Container(Path(path))
        self.content = container.content
        self._sheets: dict[str, Rows] = {}
        self._extents: dict[str, tuple[int, int]] = {}
        with container.reading():
            self._workbook = container.xml(container.workbook_part)
            worksheets = container.related(container.workbook_part, "worksheet")
            self._tabs, self._parts = [], {}
            for sheet in self._workbook.iterfind("{*}sheets/{*}sheet"):
                self._tabs.append(sheet.attrib["name"])
                for key, link in sheet.attrib.items():
                    if key.endswith("}id") and link in worksheets:
                        self._parts[sheet.attrib["name"]] = worksheets[link]
            self._strings = SharedStrings(self._string_chunks())
        uses_1904 = self._properties("workbookPr").get("date1904") in TRUE
        self._day_zero = datetime(1904, 1, 1) if uses_1904 else datetime(1899, 12, 30)

    def sheet_names(self) -> list[str]:
        return list(self._parts)

    def defined_names(self) -> list[DefinedName]:
        scopes = {str(position): tab for position, tab in enumerate(self._tabs)}
        return [
            DefinedName(
                name.get("name", ""),
                (name.text or "").strip().removeprefix("="),
                scopes.get(name.get("localSheetId", "")),
            )
            for name in self._workbook.iterfind("{*}definedNames/{*}definedName")
        ]

    def tables(self) -> list[ExcelTable]:
        tables = []
        for sheet, part in self._parts.items():
            # A broken table that is an input is missed, and reported, where it is looked for.
            with suppress(InputError), self._container.reading():
                for table_part in self._container.related(part, "table").values():
                    table = self._container.xml(table_part).attrib
                    area = parse_range(sheet, table["ref"])
                    area = replace(area, bottom=area.bottom - int(table.get("totalsRowCount", 0)))
                    tables.append(ExcelTable(table.get("displayName") or table["name"], area))
        return tables

    def extent(self, sheet: str) -> tuple[int, int]:
        if sheet not in self._extents:
            self._extents[sheet] = extent_of(self._rows(sheet))
        return self._extents[sheet]

    def values(self, area: Area) -> list[list[CellValue]]:
        return values_in(self._rows(area.sheet), area)

    def _rows(self, sheet: str) -> Rows:
        if sheet not in self._sheets:
            part, container = self._parts[sheet], self._container
            calculation = self._properties("calcPr").items()
            placeholders = any(marks.items() <= calculation for marks in _PLACEHOLDER_MARKS)
            with container.reading():
                chunks, cells = [], 0
                for chunk in map(without_empty_rows, container.chunks(part)):
                    chunks.append(chunk)
                    cells += chunk.count(b"c>")
                    if violation := CELLS.violation(cells):
                        raise InputError(Fault(violation, sheet=sheet))
                parser = SheetParser(self._strings, self._epoch)
                self._sheets[sheet] = parser.read(chunks, placeholders)
        return self._sheets[sheet]

    def _properties(self, tag: str) -> dict[str, str]:
        element = self._workbook.find("{*}" + tag)
        return {} if element is None else element.attrib

    def _epoch(self, style: str) -> datetime | None:
        return self._day_zero if style in self._date_styles else None

    @cached_property
    def _date_styles(self) -> set[str]:
        parts = self._container.related(self._container.workbook_part, "styles").values()
        return {style for part in parts for style in date_styles(self._container.xml(part))}

    def _string_chunks(self) -> Iterator[bytes]:
        container = self._container
        for part in container.related(container.workbook_part, "sharedStrings").values():
            yield from container.chunks(part)
