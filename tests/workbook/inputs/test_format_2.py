"""The inputs that format 2 brought: what they mean, and what is said of each mistake."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl import InputError, Limit, OtherCash, Price, Season
from mcep_xl.model.questions import Situation
from mcep_xl.studies.advise import advise
from tests.input_books import TABLES, Cells, faults, read, same

CUSTOMERS, SITES = ["North", "South", "Port"], ["West", "Côte Est"]


def with_columns(table, *columns):
    return [[*row, *more] for row, *more in zip(TABLES[table], *columns, strict=True)]


NEW = {
    "format": 2,
    "tax_rate": 0.25,
    "depreciation_periods": 5,
    "service_level": 0.9,
    "facilities": with_columns(
        "facilities", ["Life", None, 2], ["Availability", "90%", None],
        ["Existing modules", 2, 0], ["Remaining life", 1, None],
    ),
    "prices": [
        ["Price", "Amount", "Customer", "Facility", "Volatility"],
        ["Gas", -3, None, "west", 0.2], ["gas", -1, "Port", "all", None],
    ],
    "seasons": [["Season", "Share", "Port"], ["Wet", 0.25, 1.6], ["Dry", "75%", None]],
    "limits": [
        ["Limit", "Counts", "At most", "Facilities", "From", "To", "Each period"],
        ["Rate", "Modules", 4, "côte est;West", 1, 2, "yes"], ["Total", "capital", 5e7],
    ],
    "other_cash": [["Period", "Amount", "Name"], ["Now", -5], [3, 9, "Grant"]],
    "training_paths": [
        ["Scenario", "Period", "Probability", *CUSTOMERS, "price:gas", "Availability: West"],
        *([1, t, 0.3 if t == 1 else None, 1, 2, 3, t / 2, None] for t in (1, 2, 3)),
        *([2, t, 0.7, 4, 5, 6, 1, 0.5] for t in (1, 2, 3)),
    ],
    "plans": [["Plan", "Period", *SITES], ["Board", 0, 3, 1], ["Board", 1, 2]],
    "rules": [
        ["Rule", "Facility", "Initial modules", "Headroom", "Trigger"],
        ["Round", "West", 3, 1, 1], ["Round", "Côte Est", 2, 0, 2],
    ],
    "today": [
        ["Name", "Modules held", "Demand seen", "Price index seen"], ["West", 1], ["Côte Est", 2],
        *([name, None, 10] for name in CUSTOMERS), ["Gas", None, None, 1.2],
    ],
    "past_orders": [["Period", *SITES], [0, 1, 1], [1, None, 2]],
    "current_period": 2,
}  # fmt: skip


def test_what_the_tables_mean():
    problem = read(Cells(**NEW), goal="COST", cash_timing="middle")
    assert problem.prices == (Price("Gas", -3, None, "West", 0.2), Price("Gas", -1, "Port"))
    assert problem.seasons == (Season("Wet", 0.25, (1, 1, 1.6)), Season("Dry", 0.75, (1, 1, 1)))
    assert problem.limits == (
        Limit("Rate", "modules", 4, ("Côte Est", "West"), 1, 2, True),
        Limit("Total", "capital", 5e7),
    )
    assert problem.other_cash == (OtherCash(0, -5), OtherCash(3, 9, "Grant"))
    futures = problem.own_test
    assert futures.weighting.probabilities.tolist() == [0.3, 0.7]
    assert futures.prices[:, :, 0].tolist() == [[0.5, 1, 1.5], [1, 1, 1]]
    assert futures.availability[:, 0].tolist() == [[0.9, 1], [0.5, 1]]
    assert (problem.labels.goal, problem.cash_timing, problem.notes) == ("cost", "middle", ())


def test_a_plans_total_falls_as_modules_retire_and_today_is_complete():
    questions = read(Cells(**NEW), "advise").questions
    assert questions.proposals[0].parameters["plan"].tolist() == [[3, 1], [2, 1], [2, 0], [2, 0]]
    assert questions.situation == Situation(2, (1, 2), (10, 10, 10), (1.2,), ((1, 1), (0, 2)))


def test_advice_asks_for_past_orders_only_where_they_matter():
    cells = Cells(**NEW | {"past_orders": None, "current_period": 1, "chosen_policy": "Round"})
    with pytest.raises(InputError, match="mcep-xl add BOOK past_orders"):
        advise(read(cells, "advise"))
    assert advise(read(cells.put("Today!B2", 0).put("Today!B3", 0), "advise")).decision.reasons


def test_faults_found_later_can_name_their_cell():
    problem = read(Cells(**NEW, method="milp", time_limit=5))
    places = [problem.places[f"mcep_{key}"] for key in ("service_level", "method", "time_limit")]
    assert places == [("Settings", "B8"), ("Settings", "B10"), ("Settings", "B11")]
    assert str(problem.fault("mcep_limits", "no.")) == "Limits!A1 (mcep_limits): no."
    assert "mcep_service_level" not in read(Cells(**NEW), service_level=1).places


@pytest.mark.parametrize(
    ("place", "value", "at", "words"),
    [
        ("Training_paths!C2", 0.2, "Training_paths!C1", "add up to 90%"),
        ("Training_paths!C6", 0.6, "Training_paths!C6", "differs from the 70%"),
        ("Training_paths!C2", None, "Training_paths!C2", "every future"),
        ("Training_paths!G3", None, "Training_paths!G3", "every row"),
        ("Training_paths!G1", "Notes", "Training_paths!A1", 'Add the column "Price: Gas"'),
        ("Training_paths!G1", "Price: Electricity", "Training_paths!G1", "not in the Prices"),
        ("Training_paths!H1", "Availability: Wset", "Training_paths!H1", "Availability: West"),
        ("Training_paths!H5", 1.5, "Training_paths!H5", "150%"),
        ("Seasons!B2", 0.3, "Seasons!B1", "add up to 105%"),
        ("Seasons!C1", "Prot", "Seasons!C1", 'Did you mean "Port"'),
        ("Limits!D2", "West; Cote Est", "Limits!D2", 'Did you mean "Côte Est"'),
        ("Limits!D2", "West, Côte Est", "Limits!D2", "semicolons"),
        ("Limits!D1", "Facilites", "Limits!D1", 'Did you mean "Facilities"'),
        ("Limits!B2", "money", "Limits!B2", "not one of capital"),
        ("Limits!E2", 3, "Limits!F2", "before From"),
        ("Prices!E3", 0.3, "Prices!E3", "share one index"),
        ("Prices!C3", "Harbour", "Prices!C3", "not a customer"),
        ("Other_cash!A3", 4, "Other_cash!A3", "from 0 to 3"),
        ("Settings!B7", None, "Settings!B7", "Depreciation periods"),
        ("Facilities!I2", 2031, "Facilities!I2", "looks like a year"),
        ("Plans!C2", 6, "Plans!C3", "fewer than the 4"),
        ("Plans!D3", 5, "Plans!D3", 'the limit "Rate": it brings the modules to 5'),
        ("Limits!C3", 1.5e7, "Plans!C3", 'the limit "Total"'),
        ("Limits!C3", 1.5e7, "Rules!C3", 'the limit "Total"'),
        ("Today!B3", 3, "Today!B3", "come to 2"),
        ("Today!D2", 1, "Today!D2", "only a price"),
        ("Past_orders!A3", 2, "Past_orders!C3", "not before the Current period"),
    ],
)
def test_each_mistake_names_its_cell(place, value, at, words):
    assert words in faults(Cells(**NEW).put(place, value), "advise")[at]


def test_tax_with_no_cell_for_depreciation_points_at_the_rate():
    assert "mcep_depreciation_periods" in faults(Cells(tax_rate=0.3))["Settings!B5"]
    assert "Depreciation" in faults(Cells(), tax_rate="30%")["--set tax_rate"]


def test_remaining_life_may_be_a_year():
    cells = Cells(**NEW, first_year=2031).put("Facilities!I2", 2031)
    assert read(cells).facilities[0].remaining_life == 1


def test_a_curve_must_reach_max_modules_on_the_total_basis():
    facilities = with_columns("facilities", ["Existing modules", 1, 0])
    cells = Cells(facilities=facilities, cost_curve=[["Modules", "Cost"], [5, 9]])
    assert read(cells).cost_curve
    assert "a point at 6" in faults(cells, cost_basis="total")["Facilities!C2"]


def test_a_customer_may_be_called_probability():
    def paths(*headers):
        rows = [[1, t, 1, 2, 1, 1][: 4 + len(headers)] for t in (1, 2, 3)]
        cells = Cells(test_paths=[["Scenario", "Period", "North", "South", *headers], *rows])
        return cells.put("Customers!A4", "Probability").put("Margins!A4", "Probability")

    assert read(paths("Probability")).test_probabilities is None
    assert read(paths("Probability", "Scenario probability")).test_probabilities.tolist() == [1]
    assert "Scenario probability" in faults(paths("Probability", "Probability"))["Test_paths!F1"]


@pytest.mark.parametrize("corner", ["Customer", None, "Customer name"])
def test_a_facility_may_be_called_customer(corner):
    cells = Cells().put("Facilities!A2", "Customer").put("Margins!B1", "Customer")
    np.testing.assert_equal(read(cells.put("Margins!A1", corner)).margins, read(Cells()).margins)


def test_margins_may_be_a_list_of_routes():
    routes = [["Margin", "Site", "Customer"], [5, "West", "Port"], [-1, "côte est", "North"]]
    problem = read(Cells(margins=routes))
    np.testing.assert_equal(problem.margins, [[math.nan, -1], [math.nan] * 2, [5, math.nan]])
    assert 'no route is listed for "South"' in problem.notes[0]
    assert "duplicate" in faults(Cells(margins=[*routes, routes[1]]))["Margins!B4"]
    assert "blank" in faults(Cells(margins=routes).put("Margins!A2", None))["Margins!A2"]


def test_sites_called_facility_and_margin_still_make_a_matrix():
    cells = Cells().put("Facilities!A2", "Facility").put("Facilities!A3", "Margin")
    cells.put("Margins!B1", "Facility").put("Margins!C1", "Margin")
    np.testing.assert_equal(read(cells).margins, read(Cells()).margins)


def test_an_older_workbooks_own_columns_sheets_and_rows_keep_their_meaning():
    own = (["Availability", "24/7", "weekdays"], ["Design life", 25, 30])
    cells = Cells(facilities=with_columns("facilities", *own))
    cells.sheets["Prices"] = [["Customer", "List price"], ["North", 5]]
    cells.sheets["Past orders"] = [["Order", "Value"], [1, 5]]
    cells.put("Settings!A5", "Goal").put("Settings!B5", "Grow in the north")
    assert same(read(cells, "advise"), read(Cells()))
    cells.put("Settings!A6", "Tax rate").put("Settings!B6", 0.3)
    assert same(read(cells), read(Cells()))
    assert any("name the cell mcep_tax_rate" in note for note in read(cells).notes)
    assert any('"Availability" holds no figures' in note for note in read(cells).notes)
    cells.names.clear()
    assert same(read(cells.put("Settings!B6", None)), read(Cells()))


def test_a_new_column_in_an_older_workbook_is_used_with_a_remark():
    facilities = with_columns("facilities", ["Life", 2, 30])
    problem = read(Cells(facilities=facilities, format=1))
    assert problem.facilities[0].life == 2
    assert problem.notes[0].startswith('Facilities!F1 (mcep_facilities): "Life" is an input')
    assert read(Cells(facilities=facilities, format=2)).notes == ()


PLACES = [
    f"{sheet}!{'ABCDEFGHIJ'[column]}{row + 1}"
    for sheet, rows in Cells(**NEW).sheets.items()
    for row in range(len(rows) + 1)
    for column in range(len(rows[0]) + 1)
]
ODD = [None, True, "x", "all", "Total", "now", "Gas", "Price: Gas", "Margin", "Facility", ";"]
ODD += [0, -1, 2, 0.5, 700, 2031, 1e15, *CUSTOMERS, *SITES]


@pytest.mark.slow
@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(PLACES), st.sampled_from(ODD)), min_size=1, max_size=3))
def test_mutated_cells_give_a_sound_problem_or_a_located_fault(changes):
    cells = Cells(**NEW)
    for place, value in changes:
        cells.put(place, value)
    try:
        problem = read(cells, "advise")
    except InputError as error:
        assert all(fault.cell or fault.subject.startswith("mcep_") for fault in error.faults)
    else:
        assert np.isfinite(problem.economics.costs.per_order).all()
