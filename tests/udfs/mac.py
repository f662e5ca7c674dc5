"""A saved workbook, as Excel for Mac hands its cells to xlwings."""

from types import SimpleNamespace

import pytest

from mcep_xl.workbook.cells.a1 import cell_name, parse_range
from mcep_xl.workbook.cells.source import ErrorValue


class CommandError(Exception):
    """What appscript raises."""


def workbook(source, on_error):
    """The sheets of a ``CellSource``. ``on_error`` is what a read does with an error cell.

    It "omits" the cell (xlwings' issues 1924 and 1188), "fails" (1188), or "crashes" Excel unless
    the cell is read alone (1028).
    """

    def sheet(tab):
        used = SimpleNamespace(address=f"A1:{cell_name(*source.extent(tab))}")
        return SimpleNamespace(used_range=used, range=lambda at: cells(parse_range(tab, at)))

    def cells(area):
        rows = source.values(area)

        def values():
            kept = [[v for v in row if not isinstance(v, ErrorValue)] for row in rows]
            if kept != rows:
                if on_error == "crashes" and kept != [[]]:
                    pytest.fail("Excel has crashed")
                if on_error == "fails":
                    raise CommandError
            return _collapsed([["" if v is None else v for v in row] for row in kept if row])

        def texts():
            return _collapsed([[_shown(value) for value in row] for row in rows])

        views = {"value": values, "value2": values, "string_value": texts}
        api = SimpleNamespace(**{name: SimpleNamespace(get=get) for name, get in views.items()})
        return SimpleNamespace(api=api, merge_cells=False)

    return SimpleNamespace(sheets={tab: sheet(tab) for tab in source.sheet_names()})


def _shown(value):
    return value.code if isinstance(value, ErrorValue) else "" if value is None else str(value)


def _collapsed(rows):
    while isinstance(rows, list) and len(rows) == 1:
        (rows,) = rows
    return rows
