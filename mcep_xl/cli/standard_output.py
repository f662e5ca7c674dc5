"""Keeping standard output for the JSON, whatever any library prints or logs."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import TextIO

_STDOUT, _STDERR = 1, 2
_reserved: list[TextIO] = []


@contextmanager
def reserved(wanted: bool) -> Iterator[None]:
    """If wanted, let only ``write`` reach standard output, and send the rest to standard error.

    The descriptor is never given back, since C libraries flush their buffers as the process exits.
    """
    if not wanted or sys.stdout is None:
        yield
        return
    with ExitStack() as stack:
        stream = sys.stdout
        if _is_descriptor_1(stream):
            stream.flush()
            _fill_closed_stderr()
            stream = stack.enter_context(os.fdopen(os.dup(_STDOUT), "w", encoding="utf-8"))
            divert()
        stack.enter_context(redirect_stdout(sys.stderr))
        _reserved.append(stream)
        stack.callback(_reserved.pop)
        yield


def write(text: str) -> None:
    """Write to the real standard output."""
    print(text, end="", file=_reserved[-1] if _reserved else sys.stdout, flush=True)


def divert() -> None:
    """Send all that this process writes to standard output, from Python or C, to standard error.

    On Windows the C runtime moves the process's standard handle along with the descriptor.
    """
    _fill_closed_stderr()
    with suppress(OSError):
        os.dup2(_STDERR, _STDOUT)
    sys.stdout = sys.stderr


def _is_descriptor_1(stream: TextIO) -> bool:
    try:
        return stream.fileno() == _STDOUT
    except (OSError, ValueError):
        return False


def _fill_closed_stderr() -> None:
    try:
        os.fstat(_STDERR)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDERR)
