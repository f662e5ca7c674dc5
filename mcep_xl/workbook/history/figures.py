"""Each customer's figures, from a history laid out long, wide, or with its dates across."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.history import WHOLE_YEAR, When
from mcep_xl.model.wording import listed
from mcep_xl.workbook.cells.labels import Matcher, is_total, label_key, label_text
from mcep_xl.workbook.cells.limits import LARGEST_NUMBER
from mcep_xl.workbook.cells.numbers import (
    Unreadable,
    ambiguous_mark,
    decimal_mark_of,
    is_blank,
    parse_number,
    quoted,
    require_value,
)
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.history.columns import Column, HistoryTable, is_figure, is_missing
from mcep_xl.workbook.history.dates import DateError, month_of, read_dates
from mcep_xl.workbook.locate.fault_log import FaultLog

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_ROWS_TO_ADD_UP = 100
_SMALLEST_FIGURE = 1e-12


class FigureReader:
    """Reads one table. Faults go to ``log``, and how it was understood to ``reading``.

    ``settings`` holds the ``history_`` settings. ``points_expected`` is true of a file whose
    separator is the comma, where a dot in every figure is taken as a decimal point.
    """

    def __init__(
        self,
        table: HistoryTable,
        settings: Mapping[str, Any],
        log: FaultLog,
        points_expected: bool,
    ) -> None:
        self.table, self.settings, self.log = table, settings, log
        self.reading: list[str] = []
        self.times = self._times()
        self.customers = self._customer_column()
        self.columns = table.across or self._figure_columns()
        self.decimal_mark = self._decimal_mark(points_expected)
        self._spellings: dict[str, str] = {}
        self._rows: dict[tuple[str, When], tuple[int, int]] = {}

    def read(self) -> dict[str, dict[When, float]]:
        figures: dict[str, dict[When, float]] = {}
        dates = self._dates_across()
        for line, row in enumerate(self.table.rows):
            cells = [column for column in self.columns if not is_missing(column.values[line])]
            if not cells or self._is_not_data(line, cells):
                continue
            with self.log.collecting():
                time = self._time(line)
                for column in cells:
                    name = self._name(line, column)
                    when = dates.get(column) or time
                    when = When(when.year or time.year, when.month)
                    self._record_cell(name, when, row, column)
                    figures.setdefault(name, {})[when] = self._figure(line, column, name)
        self._refuse_years_given_twice(figures)
        self._describe_columns()
        order = self._spellings.values() if self.customers else (c.title for c in self.columns)
        return {name: figures[name] for name in order if name in figures} or figures

    def _fault(self, line: int, column: Column, message: str, subject: str = "") -> Fault:
        return self.table.block.fault(self.table.rows[line], column.index, message, subject)

    def _header_error(self, column: Column, message: str) -> InputError:
        return InputError(self.table.block.fault(self.table.header, column.index, message))

    def _times(self) -> list[When | None]:
        """The year or date of each row. Years may also be counted 1, 2, 3."""
        dates = self.table.dates
        if dates is None:
            return [When(0)] * len(self.table.rows)
        try:
            times = read_dates(dates.values)
        except DateError as error:
            raise InputError(self._fault(error.index, dates, str(error))) from None
        texts = [label_text(value) for value in dates.values]
        counts = {int(text) for text in texts if text.isdecimal() and len(text) < 4}
        if any(times) or not counts or max(counts) - min(counts) >= 2 * len(counts):
            return times
        self.reading.append(f"Each step of {quoted(dates.title)} is taken as one year.")
        return [When(int(t)) if t.isdecimal() and int(t) in counts else None for t in texts]

    def _dates_across(self) -> dict[Column, When]:
        """The date that heads each column; a year of 0 is to be taken from the row."""
        across = self.table.across
        if self.table.dates is not None:
            return {column: When(0, month_of(column.heading) or WHOLE_YEAR) for column in across}
        try:
            dates = read_dates([column.heading for column in across])
        except DateError as error:
            raise self._header_error(across[error.index], str(error)) from None
        for column, when in zip(across, dates, strict=True):
            if when is None:
                raise self._header_error(column, "write this date in the same way as the others.")
        return {column: when for column, when in zip(across, dates, strict=True) if when}

    def _customer_column(self) -> Column | None:
        others = self.table.others
        if wanted := self.settings["history_customer_column"]:
            return self._column_called(wanted, others, "history_customer_column")
        texts = [column for column in others if not column.has_figures]
        named = [column for column in dict.fromkeys(texts + others) if column.role == "customer"]
        subperiods = (
            self.table.subperiods.values if self.table.subperiods else [None] * len(self.times)
        )
        dates = [date for date in zip(self.times, subperiods, strict=True) if date[0]]
        if len(set(dates)) < len(dates):
            # Dates repeat, so some column tells the rows apart: the first that does so best.
            def rows_told_apart(column: Column) -> int:
                return len(set(zip(self.times, subperiods, column.values, strict=True)))

            filled = (c for c in texts if 2 * sum(map(is_blank, c.values)) < len(c.values))
            return max([*named, *filled], key=rows_told_apart, default=None)
        has_one_series = self.table.across or len(others) - len(texts) == 1
        constant = [
            c for c in (*named, *(texts if has_one_series else ())) if len(set(c.values)) == 1
        ]
        return next(iter([column for column in named if column in texts] + constant), None)

    def _figure_columns(self) -> list[Column]:
        """Every customer's column of a wide table, or the one column of demand in a long one."""
        columns = [c for c in self.table.others if c.has_figures and c is not self.customers]
        headings = self.table.block.rows[self.table.header]
        for column in columns:
            if not column.title and column.index and not is_blank(headings[column.index - 1]):
                line = next(at for at, value in enumerate(column.values) if is_figure(value))
                message = (
                    "this figure has no heading above it. Head its column. In a text file, look "
                    "for a separator inside a number."
                )
                raise InputError(self._fault(line, column, message))
        codes = [column for column in columns if self.customers and column.role == "customer"]
        columns = [column for column in columns if column.title and column not in codes]
        if not columns:
            message = "no column of figures was found. Type each as a number, with no words."
            raise InputError(self.table.block.fault(self.table.header, 0, message))
        if wanted := self.settings["history_column"]:
            return [self._column_called(wanted, columns, "history_column")]
        if self.customers:
            return [self._demand_column(columns)] if len(columns) > 1 else columns
        totals = _sums(columns) if any(map(_says_total, columns)) else []
        return [column for column in columns if not (column in totals and _says_total(column))]

    def _demand_column(self, columns: list[Column]) -> Column:
        named = [column for column in columns if column.role == "demand"]
        totals = _sums(columns)
        worded = [column for column in columns if _says_total(column)]
        for found in (named, totals, worded):
            if len(found) == 1:
                other = next(column for column in columns if column is not found[0])
                why = ", the sum of the others" if found[0] in totals else ""
                self.reading.append(
                    f"The figures are those of {quoted(found[0].title)}{why}. For another column, "
                    f"use the History column setting: --set history_column={quoted(other.title)}."
                )
                return found[0]
        raise self._header_error(
            columns[0],
            f"any of {listed([quoted(column.title) for column in columns])} could be the demand. "
            "Name one in the History column setting: "
            f"--set history_column={quoted(columns[-1].title)}.",
        )

    def _column_called(self, wanted: str, columns: Sequence[Column], setting: str) -> Column:
        matcher = Matcher(column.title for column in columns)
        if (position := matcher.find(wanted)) is None:
            message = f"the history has no such column as {quoted(wanted)}. {matcher.hint(wanted)}"
            raise InputError(Fault(message, setting))
        return columns[position]

    def _decimal_mark(self, points_expected: bool) -> str | None:
        if self.settings["history_decimal"]:
            return _DECIMAL_MARKS[self.settings["history_decimal"]]
        columns = {*self.columns, *(column for column in self.table.others if column.has_figures)}
        if mark := decimal_mark_of(value for column in columns for value in column.values):
            return mark
        for column in self.columns:
            dotted = all("." in str(value) for value in column.values if is_figure(value))
            for line, value in enumerate(column.values):
                mark = ambiguous_mark(value)
                if mark == "," or (mark and not (points_expected and dotted)):
                    message = (
                        f"in {quoted(str(value))} the mark could set off thousands or decimals. "
                        "Say which mark is the decimal one in the History decimal setting: --set "
                        "history_decimal=point or --set history_decimal=comma."
                    )
                    raise InputError(self._fault(line, column, message))
        return None

    def _is_not_data(self, line: int, cells: list[Column]) -> bool:
        """A row of totals, of units or of remarks."""
        keys = (self.table.dates, self.table.subperiods)
        if any(key and is_total(key.values[line]) for key in keys) or (
            self.times[line] is None
            and any(map(is_total, self.table.block.rows[self.table.rows[line]]))
        ):
            if (remark := "Rows of totals are left out.") not in self.reading:
                self.reading.append(remark)
            return True
        dated = self.table.dates and self.times[line]
        return not dated and not any(is_figure(column.values[line]) for column in cells)

    def _time(self, line: int) -> When:
        time, dates, subperiods = self.times[line], self.table.dates, self.table.subperiods
        if dates and time is None:
            self._refuse(line, dates, "a date", "Write 2024, 2024-Q1, 2024-01 or 2024-01-31.")
        assert time is not None
        if subperiods is None or time.month or is_blank(subperiods.values[line]):
            return time
        month = month_of(subperiods.values[line], quarters=subperiods.role == "quarter")
        if month is None:
            self._refuse(line, subperiods, "a month or a quarter", "Write Jan, 1 or Q1.")
        return When(time.year, month or WHOLE_YEAR)

    def _name(self, line: int, column: Column) -> str:
        if self.customers is None:
            return "Demand" if self.table.across else column.title
        name = label_text(self.customers.values[line])
        if not label_key(name):
            self._refuse(line, self.customers, "a customer's name")
        return self._spellings.setdefault(label_key(name), name)

    def _refuse(self, line: int, column: Column, wanted: str, remedy: str = "") -> None:
        value = column.values[line]
        try:
            require_value(value)
        except Unreadable as error:
            raise InputError(self._fault(line, column, str(error))) from None
        message = f"{quoted(label_text(value))} is not {wanted}. {remedy}"
        if is_blank(value):
            message = f"this is blank. Give {wanted} on every row."
        raise InputError(self._fault(line, column, message))

    def _figure(self, line: int, column: Column, name: str) -> float:
        try:
            figure = parse_number(column.values[line], self.decimal_mark)
            if figure and not _SMALLEST_FIGURE <= figure <= LARGEST_NUMBER:
                raise Unreadable(f"{figure:g} cannot be a demand. Mend it, or leave it blank.")
        except Unreadable as error:
            self.log.add(self._fault(line, column, str(error), f"demand of {quoted(name)}"))
            return 0.0
        return figure

    def _record_cell(self, name: str, when: When, row: int, column: Column) -> None:
        if (name, when) in self._rows:
            first = self.table.block.cell(*self._rows[name, when])
            message = (
                f"{quoted(name)} already has a figure for {_date_words(when)}, in {first}. Keep "
                "one figure for each customer and date, with its month if it has one. If another "
                "column names the customers, give it in the History customer column setting."
            )
            raise InputError(self.table.block.fault(row, column.index, message))
        self._rows[name, when] = row, column.index

    def _refuse_years_given_twice(self, figures: Mapping[str, Mapping[When, float]]) -> None:
        for name, series in figures.items():
            for year in sorted({when.year for when in series if when.month}):
                if When(year) in series:
                    message = (
                        f"{quoted(name)} has figures for parts of {year} as well as this one with "
                        "no month. Give it its month, or delete it if it is the year's total."
                    )
                    self.log.add(self.table.block.fault(*self._rows[name, When(year)], message))

    def _describe_columns(self) -> None:
        if self.customers and self.customers.title:
            self.reading.insert(0, f"The customers are named in {quoted(self.customers.title)}.")
        unused = (c for c in self.table.others if c not in (self.customers, *self.columns))
        if titles := [quoted(column.title) for column in unused if column.title]:
            self.reading.append(f"Not used: {listed(titles)}.")
        if titles := [quoted(column.title) for column in self.table.empty if column.title]:
            self.reading.append(f"There is nothing under {listed(titles)}.")


def _date_words(when: When) -> str:
    return f"{when.year}-{when.month:02}" if when.month else str(when.year)


def _says_total(column: Column) -> bool:
    return any(map(is_total, column.title.split()))


def _sums(columns: Sequence[Column]) -> list[Column]:
    """Any that, among three or more, is the sum of the others in the first rows that have all."""
    samples = [column.values[:_ROWS_TO_ADD_UP] for column in columns]
    mark = decimal_mark_of(value for sample in samples for value in sample) or "."
    rows = np.array(list(_number_rows(samples, mark)))
    if len(columns) < 3 or not len(rows):
        return []
    fits = np.isclose(2 * rows, rows.sum(axis=1, keepdims=True), rtol=1e-3).all(axis=0)
    return [column for column, is_sum in zip(columns, fits, strict=True) if is_sum]


def _number_rows(columns: Sequence[Sequence[CellValue]], mark: str) -> Iterator[list[float]]:
    for values in zip(*columns, strict=True):
        with suppress(Unreadable):
            yield [parse_number(value, mark) for value in values]
