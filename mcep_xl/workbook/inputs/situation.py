"""Reading where things stand today, for ``advise``: the Today and Past orders tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.workbook.cells.labels import Matcher, distinct
from mcep_xl.workbook.cells.numbers import Unreadable, quoted
from mcep_xl.workbook.inputs.arrays import Axes
from mcep_xl.workbook.inputs.orders import holding_fault
from mcep_xl.workbook.inputs.settings import SettingValues
from mcep_xl.workbook.locate.grids import Grid, listing
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.schema.settings import CURRENT_PERIOD
from mcep_xl.workbook.schema.tables import PAST_ORDERS, TODAY
from mcep_xl.workbook.schema.values import convert_period

_KINDS = {"held": "facility", "demand": "customer", "price_index": "price"}
"""What has a figure in each column of the Today table."""


def read_situation(axes: Axes, problem: Problem, settings: SettingValues) -> Situation | None:
    grid = read_grid(axes.book, TODAY)
    if grid is None or CURRENT_PERIOD.key not in settings.values:
        return None
    faults = len(grid.log.faults)
    rows = _rows(grid, problem, "held", problem.facility_names)
    held = tuple(grid.value(row, "held") for row in rows.values())
    seen = _rows(grid, problem, "demand", problem.customer_names)
    demand = tuple(grid.value(row, "demand") for row in seen.values())
    prices, period = _prices(grid, problem), _current_period(axes, settings)
    if len(grid.log.faults) > faults:
        return None
    situation = Situation(period, held, demand, prices)
    situation = _with_past_orders(axes, problem, situation, may_run_on=False)
    if len(grid.log.faults) == faults:
        for site, row in rows.items():
            if message := _held_fault(problem, situation, site):
                grid.fault(row, "held", message)
    return situation


def completed(axes: Axes, problem: Problem, situation: Situation) -> Situation:
    """A situation that was given otherwise, with the workbook's prices seen and past orders."""
    if problem.prices and (grid := read_grid(axes.book, TODAY)):
        situation = replace(situation, prices=_prices(grid, problem))
    if 1 <= situation.period <= problem.periods:
        return _with_past_orders(axes, problem, situation, may_run_on=True)
    return situation


def _current_period(axes: Axes, settings: SettingValues) -> int:
    cell = settings.values[CURRENT_PERIOD.key]
    try:
        if cell is None:
            raise Unreadable("this is blank. Type the period that has just ended.")
        return convert_period(CURRENT_PERIOD, cell, axes.calendar)
    except Unreadable as error:
        raise InputError(settings.fault(CURRENT_PERIOD.key, str(error))) from None


def _rows(grid: Grid, problem: Problem, key: str, names: Sequence[str]) -> dict[int, int]:
    """The row with the figure of each facility, customer or price, in the model's order."""
    kind, labels = _KINDS[key], Matcher(names)
    every_name = [*problem.facility_names, *problem.customer_names, *problem.price_names]
    everyone = Matcher(distinct(every_name))
    typed = {row: grid.value(row, "name") for row in grid.rows if grid.has(row, key)}
    absent, seen = labels.unmatched(typed.values()), dict[int, int]()
    for row, name in typed.items():
        if (position := labels.find(name)) is not None:
            grid.is_first(seen, position, row, "name")
        elif everyone.find(name) is not None:
            grid.fault(row, key, f"only a {kind} has this figure. Clear it.")
        elif name:
            grid.fault(row, "name", f"{quoted(name)} is not a {kind}. {labels.hint(name, absent)}")
    if absent:
        title = grid.table.column(key).label
        grid.table_fault(f"{title} is not given for {listing(absent)}. Fill it in.")
    return dict(sorted(seen.items()))


def _prices(grid: Grid, problem: Problem) -> tuple[Any, ...]:
    """Empty if none is given: whether they are needed depends on the policy."""
    if not (problem.prices and grid.is_filled("price_index")):
        return ()
    rows = _rows(grid, problem, "price_index", problem.price_names)
    return tuple(grid.value(row, "price_index") for row in rows.values())


def _with_past_orders(
    axes: Axes, problem: Problem, situation: Situation, may_run_on: bool
) -> Situation:
    """With ``may_run_on``, the table may also hold orders from the situation's period onward."""
    grid, period = axes.grid(PAST_ORDERS), situation.period
    if grid is None:
        return situation
    orders = np.zeros((period, len(problem.facilities)), int)
    seen: dict[int, int] = {}
    for row in grid.rows:
        time, cells = grid.period(row, axes.calendar), grid.cells(row)
        if time is None or not grid.is_first(seen, time, row, "period"):
            continue
        for site, count in cells.items():
            if count > (most := problem.facilities[site].max_modules):
                grid.fault(
                    row, site, f"{count} is more than the site's Max modules, {most}. Lower it."
                )
            elif time < period:
                orders[time, site] = count
            elif count and not may_run_on:
                message = "this order is not before the Current period. Clear it, or move that on."
                grid.fault(row, site, message)
    return replace(situation, past_orders=tuple(map(tuple, orders.tolist())))


def _left_by_past_orders(problem: Problem, situation: Situation) -> tuple[int, ...]:
    orders = np.zeros((problem.periods + 1, len(problem.facilities)), int)
    if situation.past_orders:
        orders[: situation.period] = situation.past_orders
    return tuple(problem.plant.held(orders)[situation.period].tolist())


def _held_fault(problem: Problem, situation: Situation, site: int) -> str | None:
    held, left = situation.held[site], _left_by_past_orders(problem, situation)[site]
    if situation.past_orders and held != left:
        return (
            f"the existing modules and the Past orders, less those retired, come to {left}. "
            "Change this figure, or those orders."
        )
    return holding_fault(problem.facilities[site], held, left)
