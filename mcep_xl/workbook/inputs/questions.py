"""Reading the tables that only some studies use: stress cases, own plans and rules, and today."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import Facility
from mcep_xl.model.questions import Proposal, Questions, Situation, StressCase
from mcep_xl.model.settings import POLICY_NAMES
from mcep_xl.workbook.cells.labels import Matcher, label_key
from mcep_xl.workbook.cells.numbers import Unreadable, quoted
from mcep_xl.workbook.inputs.arrays import Axes
from mcep_xl.workbook.inputs.settings import SettingValues
from mcep_xl.workbook.locate.grids import Grid, listing
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.settings import CURRENT_PERIOD, SETTINGS
from mcep_xl.workbook.schema.values import check_modules, convert_period


def read_questions(
    axes: Axes, facilities: Sequence[Facility], settings: SettingValues
) -> Questions:
    attempt = axes.book.log.attempt
    plans = attempt(tables.PLANS.studies, partial(_plans, axes, facilities)) or ()
    rules = attempt(tables.RULES.studies, partial(_rules, axes, facilities, plans)) or ()
    chosen = partial(_chosen_policy, settings, [proposal.name for proposal in (*plans, *rules)])
    situation = partial(_situation, axes, facilities, settings)
    given = {item.name for item in fields(Questions)} & settings.values.keys()
    values: dict[str, Any] = {key: settings.values[key] for key in given} | {
        "stress_cases": attempt(tables.STRESS.studies, partial(_stress_cases, axes)) or (),
        "proposals": (*plans, *rules),
        "situation": attempt(tables.TODAY.studies, situation),
        "chosen_policy": attempt(SETTINGS["chosen_policy"].studies, chosen) or "",
    }
    return Questions(**values)


def _groups(grid: Grid, key: str, taken: Sequence[str] = ()) -> dict[str, list[int]]:
    """The rows under each name in a column, which must not be one of the names ``taken``."""
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    for row in grid.rows:
        name = grid.value(row, key)
        if name and label_key(name) in map(label_key, taken):
            grid.fault(row, key, f"another policy is called {quoted(name)}. Choose another name.")
        elif name:
            groups.setdefault(spellings.setdefault(label_key(name), name), []).append(row)
    return groups


def _stress_cases(axes: Axes) -> tuple[StressCase, ...]:
    grid = read_grid(axes.book, tables.STRESS)
    if grid is None:
        return ()
    cases = []
    for name, rows in _groups(grid, "case").items():
        seen: dict[int | None, int] = {}
        for row in rows:
            customer = grid.label(row, "customer", axes.customers.matcher, everyone=True)
            grid.is_first(seen, customer, row, "customer")
        columns = []
        for key in ("growth", "volatility"):
            given = {customer: grid.value(row, key) for customer, row in seen.items()}
            own = map(given.get, range(len(axes.customers.names)))
            columns.append(tuple(given.get(None) if value is None else value for value in own))
        cases.append(StressCase(name, *columns))
    return tuple(cases)


def _check_modules(
    grid: Grid, row: int, column: str | int, modules: int, facility: Facility, before: int = 0
) -> None:
    try:
        check_modules(facility, modules, before)
    except Unreadable as error:
        grid.fault(row, column, str(error))


def _plans(axes: Axes, facilities: Sequence[Facility]) -> tuple[Proposal, ...]:
    grid = axes.grid(tables.PLANS)
    if grid is None:
        return ()
    proposals = []
    for name, rows in _groups(grid, "plan", POLICY_NAMES).items():
        plan = np.tile([float(f.existing_modules) for f in facilities], (axes.periods + 1, 1))
        times: dict[int, int] = {}
        for row in rows:
            if (time := grid.period(row, axes.calendar)) is not None:
                grid.is_first(times, time, row, "period")
        for time, row in sorted(times.items()):
            for site, modules in grid.cells(row).items():
                _check_modules(grid, row, site, modules, facilities[site], int(plan[time, site]))
                plan[time:, site] = modules
        proposals.append(Proposal(name, "fixed", {"plan": plan}))
    return tuple(proposals)


def _rules(
    axes: Axes, facilities: Sequence[Facility], plans: Sequence[Proposal]
) -> tuple[Proposal, ...]:
    # A period's column may be headed by its number or by its year.
    starts = [1] if axes.calendar.first_year is None else [1, axes.calendar.first_year]
    headers = [str(start + period) for start in starts for period in range(axes.periods)]
    grid = read_grid(axes.book, tables.RULES, headers)
    if grid is None:
        return ()
    groups = _groups(grid, "rule", [*POLICY_NAMES, *(plan.name for plan in plans)])
    return tuple(
        Proposal(name, "threshold", _rule(axes, facilities, grid, rows))
        for name, rows in groups.items()
    )


def _rule(
    axes: Axes, facilities: Sequence[Facility], grid: Grid, rows: list[int]
) -> dict[str, Any]:
    initial, headroom = np.zeros((2, len(facilities)))
    trigger = np.zeros((len(facilities), axes.periods))
    seen: dict[int, int] = {}
    for row in rows:
        site = grid.label(row, "facility", axes.sites.matcher)
        if site is None or not grid.is_first(seen, site, row, "facility"):
            continue
        headroom[site] = grid.value(row, "headroom")
        initial[site] = modules = grid.value(row, "initial_capacity")
        if modules is not None:
            _check_modules(grid, row, "initial_capacity", modules, facilities[site])
        trigger[site] = grid.value(row, "trigger")
        for header, value in grid.cells(row).items():
            trigger[site, header % axes.periods] = value
        if np.isnan(trigger[site]).any() and not grid.has(row, "trigger"):
            grid.fault(row, "trigger", "this is blank. Type a trigger, here or for every period.")
    if absent := [name for site, name in enumerate(axes.sites.names) if site not in seen]:
        grid.fault(rows[0], "rule", f"this rule has no row for {listing(absent)}. Add one.")
    return {"initial_capacity": initial, "headroom": headroom, "trigger": trigger}


def _situation(
    axes: Axes, facilities: Sequence[Facility], settings: SettingValues
) -> Situation | None:
    grid = read_grid(axes.book, tables.TODAY)
    if grid is None or CURRENT_PERIOD.key not in settings.values:
        return None
    everyone = Matcher(dict.fromkeys([*axes.sites.names, *axes.customers.names]))
    held = _today(grid, "held", axes.sites.matcher, everyone)
    demand = _today(grid, "demand", axes.customers.matcher, everyone)
    for site, (row, modules) in held.items():
        if modules is not None:
            _check_modules(grid, row, "held", modules, facilities[site])
    cell = settings.values[CURRENT_PERIOD.key]
    try:
        if cell is None:
            raise Unreadable("this is blank. Type the period that has just ended.")
        period = convert_period(CURRENT_PERIOD, cell, axes.calendar)
    except Unreadable as error:
        raise InputError(settings.fault(CURRENT_PERIOD.key, str(error))) from None
    return Situation(period, _in_order(held), _in_order(demand))


def _in_order(found: dict[int, tuple[int, Any]]) -> tuple[Any, ...]:
    """The values that ``_today`` found, in the order of the facilities or of the customers."""
    return tuple(value for _, (_row, value) in sorted(found.items()))


def _today(grid: Grid, key: str, labels: Matcher, everyone: Matcher) -> dict[int, tuple[int, Any]]:
    """The row and the value of each facility, or of each customer."""
    title, kind = grid.table.column(key).label, "facility" if key == "held" else "customer"
    seen: dict[int, int] = {}
    for row in (row for row in grid.rows if grid.has(row, key)):
        name = grid.value(row, "name")
        if (position := labels.find(name)) is not None:
            grid.is_first(seen, position, row, "name")
        elif everyone.find(name) is not None:
            grid.fault(row, key, f"only a {kind} has this figure. Clear it.")
        elif name:
            grid.fault(row, "name", f"{quoted(name)} is not a {kind}. {labels.hint(name)}")
    if absent := [name for at, name in enumerate(labels.labels) if at not in seen]:
        grid.table_fault(f"{title} is not given for {listing(absent)}. Fill it in.")
    return {position: (row, grid.value(row, key)) for position, row in seen.items()}


def _chosen_policy(settings: SettingValues, proposals: Sequence[str]) -> str:
    typed = settings.values.get("chosen_policy", "")
    titles = {"threshold rule": "threshold", "pooled rule": "pooled", "fixed plan": "fixed"}
    names = {name: name for name in (*POLICY_NAMES, *proposals)}
    if not typed:
        return ""
    for meanings in (names, titles | {"recommended": ""}):
        if (position := Matcher(meanings).find(typed)) is not None:
            return list(meanings.values())[position]
    message = f"there is no policy {quoted(typed)}. {Matcher(names).hint(typed)}"
    raise InputError(settings.fault("chosen_policy", message))
