"""Putting the add-in where Excel loads it, and taking it away again."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mcep_xl.model.errors import InputError
from mcep_xl.workbook.files import check_writable, write_atomically

from ..common import places
from .build import build_addin, build_script


def installed_files(folder: Path | None = None) -> list[Path]:
    """The add-in, and on a Mac its script: in ``folder``, or else where Excel looks for each."""
    startup = folder or places.startup_folder()
    if startup is None:
        return []
    script = [(folder or places.script_folder()) / places.SCRIPT_NAME] if places.ON_MAC else []
    return [startup / places.ADDIN_NAME, *script]


def install(folder: Path | None = None) -> list[Path]:
    """Build the files for the Python that is running now."""
    paths = installed_files(folder)
    if not paths:
        raise InputError(
            "Excel runs only on Windows and on a Mac. To build the add-in all the same, name a "
            "folder: mcep-xl install --to FOLDER"
        )
    if folder is not None:
        check_writable(paths[0])
    for path, build in zip(paths, (build_addin, build_script), strict=False):
        with _advice_if_locked(path):
            write_atomically(path, [build(sys.executable)])
    return paths


def uninstall() -> list[Path]:
    """Remove the installed files, and list them."""
    paths = [path for path in installed_files() if path.exists()]
    for path in paths:
        with _advice_if_locked(path):
            path.unlink()
    with suppress(OSError):
        places.report_file().unlink()
    return paths


@contextmanager
def _advice_if_locked(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        message = f"{path} cannot be changed. If Excel is open, close it and try again."
        raise PermissionError(message) from error
