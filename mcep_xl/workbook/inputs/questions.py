"""Reading the tables that only some studies use: stress cases, own plans and rules, and today."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Proposal, Questions, Situation, StressCase
from mcep_xl.model.settings import POLICY_NAMES
from mcep_xl.workbook.cells.labels import Matcher, label_key
from mcep_xl.workbook.cells.numbers import quoted
from mcep_xl.workbook.inputs.arrays import Axes
from mcep_xl.workbook.inputs.orders import checked_plan
from mcep_xl.workbook.inputs.settings import SettingValues
from mcep_xl.workbook.inputs.situation import completed, read_situation
from mcep_xl.workbook.locate.grids import Grid, listing
from mcep_xl.workbook.locate.table_bounds import read_grid
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.settings import SETTINGS


def read_questions(
    axes: Axes, problem: Problem, settings: SettingValues, situation: Situation | None = None
) -> Questions:
    """``situation`` takes the place of the period, modules and demand on the Today sheet."""
    attempt = axes.book.log.attempt
    plans = attempt(tables.PLANS.studies, partial(_plans, axes, problem)) or ()
    rules = attempt(tables.RULES.studies, partial(_rules, axes, problem, plans)) or ()
    chosen = partial(_chosen_policy, settings, [proposal.name for proposal in (*plans, *rules)])
    today: Callable[[], Situation | None] = partial(read_situation, axes, problem, settings)
    if situation is not None:
        today = partial(completed, axes, problem, situation)
    given = {item.name for item in fields(Questions)} & settings.values.keys()
    values: dict[str, Any] = {key: settings.values[key] for key in given} | {
        "stress_cases": attempt(tables.STRESS.studies, partial(_stress_cases, axes)) or (),
        "proposals": (*plans, *rules),
        "situation": attempt(tables.TODAY.studies, today),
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


def _plans(axes: Axes, problem: Problem) -> tuple[Proposal, ...]:
    grid = axes.grid(tables.PLANS)
    if grid is None:
        return ()
    return tuple(
        Proposal(name, "fixed", {"plan": _plan(axes, problem, grid, rows)})
        for name, rows in _groups(grid, "plan", POLICY_NAMES).items()
    )


def _plan(axes: Axes, problem: Problem, grid: Grid, rows: list[int]) -> Floats:
    times: dict[int, int] = {}
    for row in rows:
        if (time := grid.period(row, axes.calendar)) is not None:
            grid.is_first(times, time, row, "period")
    totals = [(time, *cell) for time, row in times.items() for cell in grid.cells(row).items()]
    return checked_plan(problem, totals, lambda at, site, why: grid.fault(times[at], site, why))


def _rules(axes: Axes, problem: Problem, plans: Sequence[Proposal]) -> tuple[Proposal, ...]:
    # A period's column may be headed by its number or by its year.
    starts = [1] if axes.calendar.first_year is None else [1, axes.calendar.first_year]
    headers = [str(start + period) for start in starts for period in range(axes.periods)]
    grid = read_grid(axes.book, tables.RULES, headers)
    if grid is None:
        return ()
    groups = _groups(grid, "rule", [*POLICY_NAMES, *(plan.name for plan in plans)])
    return tuple(
        Proposal(name, "threshold", _rule(axes, problem, grid, rows))
        for name, rows in groups.items()
    )


def _rule(axes: Axes, problem: Problem, grid: Grid, rows: list[int]) -> dict[str, Any]:
    initial, headroom = np.zeros((2, len(problem.facilities)))
    trigger = np.zeros((len(problem.facilities), axes.periods))
    seen: dict[int, int] = {}
    for row in rows:
        site = grid.label(row, "facility", axes.sites.matcher)
        if site is None or not grid.is_first(seen, site, row, "facility"):
            continue
        headroom[site] = grid.value(row, "headroom")
        initial[site] = grid.value(row, "initial_capacity")
        trigger[site] = grid.value(row, "trigger")
        for header, value in grid.cells(row).items():
            trigger[site, header % axes.periods] = value
        if np.isnan(trigger[site]).any() and not grid.has(row, "trigger"):
            grid.fault(row, "trigger", "this is blank. Type a trigger, here or for every period.")
    if absent := [name for site, name in enumerate(axes.sites.names) if site not in seen]:
        grid.fault(rows[0], "rule", f"this rule has no row for {listing(absent)}. Add one.")
    totals = [(0, site, initial[site]) for site in seen if not np.isnan(initial[site])]
    checked_plan(
        problem, totals, lambda _, site, why: grid.fault(seen[site], "initial_capacity", why)
    )
    return {"initial_capacity": initial, "headroom": headroom, "trigger": trigger}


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
