"""An ordinary workbook reads as a clean one does, and an ambiguous one gets a message."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.workbook.cells.ownership import mark
from mcep_xl.workbook.cells.source import Area, ExcelTable
from tests.input_books import TABLES, Cells, faults, read, same

CLEAN = read(Cells())
NEW_ROW = ["Inland", 10, 0.01, 0.1, 5]


def assert_clean(cells):
    assert read(cells).fingerprint() == CLEAN.fingerprint()


def as_text(value, marks):
    if not isinstance(value, int | float):
        return value
    text = f"{value * 100:g} %" if 0 < abs(value) < 1 else f"{value:,}"
    return text.translate(str.maketrans(",.", marks))


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.randoms(use_true_random=True), st.sampled_from(["exact", "columns", "lost"]))
def test_any_mix_of_untidiness_reads_the_same(random, naming):
    tables = {}
    for key, clean in TABLES.items():
        header, *rows = ([*row] for row in clean)
        marks = random.choice([",.", "\xa0,", ".,"])
        rows = [[as_text(v, marks) if random.random() < 0.5 else v for v in row] for row in rows]
        header = [
            random.choice([h.upper(), f" {h} ", f"{h} (unit)", h.replace(" ", "\n")])
            for h in header
        ]
        if key == "margins":
            rows = [[row[0].swapcase(), *row[1:]] for row in random.sample(rows, len(rows))]
        rows = [[*header, "Who said so", None], *([*row, "Finance", None] for row in rows)]
        order = random.sample(range(len(rows[0])), len(rows[0]))
        rows = [[row[at] for at in order] for row in rows]
        rows.insert(random.randint(1, len(rows)), [None] * len(order))
        tables[key] = [[key.title()] + [None] * (len(order) - 1)] * random.randint(0, 2) + rows
    cells = Cells(**tables)
    if naming == "columns":
        cells.name(**{f"mcep_{key}": f"{key}!$A:$H" for key in tables})
    if naming == "lost":
        cells.names.clear()
    assert_clean(cells)


@pytest.mark.parametrize(
    "names",
    [
        {"mcep_periods": "3", "mcep_discount_rate": "8%", "mcep_demand_model": '"lognormal"'},
        {"mcep_periods": "Horizon", "Horizon": "Settings!B1"},
        {"mcep_customers": "Customers!$A$2:$E$4"},
        {"mcep_customers": "'Customers'!$1:$900"},
        {
            "mcep_result_anything": "#REF!",
            "mean_weight": "1",
            "_mcep_origin": '"a"',
            "other": "#REF!",
        },
        {"MCEP_SOLVE": "#NAME?"},
    ],
)
def test_kinds_of_name(names):
    assert_clean(Cells().name(**names))


@pytest.mark.parametrize(
    "reference",
    [
        "People",
        "people[]",
        "People[#All]",
        "People[[#Data],[Customer]:[Penalty]]",
        "Customers!A1:E2",
    ],
)
def test_a_name_on_an_excel_table_follows_it_and_skips_its_totals(reference):
    cells = (
        Cells().name(mcep_customers=reference).put("Customers!A5", "Total").put("Customers!B5", 9)
    )
    cells.excel_tables.append(ExcelTable("People", Area("Customers", 1, 1, 4, 5)))
    assert_clean(cells)


def test_an_excel_table_may_bear_the_name_itself():
    cells = Cells()
    del cells.names["mcep_margins"]
    cells.sheets["Other"] = cells.sheets.pop("Margins")
    cells.excel_tables.append(ExcelTable("MCEP_Margins", Area("Other", 1, 1, 4, 3)))
    assert_clean(cells)


def test_names_scoped_to_sheets():
    cells = Cells()
    cells.scoped = [(name, to, to.split("!")[0]) for name, to in cells.names.items()]
    cells.names.clear()
    assert_clean(cells)
    cells.put("Copy!B1", 9).scoped.append(("mcep_periods", "Copy!$B$1", "Copy"))
    assert same(read(cells), CLEAN)
    assert "Settings!$B$1 was used" in read(cells).notes[0]
    cells.scoped[0] = ("mcep_periods", "Margins!$C$3", "Margins")
    assert "Delete all but one" in faults(cells)["mcep_periods"]


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ("Customers!#REF!", "deleted"),
        ("Gone!$A$1:$E$4", "deleted"),
        ("[1]Customers!$A$1:$E$4", "another workbook"),
        ("OFFSET(Customers!$A$1,0,0,4,5)", "formula"),
        ("mcep_customers", "formula"),
        ("5", "constant"),
    ],
)
def test_names_that_cannot_be_followed(reference, words):
    assert words in faults(Cells().name(mcep_customers=reference))["mcep_customers"]


@pytest.mark.parametrize(
    "name", ["mcep_mean_wieght", "mecp_mean_weight", "mcep.meanweight", "mcep_beta"]
)
def test_misspelt_names(name):
    found = faults(Cells(mean_weight=None).name(**{name: "0.9"}))
    assert "Did you mean mcep_mean_weight?" in found[name]


def test_a_setting_on_several_values_is_refused():
    assert "one cell" in faults(Cells().name(mcep_periods="Settings!B:B"))["Settings!B1"]


@pytest.mark.parametrize("row", [5, 6])
def test_a_row_just_below_the_name(row):
    cells = Cells()
    for column, value in zip("ABCDE", NEW_ROW, strict=True):
        cells.put(f"Customers!{column}{row}", value)
    assert "just outside mcep_customers" in faults(cells)[f"Customers!A{row}"]


def test_a_column_just_beside_the_name():
    cells = Cells().put("Facilities!F1", "Upkeep").put("Facilities!F3", 5)
    assert "just outside mcep_facilities" in faults(cells)["Facilities!F1"]


def test_harmless_neighbours():
    cells = Cells().put("Facilities!F1", "Latitude").put("Facilities!F3", 1.3)
    cells.put("Customers!A5", "Total demand").put("Customers!B5", 2041.5)
    cells.put("Margins!A5", "Source: finance").name(mcep_margins="Margins!A:C")
    cells.put("Facilities!A4", "Seed").put("Facilities!B4", 1).name(mcep_seed="Facilities!B4")
    assert_clean(cells)


@pytest.mark.parametrize("label", ["TOTAL", "Grand total:", "All customers"])
def test_a_totals_row_is_never_read_as_a_customer(label):
    customers = [*TABLES["customers"], [label, 2041.5, 0.045, 0.46, 137]]
    margins = [*TABLES["margins"], [label, 56.4, 133.9]]
    assert "totals row" in faults(Cells(customers=customers, margins=margins))["Customers!A5"]


def test_a_customer_may_be_called_total_something():
    cells = Cells().put("Customers!A4", "Total Energies").put("Margins!A4", "Total Energies")
    assert read(cells).customer_names[-1] == "Total Energies"


def test_a_row_of_units_under_the_header():
    header, *rows = TABLES["customers"]
    assert_clean(Cells(customers=[header, [None, "t/day", "%", "%", "$/t"], *rows]))
    assert "Customers!A2" in faults(Cells(customers=[header, [None, "5 t", "%", "%", "$"], *rows]))


def test_figures_under_no_header_are_never_dropped_in_silence():
    cells = Cells(period_penalties=[["Period", None, "Port"], [1, 5]])
    assert "no header" in read(cells).notes[0]


def test_a_blank_row_of_weights_is_zeros():
    problem = read(Cells(weights=[TABLES["margins"][0], ["North", 1], ["South"], ["Port", 0, 1]]))
    assert problem.weights.tolist() == [[1, 0], [0, 0], [0, 1]]
    assert '"South"' in problem.notes[0]


def test_a_row_sorted_above_the_header():
    header, first, *rest = TABLES["customers"]
    assert "above the header" in faults(Cells(customers=[first, header, *rest]))["Customers!A1"]


def test_the_corner_of_a_matrix():
    assert_clean(Cells().put("Margins!A1", None))
    assert_clean(Cells().put("Margins!A1", "Customer \\ Facility"))
    assert "Customer" in faults(Cells().put("Margins!A1", "Facility"))["Margins!B1"]


def test_a_strange_column_of_figures_is_noted():
    facilities = [
        [*row, extra] for row, extra in zip(TABLES["facilities"], ["Opex", 1, 2], strict=True)
    ]
    assert '"Opex" is not an input' in read(Cells(facilities=facilities)).notes[0]


def test_labels_on_a_settings_sheet_with_no_names():
    cells = Cells()
    cells.names.clear()
    rows = [["Unit", "Value", "Setting"], *(["-", v, k] for k, v in cells.sheets["Settings"])]
    cells.sheets["Settings"] = rows
    assert_clean(cells)
    assert '"Mean weight"' in faults(cells.put("Settings!C4", "Mean wieght"))["Settings!B4"]


def test_an_unnamed_sheet_counts_only_where_the_names_are_lost():
    cells = Cells(forecast=[["Period", "Port"], [1, 1], [2, 2], [3, 3]])
    del cells.names["mcep_forecast"]
    assert read(cells).forecast is None
    assert "was not used" in read(cells).notes[0]
    cells.names.clear()
    assert read(cells).forecast[:, 2].tolist() == [1, 2, 3]
    cells.sheets["Forecast"].insert(0, [mark("Forecast")])
    assert_clean(cells)


def test_a_missing_table():
    assert "missing" in faults(Cells(margins=None))["mcep_margins"]
