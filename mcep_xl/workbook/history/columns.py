"""Which row of a history is its header, and what each of its columns holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.labels import compact_key, label_text, without_unit
from mcep_xl.workbook.cells.numbers import is_blank, is_number
from mcep_xl.workbook.cells.source import CellValue, ErrorValue, Uncalculated
from mcep_xl.workbook.history.dates import is_date, month_of, plain_words
from mcep_xl.workbook.locate.book import HEADER_SEARCH_ROWS, Block

_WORDS = {
    "year": "year years yr fy fiscalyear financialyear calendaryear jahr annee ano anno jaar 年",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "month": "month monthname monthnumber monat mois mes mese maand 月",
    "date": "date datum fecha day time timestamp yearmonth",
    "week": "week weeknumber",
    "period": "period periode periodo",
    "customer": "customer customername customerid client name code id site region district "
    "sector market zone",
    "demand": "demand",
    "note": "note notes comment comments remark remarks growth change",
    "tag": "source status unit units",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_TIME_ROLES = ("year", "quarter", "month", "date", "period")
_COARSENESS = {"month": 0, "date": 1, "quarter": 2, "period": 3, "year": 4}
_MISSING = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", ".", "..", ":", "?")
_SAMPLE_ROWS = 2000
_LEAST_DATES_ACROSS = 3
_LEAST_SUBPERIODS_ACROSS = 4


def is_missing(value: CellValue) -> bool:
    """Whether the cell is blank, or holds one of the usual marks for a figure not known."""
    return is_blank(value) or (isinstance(value, str) and plain_words(value) in _MISSING)


@dataclass(frozen=True, eq=False)
class Column:
    """``values`` are the cells in the rows of ``HistoryTable.rows``."""

    index: int
    heading: CellValue
    values: Sequence[CellValue]

    @property
    def title(self) -> str:
        return label_text(self.heading)

    @property
    def role(self) -> str:
        """What its heading says that it holds; empty if that says nothing."""
        return _role(self.heading)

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
    def _sample(self) -> list[CellValue]:
        filled = [value for value in self.values if not is_missing(value)]
        return filled[:: 1 + len(filled) // _SAMPLE_ROWS]


def is_figure(value: CellValue) -> bool:
    """A number, or a formula that should have given one."""
    return is_number(value) or isinstance(value, ErrorValue | Uncalculated)


@dataclass(frozen=True, eq=False)
class HistoryTable:
    """A block's columns by what they hold.

    Attributes:
        rows: the rows of the block below the header that are not empty.
        dates: the column of years or dates. None where the dates head the columns.
        subperiods: the column of months or quarters that goes with a column of years.
        across: the columns headed by dates, or by the months of the year in ``dates``.
        others: the columns that hold neither times nor notes.
        empty: the columns that hold nothing.
    """

    block: Block
    header: int
    rows: list[int]
    dates: Column | None
    subperiods: Column | None
    across: list[Column]
    others: list[Column]
    empty: list[Column]


def find_table(block: Block) -> HistoryTable:
    header = _header_row(block)
    headings = block.rows[header]
    rows = [
        row
        for row, values in enumerate(block.rows)
        if row > header and values != headings and not all(map(is_blank, values))
    ]
    if not rows:
        raise InputError(block.fault(header, 0, "there is no past demand under this header yet."))
    columns = [
        Column(index, heading, [block.rows[row][index] for row in rows])
        for index, heading in enumerate(headings)
    ]
    empty = [column for column in columns if column.is_empty and not column.role]
    columns = [column for column in columns if not (column.is_empty or column.is_remark)]
    dated_down = any(item.role in _TIME_ROLES and item.mostly(is_date) for item in columns)
    if _has_dates_across(headings) and not dated_down:
        across = [column for column in columns if is_date(column.heading)]
        others = [column for column in columns if column not in across]
        return HistoryTable(block, header, rows, None, None, across, others, empty)
    dates, subperiods = _time_columns(block, header, columns)
    across = [column for column in columns if _is_subperiod(column.heading)]
    if subperiods or len(across) < _LEAST_SUBPERIODS_ACROSS or dates.role != "year":
        across = []
    timed = [dates, subperiods, *across]
    others = [item for item in columns if item not in timed and item.role not in _TIME_ROLES]
    return HistoryTable(block, header, rows, dates, subperiods, across, others, empty)


def _role(heading: CellValue) -> str:
    return _ROLES.get(compact_key(plain_words(without_unit(label_text(heading)))), "")


def _is_subperiod(value: CellValue) -> bool:
    """Whether this is the name of a month or a quarter."""
    return isinstance(value, str) and not is_number(value) and month_of(value) is not None


def _has_dates_across(row: Sequence[CellValue]) -> bool:
    """Dates from some column on, with no other number in the row."""
    dated = [is_date(value) for value in row]
    stray = any(is_number(value) and not is_date(value) for value in row)
    named = any(_role(value) in _TIME_ROLES for value in row[1:])
    return sum(dated) >= _LEAST_DATES_ACROSS and not (dated[0] or stray or named)


def _header_row(block: Block) -> int:
    """The widest row that can be a header, preferring one that says where the dates are."""
    scores: dict[int, tuple[bool, int]] = {}
    dated = False
    for row, values in enumerate(block.rows[:HEADER_SEARCH_ROWS]):
        width = sum(not is_blank(value) for value in values)
        named = any(_role(value) in _TIME_ROLES for value in values)
        # Below a header, figures near 2,000 could pass for a row of years.
        if width > 1 and (named or (not dated and _has_dates_across(values))):
            scores[row], dated = (True, width), True
        elif width and not any(is_number(value) or is_date(value) for value in values):
            scores[row] = (False, width)
    if not scores:
        message = "no header row was found. Head the columns, as in: Year, North, South."
        raise InputError(block.fault(0, 0, message))
    return max(scores, key=lambda row: scores[row])


def _time_columns(block: Block, header: int, columns: list[Column]) -> tuple[Column, Column | None]:
    """Full dates if there are any, or else the years with their months or quarters."""
    for column in columns:
        if column.role == "week":
            message = "weekly figures cannot be used. Total them by month first."
            raise InputError(block.fault(header, column.index, message))
    timed = [column for column in columns if column.role in _TIME_ROLES]
    if not any(column.role == "year" or column.mostly(is_date) for column in timed):
        # Under any other heading, a number could be a figure; in the first column it is a year.
        timed += [
            column
            for column in columns
            if column.mostly(is_date) and (column is columns[0] or not column.has_figures)
        ][:1]
    finest_first = sorted(timed, key=lambda column: _COARSENESS.get(column.role, 0))
    dated = [column for column in finest_first if column.mostly(is_date)]
    dates = next(iter(dated or [item for item in timed if item.role in ("year", "period")]), None)
    if dates is None:
        message = (
            "no column of dates was found. Give each row a date, or a year and a month, under the "
            "heading Date, Year or Month."
        )
        raise InputError(block.fault(header, timed[0].index if timed else 0, message))
    subperiods = (
        column
        for column in finest_first
        if column not in (dates, *dated) and column.role in ("month", "quarter", "period")
    )
    by_content = (column for column in columns if not column.role and column.mostly(_is_subperiod))
    return dates, next(subperiods, None) or next(by_content, None)
