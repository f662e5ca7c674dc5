"""Writing models and results from Python."""

from dataclasses import replace

import numpy as np
import pytest

import mcep_xl
from mcep_xl import Facility, InputError, Proposal, Questions, Season, write_results, write_workbook
from mcep_xl.workbook.xlsx.file_source import FileSource
from tests.input_books import same
from tests.random_models import random_model
from tests.workbook.templates.test_templates import random_problem, with_format_2


@pytest.mark.parametrize("seed", range(3))
def test_a_problem_reads_back_to_the_last_digit(seed, tmp_path):
    problem = random_model(seed, sampled=seed == 2)
    wild = [replace(customer, volatility=1 + seed / 3) for customer in problem.customers]
    problem = replace(problem, customers=wild, questions=Questions(frontier_weights=(0.07, 1 / 3)))
    assert same(mcep_xl.read_workbook(write_workbook(problem, tmp_path / "a.xlsx")), problem)


@pytest.mark.parametrize("seed", range(3))
def test_questions_read_back_too(seed, tmp_path):
    problem = with_format_2(random_problem(seed), seed)
    assert same(mcep_xl.read_workbook(write_workbook(problem, tmp_path / "a.xlsx")), problem)


def test_an_input_may_read_back_in_another_form_with_the_same_meaning(problem, tmp_path):
    problem = replace(
        problem.with_settings(policies=["fixed", "threshold"]),
        correlation=0,
        margins=[problem.margins] * 2,
        seasons=[Season("All", 1)],
    )
    back = mcep_xl.read_workbook(write_workbook(problem, tmp_path / "a.xlsx"))
    np.testing.assert_array_equal(back.economics.gain, problem.economics.gain)
    assert back.correlation is None


def test_what_a_workbook_cannot_hold_is_refused_and_not_written(problem, tmp_path):
    rule = {"initial_capacity": [1, 1], "headroom": [0, 0], "trigger": np.ones((2, 2))}
    covered = Proposal("Rule", "threshold", rule | {"cover": [2, 2]})
    for change, said in (
        ({"questions": Questions(proposals=(covered,))}, "proposals: .*no cover"),
        ({"facilities": [Facility(name, 1, 3, 1) for name in ("a", "A")]}, "cannot hold"),
        ({"facilities": [Facility(name, 1, 3, 1) for name in ("a ", "b")]}, "spare spaces"),
    ):
        with pytest.raises(InputError, match=said):
            write_workbook(replace(problem, **change), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_results_join_their_source_and_other_work_is_kept(problem, model, solution, tmp_path):
    path = tmp_path / "results.xlsx"
    write_results([solution, mcep_xl.advise(problem, policy="Board")], path, source=model)
    tabs = set(FileSource(path).sheet_names())
    assert tabs >= {*FileSource(model).sheet_names(), "Summary", "Advice"}
    with pytest.warns(UserWarning, match="kept as .*results.old1.xlsx"):
        write_results(solution, path)
    assert "Margins" not in FileSource(path).sheet_names()


def test_wrong_arguments_are_refused_in_words(problem, solution, tmp_path):
    path = tmp_path / "a.xlsx"
    for error, said, function, *arguments in (
        (TypeError, "must be a Problem", write_workbook, path, problem),
        (TypeError, "write_workbook", write_results, problem, path),
        (TypeError, "saved workbook", write_results, solution, path, problem),
        (TypeError, "path or an openpyxl workbook", mcep_xl.read_workbook, problem),
        (InputError, "must end in .xlsx", write_results, solution, tmp_path / "a.csv"),
        (InputError, "is a folder", write_workbook, problem, tmp_path),
        (InputError, "its own file", write_results, [solution, solution], path),
        (InputError, "absent.xlsx", write_results, solution, path, tmp_path / "absent.xlsx"),
    ):
        with pytest.raises(error, match=said):
            function(*arguments)
    assert not path.exists()
