"""COM objects in general, and the ranges and charts of ``excel_model``."""

import ast
import re
import threading
from datetime import UTC, timedelta
from decimal import Decimal
from functools import cached_property
from types import SimpleNamespace

from tests.udfs import windows
from tests.udfs.windows import ComError

_ERRORS = {532: -2146826281, 32767: -2146826246, 524: -2146826265, 525: -2146826259}
_VALUE_ERROR = -2146826273
_DATES, _FORMULAS = 2, 16
_DAY_ZERO = windows.Time(1899, 12, 30, tzinfo=UTC)
_LAST_DAY = 2958465
_EVERYTHING_BUT_DRAWINGS = 1023 - 128
_SHEET = r"('(?:[^']|'')+'|\w+)"


def refuse(text):
    raise ComError(windows.EXCEPTION, text)


def unwrap(argument):
    """xlwings passes its retrying wrappers on, and pywin32 sees through them."""
    return vars(argument).get("_inner", argument)


def to_excel(formula):
    return re.sub(rf"\${_SHEET}\.", r"\1!", formula)


def to_calc(formula):
    return re.sub(rf"{_SHEET}!", r"$\1.", formula)


class Com(windows.Dispatch):
    """Members with a capital are Excel's. Each use is checked as a call between processes is."""

    iid = ""

    def __init__(self, app, book=None):
        self.app, self.book = app, book

    def _check(self):
        if threading.current_thread() is not threading.main_thread():
            raise ComError(windows.WRONG_THREAD)
        self.app.calls += 1
        if self.app.busy:
            raise ComError(windows.CALL_REJECTED)
        if self.book is not None and self.book.closed:
            raise ComError(windows.DISCONNECTED)

    def __getattribute__(self, name):
        if name[0].isupper():
            self._check()
        return super().__getattribute__(name)

    def __setattr__(self, name, value):
        if name[0].isupper():
            self._check()
            assert name in vars(self) or hasattr(type(self), name), name
        super().__setattr__(name, value)

    @property
    def _oleobj_(self):
        def unknown(*_):
            raise ComError(windows.UNKNOWN_NAME)

        attributes = SimpleNamespace(GetTypeAttr=lambda: SimpleNamespace(iid=self.iid))
        return SimpleNamespace(GetTypeInfo=lambda: attributes, GetIDsOfNames=unknown)

    @property
    def Application(self):
        return self.app


class Collection(Com):
    """``items`` may be a generator, which is run only if they are needed."""

    def __init__(self, owner, items):
        self._items = items
        super().__init__(owner.app, owner.book)

    @cached_property
    def items(self):
        return list(self._items)

    @property
    def Count(self):
        return len(self.items)

    def Item(self, key):
        if isinstance(key, str):
            found = [item for item in self.items if item.Name.lower() == key.lower()]
        else:
            found = self.items[key - 1 : key]
        return found[0] if found else refuse("Subscript out of range")

    def __call__(self, key):
        return self.Item(key)

    def __iter__(self):
        self._check()
        return iter(self.items)


class Range(Com):
    iid = windows.RANGE_IID

    def __init__(self, sheet, block):
        self.sheet, self.block, at = sheet, block, block.RangeAddress
        self.shape = at.EndRow - at.StartRow + 1, at.EndColumn - at.StartColumn + 1
        vars(self).update(Worksheet=sheet, Row=at.StartRow + 1, Column=at.StartColumn + 1)
        vars(self).update(Rows=SimpleNamespace(Count=self.shape[0]))
        vars(self).update(Columns=SimpleNamespace(Count=self.shape[1]))
        super().__init__(sheet.app, sheet.book)

    def __call__(self, row, column):
        return Range(self.sheet, self.block[row - 1, column - 1])

    @property
    def Count(self):
        count = self.shape[0] * self.shape[1]
        return count if count < 2**31 else refuse("Overflow")

    @property
    def CountLarge(self):
        return float(self.shape[0] * self.shape[1])

    @property
    def Cells(self):
        return self

    def Calculate(self):
        self.book.document.calculate()

    @property
    def Address(self):
        return to_excel(self.block.AbsoluteName).rpartition("!")[2]

    @property
    def Value2(self):
        return self._collapsed(self._plain())

    @Value2.setter
    def Value2(self, rows):
        """As if typed: text needs its apostrophe, or it might become a number or a formula."""
        self.sheet.require_unprotected()
        for down, (value,) in enumerate(rows):
            if isinstance(value, str):
                assert value[:1] in ("", "'"), value
                self.block[down, 0].String = value[1:]
            else:
                self.block[down, 0].Value = value

    @property
    def Value(self):
        """A date format makes a date. Every other number is rounded, as if it were currency.

        One date after the year 9999 fails the whole range (xlwings' issues 2003 and 2161).
        """
        plain = self._plain()
        rows = [[round(Decimal(v), 4) if type(v) is float else v for v in row] for row in plain]
        for at in self.block.queryContentCells(_DATES).RangeAddresses:
            for down in range(at.StartRow + 1 - self.Row, at.EndRow + 2 - self.Row):
                for across in range(
                    at.StartColumn + 1 - self.Column, at.EndColumn + 2 - self.Column
                ):
                    if plain[down][across] > _LAST_DAY:
                        raise ComError(windows.OVERFLOW)
                    rows[down][across] = _DAY_ZERO + timedelta(days=plain[down][across])
        return self._collapsed(rows)

    def _plain(self):
        def plain(value, row, column):
            if value is None:
                return _ERRORS.get(self.block[row, column].getError(), _VALUE_ERROR)
            return None if value == "" else value

        for waiting in self.app.calculating:
            is_here = waiting.book is self.book
            if is_here and self.block.queryIntersection(waiting.block.RangeAddress).Count:
                refuse("There are one or more circular references")
        rows = enumerate(self.block.DataArray)
        return [[plain(value, down, at) for at, value in enumerate(row)] for down, row in rows]

    def _collapsed(self, rows):
        return rows[0][0] if self.shape == (1, 1) else tuple(map(tuple, rows))

    @property
    def HasFormula(self):
        return None if self.block.queryContentCells(_FORMULAS).Count else False

    @property
    def Formula(self):
        return self._collapsed([list(map(to_excel, row)) for row in self.block.FormulaArray])

    @Formula.setter
    def Formula(self, formula):
        """A function of the add-in is worked out once, and its values spill."""
        self.sheet.require_unprotected()
        call = re.fullmatch(r"=(MCEP_\w+)\((.*)\)", formula)
        if not call:
            self.block[0, 0].Formula = to_calc(formula)
            return
        self.block[0, 0].Formula = formula
        result = self.app.on_function(call[1], ast.literal_eval(f"[{call[2]}]"), self)
        rows = result if isinstance(result, list) else [[result]]
        top, left = self.Row - 1, self.Column - 1
        self.sheet.page[top : top + len(rows), left : left + len(rows[0])].DataArray = rows

    Formula2 = Formula

    @property
    def MergeArea(self):
        cursor = self.sheet.page.createCursorByRange(self.block)
        cursor.collapseToMergedArea()
        return Range(self.sheet, cursor)

    @property
    def MergeCells(self):
        """None stands for any block that a merge touches, as Excel says of a mixed one."""
        return None if self.MergeArea.block.getIsMerged() else False

    def Select(self):
        active = self.app.active
        if active.book is not self.book or active.Name != self.sheet.Name:
            refuse("Select method of Range class failed")
        self.app.selection = self

    def Clear(self):
        self.sheet.require_unprotected()
        self.block.merge(False)
        self.block.clearContents(_EVERYTHING_BUT_DRAWINGS)

    def Copy(self, Destination):
        """A whole sheet onto another workbook's. Its charts stay linked to where they came from.

        LibreOffice crashes when it copies charts so, and here they travel as descriptions.
        """
        source, target = self.sheet, unwrap(Destination).sheet
        target.require_unprotected()
        assert self.shape[0] >= 2**20 and unwrap(Destination).Address == "$A$1"
        for chart in source.ChartObjects():
            if self.app.CopyObjectsWithCells:
                target.book.pasted[target.Name].append(chart.pasted(target))
            chart.Delete()
        pages, used = target.book.document.Sheets, source.UsedRange.block.RangeAddress
        copy = pages[pages.importSheet(self.book.document, source.Name, pages.Count)]
        for column in range(used.EndColumn + 1):
            target.page.Columns[column].Width = copy.Columns[column].Width
        area = copy[: used.EndRow + 1, : used.EndColumn + 1].RangeAddress
        target.page.copyRange(target.page[0, 0].CellAddress, area)
        pages.removeByName(copy.Name)


class Chart(Com):
    """A ChartObject and its Chart in one: LibreOffice's chart ``name``, or else a pasted one."""

    def __init__(self, sheet, name=None):
        self.sheet, self.name = sheet, name
        vars(self).update(Chart=self)
        super().__init__(sheet.app, sheet.book)

    def pasted(self, sheet):
        copy, link = Chart(sheet), f"[{self.book.Name}]"
        copy.title = self.title
        copy.series = [Series(sheet, one.formula, link) for one in self.series]
        return copy

    @cached_property
    def title(self):
        return self.sheet.page.Charts.getByName(self.name).EmbeddedObject.Title.String

    @cached_property
    def series(self):
        model, found = self.sheet.page.Charts.getByName(self.name).EmbeddedObject, []
        for kind in model.FirstDiagram.CoordinateSystems[0].ChartTypes:
            for series in kind.DataSeries:
                parts = {part.Values.Role: part for part in series.DataSequences}
                y, x = parts["values-y"], parts.get("values-x")
                sources = y.Label, x and x.Values, y.Values
                ranges = ",".join(one.SourceRangeRepresentation if one else "" for one in sources)
                found.append(Series(self.sheet, f"=SERIES({to_excel(ranges)},{len(found) + 1})"))
        return found

    def Delete(self):
        self.sheet.require_unprotected()
        if self.name:
            self.sheet.page.Charts.removeByName(self.name)
        else:
            self.book.pasted[self.sheet.Name].remove(self)

    def SeriesCollection(self):
        return Collection(self.book, self.series)


class Series(Com):
    def __init__(self, sheet, formula, link=""):
        self.formula, self.link = formula, link
        super().__init__(sheet.app, sheet.book)

    @property
    def Formula(self):
        return re.sub(r"((?:^=SERIES\(|,)'?)(?=\w[^,]*!)", rf"\1{self.link}", self.formula)

    @Formula.setter
    def Formula(self, formula):
        if formula != self.formula:
            refuse("Unable to set the Formula property of the Series class")
        self.link = ""
