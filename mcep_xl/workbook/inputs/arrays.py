"""Reading the tables that become arrays: margins, weights, correlation and forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.network import Customer
from mcep_xl.model.validation import correlation_fault
from mcep_xl.workbook.cells.labels import UPDATE_LABELS, Matcher
from mcep_xl.workbook.cells.numbers import quoted
from mcep_xl.workbook.inputs.network import NamedRows
from mcep_xl.workbook.locate.book import HEADER_SEARCH_ROWS, Book
from mcep_xl.workbook.locate.grids import Grid, listing
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.fields import TableField
from mcep_xl.workbook.schema.values import Calendar


@dataclass(frozen=True)
class Axes:
    """What the rows and columns of the other tables refer to."""

    book: Book
    sites: NamedRows
    customers: NamedRows
    calendar: Calendar

    @property
    def periods(self) -> int:
        assert self.calendar.periods is not None
        return self.calendar.periods

    def across(self, table: TableField) -> tuple[str, ...]:
        return (self.sites if table.across == "facility" else self.customers).names

    def grid(self, table: TableField) -> Grid | None:
        return read_grid(self.book, table, self.across(table))


def read_margins(axes: Axes) -> Floats | None:
    if lists_routes(axes.book, axes.sites.matcher):
        return _routes(axes)
    grid = axes.grid(tables.MARGINS)
    return None if grid is None else _whole_matrix(axes, grid)


def lists_routes(book: Book, sites: Matcher) -> bool:
    """Whether the margins have the headers of a list, which are not just the names of sites."""
    area = book.area(tables.MARGINS)
    if area is None:
        return False
    top = replace(
        area, top=max(1, area.top - 1), bottom=min(area.bottom, area.top + HEADER_SEARCH_ROWS)
    )
    facility, margin = (Matcher(column.headers) for column in tables.ROUTES.columns[1:])
    for row in book.read(top).rows:
        found = [[text for text in row if m.find(text) is not None] for m in (facility, margin)]
        if all(found):
            return any(sites.find(texts[0]) is None for texts in found)
    return False


def _routes(axes: Axes) -> Floats:
    grid = read_grid(axes.book, tables.ROUTES)
    assert grid is not None
    margins = np.full((len(axes.customers.names), len(axes.sites.names)), np.nan)
    seen: dict[tuple[int, int], int] = {}
    for row in grid.rows:
        customer = grid.label(row, "customer", axes.customers.matcher)
        site, margin = grid.label(row, "facility", axes.sites.matcher), grid.value(row, "margin")
        if (
            customer is not None
            and site is not None
            and grid.is_first(seen, (customer, site), row, "facility")
        ):
            margins[customer, site] = margin
    for axis, named in enumerate((axes.customers, axes.sites)):
        listed = {route[axis] for route in seen}
        if absent := [name for at, name in enumerate(named.names) if at not in listed]:
            remark = f"no route is listed for {listing(absent)}, so all their routes are closed."
            axes.book.log.note(grid.table_remark(remark))
    return margins


def read_weights(axes: Axes) -> Floats | None:
    grid = axes.grid(tables.WEIGHTS)
    if grid is None:
        return None
    weights = _whole_matrix(axes, grid)
    totals = zip(axes.customers.names, weights.sum(axis=1), strict=True)
    if uneven := [name for name, total in totals if abs(total - 1) > 0.011]:
        axes.book.log.note(f"The weights of {listing(uneven)} do not add up to 100%.")
    return weights


def read_correlation(axes: Axes) -> Floats | None:
    """A blank takes the value across the diagonal."""
    grid = axes.grid(tables.CORRELATION)
    if grid is None:
        return None
    names, faults = axes.customers.names, len(axes.book.log.faults)
    matrix, rows = _matrix(axes, grid)
    for first, second in np.argwhere(np.tril(np.abs(matrix - matrix.T) > 1e-9)).tolist():
        message = f"this differs from {matrix[second, first]:g} across the diagonal. Clear one."
        grid.fault(rows[first], second, message)
    for customer in np.flatnonzero(np.abs(np.diag(matrix) - 1) > 1e-9).tolist():
        grid.fault(rows[customer], customer, "a customer's correlation with itself is 1. Type 1.")
    if len(axes.book.log.faults) > faults:
        return None
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, 1.0)
    for first, second in np.argwhere(np.tril(np.isnan(matrix))).tolist():
        pair = f"{quoted(names[first])} and {quoted(names[second])}"
        message = f"{pair} have no correlation. Type one, even if it is 0."
        if first in rows and second in grid.columns.across:
            grid.fault(rows[first], second, message)
        else:
            grid.table_fault(message)
    if not np.isnan(matrix).any() and (reason := correlation_fault(matrix)):
        grid.table_fault(reason)
    return matrix


def read_period_margins(axes: Axes, margins: Floats | None) -> Floats | None:
    """(T, I, N) the margins with each period's changes, or else ``margins`` as they are."""
    grid = axes.grid(tables.PERIOD_MARGINS)
    if grid is None:
        return margins
    shape = (axes.periods, len(axes.customers.names), len(axes.sites.names))
    by_period = np.full(shape, np.nan if margins is None else margins)
    seen: dict[Any, int] = {}
    for row, period, cells in _period_rows(axes, grid):
        customer = grid.label(row, "customer", axes.customers.matcher)
        if customer is not None and grid.is_first(seen, (period, customer), row, "customer"):
            by_period[period - 1, customer, list(cells)] = list(cells.values())
    return by_period


def read_period_penalties(axes: Axes, customers: Sequence[Customer]) -> Floats | None:
    grid = axes.grid(tables.PERIOD_PENALTIES)
    if grid is None:
        return None
    penalties, _ = _by_period(axes, grid)
    return np.where(np.isnan(penalties), [c.penalty or 0.0 for c in customers], penalties)


def read_forecast(axes: Axes) -> Floats | None:
    """(T, I), with NaN throughout for a customer that keeps its growth."""
    grid = axes.grid(tables.FORECAST)
    if grid is None:
        return None
    faults = len(axes.book.log.faults)
    forecast, rows = _by_period(axes, grid)
    if len(axes.book.log.faults) > faults:
        return None
    if absent := [str(period) for period in range(1, axes.periods + 1) if period not in rows]:
        grid.table_fault(f"there is no forecast for period {listing(absent)}. Add it.")
        return None
    gaps = np.isnan(forecast) & ~np.isnan(forecast).all(axis=0)
    for period, customer in np.argwhere(gaps).tolist():
        message = "this is blank. Fill every period for this customer, or none."
        grid.fault(rows[period + 1], customer, message)
    return forecast


def _matrix(axes: Axes, grid: Grid) -> tuple[Floats, dict[int, int]]:
    """The values by customer and label, NaN where there is none, and each customer's row."""
    matrix = np.full((len(axes.customers.names), len(axes.across(grid.table))), np.nan)
    rows: dict[int, int] = {}
    for row in grid.rows:
        customer, cells = grid.label(row, "customer", axes.customers.matcher), grid.cells(row)
        if customer is not None and grid.is_first(rows, customer, row, "customer"):
            matrix[customer, list(cells)] = list(cells.values())
    return matrix, rows


def _whole_matrix(axes: Axes, grid: Grid) -> Floats:
    grid.require_across(axes.sites.names)
    matrix, rows = _matrix(axes, grid)
    if absent := [name for at, name in enumerate(axes.customers.names) if at not in rows]:
        grid.table_fault(
            f"there is no row of figures for {listing(absent)}. Add one, or {UPDATE_LABELS}."
        )
    return matrix


def _by_period(axes: Axes, grid: Grid) -> tuple[Floats, dict[int, int]]:
    """The values (T, I), NaN where there is none, and each period's row."""
    values = np.full((axes.periods, len(axes.customers.names)), np.nan)
    rows: dict[int, int] = {}
    for row, period, cells in _period_rows(axes, grid):
        if grid.is_first(rows, period, row, "period"):
            values[period - 1, list(cells)] = list(cells.values())
    return values, rows


def _period_rows(axes: Axes, grid: Grid) -> Iterator[tuple[int, int, dict[int, Any]]]:
    """Rows past the last period are left out with a note, so that the plan can be shortened."""
    late = []
    for row in grid.rows:
        period, cells = grid.period(row, axes.calendar, bounded=False), grid.cells(row)
        if period is not None and period > axes.periods:
            late.append(row)
        elif period is not None:
            yield row, period, cells
    if late:
        remark = f"rows for periods after {axes.periods}, the last of the plan, were ignored."
        axes.book.log.note(grid.remark(late[0], "period", remark))
