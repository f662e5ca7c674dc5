import io
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.report.blocks import Chart, Heading, Paragraph, Series, Sheet, Table
from mcep_xl.report.formats import show
from mcep_xl.workbook.cells.ownership import choose_tab, mark
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.rendering import render
from tests.sheets import KINDS, result_sheet

CHARTS = st.sampled_from([Chart(kind, "Title", "x", "y", (Series(1),)) for kind in KINDS])
VALUES = st.none() | st.floats(-1e15, 1e15) | st.sampled_from(["never", "word " * 30])


@st.composite
def tables(draw):
    columns = draw(st.integers(2, 20))
    return Table(
        "Caption",
        tuple(f"Column {n}" for n in range(columns)),
        tuple(draw(st.lists(st.tuples(*[VALUES] * columns), max_size=3))),
        formats=("#,##0.00",) * columns,
        charts=tuple(draw(st.lists(CHARTS, max_size=3))),
        chart_data=draw(st.booleans()),
    )


def values_in(layout, area):
    return [
        cell.value
        for cell in layout.cells
        if area.top <= cell.row <= area.bottom and area.left <= cell.column <= area.right
    ]


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(tables() | st.just(Heading("Part")) | st.just(Paragraph("Text")), max_size=5))
def test_nothing_overlaps_and_every_number_has_room(blocks):
    layout = lay_out(Sheet("Summary", "Title", "", tuple(blocks)))
    taken = [(cell.row, cell.column + n) for cell in layout.cells for n in range(cell.span)]
    assert len(taken) == len(set(taken))
    for cell in layout.cells:
        if isinstance(cell.value, float):
            text = show(cell.value, cell.style.number_format)
            assert layout.widths[cell.column - 1] > len(text.replace(",", ""))
    wanted = [chart for b in blocks if isinstance(b, Table) and b.rows for chart in b.charts]
    assert [placed.chart.kind for placed in layout.charts] == [chart.kind for chart in wanted]
    for placed in layout.charts:
        band = placed.band
        assert not values_in(layout, replace(band, right=999))
        assert band.bottom <= layout.print_area.bottom
        assert not any(band.top < row <= band.bottom for row in layout.page_starts)
        assert sum(c.across[1] - c.across[0] for c in layout.charts if c.band == band) <= 1


def test_figures_stay_in_their_cells_whatever_is_said_above_them():
    terse = lay_out(result_sheet(blocks=[Paragraph("Short.")]))
    warnings = [Paragraph("First", "warning"), Paragraph("Second", "warning")]
    wordy = lay_out(result_sheet(value=1e14, blocks=[Paragraph("Long. " * 200), *warnings]))
    assert terse.names == wordy.names
    assert "• First\n• Second" in [cell.value for cell in wordy.cells]
    assert sum(wordy.heights) > sum(terse.heights) + 100


def test_text_too_long_for_one_row_is_not_cut():
    warnings = [Paragraph(f"Warning {n}", "warning") for n in range(70)]
    rule = Paragraph("A long rule. " * 900)
    layout = lay_out(result_sheet(blocks=[*warnings, rule]))
    assert max(layout.heights) < 409
    words = " ".join(str(cell.value) for cell in layout.cells).split()
    assert (words.count("Warning"), words.count("rule.")) == (70, 900)


def test_names_and_charts_point_at_their_figures():
    layout = lay_out(result_sheet(value=5.0), "Summary (mcep)")
    area = layout.names["mcep_result_summary"]
    assert (area.sheet, values_in(layout, area)) == ("Summary (mcep)", [5.0])
    series = layout.charts[0].series[0]
    assert values_in(layout, series.name) == ["NPV"]
    assert values_in(layout, series.x) == ["North", "South"]
    assert values_in(layout, series.y) == [5.0, -2.5e6]


def test_a_number_that_is_not_finite_leaves_its_cell_empty():
    layout = lay_out(result_sheet(value=float("nan")))
    assert values_in(layout, layout.names["mcep_result_summary"]) == [None]


def test_sheets_print_one_page_wide_and_every_axis_has_its_title():
    sheet = openpyxl.load_workbook(io.BytesIO(render([lay_out(result_sheet(kinds=KINDS))]))).active
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet.page_setup.fitToHeight == 0
    assert len(sheet._charts) == len(KINDS)
    for chart in sheet._charts:
        titles = [axis.title.tx.rich.p[0].r[0].t for axis in (chart.x_axis, chart.y_axis)]
        assert titles == ["Site", "North"]


@pytest.mark.parametrize(
    ("first_cells", "expected"),
    [
        ({"Model": None}, "Run"),
        ({"Run": mark("Run")}, "Run"),
        ({"run": "Mine"}, "Run (mcep)"),
        ({"Run (2)": mark("Run")}, "Run"),
        ({"Run": mark("Run (mcep)")}, "Run (mcep)"),
        ({"Run (mcep)": mark("Run (mcep)")}, "Run (mcep)"),
    ],
)
def test_only_a_sheet_that_names_its_own_tab_is_ours(first_cells, expected):
    assert choose_tab("Run", first_cells, first_cells.get) == expected


def test_the_mark_is_the_one_that_saved_workbooks_hold():
    assert lay_out(result_sheet()).cells[0].value == (
        'mcep-xl replaces the sheet "Summary" on each run. Rename or copy it to keep it.'
    )


def test_a_section_that_may_fill_its_last_page_is_followed_by_a_new_one():
    long = [Paragraph(f"Line {n}") for n in range(60)]
    layout = lay_out(Sheet("Policy", "Title", "", (*long, Heading("Next"), Paragraph("Text"))))
    assert layout.page_starts == (next(c.row for c in layout.cells if c.value == "Next"),)


def test_a_sentence_at_the_end_of_a_wide_table_has_room_and_is_printed():
    sentence = "Start with 6, 7, 3, 6, 4; headroom 0, 0, 0, 1, 0"
    table = Table("Wide", (*"ABCDEFGH", "Words"), [(*[123456789012.0] * 8, sentence)])
    layout = lay_out(Sheet("Name", "Title", "", [table]))
    (cell,) = (cell for cell in layout.cells if cell.value == sentence)
    assert sum(layout.widths[8 : 8 + cell.span]) >= len(sentence)
    assert layout.print_area.right == 8 + cell.span
