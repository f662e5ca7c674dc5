"""Laid-out sheets as a workbook of their own, through XlsxWriter."""

import io
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from mcep_xl.report.blocks import Entry
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.render import styles
from mcep_xl.workbook.render.charts import build_chart
from mcep_xl.workbook.render.layout_types import Cell, Layout, PlacedChart
from mcep_xl.workbook.render.styles import Style
from mcep_xl.workbook.xlsx.markup import printable

_PIXELS_PER_WIDTH = 7
_ANY_NUMBER = 1e300
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def render(layouts: Sequence[Layout]) -> bytes:
    """The content of an .xlsx file."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:

        @cache
        def format_of(style: Style, quoted: bool) -> Any:
            return book.add_format(_properties(style) | {"quote_prefix": quoted})

        for layout in layouts:
            sheet = book.add_worksheet(layout.tab)
            _set_up(sheet, layout)
            for cell in layout.cells:
                _write(sheet, cell, format_of)
            for area, entry in layout.entries:
                sheet.data_validation(*area.from_zero, _validation(entry))
            for placed in layout.charts:
                _insert(sheet, build_chart(book, placed), placed, layout)
            for name, area in layout.names.items():
                book.define_name(name, "=" + reference(area))
    return content.getvalue()


def reference(area: Area) -> str:
    """An absolute reference, such as ``'Summary (mcep)'!$A$7:$D$19``."""
    return f"{quote_sheetname(area.sheet)}!{xl_range_abs(*area.from_zero)}"


def _properties(style: Style) -> dict[str, Any]:
    properties = {
        "font_name": styles.FONT,
        "font_scheme": "none",
        "font_size": style.size,
        "font_color": style.colour,
        "bold": style.bold,
        "align": style.align,
        "valign": "vcenter" if style.vertical == "center" else style.vertical,
        "indent": style.indent,
        "text_wrap": style.wrap,
        "num_format": style.number_format,
    }
    if style.fill:
        properties["bg_color"] = style.fill
    if style.rule:
        properties |= {"bottom": 1, "bottom_color": style.rule}
    return properties


def _set_up(sheet: Any, layout: Layout) -> None:
    for column, width in enumerate(layout.widths):
        sheet.set_column(column, column, width)
    for row, height in enumerate(layout.heights):
        sheet.set_row(row, height)
    sheet.hide_gridlines(2)
    sheet.set_tab_color(styles.RESULT_TAB)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    if layout.landscape:
        sheet.set_landscape()
    sheet.print_area(*layout.print_area.from_zero)
    sheet.fit_to_pages(1, 0)
    sheet.set_h_pagebreaks([row - 1 for row in layout.page_starts])
    sheet.set_margins(left=0.5, right=0.5, top=0.5, bottom=0.7)
    sheet.set_footer("&L&A&RPage &P of &N")


def _write(sheet: Any, cell: Cell, format_of: Callable[[Style, bool], Any]) -> None:
    row, column = cell.row - 1, cell.column - 1
    value = printable(cell.value) if isinstance(cell.value, str) else cell.value
    # The quote prefix keeps a label such as =1+1 as text even when the user edits its cell.
    is_quoted = isinstance(value, str) and value.startswith(_FORMULA_STARTS) and not cell.formula
    cell_format = format_of(cell.style, is_quoted)
    if cell.span > 1:
        sheet.merge_range(row, column, row, column + cell.span - 1, None, cell_format)
    if cell.formula:
        sheet.write_formula(row, column, cell.formula, cell_format, value)
    elif value is None or value == "":
        sheet.write_blank(row, column, None, cell_format)
    elif not isinstance(value, str):
        sheet.write_number(row, column, value, cell_format)
    elif value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], cell_format)
    else:
        sheet.write_string(row, column, value, cell_format)


def _validation(entry: Entry) -> dict[str, Any]:
    if entry.choices:
        return {"validate": "list", "source": list(entry.choices)}
    least, most = entry.least, entry.most
    kind = "a whole number" if entry.whole else "a number"
    if least is not None:
        kind += f", {least:g} or more" if most is None else f" from {least:g} to {most:g}"
    return {
        "validate": "integer" if entry.whole else "decimal",
        "criteria": "between",
        "minimum": -_ANY_NUMBER if least is None else least,
        "maximum": _ANY_NUMBER if most is None else most,
        "error_message": f"Type {kind}.",
    }


def _insert(sheet: Any, chart: Any, placed: PlacedChart, layout: Layout) -> None:
    band, (start, end) = placed.band, placed.across
    width = sum(_PIXELS_PER_WIDTH * width + 5 for width in layout.widths[: band.right]) - 2
    height = sum(layout.heights[band.top - 1 : band.bottom]) * 4 / 3 - 4
    chart.set_size({"width": int(width * (end - start)), "height": int(height)})
    options = {
        "x_offset": int(width * start),
        "y_offset": 2,
        "description": printable(placed.chart.title),
    }
    sheet.insert_chart(band.top - 1, 0, chart, options | {"object_position": 1})
