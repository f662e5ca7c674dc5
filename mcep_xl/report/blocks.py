"""The neutral form of a result. It knows nothing of cells, so every front end shows the same."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mcep_xl.model.arrays import Ints

Value = str | int | float | None
"""Text is always shown as text, and None as an empty cell."""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Literal["plain", "lead", "note", "warning"] = "plain"


@dataclass(frozen=True)
class Series:
    """A line or a set of bars, as column numbers of its table, counted from 0.

    The column's header names the series. ``colour`` picks from the palette, so that related series
    can share one. In a "line" chart, the "gap" and "band" series are stacked behind the lines: a
    gap is not drawn, and rises or falls to the foot of the next band.
    """

    y: int
    x: int = 0
    colour: int | None = None
    style: Literal["solid", "dashed", "line_markers", "gap", "band"] = "solid"


@dataclass(frozen=True)
class Chart:
    """A native chart of the table that holds it. "line" and the bar kinds treat x as labels.

    A "tornado" has horizontal bars that overlap, its first row on top. The formats are Excel number
    formats for the axes; empty means that of the data.
    """

    kind: Literal["scatter", "line", "column", "stacked_column", "tornado"]
    title: str
    x_title: str
    y_title: str
    series: tuple[Series, ...]
    x_format: str = ""
    y_format: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None


REFERENCE = re.compile(r"\{(\w+) (\d+) (\d+)\}")


def reference_to(key: str, row: int, column: int) -> str:
    """How a formula names a cell in the body of a table on its own sheet, counting from 0."""
    return f"{{{key} {row} {column}}}"


@dataclass(frozen=True)
class Entry:
    """Cells to type in: the body's (top, left, bottom, right), and what they take.

    That is one of the ``choices`` if there are any, and else a number.
    """

    corners: tuple[int, int, int, int]
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    whole: bool = False


@dataclass(frozen=True)
class Table:
    """Rows under a header; the first column labels the rows.

    Attributes:
        formats: an Excel number format for each column.
        row_formats: or one for each row, for the columns that have none of their own.
        name: a defined name (``mcep_result_*``) for the table with its header.
        names: further defined names, each for the body's (top, left, bottom, right), from 0.
        highlight: a column to emphasise.
        charts: drawn before the table.
        chart_data: the table only feeds charts or formulas, so it goes to the sheet's end.
        npv_rows, npv_columns: those that hold NPVs or changes in them, which are shown with the
            other sign when the goal is cost.
        formulas: empty, or like ``rows``, which then hold their values. "" is a constant.
        key: the table's name in a ``reference_to`` it.
        totals: rows to emphasise.
    """

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]
    formats: tuple[str, ...] = ()
    row_formats: tuple[str, ...] = ()
    name: str = ""
    names: Mapping[str, tuple[int, int, int, int]] = field(default_factory=dict)
    highlight: int | None = None
    charts: tuple[Chart, ...] = ()
    chart_data: bool = False
    npv_rows: Sequence[int] = ()
    npv_columns: Sequence[int] = ()
    formulas: tuple[tuple[str, ...], ...] = ()
    key: str = ""
    entries: tuple[Entry, ...] = ()
    totals: tuple[int, ...] = ()


Block = Heading | Paragraph | Table


@dataclass(frozen=True)
class Sheet:
    """``name`` is the tab wanted; it gives way if the user has a sheet of that name."""

    name: str
    title: str
    subtitle: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class Trace:
    """For each policy, the modules held or on order (S, T + 1, N) on the test paths."""

    facilities: tuple[str, ...]
    capacities: Mapping[str, Ints]


@dataclass(frozen=True)
class Report:
    """A study's answer: sheets, the JSON document, and a short version for a terminal.

    ``complete`` is false when a time limit or a cancellation cut the work short.
    """

    sheets: tuple[Sheet, ...]
    document: Mapping[str, Any]
    brief: tuple[Block, ...]
    complete: bool = True
    trace: Trace | None = None
