"""Python and a workbook allow each input the same values."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest

from mcep_xl import CostPoint, Customer, Facility, InputError, Problem, Settings
from mcep_xl.model.ranges import RANGES, Range
from mcep_xl.workbook.cells.numbers import Unreadable
from mcep_xl.workbook.schema import tables
from mcep_xl.workbook.schema.settings import SETTINGS
from mcep_xl.workbook.schema.values import convert
from tests.input_books import TABLES, Cells, faults

BASE = Problem(
    facilities=[Facility("A", 10, 5000, 100)],
    customers=[Customer("X", 20), Customer("Y", 10)],
    margins=[[3], [2]],
    periods=2,
    discount_factor=0.9,
    depreciation_periods=3,
)
PROBES = (-2, -1, -0.5, -1e-6, 0, 1e-6, 0.5, 0.999999, 1, 1.000001, 2, 5, 7, 90, 2000)
NUMERIC = [
    field
    for field in (
        *SETTINGS.values(),
        tables.PATH_PRICE,
        *(column for table in tables.TABLES.values() for column in table.columns),
        *(table.cells for table in tables.TABLES.values() if table.cells),
    )
    if field.is_numeric
]


def scalars(record):
    return [item.name for item in fields(record) if item.type in (int, float)]


def inputs():
    """Each input that Python checks: its name, its field, and the problem's changes for a value."""
    for key in scalars(Problem):
        yield key, SETTINGS[key], lambda v, key=key: {key: v}
    for key in scalars(Settings):
        yield key, SETTINGS[key], lambda v, key=key: {"settings": Settings(**{key: v})}
    for record, table in ((Facility, tables.FACILITIES), (Customer, tables.CUSTOMERS)):
        first, *rest = getattr(BASE, table.key)
        for key in scalars(record):

            def changes(value, name=table.key, key=key, first=first, rest=rest):
                return {name: [replace(first, **{key: value}), *rest]}

            yield key, table.column(key), changes
    for key in scalars(CostPoint):

        def curve(value, key=key):
            return {"cost_curve": [replace(CostPoint(3, 3), **{key: value}), CostPoint(5000, 9)]}

        yield key, tables.COST_CURVE.column(key), curve
    for name, table, shape in (
        ("margins", tables.MARGINS, (2, 1)),
        ("margins", tables.PERIOD_MARGINS, (2, 2, 1)),
        ("penalties", tables.PERIOD_PENALTIES, (2, 2)),
        ("weights", tables.WEIGHTS, (2, 1)),
        ("forecast", tables.FORECAST, (2, 2)),
        ("training_paths", tables.TRAINING_PATHS, (1, 2, 2)),
        ("test_paths", tables.TEST_PATHS, (1, 2, 2)),
    ):
        yield table.key, table.cells, lambda v, name=name, shape=shape: {name: np.full(shape, v)}
    for field in (SETTINGS["common_correlation"], tables.CORRELATION.cells):
        yield field.key, field, lambda v: {"correlation": v}
    yield "discount_rate", SETTINGS["discount_rate"], lambda v: {"discount_factor": factor(v)}


def factor(rate):
    return math.inf if rate == -1 else 1 / (1 + rate)


def python_accepts(changes):
    try:
        replace(BASE, **changes)
    except InputError:
        return False
    return True


def workbook_accepts(field, value):
    try:
        convert(field, value if field.kind == "number" else f"{100 * value:.6f}%")
    except Unreadable:
        return False
    return True


def is_guarded(field, value):
    """Whether a workbook takes the value for a typing slip, or finds it too large."""
    least, most = field.typo_guard
    too_large = field.limit is not None and value > field.limit.most
    return too_large or not least <= value <= most or (field.kind == "rate" and value > 10)


@pytest.mark.parametrize(("field", "changes"), [pytest.param(f, c, id=n) for n, f, c in inputs()])
def test_python_and_a_workbook_agree(field, changes):
    for value in PROBES:
        expected = python_accepts(changes(value)) and not is_guarded(field, value)
        assert workbook_accepts(field, value) == expected, value
    assert not python_accepts(changes(-math.inf))
    assert python_accepts(changes(math.inf)) == (math.inf in field.words.values())


def test_every_numeric_field_has_its_range_in_the_table_and_no_line_is_unused():
    assert {field.key for field in NUMERIC} == set(RANGES)
    assert not [field.key for field in NUMERIC if field.own_range]


@pytest.mark.parametrize("record", [Problem, Settings, Facility, Customer, CostPoint])
def test_an_int_in_the_model_is_whole_in_the_table(record):
    whole = {item.name for item in fields(record) if item.type is int}
    assert whole == {key for key in scalars(record) if RANGES[key].whole}


def test_one_line_changes_the_range_on_both_sides(monkeypatch):
    monkeypatch.setitem(RANGES, "upkeep", Range(0, 3))
    field = replace(tables.FACILITIES.column("upkeep"))
    for value, expected in ((3, True), (4, False)):
        site = replace(BASE.facilities[0], upkeep=value)
        assert python_accepts({"facilities": [site]}) == workbook_accepts(field, value) == expected


def test_only_a_workbook_guards_against_typing_slips():
    assert python_accepts({"facilities": [Facility("A", 10, 4, 100, scale_exponent=90)]})
    header, *rows = TABLES["facilities"]
    book = Cells(facilities=[[*header, "Scale exponent"], *([*row, 90] for row in rows)])
    assert "from 0 to 5" in faults(book)["Facilities!F2"]
