"""The cells of a workbook as a worksheet function may read them, in the middle of a calculation.

If a function reads the value of its own cell, or of one that depends on it, Excel reports a
circular reference. The reader looks around the inputs too, which is where people put their
formulas. So there the values of formulas, and of the cells that they may spill into, stay unread.
"""

import re
import time
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np
import xlwings as xw
from numpy.typing import NDArray

from mcep_xl.workbook.cells.a1 import parse_area
from mcep_xl.workbook.cells.source import Area, CellValue, ErrorValue

from . import application
from .live_source import LiveSource, SharedCache
from .values import flattened

_UNREAD = ErrorValue("a formula, which the MCEP functions read only inside a named input")
_OUR_FUNCTION = re.compile(r"MCEP_\w+\(", re.IGNORECASE)
_CACHE_SECONDS = 5.0
"""A new date format or merge shows in neither outline nor values, so it is missed for this long."""


@lru_cache(maxsize=2)
def _cache_for(_outline: str, _time_slot: float) -> SharedCache:
    return {}


class FunctionSource(LiveSource):
    """``outline`` is the VBA's list of the sheets, names and tables, or empty if it has none.

    The formulas of a recalculation find the same outline, and so share what the first one learnt.
    """

    def __init__(self, book: xw.Book, outline: str = "") -> None:
        time_slot = time.monotonic() // _CACHE_SECONDS
        super().__init__(book, _cache_for(outline, time_slot) if outline else None)

    def _read(self, area: Area) -> list[list[CellValue]]:
        texts = self._formulas(area)
        if texts is None:
            return super()._read(area)
        named = self._named(area, texts.shape)
        outside = np.char.startswith(texts, "=") & ~named
        # A sheet that has lost its names may hold inputs in any of its formulas.
        if not named.any() and not any(map(_OUR_FUNCTION.search, texts[outside])):
            return super()._read(area)
        may_be_spilled = np.logical_or.accumulate(np.logical_or.accumulate(outside, axis=0), axis=1)
        values = np.full(texts.shape, None, dtype=object)
        values[outside] = _UNREAD
        for down, across in _rectangles(named | ~may_be_spilled | (~outside & (texts != ""))):
            top, left = area.top + down.start, area.left + across.start
            part = Area(
                area.sheet, top, left, area.top + down.stop - 1, area.left + across.stop - 1
            )
            values[down, across] = super()._read(part)
        return values.tolist()

    def _formulas(self, area: Area) -> NDArray[Any] | None:
        """What was typed in each cell; None if there is no formula, or protection hides them."""
        cells = self._cells(area)
        if application.get_native(cells, "HasFormula") is False:
            return None
        try:
            texts = flattened(cells.formula)
        except Exception:
            return None
        return np.array(texts, np.dtypes.StringDType()).reshape(area.bottom - area.top + 1, -1)

    def _named(self, area: Area, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        named = np.zeros(shape, dtype=bool)
        of_names = (parse_area(name.refers_to) for name in self.defined_names())
        for other in (*filter(None, of_names), *(table.area for table in self.tables())):
            if other.sheet == area.sheet:
                down = slice(max(0, other.top - area.top), max(0, other.bottom + 1 - area.top))
                across = slice(max(0, other.left - area.left), max(0, other.right + 1 - area.left))
                named[down, across] = True
        return named


def _rectangles(wanted: NDArray[np.bool_]) -> Iterator[tuple[slice, slice]]:
    """Blocks that together cover just the wanted cells."""
    for pattern, down in _runs(map(tuple, wanted.tolist())):
        yield from ((down, across) for is_wanted, across in _runs(iter(pattern)) if is_wanted)


def _runs(items: Iterator[Any]) -> Iterator[tuple[Any, slice]]:
    start = 0
    for item, run in groupby(items):
        length = len(list(run))
        yield item, slice(start, start + length)
        start += length
