"""The cells of a workbook as a worksheet function may read them, in the middle of a calculation.

If a function reads the value of its own cell, or of one that depends on it, Excel reports a
circular reference. The reader looks around the inputs too, which is where people put their
formulas. So there the values of formulas, and of the cells that they may spill into, stay unread.
"""

import re
from typing import Any

import numpy as np
import xlwings as xw
from numpy.typing import NDArray

from mcep_xl.workbook.cells.a1 import parse_area
from mcep_xl.workbook.cells.source import Area, CellValue, ErrorValue

from . import application
from .blocks import part_of, rectangles
from .live_source import LiveSource
from .outline import read_outline
from .values import cell_value, flattened

_UNREAD = ErrorValue("a formula, which the MCEP functions read only inside a named input")
_OUR_FUNCTION = re.compile(r"MCEP_\w+\(", re.IGNORECASE)


class FunctionSource(LiveSource):
    """``outline`` is what the VBA sent with the call."""

    def __init__(self, book: xw.Book, outline: Any = None) -> None:
        super().__init__(book, read_outline(outline))

    def _read(self, area: Area) -> list[list[CellValue]]:
        if self._outline and (sent := self._outline.values.get(area.sheet)):
            down, across = slice(area.top - 1, area.bottom), slice(area.left - 1, area.right)
            rows = [list(map(cell_value, row[across])) for row in sent[down]]
            self._fill_merged(area, rows)
            return rows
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
        for part in rectangles(named | ~may_be_spilled | (~outside & (texts != ""))):
            values[part] = super()._read(part_of(area, *part))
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
