"""The commands that change a model itself: ``add``, ``sync`` and ``fit --apply``."""

import sys
from collections.abc import Sequence
from pathlib import Path

import typer

from mcep_xl.cli import terminal
from mcep_xl.model.errors import InputError
from mcep_xl.model.history import History
from mcep_xl.workbook.cells.changes import Changes
from mcep_xl.workbook.editing.adding import additions
from mcep_xl.workbook.editing.estimates import estimate_changes
from mcep_xl.workbook.editing.in_file import edit_file
from mcep_xl.workbook.editing.syncing import label_changes
from mcep_xl.workbook.schema.tables import ADDITIONS


def add_tables(book: Path, tables: Sequence[str]) -> None:
    if not tables:
        raise InputError(f"Name what to add: {', '.join(ADDITIONS)}.")
    _say(edit_file(book, lambda source, tabs: additions(source, tables, tabs)))


def sync_labels(book: Path, renames: Sequence[str], is_agreed: bool) -> None:
    stated = {}
    for rename in renames:
        old, _, new = map(str.strip, rename.partition("="))
        if not (old and new):
            raise InputError(f'--rename {rename}: write OLD=NEW, as in "North plant=Harbour".')
        stated[old] = new

    def agree(changes: Changes) -> None:
        if is_agreed:
            return
        _say(["This would drop:", *(f"  {line}" for line in changes.lost)], stderr=True)
        can_ask = sys.stdin is not None and sys.stdin.isatty()
        if not (can_ask and _confirmed("Drop them?")):
            raise InputError(
                "Nothing was changed. To drop them, add --yes. To keep them under a new name, add "
                '--rename "OLD=NEW".'
            )

    _say(edit_file(book, lambda source, _: label_changes(source, stated), agree))


def apply_estimates(model: Path, history: History, *, stderr: bool) -> None:
    _say(edit_file(model, lambda source, tabs: estimate_changes(source, history, tabs)), stderr)


def _confirmed(question: str) -> bool:
    try:
        return typer.confirm(question, err=True)
    except typer.Abort:
        return False


def _say(lines: Sequence[str], stderr: bool = False) -> None:
    for line in lines:
        terminal.say(line, stderr=stderr)
