"""An open workbook reads as its file does."""

from datetime import datetime
from types import SimpleNamespace

import pytest
from mcep_udfs.common import places
from mcep_udfs.excel import application, function_source, live_source
from mcep_udfs.excel.function_source import FunctionSource
from mcep_udfs.excel.live_source import LiveSource

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.numbers import Unreadable, parse_number
from mcep_xl.workbook.cells.source import Area, DefinedName, ErrorValue, ExcelTable
from mcep_xl.workbook.reading import read_problem, read_workbook
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.udfs.excel_cells import Com
from tests.udfs.models import small_model


def awkward(book, _):
    sheet = book.add_worksheet("Bob's notes")
    sheet.write_row("A1", [0.123456789, "text"])
    sheet.write_datetime("C1", datetime(2031, 5, 6), book.add_format({"num_format": "yyyy-mm-dd"}))
    sheet.write_formula("D1", "=1/0", None, "#DIV/0!")
    sheet.merge_range("A3:A4", "down")
    sheet.merge_range("B4:C4", "across")
    sheet.write("B3", 1)
    sheet.add_table("F1:G4", {"name": "Sales", "total_row": True})
    book.define_name("horizon", "=7")
    book.define_name("unrelated", "=8")
    book.define_name("'Bob''s notes'!mcep_effort", "=horizon")
    book.define_name("mecp_confidence", "=Model!$B$2")


def opened(user, extra):
    path = small_model(user.folder / "model.xlsx", extra)
    return path, user.excel.Workbooks.Open(path)


@pytest.mark.parametrize("small_sheet", [20_000, 1])
def test_cells_names_and_tables(user, monkeypatch, small_sheet):
    monkeypatch.setattr(live_source, "_SMALL_SHEET", small_sheet)
    path, book = opened(user, awkward)
    live, saved, tab = LiveSource(user.xlwings(book)), FileSource(path), "Bob's notes"
    assert live.values(Area(tab, 1, 1, 1, 4)) == [
        [0.123456789, "text", datetime(2031, 5, 6), ErrorValue("#DIV/0!")]
    ]
    for area in (Area(tab, 2, 1, 9, 4), Area(tab, 3, 2, 3, 2), Area(tab, 50, 50, 51, 52)):
        assert live.values(area) == saved.values(area)
    assert live.tables() == saved.tables() == [ExcelTable("Sales", Area(tab, 1, 6, 3, 7))]
    unread = set(saved.defined_names()) - set(live.defined_names())
    assert unread == {DefinedName("unrelated", "8")}


def test_formatted_empty_rows_are_not_read(user, monkeypatch):
    _, book = opened(user, lambda *_: None)
    whole = book.Worksheets(1).Range("A1:Z1000000")
    monkeypatch.setattr(type(book.Worksheets(1)), "UsedRange", whole)
    assert LiveSource(user.xlwings(book)).extent("Model") == (29, 5)


def test_a_function_reads_no_cell_that_may_depend_on_it(user):
    def formulas(_, sheet):
        sheet.write_formula("B1", "=1+2", None, 3)
        sheet.write_formula("G2", "=MCEP_SOLVE()")
        sheet.write_formula("D1", "=G6*2")

    path, book = opened(user, formulas)
    sheet = book.Worksheets(1)
    sheet.page["L40"].String = "a note"
    user.excel.calculating += [sheet.Range("G2:J30"), sheet.Range("D1")]
    with pytest.raises(Exception, match="circular"):
        read_problem(LiveSource(user.xlwings(book)))
    problem = read_problem(FunctionSource(user.xlwings(book)))
    assert problem.fingerprint() == read_workbook(path).fingerprint()


def test_a_function_reads_formulas_on_a_sheet_without_names_unless_it_is_there_too(user):
    _, book = opened(
        user, lambda book, _: book.add_worksheet("Plain").write_formula("A1", "=1/4", None, 0.25)
    )
    area = Area("Plain", 1, 1, 1, 1)
    assert FunctionSource(user.xlwings(book)).values(area) == [[0.25]]
    book.Worksheets("Plain").page["H9"].Formula = "=MCEP_SOLVE()"
    [[value]] = FunctionSource(user.xlwings(book)).values(area)
    with pytest.raises(Unreadable, match="only inside a named input"):
        parse_number(value)


def test_later_formulas_ask_excel_little_and_still_see_every_change(user, monkeypatch):
    book, now, calls, check = user.open("starter"), 0.0, [], Com._check
    live = user.xlwings(book)
    monkeypatch.setattr(function_source, "time", SimpleNamespace(monotonic=lambda: now))
    monkeypatch.setattr(Com, "_check", lambda self: calls.append(1) or check(self))

    def read(outline):
        calls.clear()
        return read_problem(FunctionSource(live, outline))

    first, first_calls = read("as opened"), len(calls)
    assert read("as opened").fingerprint() == first.fingerprint()
    assert len(calls) < first_calls / 4

    seed = user.named(book, "mcep_seed")
    seed.DataArray = ((77,),)
    assert read("as opened").settings.seed == 77
    names = book.document.NamedRanges
    typed = names["mcep_seed"].Content
    names["mcep_seed"].Content = "78"
    assert read("with a constant").settings.seed == 78
    names["mcep_seed"].Content = typed
    assert read("").settings.seed == 77

    seed.NumberFormat = book.document.NumberFormats.getStandardFormat(2, seed.CharLocale)
    now += function_source._CACHE_SECONDS
    with pytest.raises(InputError, match="date"):
        read("as opened")


def test_on_a_mac_the_terms_exist_and_an_error_is_not_taken_for_a_blank(monkeypatch):
    from xlwings import mac_dict

    monkeypatch.setattr(places, "ON_MAC", True)
    terms = {name for name, _ in mac_dict.properties}
    every_term = SimpleNamespace(**{term: SimpleNamespace(get=lambda: "found") for term in terms})
    of_cells = "Value2", "Value", "StringValue", "Formula", "HasFormula"
    for name in (*of_cells, "CopyObjectsWithCells", "ProtectContents", "ProtectStructure"):
        assert application.get_native(SimpleNamespace(api=every_term), name) == "found"

    missing = object()
    views = {"value2": [[1.5, missing], ["", "#1"]], "string_value": [["2", "#WERT!"], ["", "#1"]]}
    views["value"] = views["value2"]
    api = SimpleNamespace(**{key: SimpleNamespace(get=rows.copy) for key, rows in views.items()})
    cells = SimpleNamespace(api=api, merge_cells=False, address="$A$1:$B$2")
    sheet = SimpleNamespace(used_range=cells, range=lambda _: cells)
    assert LiveSource(SimpleNamespace(sheets={"S": sheet})).values(Area("S", 1, 1, 2, 2)) == [
        [1.5, ErrorValue("#WERT!")],
        [None, "#1"],
    ]
