"""From a report's sheet to placed cells, for a file and for a live workbook alike.

Users point formulas at results, so a figure must stay in its cell from one run to the next. A
paragraph therefore takes one row however long it is, and all warnings share a row that is kept
for them under the title.
"""

import math
import re
from dataclasses import replace
from itertools import accumulate, pairwise

from mcep_xl.report.blocks import REFERENCE, Block, Chart, Entry, Heading, Paragraph, Sheet, Table
from mcep_xl.workbook.cells.a1 import cell_name
from mcep_xl.workbook.cells.ownership import mark
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.render import styles
from mcep_xl.workbook.render.layout_types import Cell, Layout, PlacedChart, PlacedSeries
from mcep_xl.workbook.render.styles import Style
from mcep_xl.workbook.render.table_layout import (
    PAGE_WIDTH,
    column_widths,
    ends_in_prose,
    number_format,
    styled_rows,
)
from mcep_xl.workbook.render.text_size import ROW_HEIGHT, TALLEST_ROW, halves, height_of

_GAP = 10.0
_CHART_ROWS = 15
_POINTS_PER_WIDTH = 5.7
# Height over width of the printed part of a page: the less of A4's and Letter's.
_PORTRAIT, _LANDSCAPE = 1.3, 0.64


def lay_out(sheet: Sheet, tab: str | None = None) -> Layout:
    """Place a sheet on the tab that ``ownership.choose_tab`` gave, by default its own name."""
    tables = [block for block in sheet.blocks if isinstance(block, Table)]
    widths = column_widths(tables)
    has_last_words = any(ends_in_prose(t) and len(t.header) >= len(widths) - 1 for t in tables)
    page = _Page(tab or sheet.name, widths, (1.7 if has_last_words else 1.3) * PAGE_WIDTH)
    page.add_top(sheet)
    for block in sheet.blocks:
        if not _is_warning(block):
            page.add_block(block)
    page.place_waiting_charts()
    shown = [len(table.header) for table in tables if not table.chart_data]
    print_area = Area(page.tab, 2, 1, len(page.heights), max([page.columns, *shown]))
    if data := [table for table in tables if table.chart_data]:
        readers = "charts" if all(table.charts for table in data) else "charts and formulas"
        has_charts = any(table.charts for table in data)
        page.add_block(Heading(f"Data behind the {readers}" if has_charts else "Not printed"))
        for table in data:
            page.add_table(table)
    width = sum(page.widths[: print_area.right])
    landscape = width > 1.4 * PAGE_WIDTH
    page_height = width * _POINTS_PER_WIDTH * (_LANDSCAPE if landscape else _PORTRAIT)
    return Layout(
        tab=page.tab,
        cells=page.finished_cells(),
        widths=tuple(page.widths),
        heights=tuple(page.heights),
        charts=tuple(page.placed_charts()),
        names=page.names,
        print_area=print_area,
        landscape=landscape,
        page_starts=page.page_starts(page_height, print_area.bottom),
        entries=tuple(page.entries),
    )


def _is_warning(block: Block) -> bool:
    return isinstance(block, Paragraph) and block.tone == "warning"


def _needs_room(table: Table, chart: Chart) -> bool:
    is_crowded = chart.kind == "column" and len(table.rows) > 8
    return chart.kind == "tornado" or len(chart.series) > 6 or is_crowded


def _range_from_zero(table: Table, chart: Chart) -> tuple[float, float] | None:
    """Left to itself, Excel starts columns of like height above zero, and magnifies their gaps."""
    values = [row[series.y] for row in table.rows for series in chart.series]
    numbers = [value for value in values if isinstance(value, int | float)]
    return (0.0, math.inf) if "column" in chart.kind and min(numbers, default=0) > 0 else None


class _Page:
    """A sheet being filled from the top. Text and charts span its first ``columns`` columns.

    Those are a page's worth, or all of them on a sheet that is narrower than ``widest_whole``.
    """

    def __init__(self, tab: str, widths: list[float], widest_whole: float) -> None:
        self.tab = tab
        self.widths = widths
        edges = list(accumulate(widths))
        self.columns = 1 + sum(edge < PAGE_WIDTH for edge in edges[:-1])
        if edges[-1] < widest_whole:
            self.columns = len(widths)
        self.cells: list[Cell] = []
        self.heights: list[float] = []
        self.names: dict[str, Area] = {}
        self.entries: list[tuple[Area, Entry]] = []
        self._header_rows: dict[int, int] = {}
        self._with_formulas: list[Table] = []
        self._waiting: list[tuple[Table, Chart]] = []
        self._bands: list[tuple[Table, Chart, Area, tuple[float, float]]] = []
        self._section_starts: list[int] = []
        self._under_heading = False

    def add_top(self, sheet: Sheet) -> None:
        self.cells.append(Cell(1, 1, mark(self.tab), styles.MARK))
        self.heights.append(13.0)
        self._add_text(sheet.title, styles.TITLE)
        self._add_text(sheet.subtitle, styles.SUBTITLE)
        warnings = [b.text for b in sheet.blocks if isinstance(b, Paragraph) and _is_warning(b)]
        if warnings:
            bullet = "• " if len(warnings) > 1 else ""
            self._add_text("\n".join(bullet + text for text in warnings), styles.TONES["warning"])
        else:
            self.heights.append(2.0)
        self.heights.append(_GAP / 2)
        self._under_heading = True

    def add_block(self, block: Block) -> None:
        if isinstance(block, Table):
            self._waiting += [(block, chart) for chart in block.charts if block.rows]
            if block.chart_data:
                return
        self.place_waiting_charts()
        if isinstance(block, Table):
            self.add_table(block)
        elif isinstance(block, Heading):
            self._under_heading = False
            self._start_section()
            self._add_text(block.text, styles.HEADING)
            self.heights.append(_GAP / 2)
            self._under_heading = True
        else:
            self._add_text(block.text, styles.TONES[block.tone])
            if block.tone == "lead":
                self.heights.append(_GAP / 2)

    def add_table(self, table: Table) -> None:
        self._start_section()
        if table.title:
            self._add_text(table.title, styles.CAPTION)
        top, last = len(self.heights) + 1, len(table.header)
        self._header_rows[id(table)] = top
        last_span = max(1, self.columns - last + 1) if ends_in_prose(table) else 1
        for row, entries in enumerate(styled_rows(table), top):
            self._add_row(
                [
                    Cell(row, column, value, style, last_span if column == last else 1)
                    for column, (value, style) in enumerate(entries, 1)
                ]
            )
        if table.name:
            self.names[table.name] = Area(self.tab, top, 1, len(self.heights), last)
        for name, corners in table.names.items():
            self.names[name] = self._body_area(table, *corners)
        self.entries += [(self._body_area(table, *entry.corners), entry) for entry in table.entries]
        self._with_formulas += [table] if table.formulas else []
        self.heights.append(_GAP / 2)

    def place_waiting_charts(self) -> None:
        """Give rows to the charts met since the last block: two abreast, unless one needs room."""
        while self._waiting:
            pair = self._waiting[:2]
            if any(_needs_room(*item) for item in pair):
                pair = pair[:1]
            del self._waiting[: len(pair)]
            table, chart = pair[0]
            rows = max(_CHART_ROWS, len(table.rows) + 7 if chart.kind == "tornado" else 0)
            self._start_section()
            top = len(self.heights) + 1
            self.heights += [ROW_HEIGHT] * rows + [_GAP / 2]
            band = Area(self.tab, top, 1, top + rows - 1, self.columns)
            shares = [(0.0, 1.0)] if len(pair) == 1 else [(0.0, 0.495), (0.505, 1.0)]
            self._bands += [(*item, band, share) for item, share in zip(pair, shares, strict=True)]

    def placed_charts(self) -> list[PlacedChart]:
        """The charts with their ranges, which are known once every table is placed."""
        charts = []
        for table, chart, band, across in self._bands:
            last = len(table.rows) - 1
            series = tuple(
                PlacedSeries(
                    name=self._body_area(table, -1, one.y, -1, one.y),
                    x=self._body_area(table, 0, one.x, last, one.x),
                    y=self._body_area(table, 0, one.y, last, one.y),
                    colour=styles.PALETTE[
                        (index if one.colour is None else one.colour) % len(styles.PALETTE)
                    ],
                    style=one.style,
                )
                for index, one in enumerate(chart.series)
            )
            chart = replace(
                chart,
                x_format=chart.x_format or number_format(table, 0, chart.series[0].x),
                y_format=chart.y_format or number_format(table, 0, chart.series[0].y),
                y_range=chart.y_range or _range_from_zero(table, chart),
            )
            charts.append(PlacedChart(chart, series, band, across))
        return charts

    def finished_cells(self) -> tuple[Cell, ...]:
        """The cells with their formulas, whose references are known once every table is placed."""
        tops = {table.key: self._header_rows[id(table)] + 1 for table in self._with_formulas}

        def address(found: re.Match[str]) -> str:
            return cell_name(tops[found[1]] + int(found[2]), int(found[3]) + 1)

        formulas = {
            (row, column): REFERENCE.sub(address, formula)
            for table in self._with_formulas
            for row, line in enumerate(table.formulas, tops[table.key])
            for column, formula in enumerate(line, 1)
            if formula
        }
        return tuple(
            Cell(cell.row, cell.column, cell.value, cell.style, cell.span, formula)
            if (formula := formulas.get((cell.row, cell.column)))
            else cell
            for cell in self.cells
        )

    def page_starts(self, page_height: float, last_row: int) -> tuple[int, ...]:
        """Break the pages between sections, so that no chart and no short table is cut."""
        starts, used = [], 0.0
        edges = [2, *(row for row in self._section_starts if row <= last_row), last_row + 1]
        for top, end in pairwise(edges):
            height = sum(self.heights[top - 1 : end - 1])
            if used + height > page_height and (height <= page_height or used > page_height / 2):
                starts.append(top)
                used = 0.0
            used += height  # Past a page, Excel's own break is not known, so a new page follows.
        return tuple(starts)

    def _body_area(self, table: Table, top: int, left: int, bottom: int, right: int) -> Area:
        first = self._header_rows[id(table)] + 1
        return Area(self.tab, first + top, left + 1, first + bottom, right + 1)

    def _start_section(self) -> None:
        if not self._under_heading:
            self.heights.append(_GAP)
            self._section_starts.append(len(self.heights) + 1)
        self._under_heading = False

    def _add_text(self, text: str, style: Style) -> None:
        """One row, unless the text is too long for the tallest that Excel allows."""
        padding = 10.0 if style.fill else 2.0
        if height_of(text, style, sum(self.widths[: self.columns])) + padding >= TALLEST_ROW:
            for half in halves(text):
                self._add_text(half, style)
        else:
            self._add_row([Cell(len(self.heights) + 1, 1, text, style, self.columns)], padding)

    def _add_row(self, cells: list[Cell], padding: float = 0.0) -> None:
        heights = [
            height_of(cell.value, cell.style, sum(self.widths[cell.column - 1 :][: cell.span]))
            for cell in cells
            if isinstance(cell.value, str)
        ]
        self.cells += cells
        self.heights.append(min(TALLEST_ROW, max(heights, default=ROW_HEIGHT) + padding))
