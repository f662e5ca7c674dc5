import os
from dataclasses import replace

import pytest
from mcep_udfs.common import cache
from mcep_udfs.common.cache import Answer

from mcep_xl.model.questions import Questions
from mcep_xl.report.catalogue import STUDIES
from tests.problems import tiny_problem

PROBLEM = tiny_problem(1)


@pytest.fixture(scope="module")
def report():
    return replace(STUDIES["solve"].answer(PROBLEM), trace=None)


def test_a_report_comes_back_whole_for_the_same_model_and_version(report, monkeypatch):
    cache.store(PROBLEM, Answer(report))
    assert cache.load(tiny_problem(1)) == Answer(report)
    assert cache.load(replace(PROBLEM, questions=Questions(chosen_policy="fixed"))) is not None
    assert cache.load(PROBLEM.with_settings(seed=2)) is None
    monkeypatch.setattr(cache, "VERSION", "99")
    assert cache.load(PROBLEM) is None


def test_only_a_better_answer_replaces_one(report):
    stopped = replace(report, complete=False)
    ranked = [Answer(stopped, provisional=True), Answer(stopped), Answer(report)]
    for answer in ranked:
        cache.store(PROBLEM, answer)
        cache.store(PROBLEM, ranked[0])
        assert cache.load(PROBLEM) == answer


@pytest.mark.parametrize("content", [b"", b"{", b"[]", b'{"sheets": [{"type": "os"}]}', b"\xff"])
def test_a_damaged_entry_is_a_miss(report, home, content):
    cache.store(PROBLEM, Answer(report))
    next(home.rglob("*.json")).write_bytes(content)
    assert cache.load(PROBLEM) is None


def test_the_entries_used_longest_ago_make_room(report, home, monkeypatch):
    problems = [PROBLEM.with_settings(seed=seed) for seed in range(3)]
    for age, problem in enumerate(problems[:2]):
        cache.store(problem, Answer(report))
        os.utime(next(home.rglob(f"{cache.key(problem)}.json")), (age, age))
    monkeypatch.setattr(cache, "MOST_BYTES", 2.5 * next(home.rglob("*.json")).stat().st_size)
    cache.load(problems[0])
    cache.store(problems[2], Answer(report))
    assert [cache.load(problem) is not None for problem in problems] == [True, False, True]


def test_a_folder_that_cannot_be_written_loses_only_the_shortcut(report, home):
    (home / "cache" / "answers").touch()
    cache.store(PROBLEM, Answer(report))
    assert cache.load(PROBLEM) is None
