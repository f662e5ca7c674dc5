import shutil

import pytest
from typer.testing import CliRunner

from mcep_xl.cli.app import app
from mcep_xl.report.blocks import Sheet, Table
from mcep_xl.workbook.saving import save_results
from tests.batches import small_model
from tests.libreoffice import convert
from tests.packages import assert_intact, assert_sound, parts_of
from tests.problems import SHARED_DATA, needs_shared_data

REFUSED = {
    "calamine_any_sheets.ods": "OpenDocument",
    "calamine_any_sheets.xls": ".xls",
    "calamine_any_sheets.xlsb": "inary",
    "calamine_pass_protected.xlsx": "password",
    "poi_sample.strict.xlsx": "Strict",
}


def inputs_sheet():
    tables = [
        Table("", tuple(rows[0]), tuple(map(tuple, rows[1:])), name=f"mcep_{name}")
        if len(rows) > 1
        else Table("", (name,), (tuple(rows[0]),), names={f"mcep_{name}": (0, 0, 0, 0)})
        for name, rows in small_model(policies="fixed").items()
    ]
    return Sheet("Our inputs", "Inputs", "", tuple(tables))


def solve(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)])


@pytest.mark.slow
@needs_shared_data
def test_each_comes_back_intact_and_opens_in_libreoffice_or_is_refused(tmp_path):
    solved = []
    for original in sorted((SHARED_DATA / "workbooks").glob("*.*")):
        book = tmp_path / original.name
        if book.name in REFUSED:
            result = solve(shutil.copyfile(original, book))
            assert result.exit_code == 2
            assert REFUSED[book.name] in result.stderr.replace(book.name, "")
            continue
        save_results(original, [inputs_sheet()], book)
        results = book.with_suffix(".results.xlsx")
        assert solve(book).exit_code == 0
        first = parts_of(results)
        assert solve(results).exit_code == 0
        again = parts_of(results)
        assert (set(again), again["xl/styles.xml"]) == (set(first), first["xl/styles.xml"])
        assert_intact(original, results)
        assert_sound(results)
        solved.append(results)
    assert len(solved) == 10
    for opened in convert(solved, "ods", tmp_path / "opened"):
        assert b'table:name="Outlook"' in parts_of(opened)["content.xml"]
