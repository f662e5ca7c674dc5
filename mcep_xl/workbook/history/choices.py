"""Which columns of a table name the customers, and which hold their demand."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import compress

import numpy as np

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.wording import some_of
from mcep_xl.workbook.cells.labels import Matcher, compact_key, label_key, label_text
from mcep_xl.workbook.cells.numbers import Unreadable, decimal_mark_of, parse_number, quoted
from mcep_xl.workbook.history.columns import Column, HistoryTable
from mcep_xl.workbook.history.ledger import Ledger
from mcep_xl.workbook.history.words import (
    TIME_ROLES,
    hints_total,
    is_figure,
    is_missing,
    is_money,
    names_total,
    role_of,
    split_flag,
)

_ROWS_TO_ADD_UP = 100
_KEY_ROLES = ("customer", "item", "code")
_CODES = ("code", "id", "customerid")
_PARTS_OF_A_YEAR = (4, 12, 13, 52, 53)
_LEAST_GAIN = 1.1
"""A further key must tell many rows apart. A few repeated rows are slips."""


def key_columns(table: HistoryTable, times: Sequence[Hashable], wanted: str) -> list[Column]:
    """The fewest columns that tell apart the rows of one date. A time of None is no row of data."""
    if wanted:
        titles = [column.title for column in table.others]
        names = [wanted] if Matcher(titles).find(wanted) is not None else wanted.split(",")
        places = (_position(name, titles, "history_customer_column") for name in names)
        return [table.others[place].filled_down() for place in places]
    finder = _KeyFinder(table, times)
    keys = finder.telling_keys() or finder.lone_customer()
    return [column.filled_down() for column in sorted(keys, key=table.others.index)]


class _KeyFinder:
    """Weighs the columns that could name the customers, by their labels in the rows of data."""

    def __init__(self, table: HistoryTable, times: Sequence[Hashable]) -> None:
        self._table, self._times = table, [time for time in times if time]
        unfit = TIME_ROLES if table.dates else ()
        self._others = others = [c for c in table.others if not (c.is_remark or c.role in unfit)]
        self._texts = texts = [c for c in others if not (c.has_figures or c.has_dates)]
        self._named = named = [
            c for role in _KEY_ROLES for c in (*texts, *others) if c.role == role
        ]
        # "Country code" yields to "Country", but "Code" does not yield to "Description".
        first = [c for c in named if c.role == "customer" or compact_key(c.title) in _CODES]
        preferred = dict.fromkeys([*first, *(c for c in texts if c not in named), *named, *others])
        self._labels = {
            column: [label_key(label_text(v)) for v in compress(column.filled_down().values, times)]
            for column in preferred
        }
        self._distinct = {column: set(labels) for column, labels in self._labels.items()}
        self._first_figure = max((c.index for c in (*table.dates, *table.across[:1])), default=0)

    def telling_keys(self) -> list[Column]:
        """One at a time, the column that tells the most rows apart."""
        keys: list[Column] = []
        candidates = list(filter(self._can_be_key, self._labels))
        while (apart := self._told_apart(*keys)) < len(self._times):
            gains = {column: self._told_apart(*keys, column) for column in candidates}
            enough = _LEAST_GAIN * apart if keys else apart
            useful = [column for column in candidates if gains[column] > enough]
            useful = [c for c in useful if c in self._named or c in self._texts] or useful
            if keys and self._table.dates:
                useful = [c for c in useful if c in self._named or len(self._distinct[c]) != 12]
            if not useful:
                break
            keys.append(max(useful, key=lambda column: gains[column]))
        return keys

    def lone_customer(self) -> list[Column]:
        """Where no rows need telling apart, any column that still names their customer."""
        named, texts, others = self._named, self._texts, self._others
        series = sum(column.has_figures and column not in named for column in others)
        leading = [c for c in others[:-1] if c.index < self._first_figure and c.has_figures]
        possible = [*named, *(texts if self._table.across or series == 1 else ()), *leading]
        constant = [c for c in possible if len(self._distinct[c]) == 1 and any(self._distinct[c])]
        return [*(c for c in named if c in texts and c.role == "customer"), *constant][:1]

    def _can_be_key(self, column: Column) -> bool:
        table, values, rows = self._table, self._distinct[column] - {""}, len(self._times)
        if 2 * self._labels[column].count("") >= rows:
            return False
        if column in self._named or column in self._texts:
            return not table.dates or 2 * len(values) <= max(rows, 4)
        are_whole = all(value.isdecimal() or not is_figure(value) for value in values)
        if not table.dates:
            return column.index < self._first_figure and are_whole
        # Numbers that run from 1 to 12 are more likely months than customers.
        is_calendar = values in [set(map(str, range(1, n + 1))) for n in _PARTS_OF_A_YEAR]
        leaves_figures = bool(table.across) or column is not self._others[-1]
        return 2 * len(values) <= rows and leaves_figures and are_whole and not is_calendar

    def _told_apart(self, *columns: Column) -> int:
        return len(set(zip(self._times, *(self._labels[c] for c in columns), strict=True)))


def figure_columns(
    table: HistoryTable, keys: Sequence[Column], wanted: str, ledger: Ledger
) -> list[Column]:
    """Every customer's columns of a wide table, or those of the one measure in a long one."""
    unfit = ("note", "code", *TIME_ROLES, *(_KEY_ROLES if keys else ()))
    columns = table.across or [
        column
        for column in table.others
        if column.has_figures and column.names and column.index not in (key.index for key in keys)
        if wanted or not (column.role in unfit or _counts_rows(column, table))
    ]
    if not columns:
        message = "no column of figures was found. Type each as a number, with no words."
        raise table.header_error(table.columns[0], message)
    names = list(dict.fromkeys(name for column in columns for name in column.names))
    if wanted and names:
        choice = names[_position(wanted, names, "history_column")]
        return [column for column in columns if choice in column.names]
    if any(column.part for column in columns):
        # Beside the quarters of a year stand its total, its average or its change.
        columns = [column for column in columns if column.part or not column.names]
    by_name = {name: [column for column in columns if name in column.names] for name in names}
    measures = {name: its for name, its in by_name.items() if 0 < len(its) < len(columns)}
    if len(measures) < 2:
        return columns
    if keys:
        choice = _measure(table, keys, measures)
        other = next(name for name in measures if name != choice)
        ledger.say(
            f"The figures are those of {quoted(choice)}. For another column, use the History "
            f"column setting: --set history_column={quoted(other)}."
        )
        return measures[choice]
    if any(role_of(name) in ("demand", "quantity") for name in measures):
        columns = [column for column in columns if not is_money(column.title)] or columns
    return [column for column in columns if not any(map(names_total, column.names))] or columns


def _counts_rows(column: Column, table: HistoryTable) -> bool:
    numbers = [str(line) for line in range(1, len(column.values) + 1)]
    is_first = bool(table.dates) and column.index < table.dates[0].index
    return is_first and list(map(label_text, column.values)) == numbers


def _measure(table: HistoryTable, keys: Sequence[Column], measures: dict[str, list[Column]]) -> str:
    """The one called Demand, the sum of the rest, the quantity, or the only one that varies."""
    customers = list(zip(*(key.values for key in keys), strict=True))

    def varies(columns: list[Column]) -> bool:
        pairs = {pair for c in columns for pair in zip(customers, c.values, strict=True)}
        given = [customer for customer, value in pairs if not is_missing(value)]
        return len(given) > len(set(given))

    varying = [name for name, columns in measures.items() if varies(columns)]
    goods = [name for name in varying if not is_money(name)]
    totals = [name for name in goods if hints_total(name)]
    tests = (
        [name for name in measures if role_of(name) == "demand"],
        _sums({name: columns[0] for name, columns in measures.items()}),
        [
            name
            for name in measures
            if role_of(name) == "quantity" and not _are_parts(goods, totals)
        ],
        varying,
        totals if goods == varying and _are_parts(goods, totals) else [],
    )
    for found in tests:
        if len(found) == 1:
            return found[0]
    values = [name for name in varying if "value" in name.casefold()]
    likely = [*(name for name in goods if name not in totals), *values, *measures][0]
    raise table.header_error(
        measures[likely][0],
        f"any of {some_of([quoted(name) for name in measures])} could be the demand. Name one in "
        f"the History column setting: --set history_column={quoted(likely)}.",
    )


def _are_parts(names: Sequence[str], totals: Sequence[str]) -> bool:
    """As "Domestic" is of "Total passengers". A bare "Total" beside one column may be money."""
    return len(totals) == 1 and (len(names) > 2 or not names_total(totals[0]))


def _position(wanted: str, titles: Sequence[str], setting: str) -> int:
    matcher = Matcher(titles)
    if (position := matcher.find(wanted)) is None:
        message = f"the history has no such column as {quoted(wanted)}. {matcher.hint(wanted)}"
        raise InputError(Fault(message, setting))
    return position


def _sums(columns: dict[str, Column]) -> list[str]:
    """Any that, among three or more, is the sum of the others in the first rows that have all."""
    samples = [[split_flag(v)[0] for v in c.values[:_ROWS_TO_ADD_UP]] for c in columns.values()]
    mark = decimal_mark_of(value for sample in samples for value in sample) or "."
    rows = []
    for values in zip(*samples, strict=True):
        with suppress(Unreadable):
            rows.append([parse_number(value, mark) for value in values])
    if len(columns) < 3 or not rows:
        return []
    fits = np.isclose(np.multiply(2, rows), np.sum(rows, axis=1, keepdims=True), rtol=1e-3)
    return [name for name, is_sum in zip(columns, list(fits.T), strict=True) if is_sum.all()]
