"""xlwings' own Windows engine, loaded on Linux over stand-ins for pywin32 and user32.

So the tests run xlwings' real front end, Windows engine and UDF dispatcher, faults included.
Only what lies beyond COM is ours: see ``excel_model``.
"""

import atexit
import ctypes
import datetime
import importlib
import sys
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock, patch

import xlwings as xw

PROCESS = 4242
WINDOW = 77
RANGE_IID = "{00020846-0000-0000-C000-000000000046}"
CALL_REJECTED, DISCONNECTED, WRONG_THREAD = -2147418111, -2147417848, -2147417842
EXCEPTION, UNKNOWN_NAME, OVERFLOW = -2147352567, -2147352570, -2147352566

desktop = SimpleNamespace(excel=None, messages=[], answer=7)
"""The running Excel, if any, the text of each message box shown, and the button then pressed."""


class ComError(Exception):
    def __init__(self, hresult, text=""):
        details = (0, "Microsoft Excel", text, None, 0, -2146827284) if text else None
        super().__init__(hresult, text, details, None)
        self.hresult = hresult


class Dispatch:
    """The base of every COM object."""


class Time(datetime.datetime):
    """pywin32's own kind of datetime."""


windll = SimpleNamespace(
    user32=SimpleNamespace(
        GetTopWindow=lambda _: WINDOW if desktop.excel else 0,
        GetWindow=lambda *_: 0,
        MessageBoxW=lambda _owner, text, *_: desktop.messages.append(text) or desktop.answer,
    )
)


def _pywin32():
    unused = type("Unused", (), {})
    members = {
        "pywintypes": {"com_error": ComError, "error": OSError, "TimeType": Time, "IID": str},
        "pythoncom": {"ole_error": ComError, "__file__": "", "CoInitialize": lambda: None},
        "win32com.client": {
            "CDispatch": Dispatch,
            "DispatchBaseClass": unused,
            "Dispatch": lambda found: found if isinstance(found, Dispatch) else desktop.excel,
        },
        "win32com.server.util": {"unwrap": MagicMock(side_effect=ValueError)},
        "win32gui": {"FindWindowEx": lambda *_: WINDOW},
        "win32process": {
            "GetWindowThreadProcessId": lambda window: (0, PROCESS * (window == WINDOW))
        },
    }
    others = "api", "con", "event", "timezone", "com", "com.server", "com.server.dispatcher"
    modules = {}
    for name in sorted([*members, *(f"win32{end}" for end in others), "win32com.server.policy"]):
        module = modules[name] = ModuleType(name)
        vars(module).update(members.get(name, {}), __getattr__=_anything)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    return modules


def _anything(name):
    if name.startswith("__"):
        raise AttributeError(name)
    return MagicMock()


def load_engine():
    """Do what importing xlwings does on Windows, and give its COM server's module."""
    if "xlwings.com_server" not in sys.modules:
        stand_ins = _pywin32()
        sys.modules.update(stand_ins)
        libraries = {"windll": windll, "oledll": MagicMock(), "PyDLL": MagicMock()}
        with patch.multiple(ctypes, create=True, **libraries):
            importlib.import_module("xlwings.com_server")
            engine = importlib.import_module("xlwings._xlwindows")
        for name in stand_ins:
            del sys.modules[name]
        atexit.unregister(engine.cleanup)
        xw.engines.add(xw.Engine(impl=engine.engine))
        xw.engines.active = xw.engines["excel"]
        xw.func, xw.arg, xw.ret = xw.udfs.xlfunc, xw.udfs.xlarg, xw.udfs.xlret
        sys.modules.pop("mcep_udfs.formulas.dispatch", None)
    return sys.modules["xlwings.com_server"]
