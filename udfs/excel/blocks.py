"""Reading a block of cells, although one cell can spoil Excel's answer for all of it.

Excel for Mac leaves error cells out, fails or crashes. On Windows, Value fails if a cell with a
date format holds a number that is no date.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import xlwings as xw
from numpy.typing import NDArray

from mcep_xl.workbook.cells.a1 import cell_name
from mcep_xl.workbook.cells.source import Area, CellValue

from ..common import places
from . import application
from .values import cell_value, flattened

_Cells = Callable[[Area], xw.Range]
_DAYS = (1, 2_958_465)
"""The numbers of the first and last days that Excel can show."""


def read_block(cells: _Cells, area: Area) -> list[list[CellValue]]:
    """Value2 gives the values, since Value rounds currency. Value tells which are dates."""
    shape = area.bottom - area.top + 1, area.right - area.left + 1
    if not places.ON_MAC:
        return _values(cells, area, np.full(shape, "")).tolist()
    shown = _view(cells, area, "StringValue", np.zeros(shape, dtype=bool))
    may_be_error = _look_like_errors(shown)
    alone = [(slice(r, r + 1), slice(c, c + 1)) for r, c in np.argwhere(may_be_error).tolist()]
    values = np.empty(shape, dtype=object)
    for part in (*rectangles(~may_be_error), *alone):
        values[part] = _values(cells, part_of(area, *part), shown[part])
    return values.tolist()


def _values(cells: _Cells, area: Area, shown: NDArray[Any]) -> NDArray[Any]:
    may_be_error = _look_like_errors(shown)
    exact = _view(cells, area, "Value2", may_be_error)
    typed = _view(cells, area, "Value", may_be_error | _each(_is_no_day, exact).astype(bool))
    return _each(cell_value, exact, typed, shown)


def _look_like_errors(shown: NDArray[Any]) -> NDArray[np.bool_]:
    return _each(lambda text: str(text).startswith("#"), shown).astype(bool)


def _is_no_day(value: object) -> bool:
    return isinstance(value, float) and not _DAYS[0] <= value <= _DAYS[1]


def _view(cells: _Cells, area: Area, name: str, may_fail: NDArray[np.bool_]) -> NDArray[Any]:
    """A property of each cell. A block that fails is halved, down to the cells that ``may_fail``.

    Those give None. If any other cell fails or is left out, the whole reading fails.
    """
    try:
        found = flattened(application.get_native(cells(area), name))
        if len(found) != may_fail.size:
            corner = cell_name(area.top, area.left)
            raise RuntimeError(f"Excel left out cells at or after {area.sheet}!{corner}")
        return np.fromiter(found, dtype=object).reshape(may_fail.shape)
    except Exception:
        if not may_fail.any():
            raise
    if may_fail.size == 1:
        return np.full((1, 1), None)
    rows, columns = may_fail.shape
    if rows > 1:
        halves = [(down, slice(0, columns)) for down in _halves(rows)]
    else:
        halves = [(slice(0, 1), across) for across in _halves(columns)]
    parts = [_view(cells, part_of(area, *half), name, may_fail[half]) for half in halves]
    return np.concatenate(parts, axis=0 if rows > 1 else 1)


def _halves(length: int) -> tuple[slice, slice]:
    return slice(0, length // 2), slice(length // 2, length)


def _each(function: Callable[..., Any], *blocks: NDArray[Any]) -> NDArray[Any]:
    return np.frompyfunc(function, len(blocks), 1)(*blocks)


def part_of(area: Area, down: slice, across: slice) -> Area:
    rows = {"top": area.top + down.start, "bottom": area.top + down.stop - 1}
    return replace(area, **rows, left=area.left + across.start, right=area.left + across.stop - 1)


def rectangles(wanted: NDArray[np.bool_]) -> Iterator[tuple[slice, slice]]:
    """Blocks that together cover just the wanted cells."""
    for pattern, down in _runs(map(tuple, wanted.tolist())):
        yield from ((down, across) for is_wanted, across in _runs(iter(pattern)) if is_wanted)


def _runs(items: Iterator[Any]) -> Iterator[tuple[Any, slice]]:
    start = 0
    for item, run in groupby(items):
        length = len(list(run))
        yield item, slice(start, start + length)
        start += length
