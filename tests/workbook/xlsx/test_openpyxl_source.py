"""openpyxl as a second reader. ``tests.both_ways`` compares every other test's workbooks too."""

import os
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table

from mcep_xl import InputError, read_workbook
from mcep_xl.workbook.xlsx.file_source import FileSource
from mcep_xl.workbook.xlsx.openpyxl_source import OpenpyxlSource
from tests.both_ways import cells_of, compare_file
from tests.input_books import Cells, edit_part
from tests.problems import SHARED_DATA, needs_shared_data
from tests.released.releases import RELEASES

ROOT = RELEASES[0].folder.parents[2]
TEMPLATES = [p for p in sorted(ROOT.glob("workbook_templates/*.xlsx")) if ".results" not in p.name]
OURS = [*TEMPLATES, *(path for release in RELEASES for path in release.workbooks)]
SHARED = [
    pytest.param(path, marks=needs_shared_data)
    for pattern in ("cases/*.xlsx", "faults/*/*.xlsx")
    for path in sorted(SHARED_DATA.parent.glob(pattern))
]


@pytest.mark.parametrize("path", [*OURS, *SHARED], ids=lambda p: f"{p.parent.name}/{p.name}")
def test_a_model_reads_the_same_both_ways(path):
    # Equal cells imply equal problems, and some of the shared ones are slow to check.
    compare_file(path, [("advise", None)] if path in OURS else [])


def test_every_kind_of_cell_name_and_table_reads_the_same_both_ways(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["Name", "Share"], [True, 0.16], [date(2030, 2, 1), 7], ["#DIV/0!", None]):
        sheet.append(row)
    sheet["B2"].number_format, sheet["C1"] = "0%", "=text"
    sheet["C1"].data_type = "s"
    sheet.merge_cells("B3:B4")
    sheet.add_table(Table(displayName="Shares", ref="A1:B4", totalsRowCount=1))
    sheet.defined_names.add(DefinedName("mcep_seed", attr_text="Sheet!$B$3"))
    book.defined_names.add(DefinedName("mcep_periods", attr_text="5"))
    before, held = len(sheet._cells), OpenpyxlSource(book)
    cells = cells_of(held)
    assert len(sheet._cells) == before
    assert cells["Sheet", 4, 2][0].is_copy
    book.save(tmp_path / "a.xlsx")
    saved = FileSource(tmp_path / "a.xlsx")
    for source in (held, OpenpyxlSource(openpyxl.load_workbook(tmp_path / "a.xlsx"))):
        assert cells_of(source) == cells_of(saved)
        assert set(source.defined_names()) == set(saved.defined_names())
        assert source.tables() == saved.tables()


def test_a_changed_cell_is_read_without_saving():
    book = Cells().workbook()
    assert read_workbook(book).customers[0].demand == 498
    book["Customers"]["B2"] = np.int64(600)
    problem = read_workbook(book, {"seed": 4})
    assert (problem.customers[0].demand, problem.settings.seed) == (600, 4)


@pytest.mark.parametrize(
    ("value", "said"),
    [("=1/2", "openpyxl does not calculate"), ("#REF!", "shows #REF!"), (date(2030, 1, 2), "date")],
)
def test_a_cell_with_no_usable_value_is_named(value, said):
    book = Cells().workbook()
    book["Settings"]["B3"] = value
    with pytest.raises(InputError, match=f"Settings!B3 .*{said}"):
        read_workbook(book)


def test_saved_values_come_with_a_warning_and_read_only_is_refused(tmp_path):
    path = Cells().save(tmp_path / "a.xlsx")
    with pytest.warns(UserWarning, match="keeps its saved value"):
        problem = read_workbook(openpyxl.load_workbook(path, data_only=True))
    assert problem.fingerprint() == read_workbook(path).fingerprint()
    book = openpyxl.load_workbook(path, read_only=True)
    with pytest.raises(InputError, match="without read_only"):
        read_workbook(book)
    book.close()


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_times_durations_and_early_dates_read_the_same_both_ways(epoch, tmp_path):
    book = openpyxl.Workbook()
    book.epoch = epoch
    early, late = date(1900, 1, 5), datetime(2030, 1, 31, 23, 59, 59, 700_000)
    book.active.append([time(3, 50), timedelta(hours=30), early, date(1900, 3, 1), late])
    book.save(tmp_path / "a.xlsx")
    assert cells_of(OpenpyxlSource(book)) == cells_of(FileSource(tmp_path / "a.xlsx"))
    compare_file(tmp_path / "a.xlsx")


def test_a_zero_has_no_sign(tmp_path):
    path = Cells().put("Margins!B2", -0.0).save(tmp_path / "a.xlsx")
    assert not np.signbit(read_workbook(path).margins[0, 0])


def test_names_are_taken_in_one_order_whatever_the_file_has(tmp_path):
    path = Cells().put("Copy!B1", 9).save(tmp_path / "a.xlsx")
    copy = b'<definedNames><definedName name="mcep_periods" localSheetId="4">Copy!B1</definedName>'
    edit_part(path, "xl/workbook.xml", lambda xml: xml.replace(b"<definedNames>", copy))
    notes = read_workbook(path).notes
    assert notes and notes == read_workbook(openpyxl.load_workbook(path)).notes


def test_every_cell_of_an_array_formula_is_refused():
    book = Cells().workbook()
    book["Settings"]["D1"] = 1
    book["Settings"]["D2"] = 7  # As last saved.
    book.defined_names.add(DefinedName("mcep_seed", attr_text="Settings!$D$2"))
    assert read_workbook(book).settings.seed == 7
    book["Settings"]["D1"] = ArrayFormula("D1:D2", "=B1:B2*2")
    with pytest.raises(InputError, match=r"Settings!D2 .*openpyxl does not calculate"):
        read_workbook(book)


SPOILT = """
from mcep_xl import read_workbook
from mcep_xl.workbook.xlsx import openpyxl_source
from tests.input_books import Cells, read

def test_cells(): read(Cells(seed=498))
def test_a_file(tmp_path):
    read_workbook(Cells(seed=498).save(tmp_path / "a.xlsx"))
    (tmp_path / "a.xlsx").unlink()
def test_a_file_for_another_process(tmp_path): Cells(effort=498).save(tmp_path / "a.xlsx")
def test_an_openpyxl_workbook(): read_workbook(Cells(time_limit=498).workbook())
def test_no_such_figure(): read(Cells().put("Customers!B2", 5))

sound = openpyxl_source.cell_value
openpyxl_source.cell_value = lambda value: 499.0 if value == 498 else sound(value)
"""


@pytest.mark.one_way("they are the inner run's")
def test_a_reader_that_differs_fails_the_test_that_had_the_workbook(pytester, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    pytester.makepyfile(SPOILT)
    result = pytester.runpytest_subprocess("-p", "tests.both_ways", "--tb=line")
    result.assert_outcomes(passed=5, errors=4)
    assert "test_no_such_figure" not in result.stdout.str()
