"""The ``check`` command."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from mcep_xl.cli import terminal
from mcep_xl.model.errors import InputError, without_repeats
from mcep_xl.model.wording import counted
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.report.framing import size_words
from mcep_xl.workbook.files import is_text
from mcep_xl.workbook.inputs.settings import check_overrides
from mcep_xl.workbook.reading import read_inputs, read_workbook


def check_books(books: Sequence[Path], overrides: Mapping[str, str]) -> None:
    """Report on every book, and then raise ``InputError`` if any cannot be used."""
    check_overrides(overrides)
    failures = 0
    for book in books:
        try:
            _check(book, overrides)
        except InputError as error:
            failures += 1
            terminal.complain(f"{book}: {counted(len(error.faults), 'problem')}")
            for fault in without_repeats(error.faults):
                terminal.say(f"  {fault}", stderr=True)
    if failures:
        raise InputError(f"{counted(failures, 'book')} to mend, of {len(books)}.")


def _check(book: Path, overrides: Mapping[str, str]) -> None:
    if is_text(book):
        read_inputs(STUDIES["fit"], book, overrides)
        terminal.say(f"{book}: OK, as a history for fit", "green")
        return
    problem = read_workbook(book, overrides)
    terminal.say(f"{book}: OK, {size_words(problem)}", "green")
    for note in problem.notes:
        terminal.say(f"  {note}", "yellow")
