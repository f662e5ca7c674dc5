"""Saving result sheets, so that neither the finished work nor an existing file is lost."""

import hashlib
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mcep_xl.report.blocks import Sheet
from mcep_xl.workbook.files import numbered, write_elsewhere, write_whole
from mcep_xl.workbook.merge.sheets import graft
from mcep_xl.workbook.merge.target_workbook import Host
from mcep_xl.workbook.render.layout import lay_out
from mcep_xl.workbook.render.rendering import render
from mcep_xl.workbook.xlsx.package import Package

_ORIGIN = "_mcep_origin"
"""A hidden name in a results file, which holds a hash of the book that it is a copy of."""
_UNUSABLE = (OSError, ValueError, LookupError, SyntaxError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Saved:
    """Where the results are, and on which tabs.

    ``trouble`` says why they are not where or as they were asked for. ``set_aside`` is the copy
    kept of the file that they replaced.
    """

    path: Path
    tabs: tuple[str, ...]
    trouble: str = ""
    set_aside: Path | None = None


def write_sheets(sheets: Sequence[Sheet], destination: Path) -> Saved:
    """Save the sheets as a workbook of their own."""
    tabs = tuple(sheet.name for sheet in sheets)
    return _store(_alone(sheets), tabs, destination, _holds_more(destination, tabs))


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
        host = _host_to_update(book, destination, has_same_inputs)
        afresh = host is None
        host = host or _copy_of(book)
        tabs = tuple(graft(host, sheets))
        content = host.package.to_bytes()
    except _UNUSABLE as error:
        path = write_elsewhere(destination.with_suffix(".xlsx"), _alone(sheets))
        trouble = f"The sheets could not be added to {book.name} ({error}), so they stand alone."
        return Saved(path, tuple(sheet.name for sheet in sheets), trouble)
    return _store(content, tabs, destination, afresh and _holds_more(destination, tabs))


def _alone(sheets: Sequence[Sheet]) -> bytes:
    package = Package(render([lay_out(sheet) for sheet in sheets]))
    package.make_pristine()
    return package.to_bytes()


def _origin(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def _copy_of(book: Path) -> Host:
    content = book.read_bytes()
    host = Host(content)
    host.define(_ORIGIN, _origin(content), hidden=True)
    host.package.make_pristine()
    return host


def _host_to_update(
    book: Path, destination: Path, has_same_inputs: Callable[[Path], bool]
) -> Host | None:
    try:
        host = Host(destination.read_bytes())
        if destination.samefile(book):
            return host
        origin = _origin(book.read_bytes())
    except _UNUSABLE:
        return None
    if not any(name.get("name") == _ORIGIN and name.text == origin for name in host.names):
        return None
    return host if host.package.is_pristine or has_same_inputs(destination) else None


def _holds_more(path: Path, tabs: Sequence[str]) -> bool:
    """Whether a file holds anything that neither its book nor the new ``tabs`` will restore."""
    if not path.is_file() or path.stat().st_size == 0:
        return False
    try:
        old = Host(path.read_bytes())
        return not (old.package.is_pristine and set(old.result_tabs) <= set(tabs))
    except _UNUSABLE:
        return True


def _store(content: bytes, tabs: tuple[str, ...], destination: Path, keep_old: bool) -> Saved:
    set_aside = numbered(destination, "old") if keep_old else None
    try:
        if set_aside:
            write_whole(set_aside, [destination.read_bytes()])
        write_whole(destination, [content])
    except OSError as error:
        if set_aside:
            set_aside.unlink(missing_ok=True)
        hint = " Is it open in Excel?" if isinstance(error, PermissionError) else ""
        trouble = f"{destination} could not be written ({error.strerror}), and is unchanged.{hint}"
        return Saved(write_elsewhere(destination, content), tabs, trouble)
    return Saved(destination, tabs, set_aside=set_aside)
