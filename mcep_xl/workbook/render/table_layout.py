"""The cells of a table, and the column widths that the tables of one sheet share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product

from mcep_xl.report.blocks import Table, Value
from mcep_xl.report.formats import show
from mcep_xl.workbook.render import styles
from mcep_xl.workbook.render.styles import Style
from mcep_xl.workbook.render.text_size import width_of

PAGE_WIDTH = 124.0
"""The width of paragraphs and charts, which fits a laptop's screen and an upright page."""

_NARROWEST = 8.0
_SPARE_COLUMN = 12.0
_ROOM_FOR_CHANGE = 12.0
_WIDEST_LABEL = 46.0
_WIDEST_TEXT = 26.0
_WIDEST_HEADER = 17.0
_ROOM_FOR_PROSE = 50.0

Row = list[tuple[Value, Style]]


def number_format(table: Table, row: int, column: int) -> str:
    by_row = table.row_formats[row] if column and row < len(table.row_formats) else ""
    by_column = table.formats[column] if column < len(table.formats) else ""
    return (by_row if by_column in ("", "General") else "") or by_column or "General"


def is_prose(table: Table, column: int) -> bool:
    """Whether a column holds sentences or names, rather than figures and words like "never"."""
    values = [row[column] for row in table.rows if row[column] is not None]
    texts = [value for value in values if isinstance(value, str)]
    longest = max(map(len, texts), default=0)
    return longest > 24 or (len(texts) == len(values) and longest > 12)


def styled_rows(table: Table) -> list[Row]:
    """The header and then the body, each value with its style."""
    columns = [_column(table, column) for column in range(len(table.header))]
    rows = [list(row) for row in zip(*columns, strict=True)]
    for row in table.totals:
        rows[row + 1] = [(value, _as_total(style)) for value, style in rows[row + 1]]
    for top, left, bottom, right in (entry.corners for entry in table.entries):
        for row, column in product(range(top + 1, bottom + 2), range(left, right + 1)):
            value, style = rows[row][column]
            rows[row][column] = value, _as_input(style)
    return rows


@cache
def _as_total(style: Style) -> Style:
    return replace(style, bold=True, fill=styles.HIGHLIGHT)


@cache
def _as_input(style: Style) -> Style:
    return replace(style, colour=styles.INPUT_COLOUR, fill=styles.INPUT_FILL)


def _column(table: Table, column: int) -> Row:
    header, body = styles.HEADER, styles.BODY
    if column and not is_prose(table, column):
        header, body = replace(header, align="right"), replace(body, align="right")
    if column == table.highlight:
        body = replace(body, bold=True, fill=styles.HIGHLIGHT)
    text = replace(body, wrap=True)
    formats = [number_format(table, row, column) for row in range(len(table.rows))]
    numbers = {code: replace(body, number_format=code) for code in set(formats)}
    # A formula that gives text now may give a number later.
    texts = {
        code: replace(text, number_format=code) if table.formulas else text for code in numbers
    }
    cells: Row = [(table.header[column], header)]
    for row, code in zip(table.rows, formats, strict=True):
        value = row[column]
        if isinstance(value, str):
            cells.append((value, texts[code]))
        else:
            cells.append(
                (None if value is None or not math.isfinite(value) else value, numbers[code])
            )
    return cells


def ends_in_prose(table: Table) -> bool:
    """Whether the last column is prose, and so runs on to the edge of the page."""
    return is_prose(table, len(table.header) - 1)


def column_widths(tables: Sequence[Table]) -> list[float]:
    """Widths that show every number, and that add up to a page at least."""
    widths = [_NARROWEST] * max((len(table.header) for table in tables), default=1)
    for table in tables:
        for column in range(len(table.header)):
            widths[column] = max(widths[column], _width_needed(table, column))
    # In a column of its own, which sets no other table's figures apart from their neighbours.
    rooms = [sum(widths[len(table.header) - 1 :]) for table in filter(ends_in_prose, tables)]
    if min(rooms, default=_ROOM_FOR_PROSE) < _ROOM_FOR_PROSE:
        widths.append(_ROOM_FOR_PROSE - min(rooms))
    missing = PAGE_WIDTH - sum(widths)
    if missing > 0:
        growth = min(missing / len(widths), 7.0)
        spare = math.ceil((missing - growth * len(widths)) / _SPARE_COLUMN - 1e-9)
        widths = [width + growth for width in widths]
        widths += [(PAGE_WIDTH - sum(widths)) / max(spare, 1)] * spare
    return [float(math.ceil(width - 1e-9)) for width in widths]


def _width_needed(table: Table, column: int) -> float:
    (title, header), *body = _column(table, column)
    widest_text = _WIDEST_TEXT if column else _WIDEST_LABEL
    if column and column == len(table.header) - 1 and ends_in_prose(table):
        widest_text = _NARROWEST
    needs = [min(width_of(word, header), _WIDEST_TEXT) for word in str(title).split()]
    if table.formulas:
        needs.append(_ROOM_FOR_CHANGE)
    if not table.chart_data:
        needs.append(min(width_of(str(title), header) * 0.6, _WIDEST_HEADER))
    for value, style in body:
        width = width_of(show(value, style.number_format), style)
        needs.append(min(width, widest_text) if isinstance(value, str) else width + 0.5)
    return max(needs, default=0.0)
