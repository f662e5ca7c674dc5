"""openpyxl as a second reader. ``tests.input_books.read`` compares the tests' own models too."""

from datetime import date

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

from mcep_xl import InputError, read_workbook
from mcep_xl.workbook.cells.source import Area
from mcep_xl.workbook.xlsx.file_source import FileSource
from mcep_xl.workbook.xlsx.openpyxl_source import OpenpyxlSource
from tests.input_books import Cells, assert_alike, outcome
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


def names_of(source):
    """A source may leave out Excel's built-in names, such as print areas."""
    return {name for name in source.defined_names() if not name.name.startswith("_xlnm.")}


def cells_of(source):
    return {s: source.values(Area(s, 1, 1, *source.extent(s))) for s in source.sheet_names()}


@pytest.mark.parametrize("path", [*OURS, *SHARED], ids=lambda p: f"{p.parent.name}/{p.name}")
def test_a_model_reads_the_same_both_ways(path):
    ours, theirs = FileSource(path), OpenpyxlSource(openpyxl.load_workbook(path))
    assert names_of(theirs) == names_of(ours)
    assert theirs.tables() == ours.tables()
    assert cells_of(theirs) == cells_of(ours)
    if path in OURS:  # Equal cells imply this, and some of the others are slow to check.
        assert_alike(outcome(theirs, "advise"), outcome(ours, "advise"))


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
    assert cells["Sheet"][3][1].is_copy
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
