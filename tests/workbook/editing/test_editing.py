"""``add``, ``sync`` and ``fit --apply``, as a user runs them."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from mcep_xl import Limit, read_workbook
from mcep_xl.cli.app import app
from mcep_xl.studies.fit import fit
from mcep_xl.workbook.editing import in_file
from mcep_xl.workbook.schema.tables import ADDITIONS
from mcep_xl.workbook.templates.examples import write_example
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.input_books import Cells, read, same
from tests.libreoffice import convert
from tests.packages import parts_of
from tests.workbook.inputs.test_format_2 import NEW

RELEASED = Path(__file__).parents[2] / "released" / "format-1"


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == status, result.output
    return result.output


def example(name, folder):
    write_example(name, folder / "my plan é.xlsx")
    return folder / "my plan é.xlsx"


def typed(path, **sheets):
    """Type rows from a cell on, with a sheet's Excel table growing as it does in Excel."""
    workbook = openpyxl.load_workbook(path)
    for tab, (corner, rows) in sheets.items():
        sheet = workbook[tab.replace("_", " ")]
        top, left = openpyxl.utils.cell.coordinate_to_tuple(corner)
        for (down, across), value in np.ndenumerate(np.array(rows, dtype=object)):
            sheet.cell(top + down, left + across).value = value
        for table in sheet.tables.values():
            table.ref = re.sub(r"\d+$", str(sheet.max_row), table.ref)
    workbook.save(path)


def assert_tables_are_sound(path):
    """Excel repairs a file in which a table's own account of its headers is wrong."""
    tables = [(s, table) for s in openpyxl.load_workbook(path) for table in s.tables.values()]
    assert len({t.id for _, t in tables}) == len({t.name.lower() for _, t in tables}) == len(tables)
    for sheet, table in tables:
        headers = [cell.value for cell in sheet[table.ref][0]]
        assert headers == [column.name for column in table.tableColumns]
        assert len({header.lower() for header in headers}) == len(headers)
        assert len({column.id for column in table.tableColumns}) == len(headers)


def test_the_starter_becomes_a_six_site_model_with_a_budget(tmp_path):
    path, names = example("starter", tmp_path), ["East", "7", "Customer", "=Quay"]
    typed(path, Facilities=("A8", [[name.lstrip("="), 40, 6, 8e5] for name in names]))
    assert "mcep-xl sync" in run("check", path, status=2)
    assert 'added a column for "East", "7"' in run("sync", path)
    assert "12 problems" in run("check", path, status=2)
    typed(path, Margins=("D6", [[15] * 4] * 3))
    run("add", path, "budget")
    typed(path, Limits=("A6", [["Budget", "capital", 9e6]]))
    problem = read_workbook(path)
    assert problem.margins[0].tolist() == [20, 14, 15, 15, 15, 15]
    assert (problem.limits, problem.notes) == ((Limit("Budget", "capital", 9e6),), ())
    assert_tables_are_sound(path)
    assert [file.name for file in tmp_path.iterdir()] == [path.name]


@pytest.mark.parametrize("name", ["starter.xlsx", "regional.results.xlsx"])
def test_adding_to_a_released_workbook_changes_none_of_its_sheets(name, tmp_path):
    path = Path(shutil.copy(RELEASED / name, tmp_path))
    before, problem = parts_of(path), read(path, "evaluate")
    said = run("add", path, *(key for key in ADDITIONS if key != "columns"))
    assert 'Added the sheet "Seasons"' in said and "already has Forecast" in said
    changed = {part for part, content in before.items() if parts_of(path)[part] != content}
    assert not [part for part in changed if re.search("worksheets|tables|charts|Strings", part)]
    run("add", path, "columns")
    assert read(path, "evaluate").fingerprint() == problem.fingerprint()
    assert_tables_are_sound(path)
    workbook = openpyxl.load_workbook(path)
    assert [cell.value for cell in workbook["Seasons"][5][2:5]] == [*problem.customer_names[:3]]
    cell = workbook["More settings"].defined_names["mcep_service_level"].value.rpartition("!")[2]
    workbook["More settings"][cell] = 0.8
    workbook.save(path)
    assert read(path).service_level == 0.8
    assert "Added" not in run("add", path, "settings", "limits", "columns")


def test_a_sheet_of_the_users_own_keeps_its_name(tmp_path):
    cells = Cells().put("Limits!A1", "Speed limits").name(mcep_prices="#REF!")
    path = cells.save(tmp_path / "a.xlsx")
    assert '"Limits (mcep)"' in run("add", path, "Limits", "mcep_prices", "Other cash")
    assert openpyxl.load_workbook(path)["Limits"]["A1"].value == "Speed limits"
    (saved,) = convert([path], "xlsx", tmp_path / "saved")
    assert read(path).fingerprint() == read(saved).fingerprint() == read(Cells()).fingerprint()


def test_a_wrong_table_changes_nothing(tmp_path):
    path = example("starter", tmp_path)
    content = path.read_bytes()
    assert "Did you mean seasons?" in run("add", path, "limits", "seasns", status=2)
    assert "past_orders" in run("add", path, status=2)
    assert "already match" in run("sync", path)
    assert path.read_bytes() == content


def test_a_new_name_reaches_every_table_with_its_figures(tmp_path):
    renamed = Cells(**NEW).put("Facilities!A2", "Harbour").put("Customers!A4", "Docks")
    path = renamed.save(tmp_path / "a.xlsx")
    assert '"West" is now "Harbour"' in run("sync", path)
    expected = Cells(**NEW)
    for row in (row for rows in expected.sheets.values() for row in rows):
        row[:] = [
            re.sub("(?i)west", "Harbour", v).replace("Port", "Docks") if isinstance(v, str) else v
            for v in row
        ]
    assert read(path, "advise").fingerprint() == read(expected, "advise").fingerprint()


def test_a_figure_is_dropped_only_with_consent_and_a_copy_is_kept(tmp_path):
    cells = Cells(**NEW)
    del cells.sheets["Facilities"][1]
    path = cells.put("Limits!D3", "West").save(tmp_path / "a.xlsx")
    content = path.read_bytes()
    assert 'Margins: 3 figures of "West"' in run("sync", path, status=2)
    assert path.read_bytes() == content
    run("sync", path, "--yes")
    assert (tmp_path / "a.old1.xlsx").read_bytes() == content
    problem = read(path, "advise")
    assert problem.margins.tolist() == [[42.9], [51], [40]]
    assert [(limit.name, limit.facilities) for limit in problem.limits] == [("Rate", ("Côte Est",))]


def test_a_rename_that_position_cannot_show_may_be_stated(tmp_path):
    path = example("starter", tmp_path)
    typed(path, Facilities=("A7", [[name, 40, 6, 8e5] for name in ("Mill", "Quay")]))
    assert "--rename" in run("sync", path, status=2)
    run("sync", path, "--rename", "south plant=Quay")
    sheet = openpyxl.load_workbook(path)["Margins"]
    assert [[cell.value for cell in row] for row in sheet["C5:D6"]] == [
        ["Quay", "Mill"],
        [14, None],
    ]


def test_a_table_never_grows_over_another_cell(tmp_path):
    cells = Cells().put("Facilities!A4", "Mill").name(mcep_facilities="Facilities!A:E")
    path = cells.put("Margins!D3", "ask Kim").save(tmp_path / "a.xlsx")
    content = path.read_bytes()
    assert "Margins!D3" in run("sync", path, status=2)
    assert path.read_bytes() == content


NAMES = st.permutations(["Mill", "Quay", "Côte", "12", "A & B"])


@pytest.mark.slow
@settings(derandomize=True, max_examples=6, deadline=None)
@given(st.lists(st.booleans(), min_size=9, max_size=9), NAMES, st.integers(0, 2))
def test_whatever_comes_and_goes_each_figure_stays_with_its_names(
    tmp_path_factory, stays, new, added
):
    path = example("regional-network", tmp_path_factory.mktemp("sync"))
    before = read(path)
    sites = [f for f, kept in zip(before.facilities, [True, *stays[:2]], strict=True) if kept]
    people = [c for c, kept in zip(before.customers, [*stays[2:7], True], strict=True) if kept]
    sites = [*(replace(sites[0], name=name) for name in new[:added]), *sites]
    rows = [[f.name, 40, 10, 4e6, 1, 0, 0] for f in sites]
    folk = [[c.name, 1, 0, 0, 0] for c in people] + [[new[-1], 1, 0, 0, 0]]
    typed(path, Facilities=("A6", [[None] * 15] * 3), Customers=("A6", [[None] * 7] * 6))
    typed(path, Facilities=("A6", rows), Customers=("A6", folk))
    run("sync", path, "--yes")
    assert_tables_are_sound(path)
    assert "already match" in run("sync", path)
    sheet = openpyxl.load_workbook(path)["Margins"]
    header, *body = (
        [cell.value for cell in row] for row in sheet[sheet.tables["MarginsTable"].ref]
    )
    found = {(r[0], site): v for r in body if r[0] for site, v in zip(header, r, strict=True)}
    for customer in (row[0] for row in folk):
        for site in (row[0] for row in rows):
            expected = None
            if customer in before.customer_names and site in before.facility_names:
                at = before.customer_names.index(customer), before.facility_names.index(site)
                expected = "x" if np.isnan(before.margins[at]) else before.margins[at]
            assert found[customer, site] == expected


def test_estimates_are_copied_into_the_inputs(tmp_path):
    path = example("regional-network", tmp_path)
    before, result = read(path), fit(read(path, "fit", history_from=2012))
    run("fit", path, "--apply", "--set", "history_from=2012")
    after = read(path)
    for customer, estimate in zip(after.customers, result.estimates.values(), strict=True):
        copied = customer.demand, customer.growth, customer.growth_uncertainty
        assert copied == pytest.approx(
            (estimate.demand, estimate.growth, estimate.growth_error), 1e-4
        )
    np.testing.assert_allclose(after.correlation, result.correlation.matrix, atol=1e-3)
    assert same(replace(after, customers=before.customers, correlation=before.correlation), before)
    assert same(read(path.with_suffix(".old1.xlsx")), before)
    assert same(read(path.with_suffix(".results.xlsx")), after)


def test_estimates_from_a_text_file_bring_their_columns_and_table(tmp_path):
    path = Cells(days_per_period=365, common_correlation=0.1).save(tmp_path / "a.xlsx")
    tonnes = 36500 * np.cumprod(np.random.default_rng(1).uniform(0.95, 1.2, (12, 3)), axis=0)
    lines = [f"{2010 + n},{a:.0f},{b:.0f},{c:.0f}" for n, (a, b, c) in enumerate(tonnes)]
    history = tmp_path / "past.csv"
    history.write_text("\n".join(["Year,Port,north,South", *lines]), encoding="utf-8")
    assert "--apply-to" in run("fit", history, "--apply", status=2)
    assert "own days_per_period" in run(
        "fit", history, "--apply-to", path, "--set", "days_per_period=1", status=2
    )
    run("fit", history, "--apply-to", path)
    problem, logs = read(path), np.diff(np.log(tonnes), axis=0)
    assert problem.customers[2].demand == pytest.approx(tonnes[-1, 0] / 365, 1e-4)
    assert problem.customers[0].growth_uncertainty > 0
    assert problem.correlation[0, 2] == pytest.approx(np.corrcoef(logs.T)[0, 1], abs=2e-3)


def test_a_site_and_a_customer_may_differ_only_in_case(tmp_path):
    today = [["Name", "Modules held", "Demand seen"], ["West", 1, 500], ["Côte Est", 1, None]]
    today += [["South", None, 900], ["Port", None, 300]]
    cells = Cells(today=today, current_period=1)
    path = cells.put("Customers!A2", "WEST").put("Margins!A2", "WEST").save(tmp_path / "a.xlsx")
    assert read(path, "advise").questions.situation.demand == (500, 900, 300)
    assert "already match" in run("sync", path)
    assert "already match" in run("sync", path, "--rename", "Old=West")


def test_a_save_just_after_the_file_was_read_is_noticed(tmp_path, monkeypatch):
    path = Cells().save(tmp_path / "a.xlsx")

    def read_and_then_saved(path):
        source = FileSource(path)
        Cells().put("Facilities!A2", "Mill").save(path)
        return source

    monkeypatch.setattr(in_file, "FileSource", read_and_then_saved)
    assert "saved meanwhile" in run("add", path, "weights", status=2)
