"""Solving problems in other processes of this computer.

A worker is sent a ``Problem`` and returns a ``Report``, and never touches a file. Each has a pipe
of its own, so that a crash affects only the book that it held.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, Protocol

from mcep_xl.cli import standard_output, terminal
from mcep_xl.model.problem import Problem
from mcep_xl.report.blocks import Report
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.simulation.threads import set_threads
from mcep_xl.solvers.warmup import is_compiled, warm_up

POLL_SECONDS = 0.2
CRASHED = "The process that solved this book kept stopping. It may have run out of memory."
_ATTEMPTS = 2
_compiling = threading.Lock()


class Workers(Protocol):
    """``lanes`` threads may call ``solve`` at once."""

    lanes: int

    def solve(self, problem: Problem, cancelled: Callable[[], bool]) -> Report | str | None:
        """The report, or why there is none, or None if cancelled."""

    def close(self) -> None: ...


def solve_here(problem: Problem, threads: int) -> Report | str:
    """What a worker does with a problem."""
    try:
        set_threads(threads)
        with _compiling:
            if not is_compiled():
                warm_up()
        # Its arrays lost their read-only flag on the way, and Numba would compile anew for that.
        problem = replace(problem)
        return replace(STUDIES["solve"].answer(problem), trace=None)
    except Exception as error:
        return terminal.describe(error)


class LocalWorkers:
    """As many processes as there are cores or books, which share the cores between them."""

    def __init__(self, cores: int, books: int) -> None:
        self.lanes = min(cores, books)
        self._workers = [_Worker(cores // self.lanes) for _ in range(self.lanes)]
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        for library in ("OPENBLAS", "MKL", "OMP"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")

    def solve(self, problem: Problem, cancelled: Callable[[], bool]) -> Report | str | None:
        worker = self._idle.get()
        try:
            for _ in range(_ATTEMPTS):
                try:
                    return worker.solve(problem, cancelled)
                except (EOFError, OSError):
                    worker.stop()
            return CRASHED
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


class _Worker:
    """A process that starts when it is first needed, and again after it has stopped."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._process: Any = None

    def solve(self, problem: Problem, cancelled: Callable[[], bool]) -> Report | str | None:
        if cancelled():
            return None
        if self._process is None:
            self._start()
        self._pipe.send(problem)
        while not self._pipe.poll(POLL_SECONDS):
            if cancelled():
                self.stop()
                return None
        return self._pipe.recv()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.join()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(far_end, self._threads), daemon=True)
        with far_end:
            process.start()
        self._process = process


def _serve(pipe: Any, threads: int) -> None:
    standard_output.divert()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        while True:
            pipe.send(solve_here(pipe.recv(), threads))
    except (EOFError, OSError):
        return


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
