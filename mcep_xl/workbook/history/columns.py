"""The tables under a history's headers, and what each of their columns holds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.labels import label_text
from mcep_xl.workbook.cells.numbers import is_blank
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.history.dates import are_numbered_parts, is_date, is_part, is_timeline
from mcep_xl.workbook.history.headers import Header, find_headers
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.words import TIME_ROLES, is_figure, is_missing, plain_words, role_of
from mcep_xl.workbook.locate.book import Block

_SAMPLE_ROWS = 2000
_LEAST_PARTS_ACROSS = 4


@dataclass(frozen=True, eq=False)
class Column:
    """``values`` are the cells in the rows of ``HistoryTable.rows``.

    Its heading may give a ``date``, a ``part`` of the year, and other ``names`` from the top down.
    """

    index: int
    values: Sequence[CellValue]
    names: tuple[str, ...]
    date: CellValue = None
    part: CellValue = None

    @property
    def title(self) -> str:
        return " ".join(filter(None, [label_text(self.date), label_text(self.part), *self.names]))

    @cached_property
    def role(self) -> str:
        return next(filter(None, map(role_of, reversed(self.names))), "")

    def mostly(self, test: Callable[[CellValue], object]) -> bool:
        """Whether at least half of its filled cells pass, so that the others are slips."""
        return 2 * sum(bool(test(value)) for value in self._sample) >= max(1, len(self._sample))

    @property
    def is_empty(self) -> bool:
        return not self._sample

    @property
    def is_remark(self) -> bool:
        return self.role == "note" or (self.role == "tag" and not self.has_figures)

    @cached_property
    def has_figures(self) -> bool:
        return self.mostly(is_figure)

    @cached_property
    def has_dates(self) -> bool:
        """Numbers pass under a heading that names a time, or if they advance like dates."""
        dates = [value for value in dict.fromkeys(self._sample) if is_date(value)]
        if self.part or not (dates and self.mostly(lambda value: is_date(value) or is_part(value))):
            return False
        return self.role in TIME_ROLES or is_timeline(dates, exactly=self.index > 0)

    def filled_down(self) -> "Column":
        """Where each label is written once, at the head of its rows, as in a pivot table."""
        labels = [value for value in self.values if not is_blank(value)]
        pairs = pairwise(self.values)
        if 3 * len(labels) > 2 * len(self.values) + 2 or any(a and a == b for a, b in pairs):
            return self
        values = list(self.values)
        for line in range(len(values) - 1):
            if is_blank(values[line + 1]):
                values[line + 1] = values[line]
        return replace(self, values=values)

    @cached_property
    def _sample(self) -> list[CellValue]:
        filled = [value for value in self.values if not is_missing(value)]
        return filled[:: 1 + len(filled) // _SAMPLE_ROWS]


@dataclass(frozen=True, eq=False)
class HistoryTable:
    """The columns of one table, by what they hold.

    Attributes:
        rows: the rows of the block below the header that are not empty.
        dates: the columns of years or dates, the finest first. The header may give them instead.
        parts: the column of months or quarters without their year.
        across: the columns headed by dates, or by parts of the year.
        others: the rest, unless they are empty.
    """

    block: Block
    header: int
    rows: list[int]
    columns: list[Column]
    dates: list[Column]
    parts: Column | None
    across: list[Column]
    others: list[Column]

    def fault(self, line: int, column: Column, message: str, subject: str = "") -> Fault:
        return self.block.fault(self.rows[line], column.index, message, subject)

    def header_error(self, column: Column, message: str) -> InputError:
        return InputError(self.block.fault(self.header, column.index, message))


def find_tables(ledger: Ledger) -> Iterator[HistoryTable]:
    for header in find_headers(ledger):
        for columns in _side_by_side(list(_columns(ledger.block, header))):
            yield _table(ledger.block, header, columns)


def _columns(block: Block, header: Header) -> Iterator[Column]:
    lowest = [labels[-1] for labels in header.labels if labels[1:] and is_figure(labels[-1])]
    numbered = header.has_dates and are_numbered_parts(lowest)
    has_parts = sum(any(map(is_part, labels)) for labels in header.labels) >= _LEAST_PARTS_ACROSS
    for index, labels in enumerate(header.labels):
        values = [block.rows[row][index] for row in header.body]
        if numbered and labels and labels[-1] in lowest:
            labels = (*labels[:-1], f"{numbered}{int(plain_words(labels[-1])):02}")
        dates = [one for one in labels if (header.has_dates or labels[1:]) and is_date(one)]
        parts = [one for one in labels if (has_parts or numbered) and is_part(one)]
        names = tuple(label_text(one) for one in labels if one not in (*dates, *parts))
        if "\\" in "".join(names) and "," in names[-1]:
            # Eurostat puts several keys in one column, under a heading such as "unit,geo\time".
            for at, name in enumerate(names[-1].partition("\\")[0].split(",")):
                keys = ["".join(label_text(value).split(",")[at : at + 1]) for value in values]
                yield Column(index, keys, (name,))
        else:
            yield Column(index, values, names, [None, *dates][-1], [None, *parts][-1])


def _side_by_side(columns: list[Column]) -> Iterator[list[Column]]:
    """A new table starts where figures are followed by dates with figures of their own."""
    timed = [at for at, c in enumerate(columns) if c.role in TIME_ROLES or c.has_dates]
    figures = [at for at, c in enumerate(columns) if c.has_figures and at not in timed]
    start, first = 0, timed[0] if timed else 0
    for before, at in pairwise(timed):
        between = [one for one in figures if before < one < at]
        if not between or figures[-1] < at:
            continue
        gaps = [n for n in range(between[0], at) if columns[n].is_empty and not columns[n].title]
        one, two = columns[first], columns[at]
        is_alike = one.role in ("", two.role) and (two.role or not two.has_figures)
        if gaps or is_alike or one.title == two.title:
            cut = gaps[-1] + 1 if gaps else max(between[0] + 1, at - (first - start))
            yield columns[start:cut]
            start, first = cut, at
    yield columns[start:]


def _table(block: Block, header: Header, columns: list[Column]) -> HistoryTable:
    filled = [column for column in columns if not column.is_empty]
    for column in filled:
        if column.role == "week":
            message = "weekly figures cannot be used. Total them by month first."
            raise InputError(block.fault(header.row, column.index, message))
    timed = [column for column in filled if column.role in TIME_ROLES]
    timed.sort(key=lambda column: TIME_ROLES.index(column.role))
    plain = [c for c in filled if not (c.role or c.date or c.part)]
    dates = [column for column in timed if column.has_dates]
    # One date on every row is the day of the export.
    dates = [column for column in dates if len(set(column.values)) > 1] or dates
    if dates and not any(column.date and column.names for column in filled):
        filled = [replace(c, names=(c.title,), date=None) if c.date else c for c in filled]
    across = [c for c in filled if (c.date or c.part) and c not in timed and not c.is_remark]
    if any(column.date for column in across):
        dates, timed = [], [c for c in timed if c.has_figures or c.mostly(is_part)]
    elif not dates:
        years = [column for column in timed if column.role in ("year", "fiscal")]
        by_content = [column for column in plain if column.has_dates]
        by_content.sort(key=lambda column: column.index > 0 and column.has_figures)
        dates = [*years, *by_content, *(c for c in timed if c.role == "period")][:1]
        if not dates:
            message = (
                "no column of dates was found. Give each row a date, or a year and a month, under "
                "the heading Date, Year or Month."
            )
            raise InputError(block.fault(header.row, (timed or columns)[0].index, message))

    named = [c for c in timed if c.role in ("month", "quarter", "period") and not c.has_dates]
    found = [c for c in (*named, *(c for c in plain if c.mostly(is_part))) if c not in dates]
    others = [column for column in filled if column not in (*dates, *found[:1], *across)]
    parts = next(iter(found), None)
    return HistoryTable(block, header.row, header.body, columns, dates, parts, across, others)
