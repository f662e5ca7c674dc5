import json
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.model.errors import InputError
from mcep_xl.model.history import When
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.studies.fit import fit
from mcep_xl.workbook.cells.source import ErrorValue, Uncalculated
from tests.input_books import Cells, faults, read
from tests.problems import SHARED_DATA, needs_shared_data

ANNUAL = {
    "Zürich": {When(2019): 1950.5, When(2020): 2000, When(2021): 2100.25},
    "Port": {When(2019): 800, When(2020): 12345, When(2021): 900},
}
WIDE = "Year,Zürich,Port\n2019,1950.5,800\n2020,2000,12345\n2021,2100.25,900\n"
LONG = (
    "Customer,Year,Tonnes\nZürich,2019,1950.5\nZürich,2020,2000\nZürich,2021,2100.25\n"
    "Port,2019,800\nPort,2020,12345\nPort,2021,900\n"
)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.fixture
def csv(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "past.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


SAME = {
    "wide": WIDE,
    "long": LONG,
    "across": "Customer,2019,2020,2021\nZürich,1950.5,2000,2100.25\nPort,800,12345,900\n",
    "semicolons": WIDE.replace(",", ";").replace(".", ",").replace("12345", "12.345"),
    "tabs": WIDE.replace(",", "\t").replace("12345", "12,345"),
    "declared separator": "sep=|\r\n" + WIDE.replace(",", "|").replace("\n", "\r\n"),
    "old line ends": WIDE.replace("\n", "\r"),
    "quoted thousands": WIDE.replace("12345", '"12,345"'),
    "title and footer": f"Tonnes, by district\nSource,County\n\n{WIDE}\nFigures are provisional\n",
    "units row": WIDE.replace("Port\n", "Port\n,t,t\n"),
    "totals row": WIDE + "Total,6050.75,14045\n",
    "totals column": "\n".join(map(",".join, zip(WIDE.split(), ["Total", *"123"], strict=True))),
    "sum column": "Year,Zürich,Port,Total tonnes\n2019,1950.5,800,2750.5\n2020,2000,12345,14345\n"
    "2021,2100.25,900,3000.25\n",
    "transposed": "Year,2019,2020,2021\nZürich,1950.5,2000,2100.25\nPort,800,12345,900\n",
    "units as figures": LONG.replace("Tonnes", "Units"),
    "notes": WIDE.replace("Port", "Port,Remarks").replace("800", '800,"strike, 2 weeks"'),
    "unnamed dates": WIDE.replace("Year", ""),
    "row numbers": "".join(f"{n or ''},{row}\n" for n, row in enumerate(LONG.splitlines())),
    "repeated header": LONG.replace("Port,2019", "Customer,Year,Tonnes\nPort,2019"),
    "spelt two ways": LONG.replace("Port,2021", " PORT ,2021"),
    "codes": LONG.replace("Zürich,", "1,Zürich,")
    .replace("Port,", "2,Port,")
    .replace("Cust", "ID,Cust"),
    "any heading": LONG.replace("Customer", "Depot").replace("Year", "JAHR"),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_of_one_history_reads_the_same(csv, form):
    assert read(csv(SAME[form]), "fit").figures == ANNUAL


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_a_warning_where_one_is_assumed(csv, encoding):
    history = read(csv(WIDE, encoding), "fit")
    assert history.figures == ANNUAL
    assert bool(history.doubts) == (encoding == "cp1252")


def test_every_form_of_monthly_history_reads_the_same(csv):
    cells = [(year, month, year + month) for year in (2019, 2020) for month in range(1, 13)]
    forms = [
        ["Year,Month,A", *(f"{y},{MONTHS[m - 1]},{v}" for y, m, v in cells)],
        ["Site,Yr,Mth,Qty", *(f"A,{y},{MONTHS[m - 1]},{v}" for y, m, v in cells)],
        ["Month,Year,Quarter,A", *(f"{m},{y},{(m + 2) // 3},{v}" for y, m, v in cells)],
        ["Year,Month,A", *(f"{y},{y}-{m:02},{v}" for y, m, v in cells)],
        ["Site,Collected on,Tonnes", *(f"A,01/{m:02}/{y},{v}" for y, m, v in cells)],
        [
            ",".join(["Customer", "Year", *MONTHS]),
            *(f"A,{y}," + ",".join(str(y + m) for m in range(1, 13)) for y in (2019, 2020)),
        ],
        [
            ",".join(["Customer", *(f"{MONTHS[m - 1]}-{y % 100}" for y, m, _ in cells)]),
            ",".join(["A", *(str(v) for _, _, v in cells)]),
        ],
    ]
    for lines in forms:
        figures = read(csv("\n".join(lines)), "fit").figures
        assert figures == {"A": {When(y, m): v for y, m, v in cells}}, lines[0]


def test_quarters_and_counted_years(csv):
    quarters = "Year,Quarter,A\n" + "".join(
        f"{y},{q},{y}\n" for y in range(2001, 2004) for q in "1234"
    )
    assert fit(read(csv(quarters), "fit")).years["A"].demand == {2001: 8004, 2002: 8008, 2003: 8012}
    counted = read(csv("Period,A\n1,10\n2,11\n3,12\n"), "fit")
    assert counted.figures == {"A": {When(1): 10, When(2): 11, When(3): 12}}
    assert "taken as one year" in counted.reading[0]


def test_the_column_of_a_long_table_is_the_total_or_is_asked_for(csv):
    path = csv("Code,Year,Home,All,Away\nA,2019,1,3,2\nA,2020,2,9,7\nB,2019,5,6,1\n")
    history = read(path, "fit")
    assert history.figures["A"][When(2020)] == 9
    assert 'those of "All"' in history.reading[1] and "--set history_column=" in history.reading[1]
    assert read(path, "fit", history_column="away").figures["A"][When(2020)] == 7
    assert 'Did you mean "Away"' in faults(path, "fit", history_column="Awya")["history_column"]
    (message,) = faults(csv("Code,Year,Kg,Cost\nA,2019,1,3\nB,2019,2,9\n"), "fit").values()
    assert "history_column" in message


def test_settings_choose_the_customers_the_years_and_the_decimal_mark(csv):
    path = csv("Meter;Year;Kg\n7;2019;1,500\n7;2020;2,500\n8;2019;3,500\n8;2020;4,500\n")
    chosen = {"history_customer_column": "meter", "history_from": "2020"}
    assert read(path, "fit", history_decimal="comma", **chosen).figures["8"] == {When(2020): 4.5}
    assert read(path, "fit", history_decimal="point", **chosen).figures["8"] == {When(2020): 4500}


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (WIDE.replace("800", "about 800"), "line 2, column 3", "is not a number"),
        (WIDE.replace("800", "-800"), "line 2, column 3", "cannot be a demand"),
        (WIDE.replace("12345", "12,345"), "line 3, column 4", "no heading"),
        (WIDE.replace("2020", "2019"), "line 3, column 2", "in line 2, column 2"),
        (WIDE.replace("2020", "20200"), "line 3, column 1", "not a date"),
        (WIDE.replace("2020", ""), "line 3, column 1", "a date on every row"),
        (WIDE.replace("Zürich", "Port"), "line 2, column 3", "already has a figure"),
        (LONG.replace("Port,2020", ",2020"), "line 6, column 1", "customer's name"),
        ("Year;A\n2019;950\n2020;1.234\n", "line 3, column 2", "history_decimal"),
        ('Year,A\n2019,950\n2020,"1,234"\n', "line 3, column 2", "history_decimal"),
        ("Year,Month,A\n2019,Jan,1\n2019,Fbe,2\n", "line 3, column 2", "not a month"),
        ("Year,Month,A\n2019,Jan,1\n2019,,2\n", "line 3, column 3", "no month"),
        ("Year,A\n98,1\n99,2\n0,3\n", "line 2, column 1", "not a date"),
        ("Date,A\n2019-01-07,1\n2019-01-14,2\n", "line 3, column 1", "weekly"),
        ("Year,Week,A\n2019,1,5\n2019,2,6\n", "line 1, column 2", "weekly"),
        ("Name,A\nNorth,1\n", "line 1, column 1", "no column of dates"),
        ("2019,1\n2020,2\n", "line 1, column 1", "no header"),
        ("Year,A\n", "line 1, column 1", "no past demand"),
        ("", "line 1, column 1", "no header"),
        ("PK\3\4", "past.csv", "is a workbook"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(csv, text, place, words):
    found = faults(csv(text), "fit")
    assert any(place in where and words in message for where, message in found.items()), found


def test_a_missing_file_is_an_input_error(tmp_path):
    assert "cannot be opened" in str(faults(tmp_path / "none.csv", "fit"))


def test_a_workbook_gives_its_settings_and_the_order_of_its_customers():
    table = [
        ["Date", "Port", "Other", "north"],
        *([datetime(y, 12, 31), y, 1, "2"] for y in (2019, 2020)),
    ]
    history = read(Cells(history=table, days_per_period=365, history_per_day="yes"), "fit")
    assert list(history.figures) == ["north", "Port", "Other"]
    assert history.figures["Port"] == {When(2019, 12): 2019, When(2020, 12): 2020}
    assert (history.demand_model, history.days_per_period, history.rates) == (
        "lognormal",
        365,
        True,
    )


def test_faults_in_a_workbook_name_their_cells_all_at_once():
    cells = Cells(history=rows_of(WIDE)).put("History!B2", ErrorValue("#N/A"))
    cells.put("History!C3", Uncalculated()).put("History!A5", 2022).put("History!B5", 7)
    found = faults(cells.put("History!D1", "Airport").put("History!D3", 5), "fit")
    assert set(found) == {"History!B2", "History!C3", "History!A5", "History!D1"}
    assert "just outside" in found["History!A5"]
    assert "no past demand" in str(faults(Cells(), "fit"))


odd_cell = st.sampled_from(
    [None, "", "x", "Total", "Year", "Month", "Jan", "1,234", "1e999", -1, 0, 7, 2020, 1e300, True,
     "2020-01", "Q1", "²", datetime(2020, 1, 1), ErrorValue("#REF!"), Uncalculated()]
)  # fmt: skip


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from([WIDE, LONG, SAME["across"]]),
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 3), odd_cell), max_size=4),
)
def test_spoilt_cells_give_a_report_or_an_input_error(text, changes):
    table = rows_of(text)
    for row, column, value in changes:
        table[row % len(table)][column % len(table[0])] = value
    try:
        report = STUDIES["fit"].answer(read(Cells(history=table), "fit"))
    except InputError as error:
        assert all(fault.message for fault in error.faults)
    else:
        assert json.loads(json.dumps(report.document, allow_nan=False))["estimates"]


@needs_shared_data
def test_the_airports_agree_with_their_published_summary():
    history = read(SHARED_DATA / "history" / "airport-passengers.csv", "fit")
    document = STUDIES["fit"].answer(history).document
    main = ["EWR", "JFK", "LGA"]
    estimates = [document["estimates"][name] for name in main]
    assert [round(100 * item["log_mean"], 1) for item in estimates] == [4.3, 2.6, 1.7]
    assert [round(100 * item["log_deviation"], 1) for item in estimates] == [10.3, 5.9, 5.7]
    places = [document["customers"].index(name) for name in main]
    links = np.array(document["measured_correlation"], float)[np.ix_(places, places)]
    links = links[np.triu_indices(3, 1)]
    assert (links.min().round(2), links.max().round(2)) == (0.19, 0.64)
    found = {(item["customer"], item["kind"]): item["years"] for item in document["findings"]}
    assert found["SWF", "partial_year"] == list(range(1994, 2006))
    assert ("ACY", "short_series") in found
    assert any("contradict" in warning for warning in document["warnings"])


def test_numbered_quarters_may_be_marked_as_text():
    def history(mark):
        years = [None, *(year for year in (2020, 2021, 2022) for _ in range(4))]
        quarters = ["Customer", *(f"{mark}{quarter}" for quarter in [1, 2, 3, 4] * 3)]
        return read(Cells(history=[years, quarters, ["North", *range(100, 112)]]), "fit")

    assert history("'").figures == history("").figures
