"""From a table's area to its grid: the header, the rows of data, and what lies just outside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.a1 import LAST_COLUMN, LAST_ROW
from mcep_xl.workbook.cells.labels import compact_key, is_total, label_key, label_text, may_be_total
from mcep_xl.workbook.cells.numbers import Unreadable, is_blank, is_number, quoted, require_value
from mcep_xl.workbook.cells.source import Area, CellValue, ErrorValue, Uncalculated
from mcep_xl.workbook.locate.book import HEADER_SEARCH_ROWS, Block, Book, newly_read
from mcep_xl.workbook.locate.grids import TOTALS_ROW, Grid, listing
from mcep_xl.workbook.locate.headers import Columns, HeaderMatcher
from mcep_xl.workbook.locate.names import NAME_MANAGER
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.tables import LIMITS, WEIGHTS

UNITS_LABELS = {"", "-", "unit", "units"}
"""What may stand in place of a name, in a row of units."""
_ROWS_BELOW = 3
_FOOTNOTE = re.compile(r"^(\*|#|notes?\b|source\b)|: .+|( \S+){5}")
_SCALE = re.compile(
    r"[(\[].*(thousand|million|billion|000|\b(k|m|mn|bn)\b ?[$£€]|[$£€] ?(k|m|mn|bn)\b)"
)


def read_grid(book: Book, table: TableField, labels: Sequence[str] = ()) -> Grid | None:
    """None for an optional table that is absent or empty. ``labels`` run across the table.

    Raises ``InputError`` if the table cannot be made out at all.
    """
    area = book.area(table)
    if area is None and table.required:
        message = (
            "this table is missing. Select it with its header row and give it this name, or put "
            f"it on a sheet called {quoted(table.sheet)}."
        )
        raise InputError(Fault(message, table.name))
    return None if area is None else _TableFinder(book, HeaderMatcher(table, labels), area).grid()


@dataclass(frozen=True)
class Outline:
    """Where a table lies, whatever is wrong with it. Rows and columns are the sheet's own.

    ``rows`` are those under the header that hold anything. ``misspelt`` are the unknown columns
    that were probably meant as the table's own.
    """

    area: Area
    header: int
    columns: Columns
    misspelt: list[int]
    rows: list[int]
    block: Block

    def value(self, row: int, column: int) -> CellValue:
        rows, corner = self.block.rows, self.block.area
        down, across = row - corner.top, column - corner.left
        return rows[down][across] if down < len(rows) and across < len(rows[down]) else None


def read_outline(book: Book, table: TableField, labels: Sequence[str] = ()) -> Outline | None:
    """None for an optional table that is absent, or has no header row."""
    area = book.area(table)
    outline = _TableFinder(book, HeaderMatcher(table, labels), area).outline() if area else None
    if outline is None and table.required:
        read_grid(book, table, labels)  # Raises, with the reason.
    return outline


def is_footnote(label: str) -> bool:
    return bool(_FOOTNOTE.search(label_key(label)))


def _is_figure(value: CellValue) -> bool:
    """A number, or a cell that was meant to give one."""
    return is_number(value) or isinstance(value, ErrorValue | Uncalculated)


class _TableFinder:
    """Works on the area and a margin around it. Rows and positions count within that block."""

    def __init__(self, book: Book, headers: HeaderMatcher, area: Area) -> None:
        self._book, self._headers, self._table, self._area = book, headers, headers.table, area
        top, left = max(1, area.top - 1), max(1, area.left - 1)
        bottom, right = min(LAST_ROW, area.bottom + _ROWS_BELOW), min(LAST_COLUMN, area.right + 1)
        self._block = book.read(replace(area, top=top, left=left, bottom=bottom, right=right))
        self._cells = cells = self._block.rows
        self._inside = range(area.left - left, min(len(cells[0]), area.right - left + 1))
        self._first, self._end = area.top - top, min(len(cells), area.bottom - top + 1)
        self._filled = [r for r, row in enumerate(cells) if row.count(None) < len(row)]
        self._header = self._find_header()
        self._body = [row for row in self._filled if (self._header or 0) < row < self._end]
        self._is_used = cache(self._has_figures)
        header = {} if self._header is None else {p: cells[self._header][p] for p in self._inside}
        self._columns = headers.columns(header, self._is_used)
        self._leave_own_columns()
        fixed = self._columns.fixed
        self._keys = [at for key, at in fixed.items() if self._table.column(key).is_key]
        self._figures = [at for at in self._columns.known if at not in self._keys]

    def grid(self) -> Grid | None:
        if self._header is None:
            self._report_no_header()
            return None
        grid = Grid(self._table, self._block, self._header, self._columns, self._book.log)
        self._check_outside(self._header)
        self._body = [row for row in self._body if not self._is_units_row(row)]
        has_data = any(map(self._has_data, self._body))
        if not (self._table.required or has_data or any(map(self._is_used, self._columns.unknown))):
            return None
        self._check_header(self._header)
        grid.rows = [row for row in self._data_rows() if not self._is_totals_row(row)]
        if not grid.rows and self._table.required:
            raise InputError(self._fault(self._header, "the table is empty. Fill in a row."))
        corner = grid.table_remark("")
        self._book.headers[self._table.name] = (corner.sheet, corner.cell)
        return grid if grid.rows else None

    def outline(self) -> Outline | None:
        columns, top, left = self._columns, self._block.area.top, self._block.area.left
        if self._header is None or not any(self._table.column(key).is_key for key in columns.fixed):
            return None
        labels = self._cells[self._header]
        return Outline(
            self._area,
            top + self._header,
            Columns(
                fixed={key: left + at for key, at in columns.fixed.items()},
                across={label: left + at for label, at in columns.across.items()},
                unknown=[left + at for at in columns.unknown],
            ),
            [left + at for at in columns.unknown if self._misspelt(labels[at])],
            [
                top + row
                for row in self._body
                if any(self._cells[row][at] is not None for at in self._inside)
            ],
            self._block,
        )

    def _newer_columns(self) -> dict[str, int]:
        fixed = self._columns.fixed.items()
        return {key: at for key, at in fixed if self._table.column(key).since > self._book.format}

    def _leave_own_columns(self) -> None:
        """In an older workbook, words or dates under a newer column's header are the user's own."""
        for key, position in self._newer_columns().items():
            if not self._is_used(position):
                del self._columns.fixed[key]
                column = self._table.column(key)
                typed = {compact_key(label_text(self._cells[row][position])) for row in self._body}
                if typed - {"", *column.words}:
                    remark = (
                        f"the column {quoted(column.label)} holds no figures, so it was ignored."
                    )
                    self._book.log.note(self._fault(self._header or 0, remark, position))

    def _misspelt(self, label: CellValue) -> Field | None:
        return self._headers.misspelt(label, self._columns, self._book.format)

    def _find_header(self) -> int | None:
        """The row that fits best. It may be the one above a name that covers only the body."""
        rows = islice((row for row in self._filled if row < self._end), HEADER_SEARCH_ROWS)
        scores = {
            row: self._headers.score([self._cells[row][p] for p in self._inside]) for row in rows
        }
        best = max(scores, key=lambda row: (scores[row], row >= self._first, -row), default=None)
        if best is None or scores[best] == 0:
            return None
        return best if best >= self._first or scores[best] > 3 else None

    def _report_no_header(self) -> None:
        rows = [row for row in self._filled if self._first <= row < self._end]
        has_figures = any(_is_figure(self._cells[row][p]) for row in rows for p in self._inside)
        headers = ", ".join(column.label for column in self._table.columns)
        message = f"no header row was found. The table must start with the headers {headers}"
        message += f", then one for each {self._table.across}." if self._table.across else "."
        if self._table.required or (has_figures and self._table.name in self._book.names):
            raise InputError(self._fault(self._first, message))
        if has_figures:
            self._book.log.note(self._fault(self._first, f"not used, as {message}"))

    def _has_figures(self, position: int) -> bool:
        return any(_is_figure(self._cells[row][position]) for row in self._body)

    def _has_data(self, row: int) -> bool:
        """Whether the row holds more than its labels and notes."""
        values = self._cells[row]
        return any(not is_blank(values[at]) for at in self._figures) or any(
            _is_figure(values[at]) and not is_blank(self._cells[self._header or 0][at])
            for at in self._columns.unknown
        )

    def _data_rows(self) -> list[int]:
        """A row with only its label counts in a required table, unless it is a footnote.

        It counts among weights too, where blanks are zeros.
        """
        rows = [row for row in self._body if self._has_data(row)]
        if not (self._table.required or (rows and self._table is WEIGHTS)):
            return rows
        last = max(rows, default=0) + 1 if self._area.bottom == LAST_ROW else self._end
        for row in self._body:
            label = label_key(" ".join(label_text(self._cells[row][at]) for at in self._keys))
            if label and row <= last and not is_footnote(label):
                rows.append(row)
        return sorted(set(rows))

    def _is_units_row(self, row: int) -> bool:
        """A row just under the header with no label, no digit and no closed route."""
        if row - 1 != self._header:
            return False
        values = self._cells[row]
        labels = {label_key(label_text(values[at])).strip("()") for at in self._keys}
        return labels <= UNITS_LABELS and not any(
            _is_figure(values[at]) or re.search(r"\d|^x$", label_key(label_text(values[at])))
            for at in self._figures
        )

    def _is_totals_row(self, row: int) -> bool:
        """An Excel table's own totals row is passed over. A typed one is a fault."""
        if not self._keys or len(self._body) == 1 or self._has_choice(row):
            return False
        position = min(self._keys)
        sheet, above = self._area.sheet, self._block.area.top + row - 1
        if row != self._body[-1] and not self._table.required:
            return False
        if not is_total(self._cells[row][position]):
            return False
        tables = self._book.names.tables.values()
        if not any((table.sheet, table.bottom) == (sheet, above) for table in tables):
            self._book.log.add(self._block.fault(row, position, TOTALS_ROW, self._table.name))
        return True

    def _has_choice(self, row: int) -> bool:
        """A limit may well be called Total. Unlike a sum, it says what it counts."""
        position = self._columns.fixed.get("counts") if self._table is LIMITS else None
        return position is not None and not is_blank(self._cells[row][position])

    def _check_header(self, header: int) -> None:
        log, labels, columns = self._book.log, self._cells[header], self._columns
        for position, first in columns.repeats:
            message = (
                f"this header repeats {self._block.cell(header, first)}. Delete one of the two "
                "columns, or head it Notes."
            )
            for column in self._headers.absent(columns):
                if column.aliases and label_key(column.label) == label_key(
                    label_text(labels[first])
                ):
                    message += f" If it is the table's own, head it {quoted(column.aliases[0])}."
            log.add(self._fault(header, message, position))
        if newer := sorted(self._newer_columns().values()):
            names = listing([label_text(labels[position]) for position in newer])
            log.note(
                self._fault(
                    header,
                    newly_read(f"each column of {names}" if newer[1:] else names, "head it Notes"),
                    newer[0],
                )
            )
        for position in list(columns.unknown):
            self._check_unknown(header, position)
        if absent := [c.label for c in self._headers.absent(columns) if c.required and c.is_key]:
            raise InputError(self._fault(header, f"there is no column {listing(absent)}. Add one."))
        for position in columns.fixed.values():
            if _SCALE.search(label_key(label_text(labels[position]))):
                remark = "the figures were read as typed. The header's unit does not scale them."
                log.note(self._fault(header, remark, position))

    def _check_unknown(self, header: int, position: int) -> None:
        """A misspelt column is a fault, but its cells are checked as those of the one meant."""
        label = self._cells[header][position]
        meant = self._misspelt(label)
        has_text = any(not is_blank(self._cells[row][position]) for row in self._body)
        if meant and (
            self._is_used(position) or (has_text and (meant.required or not meant.is_numeric))
        ):
            message = (
                f"{quoted(label_text(label))} is not a column of this table. Did you mean "
                f"{quoted(meant.label)}? To keep a column of your own, head it Notes."
            )
            self._book.log.add(self._fault(header, message, position))
            self._columns.fixed[meant.key] = position
        elif self._is_used(position) or isinstance(label, ErrorValue | Uncalculated):
            self._report_unknown(header, position)

    def _report_unknown(self, header: int, position: int) -> None:
        log, label = self._book.log, self._cells[header][position]
        try:
            require_value(label)
        except Unreadable as error:
            log.add(self._fault(header, str(error), position))
            return
        if self._table.across and not is_blank(label):
            log.add(
                self._fault(header, self._headers.unknown_label(label, self._columns), position)
            )
        else:
            name = "with no header" if is_blank(label) else quoted(label_text(label))
            remark = f"the column {name} is not an input, so its figures were ignored."
            log.note(self._fault(header, remark, position))

    def _check_outside(self, header: int) -> None:
        below = [row for row in self._filled if row >= self._end and self._has_data(row)]
        above = [row for row in self._filled if row < header and self._is_stray(row, whole=True)]
        if below and self._is_stray(below[0], whole=below[0] > self._end):
            message = (
                f"this row is just outside {self._table.name}, so it would be left out. Insert it "
                f"inside the table, or extend the name in {NAME_MANAGER}. If it is not an input, "
                "move it further away."
            )
            self._book.log.add(self._fault(below[0], message))
        for row in above:
            message = "this row is above the header, so it would be left out. Move it below."
            self._book.log.add(self._fault(row, message))
        for position in (self._inside.start - 1, self._inside.stop):
            if 0 <= position < len(self._cells[0]) and self._is_stray_column(header, position):
                message = (
                    f"this column is just outside {self._table.name}, so it would be left out. "
                    f"Insert it inside the table, or extend the name in {NAME_MANAGER}."
                )
                self._book.log.add(self._fault(header, message, position))

    def _is_stray(self, row: int, whole: bool) -> bool:
        """Whether a row looks like data: in part, or with ``whole`` in every required column."""
        values, fixed = self._cells[row], self._columns.fixed
        needed = [
            column for column in self._table.columns if column.required and column.key in fixed
        ]
        keys = [values[fixed[column.key]] for column in needed if column.is_key]
        if any(is_blank(key) or may_be_total(key) for key in keys):
            return False
        if (
            any(self._is_in_input_area(row, at) for at in self._columns.known)
            and not self._first <= row < self._end
        ):
            return False
        figures = [fixed[column.key] for column in needed if not column.is_key]
        figures += self._columns.across.values()
        if whole and not (figures and all(is_number(values[at]) for at in figures)):
            return False
        return any(is_number(values[at]) for at in self._figures or self._columns.unknown)

    def _is_stray_column(self, header: int, position: int) -> bool:
        label = self._cells[header][position]
        if is_blank(label) or self._is_in_input_area(header, position):
            return False
        if all(is_blank(self._cells[row][position]) for row in self._body):
            return False
        across = self._headers.across.find(label)
        if across is not None:
            return across not in self._columns.across
        meant = self._misspelt(label)
        return meant is not None and (not meant.is_numeric or self._is_used(position))

    def _is_in_input_area(self, row: int, position: int) -> bool:
        corner = self._block.area
        return self._book.is_in_input_area(corner.sheet, corner.top + row, corner.left + position)

    def _fault(self, row: int, message: str, position: int | None = None) -> Fault:
        if position is None:
            position = min(self._columns.known, default=self._inside.start)
        return self._block.fault(row, position, message, self._table.name)
