"""Reading the user's own futures: demand, and any probabilities, prices and availability."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.network import Facility, Price
from mcep_xl.model.table_checks import sum_fault, unlisted_price_fault
from mcep_xl.workbook.cells.labels import label_key
from mcep_xl.workbook.inputs.arrays import Axes
from mcep_xl.workbook.locate.grids import Grid, listing
from mcep_xl.workbook.schema.fields import Field, TableField
from mcep_xl.workbook.schema.tables import PATH_AVAILABILITY, PATH_PRICE

Scenarios = list[list[int]]
"""For each scenario, the table's row for each period."""


def with_path_columns(table: TableField, prices: Sequence[str], sites: Sequence[str]) -> TableField:
    """A paths table with the optional columns that a model's prices and sites allow."""
    more = (*map(PATH_PRICE.of, prices), *map(PATH_AVAILABILITY.of, sites))
    return replace(table, columns=table.columns + more)


def read_paths(
    axes: Axes, table: TableField, facilities: Sequence[Facility], prices: Sequence[Price]
) -> dict[str, Any]:
    """The fields of a ``Problem`` that one table of paths gives."""
    price_names = list(dict.fromkeys(price.name for price in prices))
    grid = axes.grid(with_path_columns(table, price_names, axes.sites.names))
    if grid is None:
        return {}
    names, faults = axes.customers.names, len(axes.book.log.faults)
    grid.require_across(names)
    demand = {row: list(map(grid.cells(row).get, range(len(names)))) for row in grid.rows}
    scenarios = _scenarios(axes, grid)
    if len(axes.book.log.faults) > faults:
        return {}
    indexes = _columns(grid, scenarios, PATH_PRICE, dict.fromkeys(price_names))
    constants = {site.name: site.availability for site in facilities}
    found: dict[str, Any] = {
        "paths": np.array([[demand[row] for row in rows] for rows in scenarios]),
        "prices": indexes,
        "availability": _columns(grid, scenarios, PATH_AVAILABILITY, constants),
    }
    if grid.is_filled("probability"):
        found["probabilities"] = _probabilities(grid, scenarios)
        for name in dict.fromkeys(price.name for price in prices if price.volatility):
            if name not in indexes:
                grid.table_fault(unlisted_price_fault(name))
    return {table.key.replace("paths", kind): values for kind, values in found.items()}


def _scenarios(axes: Axes, grid: Grid) -> Scenarios:
    """Numbered scenarios come in their numbers' order, and others in the table's."""
    faults = len(grid.log.faults)
    scenarios: dict[str, dict[int, int]] = {}
    for row in grid.rows:
        scenario, period = grid.value(row, "scenario"), grid.period(row, axes.calendar)
        if scenario and period:
            grid.is_first(scenarios.setdefault(label_key(scenario), {}), period, row, "period")
    if len(grid.log.faults) > faults:
        return []
    periods = range(1, axes.periods + 1)
    for rows in scenarios.values():
        if absent := [str(period) for period in periods if period not in rows]:
            message = f"this future has no row for period {listing(absent)}. Add it."
            grid.fault(min(rows.values()), "scenario", message)
    if len(grid.log.faults) > faults:
        return []
    return [[scenarios[name][t] for t in periods] for name in _in_order(list(scenarios))]


def _in_order(scenarios: list[str]) -> list[str]:
    parts = [re.fullmatch(r"(\D*)([0-9]{1,15})", scenario) for scenario in scenarios]
    numbers = {part[0]: int(part[2]) for part in parts if part}
    if len(numbers) < len(scenarios) or len({part[1] for part in parts if part}) > 1:
        return scenarios
    return sorted(scenarios, key=numbers.__getitem__)


def _columns(
    grid: Grid, scenarios: Scenarios, field: Field, blanks: dict[str, Any]
) -> dict[str, Floats]:
    """(S, T) for each name whose column is filled in. ``blanks`` has what a blank means for it."""

    def value(row: int, key: str, blank: float | None) -> float | None:
        if grid.has(row, key):
            return grid.value(row, key)
        if field is PATH_PRICE:
            grid.fault(row, key, "this is blank. Give the index on every row, or on none.")
        return blank

    keys = {name: field.of(name).key for name in blanks}
    return {
        name: np.array(
            [[value(row, key, blanks[name]) for row in rows] for rows in scenarios], float
        )
        for name, key in keys.items()
        if grid.is_filled(key)
    }


def _probabilities(grid: Grid, scenarios: Scenarios) -> list[float]:
    key, faults, chances = "probability", len(grid.log.faults), []
    for rows in scenarios:
        given = {row: grid.value(row, key) for row in sorted(rows) if grid.has(row, key)}
        if not given:
            grid.fault(min(rows), key, "this is blank. Give every future a probability, or none.")
        if not given or None in given.values():
            continue
        chances.append(first := next(iter(given.values())))
        if differing := [row for row, chance in given.items() if abs(chance - first) > 1e-12]:
            message = (
                f"this differs from the {100 * first:.6g}% higher up in the same future. Give "
                "the probability of the whole future, on its first row."
            )
            grid.fault(differing[0], key, message)
    if len(grid.log.faults) == faults and (reason := sum_fault("probabilities", sum(chances))):
        grid.log.add(grid.table_remark(reason, key))
    return chances
