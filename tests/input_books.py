"""Workbooks as a script would write them: only the contract's names, and no styling."""

import re
import zipfile
from copy import deepcopy
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName as Name
from openpyxl.worksheet.table import Table

from mcep_xl.model.errors import InputError
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.cells.a1 import cell_name, column_letters
from mcep_xl.workbook.cells.source import DefinedName, ErrorValue, Uncalculated
from mcep_xl.workbook.reading import read_inputs

_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")
SETTINGS = {"periods": 3, "discount_rate": 0.08, "mean_weight": 0.75, "demand_model": "lognormal"}
TABLES = {
    "facilities": [
        ["Facility", "Module size", "Max modules", "Module cost", "Lead time"],
        ["West", 100, 6, 7_000_000, 1],
        ["Côte Est", 80, 5, 5_500_000.5, 0],
    ],
    "customers": [
        ["Customer", "Demand", "Growth", "Volatility", "Penalty"],
        ["North", 498, 0.04, 0.16, 77],
        ["South", 1250.5, -0.015, 0.1, 60],
        ["Port", 293, 0.02, 0.2, 0],
    ],
    "margins": [
        ["Customer", "West", "Côte Est"],
        ["North", 59.9, 42.9],
        ["South", "x", 51],
        ["Port", -3.5, 40],
    ],
}


class Cells:
    """A ``CellSource`` in memory. Each table starts at A1 of a sheet named after it.

    A keyword gives a table (a list of rows) or a setting, and None leaves one out.
    """

    def __init__(self, **inputs):
        self.sheets, self.names, self.excel_tables = {"Settings": []}, {}, []
        self.scoped = []
        for key, value in deepcopy(SETTINGS | TABLES | inputs).items():
            if isinstance(value, list):
                sheet = key.capitalize()
                self.sheets[sheet] = value
                corner = f"${column_letters(len(value[0]))}${len(value)}"
                self.names[f"mcep_{key}"] = f"{sheet}!$A$1:{corner}"
            elif value is not None:
                self.sheets["Settings"].append([key, value])
                self.names[f"mcep_{key}"] = f"Settings!$B${len(self.sheets['Settings'])}"

    def put(self, place, value):
        sheet, cell = place.split("!")
        row, column = openpyxl.utils.cell.coordinate_to_tuple(cell)
        rows = self.sheets.setdefault(sheet, [])
        rows.extend([] for _ in range(row - len(rows)))
        rows[row - 1].extend([None] * (column - len(rows[row - 1])))
        rows[row - 1][column - 1] = value
        return self

    def name(self, **references):
        self.names |= references
        return self

    def sheet_names(self):
        return list(self.sheets)

    def defined_names(self):
        return [DefinedName(*entry) for entry in (*self.names.items(), *self.scoped)]

    def tables(self):
        return self.excel_tables

    def extent(self, sheet):
        return len(self.sheets[sheet]), max(map(len, self.sheets[sheet]), default=0)

    def values(self, area):
        width = area.right - area.left + 1
        rows = self.sheets[area.sheet][area.top - 1 : area.bottom]
        rows += [[]] * (area.bottom - area.top + 1 - len(rows))
        return [(row[area.left - 1 : area.right] + [None] * width)[:width] for row in rows]

    def workbook(self, formulas=True):
        """With ``formulas``, text such as "=1+1" or "#REF!" is taken as if it were typed."""
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in self.sheets.items():
            sheet = book.create_sheet(title)
            for row, values in enumerate(rows, 1):
                for column, value in enumerate(values, 1):
                    cell = sheet.cell(row, column, _typed(value))
                    if isinstance(value, str) and not formulas:
                        cell.data_type = "s"
        for name in self.defined_names():
            owner = book[name.scope] if name.scope else book
            owner.defined_names[name.name] = Name(name.name, attr_text=name.refers_to)
        for table in self.excel_tables:
            area = table.area
            span = f"{cell_name(area.top, area.left)}:{cell_name(area.bottom, area.right)}"
            book[area.sheet].add_table(Table(displayName=table.name, ref=span))
        return book

    def save(self, path):
        self.workbook().save(path)
        return path


def _typed(value):
    if isinstance(value, str):
        return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    if isinstance(value, ErrorValue):
        return value.code
    return "=NA()" if isinstance(value, Uncalculated) else value


def read(origin, study="solve", **overrides):
    return read_inputs(STUDIES[study], origin, overrides)


def faults(origin, study="solve", **overrides):
    """The messages, by their place: "Sheet!B2", or else the subject."""
    with pytest.raises(InputError) as caught:
        read(origin, study, **overrides)
    return {
        f"{fault.sheet}!{fault.cell}" if fault.sheet else fault.subject: fault.message
        for fault in caught.value.faults
    }


def same(first, second):
    """Whether two problems are equal in everything but their notes."""
    return replace(first, notes=()).fingerprint() == replace(second, notes=()).fingerprint()


def edit_part(path, part, change):
    """Rewrite one part of a saved workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = change(parts[part])
    assert changed != parts[part]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in (parts | {part: changed}).items():
            archive.writestr(name, content)
    return path
