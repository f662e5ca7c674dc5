"""Each button, from its built VBA through xlwings' Windows engine into LibreOffice."""

import re
from itertools import product

import openpyxl
import pytest
from mcep_udfs.__main__ import main
from mcep_udfs.buttons import actions, jobs, self_test
from mcep_udfs.common import cache, places
from mcep_udfs.common.ribbon import GROUPS
from mcep_udfs.excel import application, live_sheets
from mcep_udfs.excel.application import ExcelUnavailable
from mcep_udfs.excel.live_source import LiveSource

from mcep_xl.report.catalogue import STUDIES, Study
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX
from mcep_xl.workbook.reading import read_problem, read_workbook
from mcep_xl.workbook.saving import save_results
from tests.problems import tiny_problem
from tests.slow import slow_but
from tests.udfs import windows

QUICK = {"training_scenarios": 40, "test_scenarios": 200, "effort": 0.1}
RESULTS = ("Summary", "Policy", "Outlook", "Playbook", "Audit", "Run")


def tabs(book):
    return list(book.document.Sheets.ElementNames)


def shown(value, formula):
    """A formula's value may differ in its last digit once it has been calculated again."""
    is_calculated = formula.startswith("=") and isinstance(value, float)
    return (formula, round(value, 3)) if is_calculated else value


def picture(book, tab):
    """All that a user sees on a sheet, but for the timings."""
    sheet = book.Worksheets(tab)
    used = sheet.UsedRange.block
    rows = [
        [shown(*cell) for cell in zip(row, formulas, strict=True)]
        for row, formulas in zip(used.DataArray, used.FormulaArray, strict=True)
        if not str(row[0]).startswith("Seconds")
    ]
    formats = book.document.NumberFormats
    looks = {}
    for part in used.UniqueCellFormatRanges:
        look = part.CellBackColor, part.CharWeight, formats.getByKey(part.NumberFormat).FormatString
        for at in part.RangeAddresses:
            cells = product(
                range(at.StartRow, at.EndRow + 1), range(at.StartColumn, at.EndColumn + 1)
            )
            looks |= dict.fromkeys(cells, look)
    charts = [(one.title, [part.Formula for part in one.series]) for one in sheet.ChartObjects()]
    printed = [(at.StartRow, at.EndRow, at.EndColumn) for at in sheet.page.PrintAreas]
    return rows, looks, sorted(charts), [column.Width for column in used.Columns], printed


def result_names(book):
    names = book.document.NamedRanges
    return {name.Name: name.Content for name in names if name.Name.startswith(RESULT_PREFIX)}


def headless(user, book):
    """The same inputs saved, and solved without Excel."""
    saved = book.save_as(user.folder / "saved.xlsx")
    report = STUDIES["solve"].answer(read_workbook(saved))
    results = save_results(saved, report.sheets, user.folder / "headless.xlsx").path
    return user.excel.Workbooks.Open(results)


def during_the_run(monkeypatch, event):
    run = jobs.run

    def interrupted(*arguments):
        report = run(*arguments)
        event()
        return report

    monkeypatch.setattr(jobs, "run", interrupted)


def test_every_button_has_an_action():
    assert {button.action for group in GROUPS.values() for button in group} == set(actions.ACTIONS)


@pytest.mark.slow
def test_solve_gives_the_headless_sheets_the_first_time_and_again(user):
    book = user.open("waste-to-energy", mean_weight=0.9, **QUICK)
    before, inputs = user.excel.settings(), tabs(book)
    reference = headless(user, book)
    pictures = {tab: picture(reference, tab) for tab in RESULTS}
    for _ in range(2):
        assert user.press("solve", book) == ""
        assert tabs(book) == [*inputs, *RESULTS]
        for tab in RESULTS:
            for live, saved in zip(picture(book, tab), pictures[tab], strict=True):
                assert live == saved, tab
        assert result_names(book) == result_names(reference)
    assert book.Worksheets("Summary").ChartObjects().Count > 0
    assert user.excel.active.Name == "Summary"
    assert user.excel.settings() == before
    assert user.excel.books == [book, reference]
    assert list(places.scratch_folder().iterdir()) == []
    assert any(str(text).startswith("MCEP: ") for text in user.excel.statuses)


def test_the_playbook_and_the_audit_calculate_where_they_are_placed(user):
    book = user.open(policies="fixed")
    for _ in range(2):
        assert user.press("solve", book) == ""

        def result(name):
            return user.named(book, RESULT_PREFIX + name)

        (simulated,) = result("audit_simulated").DataArray[0]
        book.document.calculateAll()
        assert result("audit_npv").DataArray[0][0] == pytest.approx(simulated, rel=1e-9)
        result("audit_discount_factor").DataArray = ((0.5,),)
        assert result("audit_npv").DataArray[0][0] != pytest.approx(simulated, rel=1e-3)
        plan = [row[2] for row in result("fixed_plan").DataArray[1:]]
        existing = read_problem(LiveSource(user.xlwings(book))).plant.existing.tolist()
        result("play_period").DataArray = ((1,),)
        result("play_held").DataArray = [(count,) for count in existing]
        orders = [row[0] for row in result("play_order").DataArray]
        assert any(orders)
        assert orders == [level - count for level, count in zip(plan, existing, strict=True)]


def test_solving_again_keeps_formulas_and_the_users_own_summary(user):
    book = user.open(policies="threshold, fixed")
    mine = user.xlwings(book).sheets.add("Summary")
    book.Worksheets("Summary").page[0, 0].String = "Mine"
    user.press("solve", book)
    mine.range("B1").formula = book.Names("mcep_result_threshold_enpv").RefersTo
    mine.range("B2").formula = "=mcep_result_fixed_enpv"
    first = mine.range("B2").api.Value2
    user.named(book, "mcep_periods").DataArray = ((4,),)
    user.named(book, "mcep_policies").DataArray = (("fixed",),)
    assert user.press("solve", book) == ""
    second = user.named(book, "mcep_result_fixed_enpv").DataArray[0][0]
    assert first != second
    assert mine.range("A1:B2").api.Value2 == (("Mine", second), (None, second))
    assert [tab for tab in tabs(book) if "Summary" in tab] == ["Summary", "Summary (mcep)"]
    assert not any("threshold" in name for name in result_names(book))


@pytest.mark.slow
def test_every_other_study_lands_in_the_workbook(user):
    book = user.open("regional-network", policies="fixed", **QUICK)
    for study in (study for study in STUDIES.values() if study.name != "solve"):
        before = tabs(book)
        assert user.press(study.name, book) == "", study.name
        assert len(tabs(book)) > len(before)


def test_check_lists_the_faults_and_selects_the_first(user):
    book = user.open()
    assert "ready to solve: 2 sites, 2 customers, 3 periods" in user.press("check", book)
    cell = user.named(book, "mcep_periods")
    cell.FormulaArray = (("=1/0",),)
    for button in ("check", "solve"):
        user.excel.selection = None
        message = user.press(button, book)
        selected = user.excel.selection
        assert selected.block.AbsoluteName == cell.AbsoluteName
        assert f"Model!{selected.Address.replace('$', '')}" in message
        assert "#DIV/0!" in message
    assert "Summary" not in tabs(book)


@pytest.mark.parametrize("mishap", ["closed", "busy", "protected", "failing"])
def test_results_that_cannot_land_are_saved_and_excel_is_put_back(user, monkeypatch, mishap):
    book = user.open()
    user.excel.Calculation = 2
    before = user.excel.settings()
    events = {
        "closed": lambda: book.Close(False),
        "busy": lambda: setattr(user.excel, "busy", True),
        "protected": lambda: book.document.protect(""),
        "failing": lambda: monkeypatch.setattr(live_sheets, "_define_names", None),
    }
    during_the_run(monkeypatch, events[mishap])
    show_message = actions.process.show_message

    def dismissed(message):
        show_message(message)
        user.excel.busy = False

    monkeypatch.setattr(actions.process, "show_message", dismissed)
    message = user.press("solve", book)
    (saved,) = places.documents_folder().iterdir()
    assert str(saved) in message
    assert tuple(openpyxl.load_workbook(saved).sheetnames) == RESULTS
    assert user.excel.settings() == before
    assert user.excel.books == [book] * (mishap != "closed")


def test_one_protected_result_sheet_leaves_all_the_earlier_results(user):
    book = user.open()
    user.press("solve", book)
    earlier = book.Worksheets("Summary").UsedRange.Value2
    book.Worksheets("Run").page.protect("")
    user.named(book, "mcep_periods").DataArray = ((4,),)
    assert "the sheet Run is protected" in user.press("solve", book)
    assert book.Worksheets("Summary").UsedRange.Value2 == earlier


def test_an_edit_during_the_run_is_pointed_out(user, monkeypatch):
    book = user.open()
    seed = user.named(book, "mcep_seed")
    during_the_run(monkeypatch, lambda: seed.setDataArray(((99,),)))
    assert "inputs changed" in user.press("solve", book)


def test_a_second_press_and_cancel_during_a_run(user, monkeypatch):
    book = user.open()
    assert user.press("cancel", book) == "Nothing is running."
    answer, show, heard = Study.answer, actions.application.show_status, []

    def until_cancelled(study, inputs, control):
        while control.stop() is None:
            control.report("waiting", 0.25)
        return answer(study, inputs, control)

    def on_status(app, text):
        show(app, text)
        if text == "Solve: waiting (25%)" and not heard:
            heard.append(user.press("solve", book))
            heard.append(user.press("cancel", book))

    monkeypatch.setattr(Study, "answer", until_cancelled)
    monkeypatch.setattr(actions.application, "show_status", on_status)
    monkeypatch.setattr(jobs, "_POLL_SECONDS", 0.01)
    assert user.press("solve", book) == ""
    assert "already under way" in heard[0]
    assert heard[1] == ""
    assert user.named(book, "mcep_result_status").DataArray == (("cancelled",),)
    assert not (places.cache_folder() / "answers").exists()


def test_new_model_never_replaces_a_file(user):
    book = user.open()
    for example in ("starter", "starter"):
        message = user.press(f"new {example}", book)
        assert str(user.excel.books[-1].path) in message
    saved = list(places.documents_folder().glob("*.xlsx"))
    assert len(saved) == 2
    assert all(read_workbook(path).periods for path in saved)


def test_insert_formula_fills_only_an_empty_cell_and_does_not_disturb_the_inputs(user):
    book = user.open("starter", policies="fixed", **QUICK)
    sheet = book.Worksheets("Settings")
    sheet.Activate()
    sheet.Range("A1").Select()
    assert "Select an empty cell" in user.press("formula", book)
    assert sheet.Range("A1").Value2 == "Settings"
    sheet.Range("K3:L4").Select()
    assert user.press("formula", book) == ""
    assert sheet.Range("K3:L4").Value2 == (("Status", "Solved"), ("Recommended", "Fixed plan"))
    assert cache.load(read_problem(LiveSource(user.xlwings(book)))) is not None


def test_help_describes_every_button_and_opens_once(user):
    book = user.open()
    assert user.press("help", book) + user.press("help", book) == ""
    _, guide = user.excel.books
    labels = {row[0] for row in guide.Worksheets(1).UsedRange.Value2}
    assert {button.label for group in GROUPS.values() for button in group} <= labels
    assert not openpyxl.load_workbook(guide.path).active.print_area


def test_self_test_passes_and_leaves_nothing_behind(user):
    book = user.open()
    before = user.excel.settings()
    message = user.press("selftest", book)
    assert message.endswith("Every step passed."), message
    assert "OK: get the same answer from a worksheet function" in message
    assert user.excel.recalculations == 0
    assert user.excel.books == [book]
    assert user.excel.settings() == before


@pytest.mark.parametrize(
    "button", slow_but(["selftest", "help", "new starter"], "help", "new starter")
)
def test_a_button_outlives_the_blank_workbook_that_excel_closes(user, button):
    blank = user.open()
    blank.path = blank.path.with_name("Book1")
    message = user.press(button, blank)
    assert blank.closed
    assert "Error" not in message
    assert user.excel.Interactive


def test_self_test_names_the_step_that_fails(user, monkeypatch):
    book = user.open()
    monkeypatch.setattr(self_test, "read_problem", lambda _: tiny_problem(1))
    message = user.press("selftest", book)
    assert re.search(r"OK: open.*FAILED: read the same inputs.*differ", message, re.DOTALL)
    assert str(places.report_file()) in message
    report = places.report_file().read_text(encoding="utf-8")
    assert "FAILED: read the same inputs" in report
    assert "can be written" in report
    assert user.excel.books == [book]


def test_a_button_that_finds_excel_busy_says_so(user, capsys):
    book = user.open()
    user.vba.open(book.Name)
    user.excel.busy = True
    main(user.vba.press("solve"))
    (message,) = windows.desktop.messages
    assert message.startswith(str(ExcelUnavailable()))
    assert str(windows.CALL_REJECTED) in capsys.readouterr().err


def test_typing_during_a_run_is_met_by_few_calls_with_pauses_between(user, monkeypatch):
    app, pauses = user.xlwings(user.open()).app, []
    monkeypatch.setattr(application.time, "sleep", pauses.append)
    user.excel.busy, user.excel.calls = True, 0
    application.show_status(app, "searching")
    assert (user.excel.calls, pauses) == (1, [])
    with pytest.raises(windows.ComError):
        app.interactive = False
    assert 1 < len(pauses) < user.excel.calls <= 25

    monkeypatch.setattr(application.time, "sleep", lambda _: setattr(user.excel, "busy", False))
    assert app.books[0].sheets[0].name == "Model"


def test_a_button_of_an_earlier_release_still_finds_its_workbook(user):
    book = user.open()
    main(f"check\n{windows.PROCESS}\n{book.Name}".encode("utf-16-be").hex())
    assert "ready to solve" in windows.desktop.messages[0]
