"""The time that each row and each column of a table stands for."""

from collections.abc import Sequence
from typing import NamedTuple

from mcep_xl.model.errors import InputError
from mcep_xl.model.history import WHOLE_YEAR
from mcep_xl.workbook.cells.labels import label_text
from mcep_xl.workbook.cells.numbers import is_blank, quoted
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.history.columns import Column, HistoryTable
from mcep_xl.workbook.history.dates import DateError, is_part, month_of, months_in, read_dates
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.words import hints_total, plain_words, split_flag


class Period(NamedTuple):
    """So many ``months``, up to ``month`` of ``year``. A year of 0 is one not yet known."""

    year: int = 0
    month: int = WHOLE_YEAR
    months: int = 12

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}" if self.month else str(self.year)

    def contains(self, other: "Period") -> bool:
        last = self.month or 12
        return self.year == other.year and last - self.months < (other.month or last) <= last

    def with_part(self, value: CellValue, *, quarters: bool = False) -> "Period | None":
        """The month or quarter of this year that the value names, if it does."""
        month = month_of(value, quarters=quarters)
        if month is None:
            return self._replace(month=WHOLE_YEAR, months=12) if months_in(value) == 12 else None
        return Period(self.year, month, 3 if quarters else months_in(value))


def row_dates(table: HistoryTable, ledger: Ledger) -> list[Period | None]:
    """By the finest column of dates, which the others must bear out. None for what is no date."""
    if not table.dates:
        return [Period()] * len(table.rows)
    first, *rest = table.dates
    has_inner_rows = table.parts or any(not column.has_figures for column in table.others)
    times = _read(table, first.filled_down() if has_inner_rows else first)
    texts = [label_text(value) for value in first.values]
    counts = {int(text) for text in texts if text.isdecimal() and len(text) < 4}
    if not any(times) and counts and max(counts) - min(counts) < 2 * len(counts):
        ledger.say(f"Each step of {quoted(first.title)} is taken as one year.")
        return [Period(int(t)) if t.isdecimal() and int(t) in counts else None for t in texts]
    if any(column.role == "fiscal" for column in rest):
        ledger.say(f"The years are those of {quoted(first.title)}, not fiscal years.")
        return times
    for other in rest:
        _check_agreement(table, times, other, _read(table, other))
    if parts := table.parts:
        named = [
            time.with_part(value, quarters=parts.role == "quarter") if time and time.month else None
            for time, value in zip(times, parts.values, strict=True)
        ]
        _check_agreement(table, times, parts, named)
    return times


def check_nearer_dates(table: HistoryTable, times: list[Period | None], used: list[Column]) -> None:
    """Dates between figures start another table if those in use follow, or the years are new."""
    figures = [column.index for column in table.others if column.has_figures and column.title]
    years = {time.year for time in times if time}
    for other in table.others if table.dates else ():
        is_second = any(table.dates[0].index < index < other.index for index in figures)
        if is_second and other.index < figures[-1] and other.has_dates and not other.role:
            with_dates = [when.year for when in map(_lone_date, set(other.values)) if when]
            if other.index < used[-1].index or years.isdisjoint(with_dates):
                _check_agreement(table, times, other, _read(table, other))


def _lone_date(value: CellValue) -> Period | None:
    try:
        return _periods([value])[0]
    except DateError:
        return None


def column_dates(table: HistoryTable) -> dict[Column, Period]:
    """What the heading of each column of ``table.across`` says."""
    dated = [column for column in table.across if column.date]
    try:
        dates = dict(zip(dated, _periods([column.date for column in dated]), strict=True))
    except DateError as error:
        raise table.header_error(dated[error.index], str(error)) from None
    periods = {}
    for column in table.across:
        if dated and not column.date:
            raise table.header_error(column, "no year heads this column. Write its year above it.")
        period = dates.get(column, Period())
        if period is None:
            raise table.header_error(column, "write this date in the same way as the others.")
        periods[column] = period.with_part(column.part) or period
    return periods


def forecasts_among(labels: Sequence[CellValue]) -> set[CellValue]:
    """The dates marked as forecasts: 2025F, or 2025E where others are marked as actual."""
    flags = {one: plain_words(split_flag(one)[1]).strip("([]).") for one in set(labels)}
    marks = {"f", "forecast", "budget", "plan"}
    if {"a", "actual", "actuals"} & set(flags.values()):
        marks |= {"b", "e", "p", "est", "estimate"}
    return {label for label, flag in flags.items() if flag in marks}


def _periods(values: Sequence[CellValue]) -> list[Period | None]:
    return [
        when and Period(*when, months_in(value) if when.month else 12)
        for value, when in zip(values, read_dates(values), strict=True)
    ]


def _read(table: HistoryTable, column: Column) -> list[Period | None]:
    """A month or a quarter on its own belongs to the year above it."""
    try:
        times = _periods(column.values)
    except DateError as error:
        raise InputError(table.fault(error.index, column, str(error))) from None
    year = None
    for line, value in enumerate(column.values):
        if time := times[line]:
            year = None if time.month else time
        elif year and is_part(value):
            times[line] = year.with_part(value)
        elif hints_total(value):
            year = None
    return times


def _check_agreement(
    table: HistoryTable, times: list[Period | None], other: Column, theirs: list[Period | None]
) -> None:
    first = table.dates[0]
    for line, (one, two) in enumerate(zip(times, theirs, strict=True)):
        if one and two and not (one.contains(two) or two.contains(one)):
            cells = [
                f"{quoted(column.title)} says {label_text(column.values[line])}"
                for column in (first, other)
                if not is_blank(column.values[line])
            ]
            message = (
                f"the columns of dates disagree: {' and '.join(cells)}. Keep the one that says "
                'when the demand arose, and delete the other or head it "Note".'
            )
            raise InputError(table.fault(line, first, message))
