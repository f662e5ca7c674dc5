"""Reading the facilities, the customers and the costs of building."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mcep_xl.model.costs import curve_for, curve_reach, group_curves
from mcep_xl.model.errors import InputError
from mcep_xl.model.network import CostPoint, Customer, Facility
from mcep_xl.workbook.cells import limits
from mcep_xl.workbook.cells.labels import Matcher, label_key, may_be_total
from mcep_xl.workbook.cells.numbers import Unreadable, parse_number
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.grids import TOTALS_ROW, Grid
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.schema.fields import TableField
from mcep_xl.workbook.schema.tables import COST_CURVE
from mcep_xl.workbook.schema.values import Calendar

_LEAST_YEAR = 1900


@dataclass(frozen=True)
class NamedRows:
    """The facilities or the customers table, and the row of each name in it."""

    grid: Grid
    rows: dict[str, int]
    matcher: Matcher

    @property
    def names(self) -> tuple[str, ...]:
        return self.matcher.labels


def read_named_rows(book: Book, table: TableField, limit: limits.Limit) -> NamedRows:
    grid = read_grid(book, table)
    assert grid is not None
    key = table.columns[0].key
    if violation := limit.violation(len(grid.rows)):
        raise InputError(grid.remark(grid.rows[limit.most], key, violation))
    rows: dict[str, int] = {}
    seen: dict[str, int] = {}
    for row in grid.rows:
        name = grid.value(row, key)
        if name and may_be_total(name) and _adds_up(grid, row, table.columns[1].key):
            grid.fault(row, key, TOTALS_ROW)
        elif name and grid.is_first(seen, label_key(name), row, key):
            rows[name] = row
    if not rows:
        raise InputError(grid.remark(grid.rows[0], key, "no row has a name. Name each one."))
    return NamedRows(grid, rows, Matcher(rows))


def read_customers(named: NamedRows, unused: Iterable[str]) -> list[Customer]:
    """``unused`` are columns that this model has no use for, which may then be blank."""
    return [Customer(name, **_record(named.grid, row, unused)) for name, row in named.rows.items()]


def read_facilities(
    named: NamedRows, curve: list[CostPoint] | None, calendar: Calendar, cost_basis: str = "order"
) -> list[Facility]:
    """``curve`` is None where that table could not be read."""
    facilities, grid = [], named.grid
    curves, periods = group_curves(curve or []), calendar.periods or 0
    required = [column.key for column in grid.table.columns[1:] if column.required]
    for name, row in named.rows.items():
        used = [curve_for(curves, name, time) for time in range(periods + 1)]
        faults = len(grid.log.faults)
        values = _record(grid, row, ["module_cost"] if curve is None or all(used) else [])
        values["remaining_life"] = _last_period(grid, row, values["remaining_life"], calendar)
        facility = Facility(name, **values)
        facilities.append(facility)
        if len(grid.log.faults) > faults or any(values[key] is None for key in required):
            continue
        reach = curve_reach(facility, cost_basis, periods)
        curve_end = min((points[-1].modules for points in used if points), default=reach)
        if facility.existing_modules > facility.max_modules:
            message = f"this is more than its Max modules, {facility.max_modules}. Raise that."
            grid.fault(row, "existing_modules", message)
        elif curve_end < reach:
            how = "held, and Cost basis is total" if cost_basis == "total" else "added at once"
            message = (
                f"{reach} modules could be {how}, but the cost curve stops at "
                f"{curve_end:g}. Add a point at {reach} modules to the Cost curve table, or "
                "clear that table."
            )
            grid.fault(row, "max_modules", message)
        if all(used) and _disagrees(facility, used[0]):
            remark = "not used, since the Cost curve table gives this site other costs."
            grid.log.note(grid.remark(row, "module_cost", remark))
    return facilities


def read_cost_curve(book: Book, sites: NamedRows, calendar: Calendar) -> list[CostPoint]:
    grid = read_grid(book, COST_CURVE)
    if grid is None:
        return []
    points: list[CostPoint] = []
    seen: dict[Any, int] = {}
    for row in grid.rows:
        faults = len(book.log.faults)
        site = grid.label(row, "facility", sites.matcher, everyone=True)
        name = None if site is None else sites.names[site]
        period, modules = grid.period(row, calendar), grid.value(row, "modules")
        point = CostPoint(modules, grid.value(row, "cost"), name, period)
        is_valid = len(book.log.faults) == faults and None not in (modules, point.cost)
        if is_valid and grid.is_first(seen, (name, period, modules), row, "modules"):
            points.append(point)
    return sorted(
        points, key=lambda p: (p.facility or "", -1 if p.period is None else p.period, p.modules)
    )


def _record(grid: Grid, row: int, unused: Iterable[str]) -> dict[str, Any]:
    values = {}
    for column in grid.table.columns[1:]:
        is_left_out = column.key in unused and not grid.has(row, column.key)
        values[column.key] = 0.0 if is_left_out else grid.value(row, column.key)
    return values


def _last_period(grid: Grid, row: int, life: int | None, calendar: Calendar) -> int | None:
    """Remaining life as a period, where it was typed as a year."""
    if life is None or life < _LEAST_YEAR:
        return life
    if calendar.first_year is None:
        message = f"{life} looks like a year. Count periods from 1, or give the First year setting."
    elif life < calendar.first_year:
        message = f"{life} is before the plan starts. Leave these modules out of Existing modules."
    else:
        return calendar.time(life)
    grid.fault(row, "remaining_life", message)
    return None


def _adds_up(grid: Grid, row: int, key: str) -> bool:
    """Whether the row's figure is the sum of two or more others."""
    figures = {}
    for other in grid.rows:
        with suppress(Unreadable):
            figures[other] = parse_number(grid.raw(other, key), ".")
    return len(figures) > 2 and math.isclose(2 * figures.get(row, 0.0), sum(figures.values()))


def _disagrees(facility: Facility, points: Iterable[CostPoint]) -> bool:
    """Whether the site has cost columns of its own that its curve does not merely trace."""
    return bool(facility.module_cost or facility.fixed_charge) and any(
        not math.isclose(
            point.cost,
            facility.fixed_charge + facility.module_cost * point.modules**facility.scale_exponent,
            rel_tol=1e-3,
        )
        for point in points
        if point.modules > 0
    )
