from pathlib import Path

import pytest

from mcep_xl.cli import books
from mcep_xl.cli.books import destination_of, destinations_in, find_books, path_of
from mcep_xl.model.errors import InputError
from mcep_xl.workbook import files


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = ["a.results.xlsx", "a.results.old1.xlsx", "mcep-summary.xlsx", "~$a.xlsx"]
    for name in ["a.xlsx", "B.XLSM", "old.xls", "notes.txt", "[x]/a.xlsx", *ours]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["."], {"a.xlsx", "B.XLSM", "old.xls"}),
        (["*.xlsx", "a.xlsx", "absent.xlsx"], {"a.xlsx", "absent.xlsx"}),
        (["**/a*"], {"a.xlsx", "[x]/a.xlsx"}),
        (["[x]/*.xlsx"], {"[x]/a.xlsx"}),
        (["[a-c].xlsx"], {"a.xlsx"}),
        (["a.xlsx", "a.results.xlsx", "~$a.xlsx"], {"a.xlsx"}),
        (["a.results.xlsx"], {"a.results.xlsx"}),
    ],
)
def test_files_folders_and_patterns(arguments, expected):
    assert sorted(find_books(arguments)) == sorted(map(Path, expected))


@pytest.mark.parametrize("pattern", ["z*.xlsx", "*.results.xlsx"])
def test_finding_nothing_is_an_error(pattern):
    with pytest.raises(InputError):
        find_books([pattern])


def test_books_of_one_name_get_results_of_their_own():
    books = ["n/plan.xlsx", "s/PLAN.xlsx", "n - plan.xlsx", "s/only.xlsx"]
    assert [path.name for path in destinations_in(Path("out"), list(map(Path, books)))] == [
        "n - plan.results.xlsx",
        "s - PLAN.results.xlsx",
        "2 - n - plan.results.xlsx",
        "only.results.xlsx",
    ]


@pytest.mark.parametrize("name", ["~draft.xlsx", "~$a.xlsx", "~root", "~root/a.xlsx"])
def test_only_a_tilde_by_itself_is_the_home_folder(name):
    assert path_of(name) == Path(name)
    assert path_of("~/a.xlsx") == Path.home() / "a.xlsx"
    assert path_of("~") == Path.home()


def test_on_windows_a_quoted_folder_may_end_in_a_backslash(monkeypatch):
    """Windows hands over ``"my out\\"`` with a quote in place of the backslash."""
    monkeypatch.setattr(books, "ON_WINDOWS", True)
    assert destination_of(Path("a.xlsx"), 'out v1.2"', False) == Path("out v1.2/a.results.xlsx")
    assert find_books(['[x]"']) == [Path("[x]/a.xlsx")]


@pytest.mark.parametrize("name", ['my out" --json a/b.xlsx', "a?.xlsx", "new/12:30.xlsx", "a|b/c"])
def test_on_windows_a_name_that_it_forbids_is_refused_before_the_work(monkeypatch, name):
    monkeypatch.setattr(files, "ON_WINDOWS", True)
    with pytest.raises(InputError, match="Windows allows no"):
        files.check_writable(Path(name))
