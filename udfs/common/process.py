"""Logging and messages for a process that Excel started, which has no window and no terminal."""

import ctypes
import os
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

from mcep_xl import runtime

from . import places

_MOST_LOG_BYTES = 2**20
_MOST_FAILURE_LINES = 300
_MOST_MESSAGE_CHARACTERS = 2500
_INFORMATION_IN_FRONT = 0x40 | 0x1000 | 0x10000
_QUESTION_IN_FRONT = 0x4 | 0x30 | 0x100 | 0x1000 | 0x10000
"""Yes and No, with No as the default."""
_YES = 6
_MAC_QUESTION = (
    'on run argv\nactivate\ndisplay alert "MCEP" message (item 2 of argv) buttons {"Yes", "No"} '
    'default button "No"\nreturn button returned of result\nend run'
)
_MAC_ALERT = 'on run argv\nactivate\ndisplay alert "MCEP" message (item 2 of argv)\nend run'


def detach() -> None:
    """Leave Excel's current folder, which Windows could not rename meanwhile, and start a log."""
    os.chdir(places.cache_folder())
    path = places.log_file()
    is_full = path.exists() and path.stat().st_size > _MOST_LOG_BYTES
    with path.open("wb" if is_full else "ab") as stream:
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    sys.stdout = sys.stderr = open(2, "w", 1, "utf-8", closefd=False)  # noqa: SIM115


def log(error: Exception) -> None:
    print(time.asctime(), *traceback.format_exception(error), file=sys.stderr, flush=True)
    with suppress(OSError):
        path = places.failures_file()
        earlier = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
        lines = [*earlier, "", time.asctime(), *_without_data(error)]
        path.write_text("\n".join(lines[-_MOST_FAILURE_LINES:]), "utf-8", "replace")


def _without_data(error: BaseException) -> list[str]:
    """Where each error of a chain arose, and its kind and code. A message may quote a model."""
    cause = error.__cause__ or error.__context__
    lines = _without_data(cause) if cause else []
    for frame in traceback.extract_tb(error.__traceback__):
        lines.append(f"  {Path(*Path(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}")
    code = getattr(error, "hresult", None) or getattr(error, "errno", None) or ""
    return [*lines, f"{type(error).__name__} {error if isinstance(error, ImportError) else code}"]


def log_failure(error: Exception) -> str:
    """Log a failure that was not foreseen, and give the user a sentence about it."""
    log(error)
    if runtime.explains(error):
        return runtime.ADVICE
    return f"{type(error).__name__}: {error}. The details are in {places.log_file()}."


def show_message(message: str) -> None:
    """Show a message and wait for OK. Unlike ``App.alert``, this needs no Excel window."""
    if places.ON_MAC:
        _mac_dialog(_MAC_ALERT, message)
    else:
        _windows_dialog(_INFORMATION_IN_FRONT, message)


def ask(question: str) -> bool:
    """Whether the user answers Yes."""
    if places.ON_MAC:
        return _mac_dialog(_MAC_QUESTION, question).stdout.strip() == b"Yes"
    return _windows_dialog(_QUESTION_IN_FRONT, question) == _YES


def _mac_dialog(script: str, message: str) -> subprocess.CompletedProcess[bytes]:
    command = ["/usr/bin/osascript", "-e", script, "MCEP", _shortened(message)]
    return subprocess.run(command, check=False, stdout=subprocess.PIPE)


def _windows_dialog(style: int, message: str) -> int:
    user32 = getattr(ctypes, "windll").user32  # noqa: B009 (it exists only on Windows)
    return user32.MessageBoxW(None, _shortened(message), "MCEP", style)


def _shortened(message: str) -> str:
    is_long = len(message) > _MOST_MESSAGE_CHARACTERS
    return message[:_MOST_MESSAGE_CHARACTERS] + "..." if is_long else message
