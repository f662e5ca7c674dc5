"""Consistency checks for a problem built from arrays. Workbooks are checked cell by cell first."""

import math
from collections.abc import Collection, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.correlation import least_eigenvalue
from mcep_xl.model.costs import curve_for, curve_reach, group_curves
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.network import CostPoint, Customer, Facility, Limit, OtherCash, Price, Season
from mcep_xl.model.questions import Questions
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.settings import (
    CASH_TIMINGS,
    COST_BASES,
    DEMAND_MODELS,
    GOALS,
    LOSS_RELIEFS,
    METHODS,
    POLICY_NAMES,
    SAMPLINGS,
    Labels,
    Settings,
)
from mcep_xl.model.table_checks import sum_fault, table_faults, unlisted_price_fault

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

_ARRAY_VALUES = {
    "penalties": "penalty",
    "weights": "weight",
    "correlation": "correlation",
    "forecast": "demand",
    "training_paths": "demand",
    "test_paths": "demand",
    "training_probabilities": "probability",
    "test_probabilities": "probability",
    "training_prices": "price_index",
    "test_prices": "price_index",
    "training_availability": "availability",
    "test_availability": "availability",
}
"""The key in ``RANGES`` of the values in each optional array."""


def validate_figures(problem: "Problem") -> None:
    """Raise ``InputError`` with every fault in the single values and names. Arrays come later."""
    for name, record in (("settings", Settings), ("labels", Labels), ("questions", Questions)):
        if not isinstance(getattr(problem, name), record):
            raise InputError(Fault(f"give {record.__name__}(...).", name))
    faults = [
        *_numbers(problem, type(problem)),
        *_numbers(problem.settings, Settings),
        *_numbers(problem.labels, Labels),
        *_choices(problem),
    ]
    for table, kind, rows in (
        ("facilities", Facility, problem.facilities),
        ("customers", Customer, problem.customers),
    ):
        if not rows or len({row.name for row in rows}) < len(rows):
            faults.append(Fault("give at least one, each with a name of its own.", table))
        for row in rows:
            faults.extend(_numbers(row, kind, f' of "{row.name}"'))
    for point in problem.cost_curve:
        faults.extend(_numbers(point, CostPoint, " of a cost point"))
    for row_type, others in (
        (Price, problem.prices),
        (Season, problem.seasons),
        (Limit, problem.limits),
        (OtherCash, problem.other_cash),
    ):
        for other in others:
            faults.extend(_numbers(other, row_type, f' of "{other.name}"'))
    if faults:
        raise InputError(faults)


def validate_tables(problem: "Problem") -> None:
    """The same for the arrays and tables, against one another."""
    faults = [*_arrays(problem), *_plant(problem), *table_faults(problem)]
    faults = faults or [*_path_columns(problem, "training"), *_path_columns(problem, "test")]
    if faults:
        raise InputError(faults)


def validate_settings(problem: "Problem") -> None:
    """The same, for a problem whose other inputs have been checked."""
    if faults := [*_numbers(problem.settings, Settings), *_choices(problem)]:
        raise InputError(faults)


def correlation_fault(matrix: Floats) -> str | None:
    """Why no set of customers can have this correlation matrix, or None if one can."""
    if not np.allclose(np.diag(matrix), 1.0):
        return "each customer's correlation with itself must be 1."
    if not np.allclose(matrix, matrix.T, atol=1e-9):
        return "the matrix must be the same above and below its diagonal."
    least = least_eigenvalue(matrix)
    if least < -1e-8:
        return (
            "these correlations contradict one another, so no demand can have them all "
            f"(the smallest eigenvalue is {least:.3g}, below 0). Multiplying every correlation "
            f"between two customers by {math.floor(100 / (1 - least)) / 100} would mend it."
        )
    return None


def _numbers(record: Any, kind: type, owner: str = "") -> Iterator[Fault]:
    """Check each attribute of the dataclass ``kind`` that is one number with a range."""
    for item in fields(kind):
        name = item.name
        if name not in RANGES or name in _ARRAY_VALUES:
            continue
        value, allowed = getattr(record, name), RANGES[name]
        if value is None and item.default is None:
            continue
        if allowed.whole and not isinstance(value, int | np.integer):
            yield Fault(f"{value!r} must be an int.", name + owner)
        elif not isinstance(value, int | float | np.number):
            yield Fault(f"{value!r} must be a number.", name + owner)
        elif cast(float, value) not in allowed:
            yield Fault(f"{value} must lie in {allowed}.", name + owner)


def _array_values(name: str, array: Floats) -> Iterator[Fault]:
    allowed = RANGES[_ARRAY_VALUES[name]]
    lowest, highest = array.min(), array.max()
    if lowest < 0 <= allowed.least:
        yield Fault("no value may be negative.", name)
    elif lowest not in allowed or highest not in allowed:
        yield Fault(f"every value must lie in {allowed}.", name)


def _choices(problem: "Problem") -> Iterator[Fault]:
    settings = problem.settings
    for name, values, allowed in (
        ("demand_model", [problem.demand_model], DEMAND_MODELS),
        ("cost_basis", [problem.cost_basis], COST_BASES),
        ("cash_timing", [problem.cash_timing], CASH_TIMINGS),
        ("loss_relief", [problem.loss_relief], LOSS_RELIEFS),
        ("goal", [problem.labels.goal], GOALS),
        ("method", [settings.method], METHODS),
        ("sampling", [settings.sampling], SAMPLINGS),
        ("policies", settings.policies, POLICY_NAMES),
    ):
        if isinstance(values, str) or not isinstance(values, Collection):
            yield Fault(f'give a tuple, such as ("{allowed[0]}",).', name)
        elif not values or not all(value in allowed for value in values):
            yield Fault(f"choose from {', '.join(allowed)}.", name)


def _arrays(problem: "Problem") -> Iterator[Fault]:
    periods, customers, sites = problem.periods, len(problem.customers), len(problem.facilities)
    if problem.margins.shape not in ((customers, sites), (periods, customers, sites)):
        shapes = f"{(customers, sites)} or {(periods, customers, sites)}"
        yield Fault(f"the shape is {problem.margins.shape}; it must be {shapes}.", "margins")
    if np.isinf(problem.margins).any():
        yield Fault("must be finite. Use NaN to close a route.", "margins")
    for name, shape in (
        ("penalties", (periods, customers)),
        ("weights", (customers, sites)),
        ("correlation", (customers, customers)),
        ("forecast", (periods, customers)),
        ("training_paths", (periods, customers)),
        ("test_paths", (periods, customers)),
    ):
        array = getattr(problem, name)
        if array is None:
            continue
        expected = (max(1, len(np.atleast_1d(array))), *shape) if "paths" in name else shape
        if array.shape != expected:
            yield Fault(f"the shape is {array.shape}; it must be {expected}.", name)
        elif not np.isfinite(array).all():
            yield Fault("every value must be a finite number.", name)
        elif name == "correlation":
            if reason := correlation_fault(array):
                yield Fault(reason, name)
        else:
            yield from _array_values(name, array)


def _path_columns(problem: "Problem", use: str) -> Iterator[Fault]:
    """The probabilities, prices and availability that go with one table of paths."""
    paths, chances = getattr(problem, f"{use}_paths"), getattr(problem, f"{use}_probabilities")
    prices = getattr(problem, f"{use}_prices") or {}
    columns = [] if chances is None else [(f"{use}_probabilities", chances, 1)]
    for kind, known in (("prices", problem.price_names), ("availability", problem.facility_names)):
        for name, values in (getattr(problem, f"{use}_{kind}") or {}).items():
            columns.append((f"{use}_{kind}", values, 2))
            if name not in known:
                yield Fault(f'the model has no "{name}".', f"{use}_{kind}")
    for name, values, axes in columns:
        if paths is None:
            yield Fault(f"give {use}_paths too.", name)
        elif values.shape != paths.shape[:axes]:
            yield Fault(f"the shape is {values.shape}; it must be {paths.shape[:axes]}.", name)
        else:
            yield from _array_values(name, values)
    if chances is not None:
        if reason := sum_fault("probabilities", float(chances.sum())):
            yield Fault(reason, f"{use}_probabilities")
        for name in dict.fromkeys(row.name for row in problem.prices if row.volatility):
            if name not in prices:
                yield Fault(unlisted_price_fault(name), f"{use}_prices")


def _plant(problem: "Problem") -> Iterator[Fault]:
    curves = group_curves(problem.cost_curve)
    for (name, period), points in curves.items():
        if name not in (None, *problem.facility_names):
            yield Fault(f'there is no facility "{name}".', "cost_curve")
        if period not in (None, *range(problem.periods + 1)):
            yield Fault(f"period {period!r} is not one of 0..{problem.periods}.", "cost_curve")
        if len({point.modules for point in points}) < len(points):
            yield Fault("one curve gives two costs for the same number of modules.", "cost_curve")
    for facility in problem.facilities:
        room = curve_reach(facility, problem.cost_basis, problem.periods)
        if facility.existing_modules > facility.max_modules:
            yield Fault("existing_modules exceeds max_modules.", facility.name)
        used = (curve_for(curves, facility.name, time) for time in range(problem.periods + 1))
        if any(curve and curve[-1].modules < room for curve in used):
            yield Fault(f"extend its cost curve to {room} modules.", facility.name)
