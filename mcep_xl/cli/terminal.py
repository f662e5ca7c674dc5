"""What the user sees in a terminal. Their own text is shown as it is, never read as markup."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO

import typer
from rich.console import Console

from mcep_xl import runtime
from mcep_xl.api.text import literal, print_blocks
from mcep_xl.model.errors import InputError
from mcep_xl.report.blocks import Block
from mcep_xl.workbook.xlsx.markup import printable

FAILED, BAD_INPUT = 1, 2
_WIDTH_OF_A_FILE = 120
_LOG_SECONDS = 1.0


def say(message: str, style: str = "", *, stderr: bool = False) -> None:
    """Print a message unbroken, so that a path or a cell in it can be copied."""
    _console(stderr).print(literal(message, style), soft_wrap=True)


def complain(message: str) -> None:
    say(message, "red", stderr=True)


def describe(error: BaseException) -> str:
    """Any failure in a line or a few, with no traceback."""
    if runtime.explains(error):
        return runtime.ADVICE
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer futures, or close other programs."
    return f"mcep-xl failed ({type(error).__name__}: {error}). Set MCEP_DEBUG=1 to see where."


@contextmanager
def explained() -> Iterator[None]:
    """End the program on a failure, with its message and its exit status."""
    try:
        yield
    except KeyboardInterrupt:
        complain("Stopped.")
        raise typer.Exit(FAILED) from None
    except Exception as error:
        if os.environ.get("MCEP_DEBUG") or isinstance(error, BrokenPipeError):
            raise
        complain(describe(error))
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None


def show_blocks(blocks: Iterable[Block], *, stderr: bool = False) -> None:
    print_blocks(_console(stderr), blocks)


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Show a phrase and the share done on standard error: a bar, or lines in a log."""
    console = _console(stderr=True)
    if not console.is_terminal:
        tenths: set[int] = set()
        logged = time.monotonic()

        def log(phrase: str, share: float) -> None:
            nonlocal logged
            if int(share * 10) not in tenths or time.monotonic() - logged >= _LOG_SECONDS:
                tenths.add(int(share * 10))
                logged = time.monotonic()
                say(f"{share:4.0%} {phrase}", stderr=True)

        yield log
        return
    from rich import progress as bars

    columns = (
        bars.BarColumn(24),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda phrase, share: bar.update(task, description=printable(phrase), completed=share)


@contextmanager
def interruption() -> Iterator[Callable[[], bool]]:
    """Tell whether Ctrl-C was pressed. A second press ends the program at once, as usual."""
    pressed: list[bool] = []

    def on_press(*_: object) -> None:
        pressed.append(True)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if threading.current_thread() is not threading.main_thread():
        yield lambda: False
        return
    before = signal.signal(signal.SIGINT, on_press)
    try:
        yield lambda: bool(pressed)
    finally:
        signal.signal(signal.SIGINT, before)


def _console(stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    # While a bar is shown, Rich stands a proxy in for the stream.
    return _console_on(getattr(stream, "rich_proxied_file", stream))


@lru_cache(maxsize=2)
def _console_on(stream: IO[str] | None) -> Console:
    """One console for a stream, so that messages appear above its bar rather than across it."""
    is_terminal = stream is not None and stream.isatty()
    return Console(file=stream, highlight=False, width=None if is_terminal else _WIDTH_OF_A_FILE)
