"""The part of Excel's COM object model that the add-in uses, kept in LibreOffice documents.

It has Excel's awkward habits, as documented or reported. Anything that it lacks is an error.
``excel_cells`` has the ranges and charts.
"""

import re
from collections import defaultdict
from pathlib import Path

from xlsxwriter.utility import quote_sheetname

from tests.udfs import office, windows
from tests.udfs.excel_cells import Chart, Collection, Com, Range, refuse, to_calc, to_excel, unwrap

SETTINGS = {
    "Interactive": True,
    "ScreenUpdating": True,
    "DisplayAlerts": True,
    "EnableEvents": True,
    "Calculation": -4105,
    "StatusBar": False,
    "CopyObjectsWithCells": True,
}


class Application(Com):
    """``busy`` refuses every call, as while a cell is edited. ``statuses`` records the status bar.

    ``calls`` counts the calls, refused ones too, and ``recalculations`` those of every workbook.
    ``on_function(name, arguments, cell)`` gives the value of a formula that calls the add-in.
    Meanwhile ``calculating`` lists the ranges that wait for it. To read one is circular.
    """

    Hwnd = windows.WINDOW

    def __init__(self, desktop):
        self.desktop, self.busy, self.calculating = desktop, False, []
        self.books, self.statuses, self.on_function = [], [], None
        self.active = self.selection = None
        self.calls = self.recalculations = 0
        vars(self).update(SETTINGS)
        super().__init__(self)

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "StatusBar":
            self.statuses.append(value)

    def settings(self):
        return {name: vars(self)[name] for name in SETTINGS}

    @property
    def Selection(self):
        return self.selection

    @property
    def WorksheetFunction(self):
        return WorksheetFunction(self)

    @property
    def Workbooks(self):
        return Workbooks(self, self.books)

    def Calculate(self):
        self.recalculations += 1
        for book in self.books:
            book.document.calculateAll()


class WorksheetFunction(Com):
    def CountA(self, cells):
        count = office.bridge().Enum("com.sun.star.sheet.GeneralFunction", "COUNT")
        return unwrap(cells).block.computeFunction(count)


class Workbooks(Collection):
    def Open(self, path, *_options):
        """The file takes the place of the blank workbook that Excel starts with."""
        if Path(path).name.lower() in (book.Name.lower() for book in self.app.books):
            refuse("Sorry, Excel can't open two workbooks with the same name at the same time.")
        hidden = office.options(Hidden=True)
        document = self.app.desktop.loadComponentFromURL(Path(path).as_uri(), "_blank", 0, hidden)
        book = Workbook(self.app, document, Path(path))
        for untouched in [other for other in self.app.books if other.Name == "Book1"]:
            untouched.Close(False)
        self.app.books.append(book)
        book.Activate()
        return book


class Workbook(Com):
    def __init__(self, app, document, path):
        self.document, self.path, self.closed = document, path, False
        self.pasted, self.tables = defaultdict(list), defaultdict(list)
        for table in document.DatabaseRanges:
            self.tables[table.ReferredCells.Spreadsheet.Name].append(table)
        super().__init__(app, self)

    @property
    def Name(self):
        return self.path.name

    @property
    def Worksheets(self):
        return Worksheets(self, (Worksheet(self, page) for page in self.document.Sheets))

    Sheets = Worksheets

    @property
    def Names(self):
        return Names(self, self._names())

    def _names(self):
        """Excel lists hidden names of its own, which have no formula to give."""
        yield Name(self, self.document, "_xlfn.SINGLE")
        for owner in (self.document, *self.document.Sheets):
            yield from (Name(self, owner, text) for text in owner.NamedRanges.ElementNames)

    @property
    def ProtectStructure(self):
        return self.document.isProtected()

    def Activate(self):
        self.app.active = self.Worksheets(1)

    def Close(self, SaveChanges):
        assert SaveChanges is False
        self.app.books.remove(self)
        self.document.close(True)
        self.closed = True

    def save_as(self, path):
        kind = office.options(FilterName="Calc MS Excel 2007 XML")
        self.document.storeToURL(Path(path).as_uri(), kind)
        return path


class AddIn(Com):
    """The add-in's own workbook."""

    @property
    def Worksheets(self):
        return Collection(self, [])


class Worksheets(Collection):
    @property
    def Count(self):
        return self.book.document.Sheets.Count

    def Item(self, key):
        pages = self.book.document.Sheets
        if isinstance(key, str) and not pages.hasByName(key):
            refuse("Subscript out of range")
        return Worksheet(self.book, pages[key if isinstance(key, str) else key - 1])

    def Add(self):
        self.book.document.Sheets.insertNewByName("Sheet99", 0)
        return self.book.Worksheets(1)


class Names(Collection):
    def Add(self, name, refers_to):
        tab, _, name = name.rpartition("!")
        owner = self.book.document.Sheets[tab.strip("'")] if tab else self.book.document
        names = owner.NamedRanges
        if names.hasByName(name):
            names.getByName(name).Content = to_calc(refers_to).removeprefix("=")
        else:
            origin = self.book.document.Sheets[0][0, 0].CellAddress
            names.addNewByName(name, to_calc(refers_to).removeprefix("="), origin, 0)
        return Name(self.book, owner, name)


class Name(Com):
    def __init__(self, book, owner, text):
        self.owner, self.text = owner, text
        super().__init__(book.app, book)

    @property
    def Name(self):
        if self.owner is self.book.document:
            return self.text
        tab = self.owner.Name
        return f"{quote_sheetname(tab)}!{self.text}"

    @property
    def RefersTo(self):
        if self.text.startswith("_xlfn"):
            refuse("Application-defined or object-defined error")
        return "=" + to_excel(self.owner.NamedRanges.getByName(self.text).Content)

    def Delete(self):
        self.owner.NamedRanges.removeByName(self.text)


class Worksheet(Com):
    def __init__(self, book, page):
        self.page = page
        super().__init__(book.app, book)

    @property
    def Name(self):
        return self.page.Name

    @Name.setter
    def Name(self, name):
        self.page.Name = name

    @property
    def Parent(self):
        return self.book

    @property
    def Visible(self):
        return -1 if self.page.IsVisible else 0

    @Visible.setter
    def Visible(self, visible):
        self.page.IsVisible = bool(visible)

    @property
    def ProtectContents(self):
        return self.page.isProtected()

    @property
    def Cells(self):
        return Range(self, self.page)

    @property
    def UsedRange(self):
        cursor = self.page.createCursor()
        cursor.gotoStartOfUsedArea(False)
        cursor.gotoEndOfUsedArea(True)
        return Range(self, cursor)

    def Range(self, first, last=None):
        if last is None:
            return Range(self, self.page.getCellRangeByName(first))
        first, last = unwrap(first), unwrap(last)
        bottom, right = last.Row + last.shape[0] - 1, last.Column + last.shape[1] - 1
        return Range(self, self.page[first.Row - 1 : bottom, first.Column - 1 : right])

    @property
    def ListObjects(self):
        tables = self.book.tables[self.Name]
        return Collection(self.book, [ListObject(self, table) for table in tables])

    def ChartObjects(self):
        drawn = [Chart(self, name) for name in self.page.Charts.ElementNames]
        return Collection(self.book, drawn + self.book.pasted[self.Name])

    @property
    def PageSetup(self):
        return PageSetup(self)

    def Activate(self):
        if not self.page.IsVisible:
            refuse("Activate method of Worksheet class failed")
        self.app.active = self

    def Copy(self, Before, After):
        """A chart whose data is on its own sheet follows the copy."""
        assert Before is None
        assert not self.page.PrintAreas, "in Spanish, say, this would become a stray Print_Area"
        after = unwrap(After)
        if after.book.document.isProtected():
            refuse("Workbook is protected and cannot be changed.")
        place = after.page.RangeAddress.Sheet + 1
        after.book.document.Sheets.importSheet(self.book.document, self.Name, place)

    def require_unprotected(self):
        if self.page.isProtected() or self.app.calculating:
            refuse("The cell or chart you're trying to change is on a protected sheet.")


class ListObject(Com):
    def __init__(self, sheet, table):
        vars(self).update(Name=table.Name, ShowTotals=table.TotalsRow, table=table)
        vars(self).update(Range=Range(sheet, table.ReferredCells))
        super().__init__(sheet.app, sheet.book)

    def Resize(self, cells):
        self.table.DataArea = unwrap(cells).block.RangeAddress


class PageSetup(Com):
    def __init__(self, sheet):
        self.sheet = sheet
        super().__init__(sheet.app, sheet.book)

    def _set_print_area(self, address):
        assert re.fullmatch(r"[$\w]+:[$\w]+", address)
        self.sheet.page.PrintAreas = (self.sheet.Range(address).block.RangeAddress,)

    PrintArea = property(fset=_set_print_area)
