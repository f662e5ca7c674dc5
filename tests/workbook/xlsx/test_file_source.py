import random
import re
import zipfile
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.cells.source import Area, ErrorValue, Uncalculated
from mcep_xl.workbook.xlsx import containers, file_source, sheet_xml
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.input_books import Cells, edit_part, faults, read, same
from tests.problems import SHARED_DATA, needs_shared_data

CUSTOMERS_PART = "xl/worksheets/sheet3.xml"
REFUSED = {
    "calamine_any_sheets.ods": "OpenDocument",
    "calamine_any_sheets.xls": "97-2003",
    "calamine_any_sheets.xlsb": "binary",
    "calamine_pass_protected.xlsx": "password",
    "poi_sample.strict.xlsx": "Strict",
}
damaged = pytest.mark.one_way("openpyxl cannot load a damaged file")


@pytest.fixture
def book(tmp_path):
    return Cells().save(tmp_path / "book.xlsx")


def first_row(path, width):
    return FileSource(path).values(Area("Sheet1", 1, 1, 1, width))[0]


def test_kinds_of_cell(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as workbook:
        sheet, style = workbook.add_worksheet(), workbook.add_format
        sheet.write_row(0, 0, [1.5, True, "a\r_x0041_"])
        sheet.write_rich_string(0, 3, "No", style({"bold": True}), "rth")
        for column, cached in enumerate([4, "text", "#N/A", 0], 4):
            sheet.write_formula(0, column, "=Z9", None, cached)
        for column, code in enumerate(["d-mmm", '0.0 "days"', "[Red]#,##0\\m", "0.0E+00"], 8):
            sheet.write(0, column, 46024, style({"num_format": code}))
    assert first_row(tmp_path / "a.xlsx", 13) == [
        *(1.5, True, "a\r_x0041_", "North", 4, "text", ErrorValue("#N/A"), Uncalculated()),
        *(datetime(2026, 1, 2), 46024, 46024, 46024, None),
    ]


def test_formulas_that_were_never_calculated(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as workbook:
        workbook.add_worksheet().write_row(0, 0, ["=1+1", 0])
        workbook.worksheets()[0].write_formula("A2", "=2+2", None, 4)
    assert first_row(tmp_path / "a.xlsx", 2) == [Uncalculated(), 0]
    path = Cells().put("Facilities!E2", "=0+1").save(tmp_path / "b.xlsx")
    assert "no saved value" in faults(path)["Facilities!E2"]


def test_the_1904_calendar_and_merged_cells(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.epoch, sheet = CALENDAR_MAC_1904, workbook.create_sheet("Sheet1")
    sheet.append([datetime(2026, 1, 2), "West"])
    sheet.append([1])
    sheet.merge_cells("B1:B2")
    workbook.save(tmp_path / "a.xlsx")
    values = FileSource(tmp_path / "a.xlsx").values(Area("Sheet1", 1, 1, 2, 2))
    assert values == [[datetime(2026, 1, 2), "West"], [1, "West"]]


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: xml.replace(b"><", b">\n  <"),
        lambda xml: xml.decode().encode("utf-16"),
    ],
)
def test_other_programs_spellings_of_the_xml(book, change):
    assert same(read(edit_part(book, CUSTOMERS_PART, change)), read(Cells()))


@pytest.mark.one_way("openpyxl would make every empty cell")
def test_formatted_empty_rows_are_not_parsed(book, monkeypatch):
    rows = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (n, n) for n in range(5, 300_000))
    last = b'<row r="300000"><c r="B300000"><v>7</v></c></row></sheetData>'
    edit_part(book, CUSTOMERS_PART, lambda xml: xml.replace(b"</sheetData>", rows + last))
    parsed = []
    monkeypatch.setattr(sheet_xml, "_column", lambda name: parsed.append(name) or ord(name) - 64)
    assert FileSource(book).values(Area("Customers", 300_000, 2, 300_000, 2)) == [[7]]
    assert len(parsed) < 20_000


@damaged
def test_a_broken_sheet_that_holds_no_input_is_never_read(tmp_path):
    path = Cells().put("Mine!A1", 1).save(tmp_path / "a.xlsx")
    assert same(read(edit_part(path, "xl/worksheets/sheet5.xml", lambda _: b"<")), read(Cells()))


def test_limits_on_size(book, monkeypatch):
    monkeypatch.setattr(file_source, "CELLS", replace(file_source.CELLS, most=15))
    assert "limit on cells" in faults(book)["Customers!"]
    monkeypatch.setattr(containers, "UNZIPPED_BYTES", replace(containers.UNZIPPED_BYTES, most=99))
    assert "unzipped size" in faults(book)["book.xlsx"]


def test_files_that_are_not_workbooks(book, tmp_path):
    old_office = b"\xd0\xcf\x11\xe0" + bytes(600)
    path = tmp_path / "a.xlsx"
    assert "no such file" in faults(path)["a.xlsx"]
    for content, words in [
        (b"", "empty"),
        (b"Facility,Module size\n", "not an Excel workbook"),
        (book.read_bytes()[:3000], "cut short"),
        (old_office, ".xls)"),
        (old_office + "EncryptedPackage".encode("utf-16-le"), "password"),
    ]:
        path.write_bytes(content)
        assert words in faults(path)["a.xlsx"]
    for part, words in [("content.xml", ".ods"), ("photo.png", "not a workbook")]:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(part, "")
        assert words in faults(path)["a.xlsx"]


@pytest.mark.parametrize(
    ("part", "old", "new", "words"),
    [
        ("_rels/.rels", b"workbook.xml", b"workbook.bin", ".xlsb"),
        (
            "xl/workbook.xml",
            b"schemas.openxmlformats.org/spread",
            b"purl.oclc.org/ooxml/spread",
            "Strict",
        ),
        (CUSTOMERS_PART, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "damaged"),
        (CUSTOMERS_PART, b"</sheetData>", b"", "damaged"),
    ],
)
@damaged
def test_packages_that_cannot_be_read(book, part, old, new, words):
    assert words in faults(edit_part(book, part, lambda xml: xml.replace(old, new)))["book.xlsx"]


@damaged
def test_a_damaged_byte_never_changes_the_model(book):
    content, clean, draw = book.read_bytes(), read(book), random.Random(1)
    for _ in range(150):
        at = draw.randrange(len(content))
        book.write_bytes(content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :])
        try:
            assert same(read(book), clean)
        except InputError as error:
            assert error.faults


@needs_shared_data
@pytest.mark.parametrize(("name", "words"), REFUSED.items())
def test_real_files_are_refused_with_the_reason(name, words):
    assert words in faults(SHARED_DATA / "workbooks" / name)[name]


@needs_shared_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_workbooks_hold_what_openpyxl_finds():
    paths = [p for p in (SHARED_DATA / "workbooks").glob("*.xlsx") if p.name not in REFUSED]
    compared = 0
    for path in paths:
        assert "holds no model" in faults(path)[""]
        source, peer = FileSource(path), openpyxl.load_workbook(path, True, data_only=True)
        for sheet in source.sheet_names():
            ours = source.values(Area(sheet, 1, 1, 60, 30))
            for row in peer[sheet].iter_rows(max_row=60, max_col=30):
                for cell in (cell for cell in row if cell.value not in (None, "")):
                    value = ours[cell.row - 1][cell.column - 1]
                    assert value in (cell.value, ErrorValue(cell.value)), (path.name, cell)
                    compared += 1
        peer.close()
    assert compared > 500
