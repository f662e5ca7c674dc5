"""Driving a running Excel safely, and all that differs there between Windows and a Mac.

Every other module keeps to the part of xlwings that is the same on both.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

import xlwings as xw

from ..common import engine, places

RETRY_SECONDS = 30.0
"""Seconds to wait for an Excel that is busy, as it is while a cell is being edited."""

_COM_ATTEMPTS = 20
_PAUSE_SECONDS = 0.1
_SUSPENDED = {
    "screen_updating": False,
    "display_alerts": False,
    "enable_events": False,
    "calculation": "manual",
}
_Result = TypeVar("_Result")


class ExcelUnavailable(Exception):
    def __init__(self) -> None:
        super().__init__("Excel is busy or closed. Finish any edit, and close any dialog.")


class _PausedAttempts(int):
    """A limit for xlwings' retry loops, which test ``attempt < limit`` and have no pause."""

    def __gt__(self, attempt: int) -> bool:
        may_go_on = attempt < int(self)
        if may_go_on:
            time.sleep(_PAUSE_SECONDS)
        return may_go_on


def configure_xlwings() -> None:
    """Left alone, xlwings repeats a refused call for ever and at full speed."""
    engine.load()
    _set_attempts(_COM_ATTEMPTS)


def _set_attempts(count: int) -> None:
    if module := engine.loaded():
        module.N_COM_ATTEMPTS = _PausedAttempts(count)


def retry(step: Callable[[], _Result], wait_factor: float = 1.0) -> _Result:
    """Repeat a step until Excel takes it, for ``wait_factor`` times the usual wait."""
    deadline = time.monotonic() + wait_factor * RETRY_SECONDS
    while True:
        try:
            return step()
        # A refusal comes as a COM error, an Apple event error, AttributeError or KeyError.
        except Exception as error:
            if time.monotonic() >= deadline:
                raise ExcelUnavailable from error
            time.sleep(0.25)


def find_book(excel: str, name: str) -> tuple[xw.App, xw.Book]:
    """An Excel and a workbook in it.

    ``excel`` is "window" and the handle of one of its windows, or its process id, or 0 if only one
    can be running.
    """

    def find() -> tuple[xw.App, xw.Book]:
        kind, _, number = excel.rpartition(" ")
        process = engine.loaded().App(xl=int(number)).pid if kind else int(number)
        app = next(iter(xw.apps)) if excel == "0" else xw.apps[process]
        return app, app.books[name]

    return retry(find)


@contextmanager
def blocking_input(app: xw.App) -> Iterator[None]:
    """Wait until Excel is free, and on Windows keep the user from starting an edit meanwhile."""
    if places.ON_MAC:
        retry(lambda: app.calculation)
        yield
        return
    retry(lambda: setattr(app, "interactive", False))
    try:
        yield
    finally:
        # Not the earlier value: that may be another button's blocking.
        _restore(app, "interactive", True)


@contextmanager
def suspending_updates(app: xw.App) -> Iterator[None]:
    """No redrawing, prompts, event macros or calculation inside, and each put back afterwards."""
    with ExitStack() as stack:
        for setting, value in _SUSPENDED.items():
            stack.callback(_restore, app, setting, getattr(app, setting))
            setattr(app, setting, value)
        yield


def _restore(app: xw.App, setting: str, value: object) -> None:
    retry(lambda: setattr(app, setting, value), wait_factor=10)


def show_status(app: xw.App, text: str | None) -> None:
    """None hands the status bar back. If Excel is busy, the message is dropped."""
    _set_attempts(1)
    with suppress(Exception):
        app.status_bar = False if text is None else f"MCEP: {text}"[:250]
    _set_attempts(_COM_ATTEMPTS)


def calculate(cells: xw.Range) -> None:
    """Only these cells: ``App.calculate`` would recalculate every open workbook."""
    if places.ON_MAC:
        cells.api.calculate()
    else:
        cells.api.Calculate()


def go_to(sheet: xw.Sheet, cell: str = "A1") -> None:
    # Sheet.activate also reorders the desktop's windows, and fails beside a second Excel.
    sheet.book.impl.activate()
    sheet.impl.activate()
    sheet.range(cell).select()


def tab_names(book: xw.Book) -> list[str]:
    """Chart sheets too, which ``book.sheets`` leaves out."""
    if places.ON_MAC:
        return list(book.api.sheets.name.get())
    return [sheet.Name for sheet in book.api.Sheets]


def is_visible(sheet: xw.Sheet) -> bool:
    """A Mac says True, and Windows -1, where "very hidden" is 2."""
    return sheet.visible in (True, -1)


def first_cell(sheet: xw.Sheet) -> object:
    return get_native(sheet.range("A1"), "Value2")


def is_surely_empty(cells: xw.Range) -> bool:
    """Whether the cells hold nothing, without reading them. A Mac cannot tell."""
    return not places.ON_MAC and cells.api.Application.WorksheetFunction.CountA(cells.api) == 0


def get_native(owner: Any, name: str) -> Any:
    """A property that xlwings does not wrap, by its name in Excel's object model."""
    return _mac_property(owner, name).get() if places.ON_MAC else getattr(owner.api, name)


def set_native(owner: Any, name: str, value: object) -> None:
    if places.ON_MAC:
        _mac_property(owner, name).set(value)
    else:
        setattr(owner.api, name, value)


def _mac_property(owner: Any, name: str) -> Any:
    return getattr(owner.api, re.sub("(?<=.)(?=[A-Z])", "_", name).lower())
