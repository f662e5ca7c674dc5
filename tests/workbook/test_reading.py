"""What a workbook means. ``test_table_bounds`` covers the untidy ways of keeping one."""

import math
from dataclasses import fields
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Questions, Situation, StressCase
from mcep_xl.model.settings import Labels, Settings
from mcep_xl.workbook.cells.source import ErrorValue, Uncalculated
from mcep_xl.workbook.reading import read_workbook
from mcep_xl.workbook.schema.settings import SETTINGS
from tests.input_books import TABLES, Cells, faults, read, same

CUSTOMERS = ["North", "South", "Port"]
SITES = ["West", "Côte Est"]
PATHS = [
    ["Scenario", "Period", *CUSTOMERS],
    *([s, t, 100 * s + t, 2, 3] for t in (3, 1, 2) for s in (10, 2)),
]
OPTIONAL = {
    "cost_curve": [["Facility", "Modules", "Cost", "Period"], [None, 6, 60], ["west", 6, 50, 2]],
    "weights": [["Customer", *SITES], ["North", 1], ["South", None, 1], ["Port", "25%", 0.75]],
    "correlation": [["Customer", *CUSTOMERS], ["North", 1], ["South", 0.5], ["Port", 0, -0.2, 1]],
    "forecast": [["Period", "Port"], [1, 300], [2, 310], [3, 0]],
    "period_margins": [["Period", "Customer", *SITES], [2, "South", 9], [3, "North", None, "X"]],
    "period_penalties": [["Period", "South"], [3, 99]],
    "training_paths": PATHS,
    "stress": [
        ["Case", "Customer", "Growth", "Volatility"], ["Low", None, 0], ["low", "Port", None, 0.3],
    ],
    "plans": [["Plan", "Period", *SITES], ["Board", 2, 4], ["Board", "Now", 2, 1]],
    "rules": [
        ["Rule", "Facility", "Initial modules", "Headroom", "Trigger", 3],
        ["Round", "Côte Est", 2, 0, 2],
        ["Round", "West", 3, 1, 1, "never"],
    ],
    "today": [
        ["Name", "Modules held", "Demand seen"],
        *([name, 2] for name in SITES),
        *([name, None, 10 * at] for at, name in enumerate(CUSTOMERS)),
    ],
    "current_period": 2,
}  # fmt: skip


def test_a_script_needs_only_the_contracts_names(tmp_path):
    expected = Problem(
        facilities=[
            Facility("West", 100, 6, 7e6, lead_time=1),
            Facility("Côte Est", 80, 5, 5_500_000.5),
        ],
        customers=[Customer(*row) for row in TABLES["customers"][1:]],
        margins=[[59.9, 42.9], [math.nan, 51], [-3.5, 40]],
        periods=3,
        discount_factor=1 / 1.08,
        demand_model="lognormal",
        settings=Settings(mean_weight=0.75),
    )
    assert (
        read_workbook(Cells().save(tmp_path / "é a.xlsx")).fingerprint() == expected.fingerprint()
    )


def test_a_warehouse_problem_with_numbers_for_names():
    problem = read(
        Cells(
            periods=1,
            discount_rate=None,
            discount_factor=1,
            facilities=[TABLES["facilities"][0][:4], [1, 5000, 1, 7500], [2.0, 5000, 1, 0]],
            customers=[TABLES["customers"][0], [1, 146, 0, 0, 1e4], [2, 87, 0, 0, 1e4]],
            margins=[["Customer", "2", 1], [2, 1, 2], ["1", -46.1625, -70.925]],
        )
    )
    assert problem.facility_names == problem.customer_names == ("1", "2")
    assert problem.margins.tolist() == [[-70.925, -46.1625], [2, 1]]
    assert (problem.discount_factor, problem.notes) == (1, ())


def test_the_optional_tables():
    problem = read(Cells(**OPTIONAL))
    assert problem.economics.build_cost[1:3, :, 3].tolist() == [[30, 30], [25, 30]]
    assert problem.weights.tolist() == [[1, 0], [0, 1], [0.25, 0.75]]
    assert problem.correlation.tolist() == [[1, 0.5, 0], [0.5, 1, -0.2], [0, -0.2, 1]]
    assert problem.forecast[:, 2].tolist() == [300, 310, 0]
    assert problem.forecast[1, 0] == pytest.approx(498 * 1.04**2)
    np.testing.assert_equal(problem.margins[:, 1, 0], [math.nan, 9, math.nan])
    np.testing.assert_equal(problem.margins[:, 0], [[59.9, 42.9]] * 2 + [[59.9, math.nan]])
    assert problem.penalties.tolist() == [[77, 60, 0], [77, 60, 0], [77, 99, 0]]
    assert problem.training_paths[:, :, 0].tolist() == [[201, 202, 203], [1001, 1002, 1003]]
    assert any("test futures are simulated" in note for note in problem.notes)
    assert any("Module cost" in note and "not used" in note for note in problem.notes)


def test_the_studies_tables():
    questions = read(Cells(**OPTIONAL), chosen_policy="ROUND").questions
    assert questions.stress_cases == (StressCase("Low", (0, 0, 0), (None, None, 0.3)),)
    plan, rule = questions.proposals
    assert plan.parameters["plan"].tolist() == [[2, 1], [2, 1], [4, 1], [4, 1]]
    assert {key: value.tolist() for key, value in rule.parameters.items()} == {
        "initial_capacity": [3, 2],
        "headroom": [1, 0],
        "trigger": [[1, 1, math.inf], [2, 2, 2]],
    }
    assert questions.situation == Situation(2, (2, 2), (0, 10, 20))
    assert questions.chosen_policy == "Round"


def test_years_may_stand_for_periods():
    table = [["Year", "South"], [2031, 99], [2040, 5]]
    problem = read(Cells(period_penalties=table, first_year=2030))
    assert problem.penalties[:, 1].tolist() == [60, 99, 60]
    assert "after 3" in problem.notes[0]
    assert "First year" in faults(Cells(period_penalties=table))["Period_penalties!A2"]


def test_empty_optional_tables_are_absent_even_with_stale_labels():
    empty = {key: [rows[0], [None]] for key, rows in OPTIONAL.items() if isinstance(rows, list)}
    empty["weights"] = [["Customer", "Old site"], ["Old customer"]]
    assert read(Cells(**empty)).fingerprint() == read(Cells()).fingerprint()


def test_one_correlation_for_every_pair():
    for cells in (Cells(common_correlation=0.3), Cells(correlation=0.3)):
        assert read(cells).correlation[0].tolist() == [1, 0.3, 0.3]
    assert read(Cells(**OPTIONAL), correlation="0").correlation is None
    assert "-0.5" in faults(Cells(), correlation="-0.6")["--set common_correlation"]
    assert "Clear one" in faults(Cells(common_correlation=0.3, **OPTIONAL))["Settings!B5"]


def test_every_option_of_the_model_has_a_setting():
    keys = {item.name for record in (Settings, Labels, Questions) for item in fields(record)}
    from_tables = {"stress_cases", "proposals", "situation", "stored", "stored_choice", "set_aside"}
    assert keys - from_tables <= SETTINGS.keys()


def test_overrides():
    broken = Cells(periods=None).put("Settings!B2", ErrorValue("#N/A"))
    problem = read(
        broken, mcep_periods="4", mean_weight="99%", discount_factor=0.9, policies="Fixed,threshold"
    )
    assert (problem.periods, problem.discount_factor) == (4, 0.9)
    assert (problem.settings.mean_weight, problem.settings.policies) == (
        0.99,
        ("threshold", "fixed"),
    )
    by_factor = Cells(discount_rate=None, discount_factor=0.9)
    assert read(by_factor, discount_rate="0.25").discount_factor == 0.8
    assert "mean_weight" in faults(Cells(), mean_wieght="1")["--set mean_wieght"]
    assert "both" in faults(Cells(), discount_rate=0.1, discount_factor=0.9)["--set discount_rate"]


@pytest.mark.parametrize("text", ["0,0.5,1", "0, .5, 1", "0; 0,5; 1", "0% 50% 100%", "0%,50%,100%"])
def test_lists_of_weights(text):
    assert read(Cells(), "frontier", frontier_weights=text).questions.frontier_weights == (
        0,
        0.5,
        1,
    )


def test_every_fault_is_reported_at_once_with_its_cell():
    changes = {
        "Settings!B3": (75, "type 75% or 0.75"),
        "Settings!B4": ("lognormel", "Did you mean lognormal?"),
        "Facilities!B2": (datetime(2026, 3, 4), "a date"),
        "Facilities!C3": (4.5, "a fraction of a module"),
        "Facilities!D2": (Uncalculated(), "no saved value"),
        "Facilities!E1": ("Lead tiem", 'Did you mean "Lead time"?'),
        "Facilities!E2": (-1, "from 0 to"),
        "Customers!B2": ("1,250", "could mean 1250 or 1.250"),
        "Customers!D3": (16, "16 means 1600%"),
        "Customers!E4": (ErrorValue("#DIV/0!"), "#DIV/0!"),
        "Margins!B2": (None, "or x to close the route"),
        "Margins!A3": ("Souht", 'Did you mean "South"?'),
    }
    cells = Cells().name(mcep_sead="Settings!$B$9", mcep_weights="#REF!")
    for place, (value, _) in changes.items():
        cells.put(place, value)
    found = faults(cells)
    assert "Did you mean mcep_seed?" in found.pop("Settings!B9")
    assert "deleted" in found.pop("mcep_weights")
    assert '"South"' in found.pop("Margins!A1")
    assert found.keys() == changes.keys()
    for place, (_, words) in changes.items():
        assert words in found[place]


@pytest.mark.parametrize(
    ("place", "value", "at", "words"),
    [
        ("Customers!A3", " north ", "Customers!A3", "duplicate of row 2"),
        ("Margins!C1", "WEST", "Margins!C1", "repeats B1"),
        ("Margins!B1", "Wset", "Margins!B1", 'Did you mean "West"?'),
        ("Cost_curve!B2", 4, "Facilities!C3", "the cost curve stops at 4"),
        ("Cost_curve!A3", "Wets", "Cost_curve!A3", 'Did you mean "West"?'),
        ("Cost_curve!A1", "Facilty", "Cost_curve!A1", 'Did you mean "Facility"?'),
        ("Cost_curve!D3", 4, "Cost_curve!D3", "from 0 to 3"),
        ("Weights!B2", 50, "Weights!B2", "type 50%"),
        ("Correlation!C2", 0.4, "Correlation!B3", "differs from 0.4"),
        ("Correlation!B2", 0.9, "Correlation!B2", "with itself"),
        ("Correlation!B4", None, "Correlation!B4", "no correlation"),
        ("Correlation!B4", 0.99, "Correlation!A1", "contradict"),
        ("Forecast!A3", 1, "Forecast!A3", "duplicate"),
        ("Forecast!B3", None, "Forecast!A1", 'period "2"'),
        ("Training_paths!A2", 7, "Training_paths!A2", "no row for period"),
        ("Training_paths!C2", -1.0, "Training_paths!C2", "at least 0"),
        ("Settings!B2", None, "Settings!B2", "neither"),
    ],
)
def test_faults_in_the_other_tables(place, value, at, words):
    assert words in faults(Cells(**OPTIONAL).put(place, value))[at]


@pytest.mark.parametrize(
    ("study", "place", "value", "at", "words"),
    [
        ("stress", "Stress!C2", 5, "Stress!C2", "500%"),
        ("evaluate", "Plans!C2", 1, "Plans!C2", "fewer than the 2"),
        ("evaluate", "Plans!C2", 7, "Plans!C2", "Max modules"),
        ("evaluate", "Rules!A2", "board", "Rules!A2", "another policy"),
        ("evaluate", "Rules!E2", None, "Rules!E2", "blank"),
        ("advise", "Today!B2", None, "Today!A1", '"West"'),
        ("advise", "Settings!B5", 9, "Settings!B5", "from 1 to 3"),
    ],
)
def test_a_studys_fault_stops_only_that_study(study, place, value, at, words):
    cells = Cells(**OPTIONAL).put(place, value)
    assert words in faults(cells, study)[at]
    assert any(
        note.startswith(f"To mend before you run {study}: {at}") for note in read(cells).notes
    )


def test_a_newer_format_is_refused_before_all_else():
    found = faults(Cells(format=3, margins=None).name(mcep_new_thing="1"))
    assert list(found) == ["Settings!B5"]
    assert "newer" in found["Settings!B5"]


def test_suspect_values_are_read_with_a_note():
    cells = Cells(confidence=0.05).put("Customers!C2", 1).put("Customers!C3", "150%")
    problem = read(cells.put("Facilities!D1", "Module cost ($ million)"))
    assert [customer.growth for customer in problem.customers[:2]] == [1, 1.5]
    assert {note.split()[0] for note in problem.notes} == {
        "Settings!B5",
        "Customers!C2",
        "Facilities!D1",
    }


def test_limits_admit_large_models_and_name_themselves():
    sites, customers = [f"F{n}" for n in range(50)], [f"C{i}" for i in range(200)]
    large = Cells(
        periods=30,
        facilities=[TABLES["facilities"][0], *([name, 1, 5000, 1] for name in sites)],
        customers=[TABLES["customers"][0], *([name, 1, 0, 0.1, 1] for name in customers)],
        margins=[["Customer", *sites], *([name, *[1.0] * 50] for name in customers)],
    )
    assert read(large).margins.shape == (200, 50)
    assert read(Cells(periods=30), test_scenarios="1,000,000").settings.test_scenarios == 10**6
    assert "150,000,000" in faults(large, test_scenarios=10**5)["--set test_scenarios"]
    assert "20,000,000" in faults(large.put("Facilities!C9", 10**5))["Facilities!C9"]
    assert "limit on periods is 600" in faults(Cells(periods=10**9))["Settings!B1"]
    runaway = Cells(periods=600).put("Customers!C2", 0.9)
    assert "too large" in faults(runaway)["Customers!C2"]


def test_a_table_that_is_wrong_throughout_gives_a_bounded_list():
    rows = [[s, 1, "?", "?", "?"] for s in range(2000)]
    assert len(faults(Cells(test_paths=[PATHS[0], *rows]))) == 201


PLACES = [
    f"{sheet}!{'ABCDEFG'[column]}{row + 1}"
    for sheet, rows in Cells(**OPTIONAL).sheets.items()
    for row in range(len(rows) + 1)
    for column in range(len(rows[0]) + 1)
]
ODD_VALUES = st.one_of(
    st.sampled_from(
        [
            *(None, True, "x", "never", "all", "Total", "now", "Period", "Customer", "1,234"),
            *(0, -1, 2, 0.5, 2031, 1e15, 1e-300, *CUSTOMERS, *SITES, datetime(2026, 1, 2)),
            *(ErrorValue("#REF!"), Uncalculated()),
        ]
    ),
    st.floats(),
    st.text(max_size=5),
)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from(PLACES), ODD_VALUES), min_size=1, max_size=4),
    st.sampled_from(["solve", "stress", "sensitivity"]),
    st.booleans(),
)
def test_mutated_cells_give_a_sound_problem_or_a_located_fault(changes, study, named):
    cells = Cells(**OPTIONAL)
    for place, value in changes:
        cells.put(place, value)
    if not named:
        cells.names.clear()
    try:
        problem = read(cells, study)
    except InputError as error:
        assert all(fault.cell or fault.subject.startswith("mcep_") for fault in error.faults)
    else:
        assert np.isfinite(problem.economics.gain).all()
        assert np.isfinite(problem.economics.build_cost).all()
        assert same(problem, read(cells, study))
