"""The tutorial's buttons, its commands as they are written, and what it says of their results."""

import contextlib
import json
import re
import shlex

import openpyxl
import pytest
from mcep_udfs.common.ribbon import GROUPS
from typer.testing import CliRunner

from mcep_xl.cli.app import app
from mcep_xl.workbook.reading import read_workbook
from tests.docs.pages import page
from tests.packages import assert_sound

TUTORIAL = page("tutorial.md")


def run(*words):
    result = CliRunner().invoke(app, [str(word) for word in words])
    assert result.exit_code == 0, result.output
    return result.stdout


def document(*words):
    return json.loads(run(*words, "--json", "-"))


def test_every_word_in_bold_is_a_button():
    bold = set(re.findall(r"\*\*(.+?)\*\*", TUTORIAL))
    assert "Solve" in bold
    assert bold <= {button.label for group in GROUPS.values() for button in group}


def test_the_tutorial_from_history_to_advice(tmp_path):
    commands = re.findall(r"^mcep-xl (.+)$", TUTORIAL, re.MULTILINE)
    with contextlib.chdir(tmp_path):
        printed = {command: " ".join(run(*shlex.split(command)).split()) for command in commands}
    assert "10 of 12 months in 2012" in printed["fit region.xlsx"]
    assert "yearly changes for New meadows" in printed["fit region.xlsx"]
    assert "less than the recommended" in printed["evaluate region.results.xlsx"]
    assert re.search(r"end of 2030, order \d.*Policy sheet", printed["advise region.results.xlsx"])
    assert 'your own "Simple rule"' in printed[commands[-1]]

    results = tmp_path / "region.results.xlsx"
    assert_sound(results)
    book = openpyxl.load_workbook(results)
    assert {"Demand fit", "Summary", "Policy", "Evaluation", "Advice"} <= set(book.sheetnames)
    check_that_the_example_holds_the_fit(tmp_path / "region.xlsx", book)
    check_that_an_edited_policy_is_followed(book, tmp_path / "edited.results.xlsx")


def cells(book, name):
    ((sheet, area),) = book.defined_names[name].destinations
    return book[sheet][area]


def check_that_the_example_holds_the_fit(model, book):
    fitted = [[cell.value for cell in row] for row in cells(book, "mcep_result_fit_customers")[1:]]
    for customer, (name, demand, *rates) in zip(
        read_workbook(model).customers, fitted, strict=True
    ):
        assert (customer.name, customer.demand) == (name, round(demand, 1))
        typed = [customer.growth, customer.volatility, customer.growth_uncertainty]
        assert typed == pytest.approx(rates, abs=0.0005)


def check_that_an_edited_policy_is_followed(book, path):
    for cell in cells(book, "mcep_result_fixed_plan")[1][1:]:
        cell.value = 10
    book.save(path)
    advice = document("advise", path, "--set", "chosen_policy=fixed")
    assert (advice["policy"]["source"], advice["held"][0] + advice["order"][0]) == ("stored", 10)
    proposals = document("evaluate", path)["proposals"]
    assert list(proposals) == ["Board plan", "Simple rule", "Fixed plan on the Policy sheet"]
    assert proposals["Fixed plan on the Policy sheet"]["objective_lead"]["value"] < 0
