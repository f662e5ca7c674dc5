"""Consistency checks for a problem built from arrays. Workbooks are checked cell by cell first."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.correlation import least_eigenvalue
from mcep_xl.model.costs import curve_for, group_curves
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.settings import DEMAND_MODELS, METHODS, POLICY_NAMES, SAMPLINGS

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

_ANY = -math.inf
_TINY = math.ulp(0.0)
_ABOVE_MINUS_ONE = math.nextafter(-1.0, 0.0)
_LEAST = {
    "periods": 1, "discount_factor": _TINY, "days_per_period": _TINY,
    "margin_escalation": _ABOVE_MINUS_ONE, "penalty_escalation": _ABOVE_MINUS_ONE,
    "cost_escalation": _ABOVE_MINUS_ONE,
    "module_size": _TINY, "max_modules": 0, "module_cost": 0.0, "scale_exponent": 0.0,
    "fixed_charge": 0.0, "existing_modules": 0, "lead_time": 0, "site_cost": 0.0, "upkeep": 0.0,
    "salvage": _ANY,
    "demand": 0.0, "growth": -1.0, "volatility": 0.0, "penalty": 0.0, "growth_uncertainty": 0.0,
    "modules": 0.0, "cost": 0.0,
    "confidence": 0.0, "mean_weight": 0.0, "training_scenarios": 1, "test_scenarios": 1,
    "seed": 0, "time_limit": 0.0, "effort": _TINY,
}  # fmt: skip
"""The least value of each number. An int here means that the number must be one too."""
_MOST = {"discount_factor": 1.0, "confidence": math.nextafter(1.0, 0.0), "mean_weight": 1.0}


def validate(problem: "Problem") -> None:
    """Raise ``InputError`` with every inconsistency found."""
    faults = [*_numbers(problem, ""), *_numbers(problem.settings, ""), *_choices(problem)]
    for kind, rows in (("facilities", problem.facilities), ("customers", problem.customers)):
        if not rows or len({row.name for row in rows}) < len(rows):
            faults.append(Fault("give at least one, each with a name of its own.", kind))
        for row in rows:
            faults.extend(_numbers(row, f' of "{row.name}"'))
    for point in problem.cost_curve:
        faults.extend(_numbers(point, " of a cost point"))
    faults = faults or [*_arrays(problem), *_plant(problem)]
    if faults:
        raise InputError(faults)


def validate_settings(problem: "Problem") -> None:
    """The same, for a problem whose other inputs have been checked."""
    if faults := [*_numbers(problem.settings, ""), *_choices(problem)]:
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


def _numbers(record: Any, owner: str) -> Iterator[Fault]:
    for name, least in _LEAST.items():
        if not hasattr(record, name):
            continue
        value, most = getattr(record, name), _MOST.get(name, math.inf)
        whole = isinstance(least, int)
        if not isinstance(value, int | np.integer if whole else int | float | np.number):
            yield Fault(f"{value!r} must be {'an int' if whole else 'a number'}.", name + owner)
        elif not least <= value <= most or (math.isinf(value) and name != "time_limit"):
            low = "(0" if least == _TINY else "(-1" if least == _ABOVE_MINUS_ONE else f"[{least:g}"
            high = f"{most:g}" + ("]" if most == 1.0 else ")")
            yield Fault(f"{value} must lie in {low}, {high}.", name + owner)


def _choices(problem: "Problem") -> Iterator[Fault]:
    settings = problem.settings
    for name, values, allowed in (
        ("demand_model", [problem.demand_model], DEMAND_MODELS),
        ("method", [settings.method], METHODS),
        ("sampling", [settings.sampling], SAMPLINGS),
        ("policies", settings.policies, POLICY_NAMES),
    ):
        if not values or not set(values) <= set(allowed):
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
        elif (array < 0).any():
            yield Fault("no value may be negative.", name)


def _plant(problem: "Problem") -> Iterator[Fault]:
    curves = group_curves(problem.cost_curve)
    for (name, period), points in curves.items():
        if name not in (None, *problem.facility_names):
            yield Fault(f'there is no facility "{name}".', "cost_curve")
        if period is not None and not 0 <= period <= problem.periods:
            yield Fault(f"period {period} is outside 0..{problem.periods}.", "cost_curve")
        if len({point.modules for point in points}) < len(points):
            yield Fault("one curve gives two costs for the same number of modules.", "cost_curve")
    for facility in problem.facilities:
        room = facility.max_modules - facility.existing_modules
        if room < 0:
            yield Fault("existing_modules exceeds max_modules.", facility.name)
        used = (curve_for(curves, facility.name, time) for time in range(problem.periods + 1))
        if any(curve and curve[-1].modules < room for curve in used):
            yield Fault(f"extend its cost curve to {room} modules.", facility.name)
