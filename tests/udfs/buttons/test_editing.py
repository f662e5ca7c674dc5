"""The buttons that change a model, and the worksheet function that needs its newer tables."""

import pytest
from mcep_udfs.excel.live_source import LiveSource

from mcep_xl import InputError
from mcep_xl.workbook.reading import read_problem
from tests.input_books import Cells, faults, read
from tests.udfs import windows
from tests.workbook.inputs.test_format_2 import NEW


def cell(book, place):
    tab, address = place.split("!")
    return book.document.Sheets[tab].getCellRangeByName(address)


def problem_in(user, book):
    return read_problem(LiveSource(user.xlwings(book)))


def test_a_model_gains_a_site_and_a_budget(user):
    book = user.open("starter")
    cell(book, "Facilities!A8:D8").DataArray = (("2030", 40, 6, 8e5),)
    (table,) = book.tables["Facilities"]
    table.DataArea = cell(book, "Facilities!A5:O8").RangeAddress
    assert 'added a column for "2030"' in user.press("sync", book)
    cell(book, "Margins!D6:D8").DataArray = ((1,), (2,), ("x",))
    assert 'Added the sheet "Limits"' in user.press("add limits", book)
    cell(book, "Limits!A6:D6").DataArray = (("Land", "modules", 3, "2030"),)
    problem = problem_in(user, book)
    assert (problem.margins[1].tolist(), problem.limits[0].facilities) == ([12, 21, 2], ("2030",))
    assert "already has" in user.press("add limits", book)


def test_a_figure_is_lost_only_after_a_yes(user, monkeypatch):
    book = user.open("starter")
    cell(book, "Facilities!A6:O6").clearContents(7)
    assert '3 figures of "North plant"' in user.press("sync", book)
    assert cell(book, "Margins!B6").Value == 20
    monkeypatch.setattr(windows.desktop, "answer", 6)
    book.document.Sheets["Margins"].protect("")
    assert "Nothing was changed: the sheet Margins is protected" in user.press("sync", book)
    book.document.Sheets["Margins"].unprotect("")
    user.press("sync", book)
    assert problem_in(user, book).margins.tolist() == [[14], [21], [16]]


def test_estimates_are_copied(user, monkeypatch):
    book = user.open("regional-network")
    growth = problem_in(user, book).customers[0].growth
    cell(book, "Customers!C6").Value = 0.5
    monkeypatch.setattr(windows.desktop, "answer", 6)
    assert "Correlation: copied" in user.press("estimates", book)
    assert problem_in(user, book).customers[0].growth == pytest.approx(growth, abs=1e-3)


def test_the_newer_inputs_are_read_live_and_reach_the_advice_formula(user):
    path = Cells(**NEW).put("Today!B2", None).save(user.folder / "new.xlsx")
    book = user.excel.Workbooks.Open(path)
    assert problem_in(user, book).fingerprint() == read(path).fingerprint()
    demand = ((500.0, 10.0, 10.0),)
    rows = user.call("MCEP_ADVISE", book, 1.0, ((1.0, 1.0),), demand, "Round")
    assert sum(row[1] for row in rows[1:3]) == 4
    assert any('the limit "Rate"' in str(row[1]) for row in rows)
    assert "past orders leave 1" in str(
        user.call("MCEP_ADVISE", book, 1.0, ((2.0, 1.0),), demand, "Round")
    )


@pytest.mark.parametrize("place", ["Customers!B2:B3", "Seasons!B2:C2"])
def test_a_merged_figure_is_refused_as_in_a_file(user, place):
    workbook, (tab, span) = Cells(**NEW).workbook(), place.split("!")
    workbook[tab].merge_cells(span)
    workbook.save(path := user.folder / "merged.xlsx")
    with pytest.raises(InputError, match="merged") as caught:
        problem_in(user, user.excel.Workbooks.Open(path))
    assert [f"{fault.sheet}!{fault.cell}" for fault in caught.value.faults] == list(faults(path))
