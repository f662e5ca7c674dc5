"""Showing that a long computation is alive, and ending it in the middle."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from mcep_xl.model.control import Control
from mcep_xl.simulation.threads import polling

GRACE_SECONDS = 0.25
"""Work that is shorter than this is never interrupted."""
REPEAT_SECONDS = 0.4


class _InterruptedError(Exception):
    pass


@contextmanager
def interruptible(control: Control) -> Iterator[None]:
    """Leave the block, from however deep in the simulator, soon after ``control`` says to stop."""
    started = time.monotonic()

    def check() -> None:
        if time.monotonic() - started >= GRACE_SECONDS and control.stop():
            raise _InterruptedError

    with suppress(_InterruptedError), polling(check):
        yield


@contextmanager
def repeating_progress(control: Control) -> Iterator[Control]:
    """A control whose latest report is repeated, on this thread, while the simulator works."""
    if (on_progress := control.on_progress) is None:
        yield control
        return
    owner, latest, sent = threading.get_ident(), ("Preparing", control.span[0]), time.monotonic()

    def note(phrase: str, share: float) -> None:
        nonlocal latest, sent
        latest, sent = (phrase, share), time.monotonic()
        on_progress(phrase, share)

    def repeat() -> None:
        if threading.get_ident() == owner and time.monotonic() - sent >= REPEAT_SECONDS:
            note(*latest)

    with polling(repeat):
        yield replace(control, on_progress=note)
