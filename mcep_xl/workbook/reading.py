"""From a workbook to a ``Problem``. The live and the headless paths both come through here."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.errors import InputError
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import SetAside, Situation
from mcep_xl.model.settings import Labels, Settings
from mcep_xl.report.catalogue import Study
from mcep_xl.workbook.cells import limits
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX
from mcep_xl.workbook.cells.source import CellSource
from mcep_xl.workbook.files import is_text
from mcep_xl.workbook.inputs import arrays, lists, network
from mcep_xl.workbook.inputs.arrays import Axes
from mcep_xl.workbook.inputs.paths import read_paths
from mcep_xl.workbook.inputs.questions import read_questions
from mcep_xl.workbook.inputs.settings import (
    Overrides,
    SettingValues,
    check_tax,
    discount_factor,
    gather_settings,
)
from mcep_xl.workbook.locate.book import Book
from mcep_xl.workbook.locate.setting_checks import check_strays
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.settings import FIT_SETTINGS, SETTINGS
from mcep_xl.workbook.schema.values import Calendar
from mcep_xl.workbook.xlsx.file_source import FileSource

Situate = Callable[[Calendar], Situation]

_LARGEST_GROWTH = 1e30
_MODEL_SETTINGS = [key for key, setting in SETTINGS.items() if setting not in FIT_SETTINGS]
_USE_STORED = ("evaluate", "advise")
_PATHS = (tables.TRAINING_PATHS, tables.TEST_PATHS)


def read_workbook(path: str | PathLike[str], overrides: Overrides = None) -> Problem:
    """The model in an .xlsx or .xlsm file.

    ``overrides`` replace settings, as in ``{"mean_weight": 0.99}``. Raises ``InputError`` with
    every fault found, each with its cell.
    """
    return read_problem(FileSource(path), overrides)


def read_inputs(
    study: Study,
    origin: CellSource | str | PathLike[str],
    overrides: Overrides = None,
    situate: Situate | None = None,
) -> Any:
    """What a study's ``answer`` takes. ``situate`` overrides the situation on the Today sheet."""
    if study.reads == "history":
        from mcep_xl.workbook.history.read import read_history

        if isinstance(origin, str | PathLike) and is_text(Path(origin)):
            return read_history(Path(origin), overrides)
        return read_history(_opened(origin), overrides)
    book = Book(_opened(origin), study.name)
    problem = _read(book, overrides, situate)
    if study.name in _USE_STORED:
        from mcep_xl.workbook.inputs.stored_policies import with_stored

        return with_stored(problem, book)
    return problem


def read_problem(source: CellSource, overrides: Overrides = None) -> Problem:
    """The model, to be solved. A fault in a table for another study becomes one of its notes."""
    return _read(Book(source), overrides)


def read_for_any_study(source: CellSource, overrides: Overrides = None) -> Problem:
    """The same, with what ``read_inputs`` would add for each study set aside in its questions."""
    book = Book(source)
    problem = _read(book, overrides)
    aside = {study: SetAside(faults=tuple(f)) for study, f in book.log.set_aside.items() if f}
    if any(name.name.lower().startswith(RESULT_PREFIX) for name in source.defined_names()):
        for study in _USE_STORED:
            aside[study] = _with_policy_sheet(
                aside.get(study, SetAside()), problem, Book(source, study)
            )
    return problem.annotated(questions=replace(problem.questions, set_aside=aside))


def _with_policy_sheet(aside: SetAside, problem: Problem, book: Book) -> SetAside:
    from mcep_xl.workbook.inputs.stored_policies import with_stored

    try:
        found = with_stored(problem, book)
    except InputError as error:
        return replace(aside, stored_faults=error.faults)
    return replace(
        aside,
        stored=found.questions.stored,
        stored_choice=found.questions.stored_choice,
        notes=tuple(found.notes[len(problem.notes) :]),
    )


def _opened(origin: CellSource | str | PathLike[str]) -> CellSource:
    return FileSource(origin) if isinstance(origin, str | PathLike) else origin


def _read(book: Book, overrides: Overrides, situate: Situate | None = None) -> Problem:
    log = book.log
    require_model(book)
    settings = gather_settings(book, overrides, _MODEL_SETTINGS)
    book.names.check_spelling()
    check_strays(book, settings.blocks)
    parts = _settings_for(Problem, settings)
    parts["discount_factor"] = discount_factor(book, settings)
    check_tax(book, settings)
    axes = _axes(book, settings)
    if axes is not None:
        parts |= _tables(axes, settings)
        _check_sizes(axes, settings, parts)
    log.raise_faults()
    assert axes is not None
    problem = Problem(
        **parts,
        settings=Settings(**_settings_for(Settings, settings)),
        labels=Labels(**_settings_for(Labels, settings)),
    )
    questions = read_questions(axes, problem, settings, situate and situate(axes.calendar))
    log.raise_faults()
    _note_assumptions(book, settings, parts)
    return problem.annotated(
        questions=questions, places=_places(book, settings), notes=tuple(log.notes)
    )


def _places(book: Book, settings: SettingValues) -> dict[str, tuple[str, str]]:
    """The cell of each setting that the workbook gives, and the first header of each table."""
    cells = {
        SETTINGS[key].name: (block.area.sheet, block.cell(0, 0))
        for key, block in settings.blocks.items()
        if block.area.sheet and key not in settings.overridden
    }
    return cells | book.headers


def _settings_for(record: type, settings: SettingValues) -> dict[str, Any]:
    keys = (item.name for item in fields(record))
    return {key: settings.values[key] for key in keys if key in settings.values}


def require_model(book: Book) -> None:
    """One message for a workbook that holds no model, rather than one for each input."""
    required = [table for table in tables.TABLES.values() if table.required]
    names = [*tables.TABLES, *(setting.name for setting in SETTINGS.values())]
    if not any(name in book.names for name in names) and not any(
        book.sheet_called(table.sheet) for table in required
    ):
        raise InputError(
            "This workbook holds no model: it has neither the names mcep_periods, "
            f"{', '.join(table.name for table in required)}, nor the sheets Settings, "
            f"{', '.join(table.sheet for table in required)}. Start from a template, with "
            "New model in Excel or `mcep-xl new`."
        )


def _axes(book: Book, settings: SettingValues) -> Axes | None:
    """None if the facilities or the customers cannot be made out. The other is still checked."""
    sites = customers = None
    with book.log.collecting():
        sites = network.read_named_rows(book, tables.FACILITIES, limits.FACILITIES)
    with book.log.collecting():
        customers = network.read_named_rows(book, tables.CUSTOMERS, limits.CUSTOMERS)
    calendar = Calendar(settings.values.get("periods"), settings.values.get("first_year"))
    if sites is not None and customers is not None:
        return Axes(book, sites, customers, calendar)
    if sites is not None:
        network.read_facilities(sites, None, calendar)
    if customers is not None:
        network.read_customers(customers, ("growth", "volatility"))
    with book.log.collecting():
        book.area(tables.MARGINS)
    return None


def _tables(axes: Axes, settings: SettingValues) -> dict[str, Any]:
    """The problem's fields that come from tables. After a fault, some are None."""
    book, periods = axes.book, axes.calendar.periods
    attempt = partial(book.log.attempt, ())
    curve = attempt(partial(network.read_cost_curve, book, axes.sites, axes.calendar))
    basis = settings.values.get("cost_basis", "order")
    parts: dict[str, Any] = {
        "cost_curve": curve,
        "facilities": network.read_facilities(axes.sites, curve, axes.calendar, basis),
        "prices": attempt(partial(lists.read_prices, axes)),
        "seasons": attempt(partial(lists.read_seasons, axes)),
        "limits": attempt(partial(lists.read_limits, axes)),
        "other_cash": attempt(partial(lists.read_other_cash, axes)),
    }
    if periods is not None and parts["prices"] is not None:
        for table in _PATHS:
            read = partial(read_paths, axes, table, parts["facilities"], parts["prices"])
            parts |= attempt(read) or {}
    unused = ("growth", "volatility") if all(_own_futures(parts)) else ()
    customers = network.read_customers(axes.customers, unused)
    parts |= {
        "customers": customers,
        "margins": attempt(partial(arrays.read_margins, axes)),
        "weights": attempt(partial(arrays.read_weights, axes)),
        "correlation": attempt(partial(_correlation, axes, settings)),
    }
    routes = (periods or 0) * len(customers) * len(axes.sites.names)
    if violation := limits.ROUTE_VALUES.violation(routes):
        book.log.add(settings.fault("periods", violation))
    elif periods is not None:
        parts |= {
            "margins": attempt(partial(arrays.read_period_margins, axes, parts["margins"])),
            "penalties": attempt(partial(arrays.read_period_penalties, axes, customers)),
            "forecast": attempt(partial(_forecast, axes, customers)),
        }
    return parts


def _own_futures(parts: dict[str, Any]) -> tuple[bool, bool]:
    """Whether the workbook lists the training futures, and the test futures."""
    return "training_paths" in parts, "test_paths" in parts or "training_probabilities" in parts


def _correlation(axes: Axes, settings: SettingValues) -> Floats | float | None:
    """A matrix, or one number for every pair. ``mcep_correlation`` may name either."""
    key = "common_correlation"
    common = settings.values.get(key)
    if key not in settings.overridden and not axes.book.is_one_cell(tables.CORRELATION):
        matrix = arrays.read_correlation(axes)
        if matrix is not None and common:
            message = "the Correlation table is filled in too. Clear one of the two."
            raise InputError(settings.fault(key, message))
        if matrix is not None:
            return matrix
    others = len(axes.customers.names) - 1
    if common and common * others < -1 - 1e-9:
        message = (
            f"{others + 1} customers cannot all move against each other so strongly. The least "
            f"possible is {math.ceil(-1000 / others) / 1000}."
        )
        raise InputError(settings.fault(key, message))
    return common or None


def _forecast(axes: Axes, customers: list[Customer]) -> Floats | None:
    forecast = arrays.read_forecast(axes)
    if forecast is None:
        return None
    demand, growth = np.array([(c.demand, c.growth) for c in customers], dtype=float).T
    with np.errstate(over="ignore", invalid="ignore"):
        grown = demand * (1 + growth) ** np.arange(1, axes.periods + 1)[:, None]
    return np.where(np.isnan(forecast), grown, forecast)


def _check_sizes(axes: Axes, settings: SettingValues, parts: dict[str, Any]) -> None:
    periods, log = axes.calendar.periods, axes.book.log
    facilities: list[Facility] = parts["facilities"]
    if periods is None or not facilities:
        return
    width = max(len(facilities), len(parts["customers"]))
    sizes = ("training_scenarios", "test_scenarios")
    for table, key, is_own in zip(_PATHS, sizes, _own_futures(parts), strict=True):
        count = (
            len(parts.get(table.key, parts.get("training_paths", ())))
            if is_own
            else settings.values.get(key, 0)
        )
        if violation := limits.PATH_VALUES.violation(count * periods * width):
            log.add(settings.fault(key, violation))
    largest = max(facilities, key=lambda facility: facility.max_modules or 0)
    if violation := limits.COST_VALUES.violation(
        periods * len(facilities) * (largest.max_modules or 0)
    ):
        axes.sites.grid.fault(axes.sites.rows[largest.name], "max_modules", violation)
    too_fast = f"over {periods} periods this grows too large to compute with. Is it per period?"
    most = _LARGEST_GROWTH ** (1 / periods) - 1
    for customer in parts["customers"]:
        if (customer.growth or 0) > most:
            axes.customers.grid.fault(axes.customers.rows[customer.name], "growth", too_fast)
    for key, value in settings.values.items():
        if key.endswith("_escalation") and value > most:
            log.add(settings.fault(key, too_fast))


def _note_assumptions(book: Book, settings: SettingValues, parts: dict[str, Any]) -> None:
    training, test = _own_futures(parts)
    if training != test:
        given, other = ("training", "test") if training else ("test", "training")
        book.log.note(
            f"The {given} futures are your own, but the {other} futures are simulated from the "
            f"Customers table. To use your own for both, fill in mcep_{other}_paths too."
        )
    if (confidence := settings.values["confidence"]) < 0.5:
        remark = f"the worst futures are {1 - confidence:.0%} of all. For the worst 5%, type 95%."
        book.log.note(settings.fault("confidence", remark))
