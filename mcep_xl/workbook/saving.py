"""Saving result sheets, so that neither the finished work nor an existing file is lost."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mcep_xl.report.blocks import Sheet
from mcep_xl.workbook.files import replace_file, write_elsewhere
from mcep_xl.workbook.merge.sheets import merge_sheets
from mcep_xl.workbook.merge.target_workbook import TargetWorkbook
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.rendering import render
from mcep_xl.workbook.xlsx.package import UNUSABLE, Package

_ORIGIN = "_mcep_origin"
"""A hidden name in a results file, which holds a hash of the book that it is a copy of."""


@dataclass(frozen=True)
class Saved:
    """Where the results are, and on which tabs.

    ``warning`` says why they are not where or as they were asked for. ``backup`` is the copy
    kept of the file that they replaced.
    """

    path: Path
    tabs: tuple[str, ...]
    warning: str = ""
    backup: Path | None = None


def write_sheets(sheets: Sequence[Sheet], destination: Path) -> Saved:
    """Save the sheets as a workbook of their own."""
    tabs = tuple(sheet.name for sheet in sheets)
    return _store(_standalone(sheets), tabs, destination, _needs_backup(destination, tabs))


def save_results(
    book: Path,
    sheets: Sequence[Sheet],
    destination: Path,
    has_same_inputs: Callable[[Path], bool] = lambda _: False,
) -> Saved:
    """Save the book with the sheets added. ``destination`` may be the book itself.

    A destination that was made from this very book is added to, and so keeps the sheets of other
    studies. If someone has saved it since, it must also pass ``has_same_inputs``. Any other file
    is replaced, and a copy of it is kept unless it holds only sheets that are now renewed.
    """
    try:
        workbook = _workbook_to_update(book, destination, has_same_inputs)
        is_new_copy = workbook is None
        workbook = workbook or _copy_of(book)
        tabs = tuple(merge_sheets(workbook, sheets))
        content = workbook.package.to_bytes()
    except UNUSABLE as error:
        path = write_elsewhere(destination.with_suffix(".xlsx"), _standalone(sheets))
        warning = f"The sheets could not be added to {book.name} ({error}), so they stand alone."
        return Saved(path, tuple(sheet.name for sheet in sheets), warning)
    return _store(content, tabs, destination, is_new_copy and _needs_backup(destination, tabs))


def _standalone(sheets: Sequence[Sheet]) -> bytes:
    package = Package(render([lay_out(sheet) for sheet in sheets]))
    package.mark_unedited()
    return package.to_bytes()


def _origin(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def _copy_of(book: Path) -> TargetWorkbook:
    content = book.read_bytes()
    workbook = TargetWorkbook(content)
    workbook.define(_ORIGIN, _origin(content), hidden=True)
    workbook.package.mark_unedited()
    return workbook


def _workbook_to_update(
    book: Path, destination: Path, has_same_inputs: Callable[[Path], bool]
) -> TargetWorkbook | None:
    try:
        workbook = TargetWorkbook(destination.read_bytes())
        if destination.samefile(book):
            return workbook
        origin = _origin(book.read_bytes())
    except UNUSABLE:
        return None
    if not any(name.get("name") == _ORIGIN and name.text == origin for name in workbook.names):
        return None
    return workbook if workbook.package.is_unedited or has_same_inputs(destination) else None


def _needs_backup(path: Path, tabs: Sequence[str]) -> bool:
    """Whether a file holds anything that neither its book nor the new ``tabs`` will restore."""
    if not path.is_file() or path.stat().st_size == 0:
        return False
    try:
        old = TargetWorkbook(path.read_bytes())
        return not (old.package.is_unedited and set(old.result_tabs) <= set(tabs))
    except UNUSABLE:
        return True


def _store(content: bytes, tabs: tuple[str, ...], destination: Path, keep_old: bool) -> Saved:
    try:
        backup = replace_file(destination, content, keep_old)
    except OSError as error:
        hint = " Is it open in Excel?" if isinstance(error, PermissionError) else ""
        warning = f"{destination} could not be written ({error.strerror}), and is unchanged.{hint}"
        return Saved(write_elsewhere(destination, content), tabs, warning)
    return Saved(destination, tabs, backup=backup)
