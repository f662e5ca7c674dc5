"""A study started from the ribbon: one at a time, with progress, and with a way to cancel it."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

from filelock import FileLock, Timeout

from mcep_xl.model.control import Control
from mcep_xl.report.blocks import Report
from mcep_xl.report.catalogue import Study

from ..common import cache, places

_POLL_SECONDS = 0.5


class AlreadyRunning(Exception):
    def __init__(self) -> None:
        super().__init__("A run is already under way. Wait for it, or press Cancel to stop it.")


@contextmanager
def exclusive_job() -> Iterator[None]:
    """The system frees the lock even if the process is killed."""
    lock = FileLock(places.cache_folder() / "job.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise AlreadyRunning from None
    try:
        _cancel_flag().unlink(missing_ok=True)
        yield
    finally:
        lock.release()


def cancel() -> bool:
    """Ask the running job to stop, and say whether there is one."""
    try:
        with exclusive_job():
            return False
    except AlreadyRunning:
        _cancel_flag().touch()
        return True


def _cancel_flag() -> Path:
    return places.cache_folder() / "job.cancel"


def run(study: Study, inputs: Any, show: Callable[[str], None]) -> Report:
    """``show`` is called in this thread, the only one that may talk to Excel."""
    cancelled, progress = Event(), "starting"

    def note(phrase: str, share: float) -> None:
        nonlocal progress
        progress = f"{phrase} ({share:.0%})"

    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(_answer, study, inputs, Control(note, cancelled.is_set))
        while not wait([outcome], _POLL_SECONDS).done:
            if _cancel_flag().exists():
                cancelled.set()
            show(f"{study.label}: {'stopping' if cancelled.is_set() else progress}")
    return outcome.result()


def _answer(study: Study, inputs: Any, control: Control) -> Report:
    is_shared = study.name == "solve"
    if is_shared and (found := cache.load(inputs)) and found.report.complete:
        return found.report
    from mcep_xl.solvers.warmup import is_compiled, warm_up

    if not is_compiled(study.name):
        control.report("preparing for first use, which happens only once")
        warm_up(study.name)
    report = study.answer(inputs, control)
    if is_shared and control.stop() is None:
        cache.store(inputs, cache.Answer(report))
    return report
