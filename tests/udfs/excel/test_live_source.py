"""An open workbook reads as its file does."""

from datetime import datetime
from itertools import combinations, product
from types import SimpleNamespace

import pytest
from mcep_udfs.common import places
from mcep_udfs.excel import application, live_source
from mcep_udfs.excel.function_source import FunctionSource
from mcep_udfs.excel.live_source import LiveSource
from mcep_udfs.formulas import functions

from mcep_xl.workbook.cells.a1 import parse_range
from mcep_xl.workbook.cells.numbers import Unreadable, parse_number
from mcep_xl.workbook.cells.source import Area, DefinedName, ErrorValue, ExcelTable, Merged
from mcep_xl.workbook.reading import read_problem, read_workbook
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.udfs import mac
from tests.udfs.excel_cells import Range, refuse
from tests.udfs.models import small_model
from tests.udfs.vba_host import InProcess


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


def read_by_a_formula(user, book, monkeypatch, read=read_problem):
    """What ``read`` gets from a function's view of the workbook, and the calls that it cost."""
    found = []

    def evaluate(_name, source, _arguments):
        found.append(read(source()))
        return [[0.0]]

    monkeypatch.setattr(functions, "evaluate", evaluate)
    user.vba.caller = InProcess(book.Worksheets(1).Range("Z99"))
    user.excel.calls = 0
    assert user.vba.excel.run("MCEP_METRIC", "enpv") == 0.0
    return found[0], user.excel.calls


def test_later_formulas_ask_excel_little_and_still_see_every_change(user, monkeypatch):
    book = user.open("starter")

    def read(most_calls):
        problem, calls = read_by_a_formula(user, book, monkeypatch)
        assert calls <= most_calls
        return problem

    assert read(12).fingerprint() == read_workbook(book.path).fingerprint()
    seed = user.named(book, "mcep_seed")
    seed.FormulaArray = (("=70+7",),)
    assert read(36).settings.seed == 77
    book.document.NamedRanges["mcep_seed"].Content = "78"
    # The formula now lies outside every name, and the cells are read around it.
    assert read(60).settings.seed == 78


@pytest.mark.parametrize("edit", ["none", "error", "date", "impossible date", "merge", "table"])
def test_a_formula_sees_at_once_what_the_saved_file_would_hold(user, monkeypatch, edit):
    def extra(book, sheet):
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        plain = book.add_format()
        edits = {
            "none": lambda: None,
            "error": lambda: sheet.write_formula("B2", "=1/0", None, "#DIV/0!"),
            "date": lambda: sheet.write("B2", 40000, day),
            "impossible date": lambda: sheet.write("B2", 1e9, day),
            "merge": lambda: [sheet.merge_range(at, 7, plain) for at in ("D2:D4", "F2:G2")],
            "table": lambda: sheet.add_table("F1:G4", {"name": "Sales", "total_row": True}),
        }
        edits[edit]()
        sheet.write("I30", "the last cell")

    def everything(source):
        rows = source.values(Area("Model", 1, 1, 30, 2 if edit == "error" else 9))
        marks = [vars(value) for row in rows for value in row if isinstance(value, Merged)]
        spread = [mark for mark in marks if mark["is_copy"] or mark["columns"] > 1]
        return rows, spread, source.tables()

    path, book = opened(user, extra)
    assert read_by_a_formula(user, book, monkeypatch, everything)[0] == everything(FileSource(path))


def test_an_add_in_of_an_earlier_release_still_gets_its_answer(user):
    book = user.open()
    problem = read_problem(FunctionSource(user.xlwings(book), "its outline was a text"))
    assert problem.fingerprint() == read_workbook(book.path).fingerprint()


def test_an_impossible_date_is_a_number_and_leaves_the_other_dates(user):
    def dates(book, sheet):
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        sheet.write_column("H3", [40000, 3e9, 40001, 1e7], day)

    path, book = opened(user, dates)
    area = Area("Model", 1, 1, 30, 9)
    assert LiveSource(user.xlwings(book)).values(area) == FileSource(path).values(area)
    assert "ready to solve" in user.press("check", book)


def test_a_refusal_is_not_taken_for_an_impossible_date(user, monkeypatch):
    monkeypatch.setattr(Range, "Value", property(lambda _: refuse("Excel is not ready")))
    with pytest.raises(Exception, match="not ready"):
        read_problem(LiveSource(user.xlwings(user.open())))


@pytest.mark.parametrize("on_error", ["omits", "fails", "crashes"])
def test_on_a_mac_an_error_in_any_cell_moves_no_other(monkeypatch, on_error):
    monkeypatch.setattr(places, "ON_MAC", True)
    area = Area("S", 1, 1, 4, 3)
    everywhere = list(product(range(4), range(3)))
    for errors in [*combinations(everywhere, 1), *combinations(everywhere, 2), everywhere]:
        rows = [["a", 1.0, None], [2.0, "#1", 3.0], [None, None, None], [4.0, 5.0, "b"]]
        for down, across in errors:
            rows[down][across] = ErrorValue("#N/A")
        saved = SimpleNamespace(sheet_names=lambda: ["S"], extent=lambda _: (4, 3))
        saved.values = lambda at, rows=rows: [
            row[at.left - 1 : at.right] for row in rows[at.top - 1 : at.bottom]
        ]
        assert LiveSource(mac.workbook(saved, on_error)).values(area) == rows


def test_on_a_mac_the_terms_exist_and_an_error_is_not_taken_for_a_blank(monkeypatch):
    from xlwings import mac_dict

    monkeypatch.setattr(places, "ON_MAC", True)
    terms = {name for name, _ in mac_dict.properties}
    every_term = SimpleNamespace(**{term: SimpleNamespace(get=lambda: "found") for term in terms})
    of_cells = "Value2", "Value", "StringValue", "Formula", "HasFormula"
    for name in (*of_cells, "CopyObjectsWithCells", "ProtectContents", "ProtectStructure"):
        assert application.get_native(SimpleNamespace(api=every_term), name) == "found"

    assert "calculate" in {command[0] for command in mac_dict.commands}

    def cells(address):
        area, missing = parse_range("S", address), object()
        views = {"value2": [[1.5, missing], ["", "#1"]], "value": [[1.5, missing], ["", "#1"]]}
        views["string_value"] = [["2", "#WERT!"], ["", "#1"]]
        api = SimpleNamespace()
        for key, rows in views.items():
            part = [row[area.left - 1 : area.right] for row in rows[area.top - 1 : area.bottom]]
            setattr(api, key, SimpleNamespace(get=part.copy))
        return SimpleNamespace(api=api, merge_cells=False, address=address)

    sheet = SimpleNamespace(used_range=cells("$A$1:$B$2"), range=cells)
    assert LiveSource(SimpleNamespace(sheets={"S": sheet})).values(Area("S", 1, 1, 2, 2)) == [
        [1.5, ErrorValue("#WERT!")],
        [None, "#1"],
    ]
