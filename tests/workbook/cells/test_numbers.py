from datetime import date, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.workbook.cells.a1 import cell_name, parse_area, parse_cell
from mcep_xl.workbook.cells.labels import Matcher, label_text
from mcep_xl.workbook.cells.numbers import Unreadable, decimal_mark_of, parse_number
from mcep_xl.workbook.cells.source import Area, ErrorValue, Uncalculated


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (" 12 ", 12), ("16%", 0.16), ("7,5\u202f%", 0.075), ("S$ 7,000,000", 7e6), ("$1,500", 1500),
        ("1.234,5 €", 1234.5), ("1\xa0234,5", 1234.5), ("1'234.5", 1234.5), ("0,926", 0.926),
        ("7.000.000", 7e6), ("12,34,567", 1234567), ("−3.5", -3.5), ("(3.5)", -3.5), ("3.5-", -3.5),
        ("-$5", -5), ("($5)", -5), ("１２．５", 12.5), ("٤٢", 42), ("7E+06", 7e6), ("1,5e3", 1500),
        (".5", 0.5), ("EUR 12", 12), ("1234,567", 1234.567), ("'16%", 0.16), ("1.125", 1.125),
    ],
)  # fmt: skip
def test_text_is_read_as_its_number(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "value",
    [
        "1,234", "R$ 1,234", "1,23,4", "1.2.3", "12 34", "7m", "5 kg", "about 3", "10⁶", "½", "1/2",
        "3-4", "--5", "(-5)", "nan", "inf", "1e999", "1_000", "5%%", "-", "$", "", None, True,
        date(2026, 1, 2), time(12), float("nan"), ErrorValue("#N/A"), Uncalculated(),
    ],
)  # fmt: skip
def test_anything_unclear_is_refused(value):
    with pytest.raises(Unreadable):
        parse_number(value)


def test_other_text_settles_a_doubtful_mark():
    assert parse_number("1,234", decimal_mark_of(["59.9", "12", 3.5])) == 1234
    assert parse_number("1,234", decimal_mark_of(["59,9"])) == 1.234
    assert parse_number("1.234", decimal_mark_of(["7.000.000"])) == 1234
    assert decimal_mark_of(["59.9", "59,9"]) is None
    assert decimal_mark_of(["1,234", "12", "1 234"]) is None


@settings(derandomize=True, max_examples=200)
@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from([",.", ".,", "\xa0,", "'.", " ."]),
    st.sampled_from(["{}", "${}", "{} €"]),
)
def test_any_amount_survives_any_locale(cents, marks, form):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(form.format(text)) == cents / 100


@pytest.mark.parametrize(
    "typed",
    ["north-east", " NORTH  EAST ", "Ｎｏｒｔｈ–Ｅａｓｔ", "North-East (t/day)", "North_East:"],
)
def test_labels_match_however_typed(typed):
    assert Matcher(["North", "North-East", "East"]).find(typed) == 1


def test_labels_that_differ_stay_apart():
    matcher = Matcher(["Plant (old)", "Plant (new)", "1-2", "12", "A B", "AB"])
    assert [matcher.find(label) for label in matcher.labels] == list(range(6))
    assert matcher.find("Plant") is None
    assert matcher.find("a-b") is None
    assert matcher.find(12.0) == 3
    assert label_text("Co\u0302te") == "Côte"


@pytest.mark.parametrize(
    ("reference", "area"),
    [
        ("Data!$B$2", Area("Data", 2, 2, 2, 2)),
        ("'Bob''s, plan!'!B2:AA9", Area("Bob's, plan!", 2, 2, 9, 27)),
        ("Data!$B:$D", Area("Data", 1, 2, 1_048_576, 4)),
        ("Data!$2:$3", Area("Data", 2, 1, 3, 16_384)),
        ("Data!A1:Data!B2", Area("Data", 1, 1, 2, 2)),
        ("Data!A1,Data!B2", None),
        ("Data!A1*2", None),
        ("Data!Tax", None),
        ("Data!#REF!", None),
    ],
)
def test_references(reference, area):
    assert parse_area(reference) == area


def test_cell_names_invert():
    assert cell_name(7, 16_384) == "XFD7"
    assert all(parse_cell(cell_name(3, column)) == (3, column) for column in range(1, 800))
