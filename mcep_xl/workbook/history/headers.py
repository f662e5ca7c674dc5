"""Which rows of a history are headers. One may have several rows, and a sheet several headers."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.labels import label_text
from mcep_xl.workbook.cells.numbers import is_blank
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.history.dates import are_numbered_parts, is_date, is_timeline
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.words import TIME_ROLES, is_figure, is_missing, role_of
from mcep_xl.workbook.locate.book import HEADER_SEARCH_ROWS, Block

Row = Sequence[CellValue]

_LEAST_DATES_ACROSS = 3
_MOST_TITLES_WITH_NUMBERS = 2


@dataclass(frozen=True, eq=False)
class Header:
    """``labels`` are each column's, from the top down. ``body`` leaves out empty rows."""

    row: int
    labels: list[tuple[CellValue, ...]]
    body: list[int]
    has_dates: bool


def find_headers(ledger: Ledger) -> list[Header]:
    block = ledger.block
    rows, main = block.rows, _main_row(block)
    span, columns = _span(rows, main), range(len(rows[main]))
    own, spans = rows[span.start : span.stop], [span]
    for row, values in enumerate(rows):
        if values not in own and _is_another_header(rows, row, main):
            other = _span(rows, row)
            spans += [other] if all(set(other).isdisjoint(one) for one in spans) else []
    spans.sort(key=lambda one: one.start)
    headers = []
    for span, end in zip(spans, [*(one.start for one in spans[1:]), len(rows)], strict=True):
        levels = rows[span.start : span.stop]
        repeats = {row for row in range(span.start, end) if rows[row] in levels}
        body = [r for r in range(span.stop, end) if r not in repeats and _width(rows[r])]
        ledger.use(repeats, columns)
        if any(any(map(is_figure, rows[row])) for row in body) or (body and len(spans) == 1):
            across = any(_has_dates_across(level, 1 if spans[1:] else None) for level in levels)
            headers.append(Header(span[-1], _labels(levels), body, across))
    if not headers:
        raise InputError(block.fault(main, 0, "there is no past demand under this header yet."))
    above = [row for row in rows[: spans[0].start] if any(map(is_figure, row[1:]))]
    is_table = sum(_width(row) > 2 for row in above) > _MOST_TITLES_WITH_NUMBERS
    if is_table or any(is_date(row[0]) for row in above):
        message = "these figures stand above the header. Move them under it, or delete them."
        raise InputError(block.fault(rows.index(above[-1]), 0, message))
    reason = f"Numbers above the header, which starts at {block.cell(spans[0].start, 0)}, "
    ledger.set_aside(range(spans[0].start), columns, reason + "are left out.")
    return headers


def _width(row: Row) -> int:
    return sum(not is_blank(value) for value in row)


def _time_heading(row: Row) -> int | None:
    texts = ((at, value) for at, value in enumerate(row) if isinstance(value, str))
    return next((at for at, text in texts if role_of(text) in TIME_ROLES), None)


def _has_dates_across(row: Row, least: int | None = None, *, exactly: bool = False) -> bool:
    """Dates from some column on, with no other number in the row."""
    if any(is_figure(value) and not is_date(value) for value in row) or is_date(row[0]):
        return False
    dates = [value for value in row if is_date(value)]
    return len(dates) >= (least or _LEAST_DATES_ACROSS) and is_timeline(dates, exactly=exactly)


def _main_row(block: Block) -> int:
    """The widest row that can be a header, preferring one that says where the dates are."""
    scores: dict[int, tuple[bool, int]] = {}
    dated, top = False, block.rows[:HEADER_SEARCH_ROWS]
    first_date = next((row for row, values in enumerate(top) if values and is_date(values[0])), 0)
    for row, values in enumerate(top):
        width, named = _width(values), _time_heading(values) is not None
        width -= "Column Labels" in values  # A pivot table's caption.
        # Below a header, figures near 2,000 could pass for a row of years.
        exactly = any(wide + 1 >= width for _, wide in scores.values())
        if width > 1 and (named or (not dated and _has_dates_across(values, exactly=exactly))):
            below = next((one for one in top[row + 1 :] if _width(one)), [])
            is_title = width == 2 and (any(map(is_date, values)) or _time_heading(below) == 0)
            scores[row], dated = (not is_title, width - is_title), dated or not is_title
        elif row + 1 == first_date and width > 1 and not is_figure(values[0]):
            scores[row] = (False, width)  # Numbers may name the customers.
        elif width and not any(is_figure(value) or is_date(value) for value in values):
            scores[row] = (False, width)
    if not scores:
        message = "no header row was found. Head the columns, as in: Year, North, South."
        raise InputError(block.fault(0, 0, message))
    return max(scores, key=lambda row: scores[row])


def _is_another_header(rows: Sequence[Row], row: int, main: int) -> bool:
    """Whether a row starts a table of the same kind as the main one, above or below it."""
    values, first = rows[row], rows[main]
    is_apart = row > 0 and row - 1 != main and not _width(rows[row - 1][1:])
    has_corner = label_text(values[0]) == label_text(first[0])
    if (has_corner and not is_blank(first[0]) and _has_dates_across(values, 1)) or (
        (has_corner or is_apart) and _has_dates_across(values, exactly=True)
    ):
        return _has_dates_across(first)
    at = _time_heading(first)
    if at is None:
        at = next((n for n, v in enumerate(rows[min(main + 1, len(rows) - 1)]) if is_date(v)), 0)
    if is_date(values[at]) or row + 1 == len(rows) or not is_date(rows[row + 1][at]):
        return False
    words = [value for value in values[at + 1 :] if not is_missing(value)]
    is_clear = row < main or any(any(map(is_figure, one)) for one in rows[main + 1 : row])
    is_alike = role_of(values[at]) in TIME_ROLES or not any(map(is_figure, words))
    return bool(words) and is_clear and (is_alike or (has_corner and is_apart))


def _span(rows: Sequence[Row], row: int) -> range:
    """A header takes in the rows next to it for as long as they tell its columns apart."""

    def helps(new: int, levels: Sequence[Row], without: slice) -> bool:
        figures = [value for value in rows[new] if is_figure(value) and not is_date(value)]
        if _width(rows[new]) < 2 or (figures and not are_numbered_parts(figures)):
            return False
        filled = [
            column for column in zip(*_filled(levels), strict=True) if not is_missing(column[-1])
        ]
        known = [column for column in filled if _width(column[without])]
        return len(set(known)) > len({column[without] for column in known})

    top, end = row, row + 1
    while top and helps(top - 1, rows[top - 1 : end], slice(1, None)):
        top -= 1
    while (
        end < len(rows)
        and (_has_dates_across(rows[end], exactly=True) or not any(map(is_date, rows[end])))
        and helps(end, rows[top : end + 1], slice(-1))
    ):
        end += 1
    return range(top, end)


def _filled(levels: Sequence[Row]) -> list[list[CellValue]]:
    """A label in an upper row also heads the columns to its right, up to the next or a gap."""
    filled = [list(level) for level in levels]
    for depth, level in enumerate(filled[:-1]):
        for at in range(1, len(level)):
            if is_blank(level[at]) and any(not is_blank(one[at]) for one in levels[depth + 1 :]):
                level[at] = level[at - 1]
    return filled


def _labels(levels: Sequence[Row]) -> list[tuple[CellValue, ...]]:
    columns = zip(*_filled(levels), strict=True)
    return [tuple(dict.fromkeys(v for v in column if not is_blank(v))) for column in columns]
