"""The worksheet functions, from their built VBA through xlwings' dispatcher into LibreOffice."""

import pytest
from mcep_udfs.common.signatures import FUNCTIONS

from mcep_xl.report.catalogue import STUDIES, Study
from mcep_xl.workbook.reading import read_workbook


def test_every_function_follows_edits_and_shares_one_solve_with_the_button(user, monkeypatch):
    book = user.open(policies="threshold, fixed")
    saved = read_workbook(book.save_as(user.folder / "saved.xlsx"))
    document = STUDIES["solve"].answer(saved).document
    rule, solves, answer = document["policies"]["threshold"], [], Study.answer
    monkeypatch.setattr(Study, "answer", lambda *given: solves.append(1) or answer(*given))

    summary = {row[0]: row[1:] for row in user.call("MCEP_SOLVE", book)}
    assert user.vba.volatile
    assert summary["Measure"] == ["Threshold rule", "Fixed plan"]
    enpvs = [policy["test"]["enpv"] for policy in document["policies"].values()]
    assert summary["Average NPV (ENPV)"] == enpvs
    assert summary["K0: =1+1"][0] == rule["initial_capacity"][0]
    assert summary["theta1: Süd"] == [rule["headroom"][1], ""]

    held, demand = user.vba.cells("A1:A2", [1, 1]), user.vba.cells("B1:C1", [30, 9])
    calls = {
        "MCEP_K0": (["Threshold rule"], [[modules] for modules in rule["initial_capacity"]]),
        "MCEP_THETA1": ([held, demand], [[modules] for modules in rule["headroom"]]),
        "MCEP_THETA2": (
            [],
            [["never" if t is None else t for t in row] for row in rule["trigger"]],
        ),
        "MCEP_METRIC": (["CVaR", "threshold"], rule["test"]["cvar"]),
        "MCEP_CVAR": ([demand, 0.5], 9.0),
    }
    for name, (arguments, expected) in calls.items():
        assert user.call(name, book, *arguments) == expected
    assert user.call("MCEP_ADVISE", book, 2031.0, held, demand)[1][0] == "=1+1"
    assert {"MCEP_SOLVE", "MCEP_ADVISE", *calls} == {function.name for function in FUNCTIONS}

    assert user.press("solve", book) == ""
    assert user.call("MCEP_METRIC", book, "enpv", "fixed") == enpvs[1]
    assert len(solves) == 1
    user.named(book, "mcep_seed").DataArray = ((2,),)
    assert user.call("MCEP_METRIC", book, "enpv", "fixed") != enpvs[1]
    assert len(solves) == 2


def test_bad_input_shows_its_cell(user):
    book = user.open(periods="three")
    assert user.call("MCEP_SOLVE", book).startswith("MCEP: Model!B1")


@pytest.mark.parametrize(
    ("address", "values", "expected"),
    [("A1:A3", [1, "=1/0", 2], "#DIV/0!"), ("A1:A2,C1:C2", [1, 2, 3, 4], "one block")],
)
def test_cvar_refuses_what_it_would_misread(user, address, values, expected):
    assert expected in user.call("MCEP_CVAR", user.open(), user.vba.cells(address, values))
