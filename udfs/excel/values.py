"""Cell values as Excel hands them over, turned into the reader's."""

from datetime import datetime
from typing import Any

from mcep_xl.workbook.cells.source import CellValue, ErrorValue

# COM gives an error cell as this plus Excel's number for it, and every true number as a float.
_ERROR_BASE = -2146828288
_ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2045: "#SPILL!",
    2050: "#CALC!",
}


def flattened(values: Any) -> list[Any]:
    """One value, a row or a block, row by row."""
    if not isinstance(values, list | tuple):
        return [values]
    return [value for part in values for value in flattened(part)]


def cell_value(exact: Any, typed: Any = None, shown: str = "") -> CellValue:
    """From a cell's Value2, which is never rounded, and its Value, which tells a date.

    A Mac gives no value at all for an error, so there the text ``shown`` tells it from a blank.
    """
    if isinstance(typed, datetime):
        return datetime.combine(typed.date(), typed.time())
    if type(exact) is int and 2000 <= exact - _ERROR_BASE < 2100:
        return ErrorValue(_ERRORS.get(exact - _ERROR_BASE, "#ERROR!"))
    if isinstance(exact, int | float | str) and exact != "":
        return exact
    return ErrorValue(shown) if shown.startswith("#") else None
