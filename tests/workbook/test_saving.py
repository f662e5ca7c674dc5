import errno
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.files import check_writable, write_atomically
from mcep_xl.workbook.saving import save_results, write_sheets
from tests.packages import assert_sound
from tests.sheets import result_sheet, users_workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:openpyxl")

SOLVE, FRONTIER = [result_sheet("Summary")], [result_sheet("Frontier")]


@pytest.fixture
def book(tmp_path):
    return users_workbook(tmp_path / "plan.xlsx")


@pytest.fixture
def results(book):
    return save_results(book, SOLVE, book.with_name("plan.results.xlsx")).path


def tabs(path):
    return openpyxl.load_workbook(path).sheetnames


def add_tab(path, title):
    workbook = openpyxl.load_workbook(path)
    workbook.create_sheet(title)
    workbook.save(path)


def test_studies_gather_in_the_results_while_the_book_is_unchanged(book, results):
    assert save_results(book, FRONTIER, results).backup is None
    assert tabs(results) == ["Model", "Summary", "Frontier"]


def test_editing_the_book_and_solving_again_leaves_no_copies(book, results):
    add_tab(book, "Notes")
    save_results(book, SOLVE, results)
    assert tabs(results) == ["Model", "Notes", "Summary"]
    assert set(book.parent.iterdir()) == {book, results}


def test_another_studys_sheets_are_set_aside_once_the_book_has_changed(book, results):
    add_tab(book, "Notes")
    saved = save_results(book, FRONTIER, results)
    assert tabs(results) == ["Model", "Notes", "Frontier"]
    assert (saved.backup.name, tabs(saved.backup)) == (
        "plan.results.old1.xlsx",
        ["Model", "Summary"],
    )


def test_the_users_work_in_the_results_is_never_lost(book, results):
    add_tab(results, "Mine")
    save_results(book, SOLVE, results, lambda _: True)
    assert tabs(results) == ["Model", "Summary", "Mine"]
    saved = save_results(book, SOLVE, results, lambda _: False)
    assert tabs(results) == ["Model", "Summary"]
    assert "Mine" in tabs(saved.backup)


def test_a_strangers_file_is_set_aside_and_no_copy_is_replaced(book, tmp_path):
    out = tmp_path / "out.xlsx"
    for content in (b"first", b"second"):
        out.write_bytes(content)
        write_sheets(SOLVE, out)
    assert [path.read_bytes() for path in sorted(tmp_path.glob("out.old*"))] == [
        b"first",
        b"second",
    ]
    assert write_sheets(SOLVE, out).backup is None
    assert_sound(out)


def test_results_go_beside_a_file_that_excel_holds_open(book, results, monkeypatch):
    replace = Path.replace

    def refuse(draft, target):
        if target == results.resolve():
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refuse)
    add_tab(book, "Notes")
    before = results.read_bytes()
    saved = save_results(book, FRONTIER, results)
    assert results.read_bytes() == before
    assert "open in Excel" in saved.warning
    assert tabs(saved.path) == ["Model", "Notes", "Frontier"]
    assert set(book.parent.iterdir()) == {book, results, saved.path}


def test_results_go_to_another_disk_when_this_one_is_full(book, tmp_path_factory, monkeypatch):
    spare = tmp_path_factory.mktemp("spare")

    def fsync(_):
        if list(book.parent.glob("*.tmp")):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    before = book.read_bytes()
    saved = save_results(book, SOLVE, book)
    assert (book.read_bytes(), list(book.parent.iterdir())) == (before, [book])
    assert (saved.path.parent, tabs(saved.path)) == (spare, ["Model", "Summary"])
    assert "No space left" in saved.warning


def test_results_stand_alone_if_the_book_went_away_meanwhile(book, results):
    before = results.read_bytes()
    book.unlink()
    saved = save_results(book, FRONTIER, results)
    assert (tabs(saved.path), results.read_bytes()) == (["Frontier"], before)
    assert "stand alone" in saved.warning


def test_a_kill_in_mid_write_leaves_the_old_file_whole(book):
    script = (
        "import os, pathlib, sys; from mcep_xl.workbook.files import write_atomically\n"
        "chunks = (bytes(size) if size else os._exit(9) for size in (10**6, 0))\n"
        "write_atomically(pathlib.Path(sys.argv[1]), chunks)"
    )
    before = book.read_bytes()
    assert subprocess.run([sys.executable, "-c", script, book]).returncode == 9
    assert book.read_bytes() == before


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_replaced_file_keeps_its_links_and_its_privacy(book):
    link = book.with_name("link.xlsx")
    link.symlink_to(book)
    book.chmod(0o600)
    write_atomically(link, [b"new"])
    assert (link.is_symlink(), book.read_bytes(), book.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o600,
    )


def test_impossible_destinations_are_refused_without_a_trace(book):
    check_writable(book.parent / "not" / "yet" / "out.xlsx")
    for path in (book.parent, book / "out.xlsx"):
        with pytest.raises(InputError, match="Name"):
            check_writable(path)
    assert list(book.parent.iterdir()) == [book]


@pytest.mark.one_way("openpyxl cannot load a damaged file")
def test_results_survive_a_part_that_cannot_be_unzipped(book):
    with zipfile.ZipFile(book, "a") as archive:
        archive.writestr("customXml/item1.xml", "<a/>")
        archive.getinfo("customXml/item1.xml").compress_type = 9  # Deflate64, which zipfile lacks.
    saved = save_results(book, SOLVE, book.with_name("plan.results.xlsx"))
    assert "stand alone" in saved.warning
    assert tabs(saved.path) == ["Summary"]
