"""A result sheet with everything in its place. Rows and columns count from 1."""

from collections.abc import Mapping
from dataclasses import dataclass

from mcep_xl.report.blocks import Chart, Entry, Value
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.render.styles import Style


@dataclass(frozen=True)
class Cell:
    """``span`` columns are merged. Text must be written as text, whatever it looks like.

    With a ``formula``, which has no equals sign, ``value`` is what it comes to.
    """

    row: int
    column: int
    value: Value
    style: Style
    span: int = 1
    formula: str = ""


@dataclass(frozen=True)
class PlacedSeries:
    """``name`` is the header cell, and ``style`` that of the report's ``Series``."""

    name: Area
    x: Area
    y: Area
    colour: str
    style: str


@dataclass(frozen=True)
class PlacedChart:
    """A chart as tall as ``band``, over the part of its width between the shares ``across``.

    ``chart`` has its axis formats filled in. An infinite end of a range is left to Excel.
    """

    chart: Chart
    series: tuple[PlacedSeries, ...]
    band: Area
    across: tuple[float, float]


@dataclass(frozen=True)
class Layout:
    """Widths are in Excel's unit from column A, and heights in points from row 1.

    ``names`` belong to the whole workbook. A new page starts at each row in ``page_starts``.
    """

    tab: str
    cells: tuple[Cell, ...]
    widths: tuple[float, ...]
    heights: tuple[float, ...]
    charts: tuple[PlacedChart, ...]
    names: Mapping[str, Area]
    print_area: Area
    landscape: bool
    page_starts: tuple[int, ...]
    entries: tuple[tuple[Area, Entry], ...] = ()
