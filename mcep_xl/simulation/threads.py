"""Sharing scenarios between threads.

Kernels release the GIL and write each scenario's result to its own place, and sums over scenarios
are taken afterwards, so no answer depends on the number of threads.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_A_THREAD = 500_000.0
"""Nanoseconds of work below which waking a thread costs more than it saves."""
_PIECE = 3_000_000.0
"""Nanoseconds of work in one piece of a long job. Small pieces even out the threads' loads."""
_LONGEST_PIECE = 30_000_000.0
"""And the most in one piece, so that the job can be interrupted."""

_chosen: int | None = None
_local = threading.local()


def set_threads(count: int | None) -> None:
    """Use this many threads from now on. None restores the default."""
    global _chosen
    _chosen = count


def thread_count() -> int:
    """The number set, or else ``NUMBA_NUM_THREADS``, or else the cores open to this process."""
    return max(1, _chosen or _default_count())


@contextmanager
def polling(*checks: Callable[[], None]) -> Iterator[None]:
    """Also call these between the pieces of any work begun inside. They may raise to end it."""
    before = _checks()
    _local.checks = (*before, *checks)
    try:
        yield
    finally:
        _local.checks = before


def poll() -> None:
    """What ``each`` does between items. A long loop of another kind calls it too."""
    for check in _checks():
        check()


def _checks() -> tuple[Callable[[], None], ...]:
    return getattr(_local, "checks", ())


def each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """``function`` of every item, in order. Calls made from inside it stay on their thread."""
    results: list[Any] = [None] * len(items)
    waiting = list(reversed(range(len(items))))
    was_busy, checks = getattr(_local, "busy", False), _checks()
    helpers = 0 if was_busy else min(thread_count(), len(items)) - 1

    def work() -> None:
        _local.busy = was_busy or helpers > 0
        try:
            while True:
                try:
                    index = waiting.pop()
                except IndexError:
                    return
                poll()
                results[index] = function(items[index])
        finally:
            waiting.clear()
            _local.busy = was_busy

    def help_out() -> None:
        with polling(*checks):
            work()

    futures = [_pool(thread_count() - 1).submit(help_out) for _ in range(helpers)]
    work()
    for future in futures:
        if not future.cancel():
            future.result()
    return results


def over_ranges(function: Callable[[int, int], object], count: int, cost: float) -> None:
    """Call ``function(start, stop)`` on ranges that cover ``count`` items of ``cost`` ns each."""
    total = count * cost
    threads = 1 if getattr(_local, "busy", False) else thread_count()
    pieces = min(threads, int(total / _WORTH_A_THREAD))
    if pieces > 1:
        pieces *= min(16, max(1, int(total / pieces / _PIECE)))
    pieces = min(count, max(pieces, int(total / _LONGEST_PIECE)))
    if pieces < 2:
        function(0, count)
        return
    each(lambda k: function(k * count // pieces, (k + 1) * count // pieces), range(pieces))


@cache
def _default_count() -> int:
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal():
        return int(asked)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="mcep")
