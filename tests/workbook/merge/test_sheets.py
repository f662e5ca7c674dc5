import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.worksheet.table import Table

from mcep_xl.workbook.saving import save_results
from mcep_xl.workbook.templates.examples import write_example
from mcep_xl.workbook.xlsx.markup import printable
from tests.libreoffice import convert
from tests.packages import assert_intact, assert_sound, parts_of, write_parts
from tests.sheets import KINDS, result_sheet, users_workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:openpyxl")

SHEETS = [result_sheet(kinds=KINDS), result_sheet("Policy", value=7.0)]


@pytest.fixture
def book(tmp_path):
    return users_workbook(tmp_path / "my plan é.xlsx")


def named_cell(path, name):
    workbook = openpyxl.load_workbook(path)
    ((tab, address),) = workbook.defined_names[name].destinations
    return workbook[tab][address.replace("$", "")]


def rewrite(path, part, old, new):
    parts = parts_of(path)
    parts[part], changes = re.subn(old, new, parts[part])
    assert changes
    write_parts(path, parts)


def test_the_users_parts_survive_and_ours_keep_their_look(book, tmp_path):
    saved = save_results(book, SHEETS, tmp_path / "out.xlsx").path
    assert_intact(book, saved)
    assert_sound(saved)
    cell = named_cell(saved, "mcep_result_summary")
    assert (cell.value, cell.number_format) == (1234567, '#,##0.0,,"m"')
    assert cell.offset(row=-1).font.b
    assert cell.offset(row=-1).fill.fgColor.rgb == "FF1F3A5F"
    assert len(cell.parent._charts) == len(KINDS)
    assert [sheet.title for sheet in cell.parent.parent if sheet.sheet_view.tabSelected] == [
        "Model"
    ]


def in_view(path):
    """The active tab, the first tab in sight, and those that say that they are selected."""
    workbook = openpyxl.load_workbook(path)
    selected = [sheet.title for sheet in workbook if sheet.sheet_view.tabSelected]
    return workbook.active.title, workbook.sheetnames[workbook.views[0].firstSheet], selected


def test_a_selected_sheet_of_the_users_stays_active_and_our_tabs_scroll_into_sight(tmp_path):
    book = users_workbook(tmp_path / "a.xlsx", tabs="ABCDEF")
    rewrite(book, "xl/workbook.xml", b'name="E"', b'name="E" state="hidden"')
    save_results(book, SHEETS, book)
    assert in_view(book) == ("A", "C", ["A"])


def test_results_from_a_template_open_on_the_latest_answer(tmp_path):
    book = tmp_path / "a.xlsx"
    write_example("starter", book)
    assert in_view(book) == ("Start", "Start", [])
    saved = save_results(book, SHEETS, tmp_path / "out.xlsx").path
    assert_intact(book, saved)
    assert in_view(saved)[::2] == ("Summary", [])
    save_results(saved, SHEETS[1:], saved)
    assert in_view(saved)[::2] == ("Policy", [])


def test_a_result_sheet_that_the_user_hid_is_not_made_active(book):
    rewrite(book, "xl/worksheets/sheet1.xml", b'tabSelected="1"', b'tabSelected="false"')
    save_results(book, SHEETS, book)
    rewrite(book, "xl/workbook.xml", b'name="Policy"', b'name="Policy" state="hidden"')
    save_results(book, SHEETS[1:], book)
    assert in_view(book)[0] == "Summary"


def test_solving_again_replaces_our_sheets_and_adds_nothing(book):
    save_results(book, SHEETS, book)
    first = parts_of(book)
    save_results(book, [result_sheet(value=5.0, kinds=()), SHEETS[1]], book)
    assert named_cell(book, "mcep_result_summary").value == 5
    assert_sound(book)
    save_results(book, SHEETS, book)
    size = book.stat().st_size
    for _ in range(3):
        save_results(book, SHEETS, book)
    assert_sound(book)
    assert book.stat().st_size <= size + 16
    assert parts_of(book)["xl/styles.xml"] == first["xl/styles.xml"]
    assert set(parts_of(book)) == set(first)


def test_a_users_sheet_of_the_same_name_is_left_alone(tmp_path):
    book = users_workbook(tmp_path / "a.xlsx", tabs=("SUMMARY", "Summary (mcep)"))
    saved = save_results(book, SHEETS, tmp_path / "out.xlsx")
    assert saved.tabs == ("Summary (mcep 2)", "Policy")
    assert_intact(book, saved.path)
    assert save_results(saved.path, SHEETS, saved.path).tabs == saved.tabs
    assert_sound(saved.path)
    assert named_cell(saved.path, "mcep_result_summary").parent.title == "Summary (mcep 2)"


def test_a_renamed_result_sheet_becomes_the_users(book):
    save_results(book, [result_sheet(value=1.0)], book)
    rewrite(book, "xl/workbook.xml", b"Summary", b"March")
    save_results(book, [result_sheet(value=2.0)], book)
    cell = named_cell(book, "mcep_result_summary")
    assert (cell.parent.title, cell.value) == ("Summary", 2)
    assert cell.parent.parent["March"][cell.coordinate].value == 1


def test_a_result_sheet_that_was_given_an_excel_table_becomes_the_users(book):
    save_results(book, SHEETS, book)
    workbook = openpyxl.load_workbook(book)
    workbook["Summary"]["Z1"] = "Heading"
    workbook["Summary"].add_table(Table(displayName="Extra", ref="Z1:Z3"))
    workbook.save(book)
    assert save_results(book, SHEETS, book).tabs == ("Summary (mcep)", "Policy")


def test_names_of_figures_that_are_gone_do_not_point_at_others(book):
    save_results(book, SHEETS, book)
    rewrite(book, "xl/workbook.xml", b"mcep_result_summary", b"mcep_result_pooled")
    save_results(book, SHEETS[:1], book)
    names = set(openpyxl.load_workbook(book).defined_names)
    assert names == {"total", "mcep_result_summary", "mcep_result_policy"}


def test_what_excel_adds_on_saving_is_handled(book):
    """A calculation chain that lists a formula on our sheet, and a VBA name."""
    save_results(book, SHEETS, book)
    ours = "xl/worksheets/sheet2.xml"
    rewrite(book, ours, b"</sheetData>", rb'<row r="99"><c r="A99"><f>1</f></c></row>\g<0>')
    rewrite(book, ours, b"<sheetPr", b'<sheetPr codeName="Sheet9"')
    kind = b"http://schemas.openxmlformats.org/officeDocument/2006/relationships/calcChain"
    link = b'<Relationship Id="chain" Type="%b" Target="calcChain.xml"/>' % kind
    rewrite(book, "xl/_rels/workbook.xml.rels", b"</Relationships>", link + rb"\g<0>")
    override = b'<Override PartName="/xl/calcChain.xml" ContentType="application/xml"/>'
    rewrite(book, "[Content_Types].xml", b"</Types>", override + rb"\g<0>")
    chain = b'<calcChain><c r="C1" i="1"/><c r="A99" i="2"/></calcChain>'
    write_parts(book, parts_of(book) | {"xl/calcChain.xml": chain})
    assert_sound(book)
    save_results(book, SHEETS, book)
    assert_sound(book)
    assert openpyxl.load_workbook(book)["Summary"].sheet_properties.codeName == "Sheet9"


def test_formulas_on_results_follow_them_after_libreoffice_saved_the_file(book, tmp_path):
    save_results(book, SHEETS, book)
    address = named_cell(book, "mcep_result_policy").coordinate.encode()
    formula = b"mcep_result_policy+Policy!" + address
    rewrite(book, "xl/worksheets/sheet1.xml", rb"SUM\(B1:B3\)", formula)
    (resaved,) = convert([book], "xlsx", tmp_path / "first")
    renewed = [SHEETS[0], result_sheet("Policy", value=50.0)]
    assert save_results(resaved, renewed, resaved).tabs == ("Summary", "Policy")
    assert_sound(resaved)
    parts = parts_of(resaved)
    assert b'fullCalcOnLoad="1"' in parts["xl/workbook.xml"]
    assert sum(name.startswith("xl/charts/chart") for name in parts) == 2 + len(KINDS)
    # LibreOffice ignores that flag, and calculates only a formula that has no stored value.
    rewrite(resaved, "xl/worksheets/sheet1.xml", rb"(Policy!\w+</f>)<v>\w+</v>", rb"\1")
    (opened,) = convert([resaved], "xlsx", tmp_path / "second")
    assert openpyxl.load_workbook(opened, data_only=True)["Model"]["C1"].value == 100


def test_macros_survive(tmp_path):
    from pyopenvba import ExcelFile

    book = tmp_path / "macros.xlsm"
    with ExcelFile.create_new(book) as file:
        file.save()
    saved = save_results(book, SHEETS, tmp_path / "out.xlsm").path
    assert "xl/vbaProject.bin" in parts_of(saved)
    assert_intact(book, saved)
    assert_sound(saved)


def test_a_scripts_workbook_with_prefixes_and_no_styles(tmp_path):
    book = tmp_path / "bare.xlsx"
    openpyxl.Workbook().save(book)
    rewrite(book, "xl/workbook.xml", rb"<(/?)(?=\w)", rb"<\1x:")
    rewrite(book, "xl/workbook.xml", b"xmlns=", b"xmlns:x=")
    rewrite(book, "xl/workbook.xml", rb"\br(?=:id|=)", b"link")
    for part in ("xl/_rels/workbook.xml.rels", "[Content_Types].xml"):
        rewrite(book, part, rb"<[^<]*styles\.xml[^>]*>", b"")
    write_parts(book, {k: v for k, v in parts_of(book).items() if k != "xl/styles.xml"})
    saved = save_results(book, SHEETS, tmp_path / "out.xlsx").path
    assert_intact(book, saved)
    assert_sound(saved)
    assert named_cell(saved, "mcep_result_summary").number_format == '#,##0.0,,"m"'


def test_columns_widen_where_the_workbooks_font_is_small(book, tmp_path):
    def width():
        saved = save_results(book, SHEETS, tmp_path / "out.xlsx").path
        return openpyxl.load_workbook(saved)["Summary"].column_dimensions["A"].width

    usual = width()
    rewrite(book, "xl/styles.xml", b'<sz val="11"/>', b'<sz val="8"/>')
    assert width() > 1.3 * usual


def test_strict_open_xml_is_never_grafted_into(book):
    transitional = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    rewrite(book, "xl/workbook.xml", transitional, b"purl.oclc.org/ooxml/spreadsheetml/main")
    before = book.read_bytes()
    assert "Strict Open XML" in save_results(book, SHEETS, book).warning
    assert book.read_bytes() == before


AWKWARD = [
    "=1+1",
    "@x",
    "007",
    "<r>&</r>",
    ' s="9" t="s"><v>0</v>',
    "Go!A1",
    " a\n",
    "{=1}",
    "\x07",
]


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=1, max_size=2))
def test_any_label_stays_the_text_that_it_is(tmp_path_factory, pieces):
    check_label(tmp_path_factory.mktemp("label"), "".join(pieces))


@pytest.mark.parametrize("label", AWKWARD)
def test_labels_that_look_like_something_else_stay_text(tmp_path, label):
    check_label(tmp_path, label)


def check_label(folder, label):
    book = users_workbook(folder / "a.xlsx")
    save_results(book, [result_sheet(label=label)], book)
    assert_sound(book)
    cell = named_cell(book, "mcep_result_summary").offset(column=-1)
    assert (cell.value, cell.data_type) == (printable(label), "s")
    assert cell.parent._charts[0].title.tx.strRef is None
