"""The figures of one table, each with the customer and the period that its row and column give."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

from mcep_xl.model.errors import InputError
from mcep_xl.model.wording import listed, some_of
from mcep_xl.workbook.cells.labels import label_key, label_text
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
from mcep_xl.workbook.cells.source import Merged
from mcep_xl.workbook.history.choices import figure_columns, key_columns
from mcep_xl.workbook.history.columns import Column, HistoryTable
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.times import (
    Period,
    check_nearer_dates,
    column_dates,
    forecasts_among,
    row_dates,
)
from mcep_xl.workbook.history.totals import Entry, Key, Series, name_of
from mcep_xl.workbook.history.words import (
    hints_total,
    is_figure,
    is_missing,
    names_total,
    split_flag,
)
from mcep_xl.workbook.locate.fault_log import FaultLog

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_SMALLEST_FIGURE = 1e-12
_TOTALS = "Rows of totals are left out."
_FORECASTS = "Dates marked as forecasts or budgets are left out."


class FigureReader:
    """Gathers the tables of one history in ``found``. Faults go to ``log``.

    ``settings`` holds the ``history_`` settings. ``points_expected`` is true of a file whose
    separator is the comma, where a dot in every figure is taken as a decimal point.
    """

    def __init__(
        self, settings: Mapping[str, Any], ledger: Ledger, log: FaultLog, points_expected: bool
    ) -> None:
        self.settings, self.ledger, self.log = settings, ledger, log
        self.points_expected = points_expected
        self.found: dict[Key, Series] = {}
        self.flags: dict[str, None] = {}
        first, last = settings["history_from"], settings["history_to"]
        self._years = first or 0, last or math.inf
        self._outside = f"Only the years from {first or 'the first'} to {last or 'the last'} count."
        self._spellings: dict[str, str] = {}
        if first or last:
            ledger.say(self._outside)

    def read(self, table: HistoryTable) -> None:
        times, across = row_dates(table, self.ledger), column_dates(table)
        lines = self._lines_of_data(table, times)
        periods = {line: self._with_part(table, line, times[line]) for line in lines}
        keys = key_columns(
            table,
            [periods.get(line) for line in range(len(times))],
            self.settings["history_customer_column"],
        )
        if titles := [quoted(key.title) for key in keys if key.title]:
            self.ledger.say(f"The customers are named in {listed(titles)}.")
        columns = figure_columns(table, keys, self.settings["history_column"], self.ledger)
        check_nearer_dates(table, times, columns)
        self._account_for_the_rest(table, keys, columns)
        columns = self._in_chosen_years(table, columns, across)
        mark = self._decimal_mark(table, lines, columns)
        if not keys:
            self.found |= {c.names: {} for c in columns if c.names and c.names not in self.found}
        for line in lines:
            cells = [column for column in columns if not is_missing(column.values[line])]
            self.ledger.use([table.rows[line]], (column.index for column in columns))
            if not cells:
                continue
            with self.log.collecting():
                time = periods[line] or self._refuse_time(table, line, times[line])
                names = self._names(table, line, keys)
                for column in cells:
                    above = across.get(column, time)
                    period = (above if above.month else time)._replace(year=above.year or time.year)
                    key = names or column.names or ("Demand",)
                    entry = self._entry(table, line, column, columns, mark, key)
                    self._record(table, key, period, entry)

    def _lines_of_data(self, table: HistoryTable, times: list[Period | None]) -> list[int]:
        """All but the rows of totals, of remarks, and of years that do not count."""
        timed = [*table.dates[:1], *filter(None, [table.parts])]
        valued = table.across or [column for column in table.others if column.has_figures]
        forecasts = forecasts_among(table.dates[0].values) if table.dates else set()
        lines = []
        for line, time in enumerate(times):
            date = table.dates[0].values[line] if table.dates else None
            text, cells = label_text(date), [column.values[line] for column in valued]
            year = time.year if time else int(text) if text.isdecimal() and len(text) == 4 else 0
            is_undated = table.dates and (time is None or is_blank(date))
            labels = table.columns if is_undated else timed
            has_digits = sum(any(map(str.isdigit, label_text(cell))) for cell in cells)
            test = names_total if time and is_undated else hints_total
            if not (year or any(map(is_figure, cells)) or has_digits > 1):
                reason = "Rows with no figures are taken for remarks."
            elif any(test(column.values[line]) for column in labels) or (
                is_undated
                and table.parts
                and is_blank(table.parts.values[line])
                and any(hints_total(column.values[line]) for column in labels)
            ):
                reason = _TOTALS
            elif year and not self._years[0] <= year <= self._years[1]:
                reason = self._outside
            elif date in forecasts:
                reason = _FORECASTS
            else:
                lines += [] if valued and all(map(is_missing, cells)) else [line]
                continue
            self.ledger.set_aside([table.rows[line]], (c.index for c in table.columns), reason)
        return lines

    def _in_chosen_years(
        self, table: HistoryTable, columns: list[Column], across: Mapping[Column, Period]
    ) -> list[Column]:
        forecasts, kept = forecasts_among([column.date for column in columns]), []
        for column in columns:
            if column.date and not self._years[0] <= across[column].year <= self._years[1]:
                self.ledger.set_aside(table.rows, [column.index], self._outside)
            elif column.date in forecasts:
                self.ledger.set_aside(table.rows, [column.index], _FORECASTS)
            else:
                kept.append(column)
        return kept

    def _account_for_the_rest(
        self, table: HistoryTable, keys: list[Column], columns: list[Column]
    ) -> None:
        """What is left open here is a figure with no heading."""
        labels = {column.index for column in (*table.dates, table.parts, *keys) if column}
        self.ledger.use(table.rows, labels)
        taken = labels | {column.index for column in columns}
        rest = [c for c in (*table.across, *table.others) if c.index not in taken]
        unused = [c for c in rest if c.title and (c.has_figures or not c.is_remark)]
        if unused:
            titles = dict.fromkeys(quoted(" ".join(c.names) or c.title) for c in unused)
            self.ledger.say(f"Not used: {some_of(list(titles))}.")
        gaps = [c.index for c in table.columns if c.is_empty and c.index > max(taken)]
        for column in rest:
            place = table.block.cell(table.header, column.index)
            is_sparse = 2 * sum(map(is_figure, column.values)) <= len(column.values)
            if column in unused:
                self.ledger.use(table.rows, [column.index])
            elif column.title:
                reason = f"{quoted(column.title)} is taken for remarks."
                self.ledger.set_aside(table.rows, [column.index], reason)
            elif column.index < min(taken) or (is_sparse and gaps and column.index > gaps[0]):
                reason = f"The numbers beside the table, under {place}, are left out."
                self.ledger.set_aside(table.rows, [column.index], reason)
        empty = (column for column in table.columns if column.is_empty and not column.role)
        if headings := [quoted(column.title) for column in empty if column.title]:
            self.ledger.say(f"There is nothing under {some_of(headings)}.")

    def _decimal_mark(
        self, table: HistoryTable, lines: list[int], columns: list[Column]
    ) -> str | None:
        if self.settings["history_decimal"]:
            return _DECIMAL_MARKS[self.settings["history_decimal"]]
        numeric = {*columns, *table.across, *(c for c in table.others if c.has_figures)}
        if mark := decimal_mark_of(split_flag(v)[0] for column in numeric for v in column.values):
            return mark
        for column in columns:
            dotted = all("." in str(value) for value in column.values if is_figure(value))
            for line in lines:
                mark = ambiguous_mark(value := split_flag(column.values[line])[0])
                if mark == "," or (mark and not (self.points_expected and dotted)):
                    message = (
                        f"in {quoted(str(value))} the mark could set off thousands or decimals. "
                        "Say which mark is the decimal one in the History decimal setting: --set "
                        "history_decimal=point or --set history_decimal=comma."
                    )
                    raise InputError(table.fault(line, column, message))
        return None

    def _with_part(self, table: HistoryTable, line: int, time: Period | None) -> Period | None:
        parts = table.parts
        if time is None or parts is None or time.month or is_blank(parts.values[line]):
            return time
        return time.with_part(parts.values[line], quarters=parts.role == "quarter")

    def _refuse_time(self, table: HistoryTable, line: int, time: Period | None) -> NoReturn:
        if time and table.parts:
            _refuse(table, line, table.parts, "a month or a quarter", "Write Jan, 1 or Q1.")
        _refuse(
            table, line, table.dates[0], "a date", "Write 2024, 2024-Q1, 2024-01 or 2024-01-31."
        )

    def _names(self, table: HistoryTable, line: int, keys: list[Column]) -> Key:
        names = [label_text(key.values[line]) for key in keys]
        if keys and not label_key(names[0]):
            _refuse(table, line, keys[0], "a customer's name")
        return tuple(self._spellings.setdefault(label_key(name), name) for name in names)

    def _entry(
        self,
        table: HistoryTable,
        line: int,
        column: Column,
        columns: list[Column],
        mark: str | None,
        key: Key,
    ) -> Entry:
        cell = column.values[line]
        value, flag = split_flag(cell)
        try:
            if isinstance(cell, Merged) and (
                cell.is_copy or any(0 < c.index - column.index < cell.columns for c in columns)
            ):
                raise Unreadable(
                    "this figure is merged across several dates or customers. Unmerge the cells, "
                    "and give each its own figure."
                )
            figure = parse_number(value if is_figure(value) else cell, mark)
            if figure and not _SMALLEST_FIGURE <= figure <= LARGEST_NUMBER:
                raise Unreadable(f"{figure:g} cannot be a demand. Mend it, or leave it blank.")
        except Unreadable as error:
            self.log.add(table.fault(line, column, str(error), f"demand of {quoted(name_of(key))}"))
            figure = 0.0
        self.flags |= {flag: None} if flag else {}
        return Entry(figure, table.rows[line], column.index)

    def _record(self, table: HistoryTable, key: Key, period: Period, entry: Entry) -> None:
        first = self.found.setdefault(key, {}).setdefault(period, entry)
        if first is entry:
            return
        one, two = (table.block.rows[place.row] for place in (first, entry))
        differ = [c for c in table.others if c.title and one[c.index] != two[c.index]]
        remedy = "Keep one figure for each customer and date, with its month if it has one."
        if titles := [quoted(column.title) for column in differ]:
            remedy += (
                f" The rows differ in {some_of(titles)}. Head a column of months Month, and give "
                "all that name the customers in the History customer column setting, with commas."
            )
        place = table.block.cell(first.row, first.column)
        message = f"{quoted(name_of(key))} already has a figure for {period}, in {place}. {remedy}"
        raise InputError(table.block.fault(entry.row, entry.column, message))


def _refuse(
    table: HistoryTable, line: int, column: Column, wanted: str, remedy: str = ""
) -> NoReturn:
    value = column.values[line]
    try:
        require_value(value)
    except Unreadable as error:
        raise InputError(table.fault(line, column, str(error))) from None
    message = f"{quoted(label_text(value))} is not {wanted}. {remedy}"
    if is_blank(value):
        message = f"this is blank. Give {wanted} on every row."
    raise InputError(table.fault(line, column, message))
