"""A table's rows and columns, read cell by cell with a fault for each that cannot be used."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from mcep_xl.model.errors import Fault
from mcep_xl.model.wording import some_of
from mcep_xl.workbook.cells.labels import UPDATE_LABELS, Matcher, is_total, label_key, label_text
from mcep_xl.workbook.cells.numbers import Unreadable, decimal_mark_of, is_blank, quoted
from mcep_xl.workbook.cells.source import CellValue, Merged
from mcep_xl.workbook.locate.book import Block
from mcep_xl.workbook.locate.fault_log import FaultLog
from mcep_xl.workbook.locate.headers import Columns
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.values import MERGED, Calendar, convert, convert_period, doubt

TOTALS_ROW = (
    "this looks like a totals row, which would be read as data. Delete it, or move it outside the "
    "table. If it really is a name, change it a little."
)
_MOST_DOUBTS = 3


class Grid:
    """``rows`` are the positions in the block of the rows that hold data.

    A cell that cannot be read adds a fault to the log, and gives None.
    """

    def __init__(
        self, table: TableField, block: Block, header: int, columns: Columns, log: FaultLog
    ) -> None:
        self.table, self.columns, self.log = table, columns, log
        self.rows: list[int] = []
        self._block, self._header = block, header
        self._fields = {column.key: column for column in table.columns}
        self._doubts = 0
        self._missing: set[str] = set()

    def raw(self, row: int, key: str) -> CellValue:
        position = self.columns.fixed.get(key)
        return None if position is None else self._block.rows[row][position]

    def has(self, row: int, key: str) -> bool:
        return not is_blank(self.raw(row, key))

    def is_filled(self, key: str) -> bool:
        """Whether any row has something in a fixed column."""
        return key in self.columns.fixed and any(self.has(row, key) for row in self.rows)

    def value(self, row: int, key: str) -> Any:
        """The value in a fixed column, or its default."""
        field = self._fields[key]
        if key in self.columns.fixed:
            return self._convert(field, row, self.columns.fixed[key])
        if not field.required:
            return field.default
        if key not in self._missing:
            self._missing.add(key)
            self.table_fault(f"there is no column {quoted(field.label)}. Add one.")
        return None

    def cells(self, row: int) -> dict[int, Any]:
        """The values that run across a row, by their label's position. None is left out."""
        field, values = self.table.cells, self._block.rows[row]
        assert field is not None
        # Most cells of a large table are plain numbers, which need no conversion.
        allowed = field.allowed
        least, most = allowed.least, allowed.most
        is_plain = field.kind == "number" and not allowed.whole and not allowed.exclusive
        found = {}
        for label, position in self.columns.across.items():
            value = values[position]
            if is_plain and type(value) is float and least <= value <= most:
                found[label] = value + 0.0  # As in parse_number.
            elif (value := self._convert(field, row, position)) is not None:
                found[label] = value
        return found

    def label(self, row: int, key: str, labels: Matcher, everyone: bool = False) -> int | None:
        """The position of the name in a cell. Where ``everyone`` is allowed, "all" is a blank."""
        text = self.value(row, key)
        position = labels.find(text) if text else None
        if text and position is None and not (everyone and label_key(text) == "all"):
            has_row_each = len(self.table.columns) == 1
            absent = labels.unmatched(self.raw(r, key) for r in self.rows) if has_row_each else None
            message = f"{quoted(text)} is not a {key} of this model. {labels.hint(text, absent)}"
            self.fault(row, key, TOTALS_ROW if is_total(text) else message)
        return position

    def period(
        self, row: int, calendar: Calendar, bounded: bool = True, key: str = "period"
    ) -> int | None:
        value = self.value(row, key)
        try:
            field = self._fields[key]
            return None if value is None else convert_period(field, value, calendar, bounded)
        except Unreadable as error:
            self.fault(row, key, TOTALS_ROW if is_total(value) else str(error))
            return None

    def is_first(self, seen: dict[Any, int], identity: Any, row: int, key: str) -> bool:
        """Record what a row is about, or add a fault if an earlier row was about the same."""
        first = seen.setdefault(identity, row)
        if first != row:
            self.fault(
                row,
                key,
                f"this is a duplicate of row {self._block.area.top + first}. Delete one of the "
                "two, or tell them apart.",
            )
        return first == row

    def require_across(self, labels: Sequence[str]) -> None:
        absent = [label for at, label in enumerate(labels) if at not in self.columns.across]
        if absent:
            self.table_fault(
                f"there is no column for {listing(absent)}. Add one, or {UPDATE_LABELS}."
            )

    def table_fault(self, message: str) -> None:
        self.log.add(self.table_remark(message))

    def table_remark(self, message: str, key: str = "") -> Fault:
        """At the header of a fixed column, or else at the table's first."""
        position = self.columns.fixed.get(key, min(self.columns.known, default=0))
        return self._block.fault(self._header, position, message, self.table.name)

    def fault(self, row: int, column: str | int, message: str) -> None:
        """``column`` is a fixed column's key, or the position of a label that runs across."""
        self.log.add(self.remark(row, column, message))

    def remark(self, row: int, column: str | int, message: str) -> Fault:
        if isinstance(column, str):
            position = self.columns.fixed.get(column, min(self.columns.known))
            return self._at(self._fields[column], row, position, message)
        assert self.table.cells is not None
        return self._at(self.table.cells, row, self.columns.across[column], message)

    def _at(self, field: Field, row: int, position: int, message: str) -> Fault:
        subject = field.label
        first = self.table.columns[0]
        if (
            not field.is_key
            and first.kind == "text"
            and (name := label_text(self.raw(row, first.key)))
        ):
            subject += f" of {quoted(name)}"
        if field is self.table.cells:
            subject += f" under {quoted(label_text(self._block.rows[self._header][position]))}"
        return self._block.fault(row, position, message, subject)

    def _convert(self, field: Field, row: int, position: int) -> Any:
        cell = self._block.rows[row][position]
        is_text = isinstance(cell, str) and not field.is_key
        try:
            if (
                isinstance(cell, Merged)
                and field.is_numeric
                and self._covers_others(cell, position)
            ):
                raise Unreadable(MERGED)
            value = convert(field, cell, self._decimal_mark if is_text else None)
        except Unreadable as error:
            self.log.add(self._at(field, row, position, str(error)))
            return None
        if self._doubts < _MOST_DOUBTS and (
            remark := doubt(field, cell, value, self._decimal_mark)
        ):
            self._doubts += 1
            self.log.note(self._at(field, row, position, remark))
        return value

    def _covers_others(self, cell: Merged, position: int) -> bool:
        return any(position < other < position + cell.columns for other in self.columns.known)

    @cached_property
    def _decimal_mark(self) -> str | None:
        keys = {at for key, at in self.columns.fixed.items() if self._fields[key].is_key}
        figures = set(self.columns.known) - keys
        return decimal_mark_of(self._block.rows[row][at] for row in self.rows for at in figures)


def listing(labels: Sequence[str]) -> str:
    return some_of([quoted(label) for label in labels])
