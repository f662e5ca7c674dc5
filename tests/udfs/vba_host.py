"""The built add-in's VBA, executed by pyOpenVBA's interpreter.

Only what lies outside VBA is replaced: the declared DLL functions, WScript.Shell and AppleScript.
The interpreter has no WithEvents, so a test calls an event's handler itself.
"""

import re
from datetime import datetime
from decimal import Decimal
from itertools import count
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication, Workbook, _plain
from pyopenvba.interpreter._objects import VBAObject, member, method
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._values import EMPTY, NULL, VBAArray, VBADate, VBAErrorValue, error

from tests.udfs import windows
from tests.udfs.excel_cells import Com
from tests.udfs.excel_model import AddIn

_ERROR_BASE = -2146828288
_OUTSIDE_VBA = """
Function LoadLibrary(ByVal path As String) As Long
    LoadLibrary = Outside.LoadLibrary(path)
End Function
Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal line As String, ByVal mode As Long)
    Set result = Outside.Activate(line)
    XLPyDLLActivateAuto = 0
End Function
Function AppleScriptTask(script, handler, request) As String
    Outside.Run script & " " & handler & " " & request, 0, False
End Function
"""


class Outside(VBAObject):
    """Records what VBA asks of the system, and passes ``CallUDF`` to ``on_call``."""

    def __init__(self):
        self.commands, self.libraries, self.on_call, self.works = [], [], None, True

    @method
    def LoadLibrary(self, path):
        self.libraries.append(path)
        return int(self.works)

    @method
    def Activate(self, command):
        self.commands.append(command)
        return self

    @method
    def Run(self, command, style, wait):
        if not self.works:
            raise error(53, "File not found")
        assert (style, wait) == (0, False)
        self.commands.append(command)

    @method
    def CallUDF(self, module, function, arguments, workbook, caller):
        result = self.on_call(module, function, arguments, workbook, caller)
        if not isinstance(result, list):
            return result
        rows = result if isinstance(result[0], list) else [result]
        array = VBAArray([(0, len(rows) - 1), (0, len(rows[0]) - 1)])
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                assert type(value) is float or len(value) <= 255, "Excel would show #VALUE!"
                array.set([down, across], value)
        return array


class Control(VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, tag):
        self.tag = tag

    @member
    def Tag(self):
        return self.tag


class InProcess(VBAObject):
    """An object of the imitation as VBA sees it. These calls cross no process, and do not count."""

    def __init__(self, inner):
        self.inner, self.vba_type_name = inner, type(inner).__name__

    def vba_get(self, name, args=(), named=None):
        app = self.inner.app
        calls = app.calls
        try:
            found = getattr(self.inner, name)
            given = [one.inner if isinstance(one, InProcess) else _plain(one) for one in args]
            return _in_vba(found(*given) if given else found, NULL)
        except windows.ComError as failure:
            raise error(1004, str(failure)) from None
        finally:
            app.calls = calls

    def vba_iterate(self):
        return map(InProcess, self.inner.items)


def _in_vba(value, nothing=EMPTY):
    if isinstance(value, Com):
        return InProcess(value)
    if isinstance(value, tuple):
        array = VBAArray([(1, len(value)), (1, len(value[0]))])
        for down, row in enumerate(value, 1):
            for across, item in enumerate(row, 1):
                array.set([down, across], _in_vba(item))
        return array
    if isinstance(value, datetime):
        return VBADate.from_datetime(value.replace(tzinfo=None))
    if type(value) is int and value < _ERROR_BASE + 3000:
        return VBAErrorValue(value - _ERROR_BASE)
    return nothing if value is None else float(value) if isinstance(value, Decimal) else value


class Vba:
    """An Excel of pyOpenVBA's with the add-in loaded. Its workbooks are empty namesakes."""

    def __init__(self, addin, *, mac=False, outside=None):
        self.excel, self.outside = ExcelApplication(), outside or Outside()
        self.caller, self.described, self.volatile = None, {}, False
        self.window, self._macros = windows.WINDOW, count()
        self.addin = self.open(Path(addin).name)
        self._extend()
        with ExcelFile(addin) as built:
            for name in set(built.module_names()) - {"Sheet1"}:
                source = re.sub(r"(?m)^(\s*#.*?) '.*$", r"\1", built.get_module(name))
                source = strip_directives(source, constants={"Mac": mac})
                source = re.sub(r"(?m)^\s*Private Declare .*$|WithEvents ", "", source)
                kind = "document" if name == "ThisWorkbook" else "standard"
                self.excel.add_module(source, name=name, kind=kind)
        self.excel.add_module(_OUTSIDE_VBA, name="OutsideVba")

    def _extend(self):
        """Supply the members of Excel that the interpreter lacks."""
        host, app = self.excel.interpreter.host, self.excel.application
        find, get = host.global_object, app.vba_get
        host.global_object = lambda name: self.outside if name == "outside" else find(name)
        host.create = lambda kind: {"wscript.shell": self.outside}[kind.lower()]

        def vba_get(name, args=(), named=None):
            match name.lower():
                case "caller":
                    return self.caller or VBAErrorValue(2023)
                case "hwnd":
                    return self.window
                case "thisworkbook":
                    return self.addin
                case "volatile":
                    self.volatile = True
                case "macrooptions":
                    options = {key.lower(): _plain(value) for key, value in named.items()}
                    self.described[options.pop("macro")] = options
                case _:
                    return get(name, args, named)

        app.vba_get = vba_get

    def open(self, name):
        """Activate the workbook of that name, which is made if need be."""
        book = next((book for book in self.excel.workbooks() if book.name == name), None)
        if book is None:
            book = self.excel.add_workbook()
            book.name = name
        self.excel.activate_workbook(book)
        return book

    def run(self, statement):
        """Run a statement as a macro of the user's would."""
        name = f"Macro{next(self._macros)}"
        self.excel.add_module(f"Sub {name}Body()\n{statement}\nEnd Sub\n", name=name)
        self.excel.run(f"{name}Body")

    def press(self, tag):
        """Press a button, and give the request that it handed to Python."""
        self.excel.interpreter.run("McepPress", [Control(tag)])
        return self.outside.commands[-1].split()[-1] if self.outside.commands else None

    def cells(self, address, rows=None):
        cells = self.excel.sheet(1).sheet.vba_get("Range", [address])
        for cell, value in zip(cells.vba_iterate(), rows or (), strict=False):
            cell.vba_set("Formula", value)
        return cells


class Bridge:
    """Carries a worksheet function from the VBA, through xlwings' COM server, to ``excel``."""

    def __init__(self, vba, excel, call_udf):
        self.vba, self.excel, self.call_udf = vba, excel, call_udf
        vba.outside.on_call = self._call_udf
        excel.on_function = self.call

    def call(self, name, arguments, cell):
        """``cell`` is the calling cell. Another workbook is the active one meanwhile."""
        self.vba.caller = InProcess(cell)
        self.vba.open("Other.xlsx")
        self.excel.calculating.append(cell)
        try:
            return self.vba.excel.run(name, *arguments)
        finally:
            self.excel.calculating.clear()

    def _call_udf(self, module, function, *others):
        return self.call_udf(module, function, *map(self.marshalled, others))

    def marshalled(self, value):
        """As COM hands a VBA value to Python."""
        if isinstance(value, InProcess):
            assert value is self.vba.caller, "only the calling cell crosses as a range"
            return value.inner
        if isinstance(value, Workbook):
            assert value is self.vba.addin, "xlwings would look for Python code in this workbook"
            return AddIn(self.excel)
        if isinstance(value, VBAErrorValue):
            return _ERROR_BASE + value.number
        if not isinstance(value, VBAArray):
            return _plain(value)
        if value.dimensions == 1:
            return tuple(map(self.marshalled, value.elements()))
        down, across = (range(low, high + 1) for low, high in value.bounds)
        return tuple(tuple(self.marshalled(value.get([r, c])) for c in across) for r in down)
