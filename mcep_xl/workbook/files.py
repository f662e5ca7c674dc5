"""Kinds of file, and writing one whole or not at all."""

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from mcep_xl.model.errors import InputError

ON_WINDOWS = os.name == "nt"


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    """Replace a file in one step, so that a failure or a kill leaves the old one as it was."""
    if is_stream(path):
        with path.open("wb") as stream:
            stream.writelines(chunks)
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_in(path.parent)
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _draft_in(folder: Path) -> Path:
    return folder / f"~mcep{secrets.token_hex(4)}.tmp"


def replace_file(path: Path, content: bytes, keep_old: bool) -> Path | None:
    """With ``keep_old``, gives the copy made of the old file. A failure leaves no copy."""
    backup = numbered_path(path, "old") if keep_old else None
    try:
        if backup:
            write_atomically(backup, [path.read_bytes()])
        write_atomically(path, [content])
    except OSError:
        if backup:
            backup.unlink(missing_ok=True)
        raise
    return backup


def write_elsewhere(path: Path, content: bytes) -> Path:
    """Save what could not go to ``path``: beside it, or else in the temporary or home folder."""
    for folder in (path.parent, Path(tempfile.gettempdir()), Path.home()):
        try:
            other = numbered_path(folder / path.name, "new")
            write_atomically(other, [content])
        except OSError as error:
            cause = error.strerror
        else:
            return other
    raise OSError(f"{path.name} could not be saved in any folder ({cause}). It is unchanged.")


def numbered_path(path: Path, word: str) -> Path:
    """The first free name such as ``plan.results.old1.xlsx``."""
    names = (path.with_name(f"{path.stem}.{word}{number}{path.suffix}") for number in count(1))
    return next(name for name in names if not name.exists())


def is_text(path: Path) -> bool:
    """Whether an input is a history in a text file, which cannot hold result sheets."""
    return path.suffix.lower() in (".csv", ".tsv", ".txt")


def is_stream(path: Path) -> bool:
    """Whether the path is a device or a pipe, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


def check_writable(path: Path) -> None:
    """Raise ``InputError`` now if the file plainly could not be written after the work."""
    try:
        if is_stream(path):
            return
        _check_characters(path)
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only. Allow changes to it, or name another file.")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        # Not tempfile: on Windows it retries for ever in a folder that forbids writing.
        probe = _draft_in(folder)
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, StopIteration) as error:
        cause = getattr(error, "strerror", "no such drive")
        raise InputError(f"{path} cannot be written ({cause}). Name another place.") from error


def _check_characters(path: Path) -> None:
    if ON_WINDOWS and (found := re.search('[<>:"|?*]', str(path).removeprefix(path.anchor))):
        hint = " Leave out the backslash before a closing quote." if found[0] == '"' else ""
        raise InputError(f"{path} cannot be written: Windows allows no {found[0]} in a name.{hint}")
