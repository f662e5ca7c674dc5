"""What users stored with a release opens whole."""

import openpyxl
import pytest

import mcep_xl
from tests.packages import assert_sound
from tests.released.releases import RELEASES, copied, named_values, study

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)
WORKBOOKS = [path for release in RELEASES for path in release.workbooks]


def test_there_is_a_release():
    assert RELEASES
    assert WORKBOOKS


def assert_typed(records, table):
    """Each record holds what is typed in its row, under the header that names the field."""
    header, *rows = table
    keys = ["name", *(title.lower().replace(" ", "_") for title in header[1:])]
    for record, row in zip(records, rows, strict=True):
        typed = {key: value for key, value in zip(keys, row, strict=True) if value is not None}
        assert {key: getattr(record, key) for key in typed} == pytest.approx(typed)


@pytest.mark.parametrize("path", WORKBOOKS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_workbook_is_read_as_it_was_typed(path):
    problem, typed = mcep_xl.read_workbook(path), named_values(path)
    assert problem.notes == ()
    assert_typed(problem.facilities, typed["mcep_facilities"])
    assert_typed(problem.customers, typed["mcep_customers"])
    compared = set()
    for record in (problem, problem.settings, problem.labels):
        for key in dir(record):
            value, cells = getattr(record, key), typed.get(f"mcep_{key}", [[None]])
            if isinstance(value, str | int | float) and cells != [[None]]:
                assert [[value]] == cells, key
                compared.add(key)
    assert compared >= {"periods", "mean_weight", "seed", "title"}


@each_release
def test_the_stored_policy_gives_the_same_advice(release, tmp_path):
    advice, expected = study("advise", copied(release.results, tmp_path)), release.expected
    assert advice["policy"]["source"] == expected["source"]
    assert advice["order"] == expected["order"]
    assert advice["cost"] == pytest.approx(expected["cost"], rel=1e-12)


@each_release
def test_proposals_and_stored_rules_earn_what_they_did(release, tmp_path):
    proposals = study("evaluate", copied(release.results, tmp_path))["proposals"]
    for name, enpv in release.expected["enpv"].items():
        assert proposals.pop(name)["test"]["enpv"] == pytest.approx(enpv, abs=0.5)
    stored = named_values(release.results)
    assert {proposal["kind"] for proposal in proposals.values()} >= {"threshold", "pooled"}
    for proposal in proposals.values():
        ((enpv,),) = stored[f"mcep_result_{proposal['kind']}_enpv"]
        assert proposal["test"]["enpv"] == pytest.approx(enpv, rel=1e-9)


def contents(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def sheets_that_solve_adds(model, results):
    study("solve", model, "--out", results)
    return set(contents(results)) - set(contents(model))


@each_release
def test_a_results_file_is_solved_over_again(release, tmp_path):
    book = copied(release.results, tmp_path)
    document = study("solve", book, "--set", "seed=7")
    assert list(tmp_path.iterdir()) == [book]
    assert_sound(book)

    before, after = contents(release.results), contents(book)
    assert [title for title in after if title in before] == list(before)
    assert not [title for title in after if "(mcep" in title]
    changed = {title for title in before if after[title] != before[title]}
    assert "Summary" in changed
    assert changed <= sheets_that_solve_adds(release.model, tmp_path / "fresh.xlsx")

    values = named_values(book)
    assert set(named_values(release.results)) <= set(values)
    for kind, policy in document["policies"].items():
        assert values[f"mcep_result_{kind}_enpv"] == [[pytest.approx(policy["test"]["enpv"])]]
