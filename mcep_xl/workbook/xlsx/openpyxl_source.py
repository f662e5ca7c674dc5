"""The cells of a workbook that a program holds in openpyxl. Reading changes nothing in it."""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.a1 import parse_range
from mcep_xl.workbook.cells.source import (
    Area,
    CellValue,
    DefinedName,
    ErrorValue,
    ExcelTable,
    Uncalculated,
)
from mcep_xl.workbook.xlsx.sheet_xml import Rows, extent_of, fill_down, moment, unescape, values_in

_FORMULA = Uncalculated(
    "this is a formula, and openpyxl does not calculate. Put a value in the cell, or save the "
    "workbook in Excel and pass its path."
)
_DAY = timedelta(days=1)
_SAVED_VALUES = (
    "With data_only=True, a formula keeps its saved value whatever you change, and one that was "
    "never calculated looks blank. Load the workbook without it to have formulas among the inputs "
    "refused."
)


def is_workbook(value: Any) -> bool:
    """Without importing openpyxl, which the owner of a workbook has done."""
    openpyxl = sys.modules.get("openpyxl")
    return openpyxl is not None and isinstance(value, openpyxl.Workbook)


def cell_value(value: Any) -> CellValue:
    """A Python or NumPy value as a cell would hold it."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | time | timedelta):
        return value
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, date):
        return datetime(*value.timetuple()[:6])
    return str(value) or None


class OpenpyxlSource:
    """A ``CellSource`` for an ``openpyxl.Workbook``."""

    def __init__(self, workbook: Any) -> None:
        if workbook.read_only or workbook.write_only:
            raise InputError(
                "A read-only or write-only openpyxl workbook hides its tables and merged cells. "
                "Pass the file's path, or load it without read_only."
            )
        if workbook.data_only:
            warnings.warn(_SAVED_VALUES, stacklevel=3)
        self._workbook = workbook
        self._worksheets = {sheet.title: sheet for sheet in workbook.worksheets}
        self._sheets: dict[str, Rows] = {}

    def sheet_names(self) -> list[str]:
        return list(self._worksheets)

    def defined_names(self) -> list[DefinedName]:
        owners = {None: self._workbook, **self._worksheets}
        return [
            DefinedName(name.name, (name.value or "").strip().removeprefix("="), scope)
            for scope, owner in owners.items()
            for name in owner.defined_names.values()
        ]

    def tables(self) -> list[ExcelTable]:
        tables = []
        for title, sheet in self._worksheets.items():
            for table in sheet.tables.values():
                area = parse_range(title, table.ref)
                area = replace(area, bottom=area.bottom - (table.totalsRowCount or 0))
                tables.append(ExcelTable(table.displayName, area))
        return tables

    def extent(self, sheet: str) -> tuple[int, int]:
        return extent_of(self._rows(sheet))

    def values(self, area: Area) -> list[list[CellValue]]:
        return values_in(self._rows(area.sheet), area)

    def _rows(self, title: str) -> Rows:
        if title not in self._sheets:
            sheet, rows = self._worksheets[title], Rows()
            # Every public way to visit a sheet creates the empty cells that it passes.
            for (row, column), cell in sheet._cells.items():
                if (value := _value(cell, self._workbook.epoch)) is not None:
                    rows.setdefault(row, {})[column] = value
            for area in _filled_by_formulas(sheet):
                for row, column in product(area.rows, area.columns):
                    rows.setdefault(row, {})[column] = _FORMULA
            for merged in sheet.merged_cells.ranges:
                fill_down(rows, parse_range(title, merged.coord))
            self._sheets[title] = rows
        return self._sheets[title]


def _value(cell: Any, day_zero: datetime) -> CellValue:
    if cell.value is None:
        return None
    if cell.data_type == "f":
        return _FORMULA
    if cell.data_type == "e":
        return ErrorValue(cell.value)
    if isinstance(cell.value, date | time | timedelta):
        return moment(day_zero, _days(cell.value, day_zero))
    value = cell_value(cell.value)
    return unescape(value) if isinstance(value, str) else value


def _days(value: date | time | timedelta, day_zero: datetime) -> float:
    """The number that a file holds for a date, a time of day or a duration."""
    if isinstance(value, timedelta):
        return value / _DAY
    if isinstance(value, time):
        value = datetime.combine(day_zero, value)
    elif not isinstance(value, datetime):
        value = datetime.combine(value, time())
    days = (value.replace(tzinfo=None) - day_zero) / _DAY
    # Excel counts a 29 February 1900, so its numbers before that day are one less.
    return days - 1 if day_zero.year == 1899 and 2 <= days < 61 else days


def _filled_by_formulas(sheet: Any) -> Iterator[Area]:
    """Arrays and data tables. openpyxl shows all but their first cell as plain, saved values."""
    for cell in sheet._cells.values():
        if cell.data_type == "f" and (span := getattr(cell.value, "ref", None)):
            yield parse_range(sheet.title, span)
