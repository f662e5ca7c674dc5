"""Where cells come from. A file and a live workbook differ only in how they implement this."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Protocol


@dataclass(frozen=True)
class ErrorValue:
    """An error cell, such as ``#DIV/0!``."""

    code: str


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose value is not known. ``reason`` is the fault, should it be an input."""

    reason: str = (
        "this formula has no saved value, as it was never calculated. Open the workbook in "
        "Excel and save it, or type the value."
    )


class Merged:
    """Marks a value from merged cells, which otherwise behaves as it would.

    Attributes:
        columns: how many the merged cells span.
        is_copy: this is a lower row, in which a source repeats the top one's value.
    """

    columns: int
    is_copy: bool


class _MergedNumber(float, Merged):
    pass


class _MergedText(str, Merged):
    pass


CellValue = None | bool | int | float | str | date | time | timedelta | ErrorValue | Uncalculated


def merged(value: CellValue, columns: int, is_copy: bool) -> CellValue:
    """The value marked as ``Merged``, if it could be a figure."""
    marked: _MergedNumber | _MergedText
    if isinstance(value, float):
        marked = _MergedNumber(value)
    elif isinstance(value, str) and any(map(str.isdigit, value)):
        marked = _MergedText(value)
    else:
        return value
    marked.columns, marked.is_copy = columns, is_copy
    return marked


@dataclass(frozen=True)
class Area:
    """A block of cells. Rows and columns count from 1, and both ends are included."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def rows(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)

    @property
    def from_zero(self) -> tuple[int, int, int, int]:
        """Top, left, bottom and right, counted as XlsxWriter counts."""
        return self.top - 1, self.left - 1, self.bottom - 1, self.right - 1

    def holds(self, sheet: str, row: int, column: int) -> bool:
        return (
            sheet == self.sheet
            and self.top <= row <= self.bottom
            and self.left <= column <= self.right
        )


@dataclass(frozen=True)
class DefinedName:
    """``refers_to`` is the formula in English A1 style, with no leading ``=``."""

    name: str
    refers_to: str
    scope: str | None = None


@dataclass(frozen=True)
class ExcelTable:
    """``area`` covers the header and the body, and leaves out a totals row."""

    name: str
    area: Area


class CellSource(Protocol):
    def sheet_names(self) -> list[str]: ...

    def defined_names(self) -> list[DefinedName]:
        """The workbook's names. A source may leave out hidden and built-in ones."""

    def tables(self) -> list[ExcelTable]: ...

    def extent(self, sheet: str) -> tuple[int, int]:
        """A last row and column beyond which the sheet holds no values."""

    def values(self, area: Area) -> list[list[CellValue]]:
        """The cells row by row, in the full shape of the area."""


class NoWorkbook:
    """A ``CellSource`` with no cells, for settings that come from ``--set`` alone."""

    def sheet_names(self) -> list[str]:
        return []

    def defined_names(self) -> list[DefinedName]:
        return []

    def tables(self) -> list[ExcelTable]:
        return []

    def extent(self, sheet: str) -> tuple[int, int]:
        raise KeyError(sheet)

    def values(self, area: Area) -> list[list[CellValue]]:
        raise KeyError(area.sheet)
