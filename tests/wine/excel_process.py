"""Run under Wine: the process that COM and user32 take for Excel.

It owns Excel's windows, hands out the imitation's objects, and makes the calls that leave VBA.
"""

import ctypes
import socket
import sys
import time
from contextlib import suppress

import pythoncom
import pywintypes
import win32con
import win32event
import win32gui
from link import Link, Refused
from win32com.client import Dispatch
from win32com.server.exception import COMException
from win32com.server.util import NewEnum

_MISSING, _UNKNOWN_NAME, _APPLICATION_ERROR = -2147352572, -2147352570, -2146827284
_GET_OBJECT, _NATIVE_MODEL = 0x3D, 0xFFFFFFF0
_IDENTITY = 100_000
"""A dispatch identifier of our own, by which an object that comes back is recognised."""
_PUT = pythoncom.DISPATCH_PROPERTYPUT | pythoncom.DISPATCH_PROPERTYPUTREF


class Exported:
    """IDispatch for one object of the imitation."""

    def __init__(self, process, number, interface):
        self.process, self.number, self.interface = process, number, interface

    def _QueryInterface_(self, _interface):
        return 0

    def _GetTypeInfoCount_(self):
        return 1

    def _GetTypeInfo_(self, _index, _locale):
        return 0, self.process.library.GetTypeInfoOfGuid(pywintypes.IID(self.interface))

    def _GetIDsOfNames_(self, names, _locale):
        if names[0] not in self.process.identifiers:
            raise COMException(scode=_UNKNOWN_NAME)
        return (self.process.identifiers[names[0]],)

    def _Invoke_(self, member, _locale, flags, arguments):
        if member == _IDENTITY:
            return 0, -1, self.number
        given = [None if argument == _MISSING else argument for argument in arguments]
        try:
            found = self.process.link.ask("invoke", self.number, member, bool(flags & _PUT), given)
        except Refused as refusal:
            raise COMException(refusal.args[1], _APPLICATION_ERROR) from None
        if member == pythoncom.DISPID_NEWENUM:
            return 0, -1, NewEnum(found)
        # pywin32 takes a tuple for the result and the arguments passed by reference.
        return 0, -1, (_variant(found),) if isinstance(found, list) else found


def _variant(value):
    """An error cell travels as its number, which is how pywin32 gives a true one to Python."""
    return tuple(map(_variant, value)) if isinstance(value, list) else value


class ExcelProcess:
    def __init__(self, port):
        self.link = Link(socket.create_connection(("127.0.0.1", port)), self)

    def adopt(self, description):
        exported = Exported(self, *description)
        return pythoncom.WrapObject(exported, pythoncom.IID_IDispatch, pythoncom.IID_IDispatch)

    def export(self, dispatch):
        return dispatch.Invoke(_IDENTITY, 0, pythoncom.DISPATCH_PROPERTYGET, True)

    def start(self, library, names, application):
        """Gives the handle of the main window."""
        self.library, self.application = pythoncom.LoadTypeLib(library), application
        self.identifiers = {name: number for number, name in names}
        pythoncom.RegisterTypeLib(self.library, library)
        self._keep_interfaces_in_use()
        windows = [0]
        for name in ("XLMAIN", "XLDESK", "EXCEL7"):
            kind = win32gui.WNDCLASS()
            kind.lpszClassName, kind.lpfnWndProc = name, self._on_message
            win32gui.RegisterClass(kind)
            style = win32con.WS_CHILD if windows[-1] else 0
            windows.append(
                win32gui.CreateWindow(name, name, style, 0, 0, 99, 99, windows[-1], 0, 0, None)
            )
        return windows[1]

    def _keep_interfaces_in_use(self):
        """Wine 8 can wait for ever when another process lets go of an interface's last object.

        Its RpcServerUnregisterIf may miss the end of the call before. So one of each is lent out
        for good.
        """
        description, stream = self.library.GetTypeInfo(0), pythoncom.CreateStreamOnHGlobal()
        for interface, value in (
            (pythoncom.IID_IUnknown, self.application),
            (pythoncom.IID_IDispatch, self.application),
            (pythoncom.IID_IEnumVARIANT, NewEnum([])),
            (pythoncom.IID_ITypeLib, self.library),
            (pythoncom.IID_ITypeInfo, description),
            (pythoncom.IID_ITypeComp, description.GetTypeComp()),
        ):
            pythoncom.CoMarshalInterface(
                stream, interface, value, pythoncom.MSHCTX_LOCAL, pythoncom.MSHLFLAGS_TABLESTRONG
            )

    def _on_message(self, window, message, flags, wanted):
        if message != _GET_OBJECT or wanted & 0xFFFFFFFF != _NATIVE_MODEL:
            return win32gui.DefWindowProc(window, message, flags, wanted)
        interface = ctypes.create_string_buffer(bytes(memoryview(pythoncom.IID_IDispatch)))
        # pywin32 tells the address of an interface only in this text.
        address = int(repr(self.application).split()[-1].rstrip(">"), 16)
        hand_over = ctypes.windll.oleacc.LresultFromObject
        hand_over.restype = ctypes.c_ssize_t
        return hand_over(interface, ctypes.c_size_t(flags), ctypes.c_void_p(address))

    def load_library(self, path):
        """VBA passes text to a declared function in the system's code page."""
        load = ctypes.windll.kernel32.LoadLibraryA
        load.restype = ctypes.c_void_p
        if handle := load(path.encode("mbcs", "replace")):
            self.xlwings = ctypes.WinDLL(path, handle=handle)
        return bool(handle)

    def activate(self, command):
        variant = (ctypes.c_uint64 * 3)()
        if self.xlwings.XLPyDLLActivateAuto(variant, command.encode("mbcs", "replace"), 1):
            raise RuntimeError(ctypes.wstring_at(variant[1]))
        self.server = pythoncom.ObjectFromAddress(variant[1], pythoncom.IID_IDispatch)

    def call_udf(self, arguments):
        member, flags = self.server.GetIDsOfNames("CallUDF"), pythoncom.DISPATCH_METHOD
        return self.server.Invoke(member, 0, flags, True, *_variant(arguments))

    def run(self, command, style, wait):
        Dispatch("WScript.Shell").Run(command, style, wait)

    def idle(self, seconds):
        """Take calls for a while. Then say Yes to our message box, if any, and give its text."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            win32event.MsgWaitForMultipleObjects((), False, 50, win32event.QS_ALLINPUT)
            pythoncom.PumpWaitingMessages()
        box = ctypes.windll.user32.FindWindowW("#32770", "MCEP")
        if not box or not win32gui.IsWindowVisible(box):
            return None
        texts = []
        win32gui.EnumChildWindows(box, lambda part, _: texts.append(_text_of(part)), None)
        win32gui.SendMessage(box, win32con.WM_COMMAND, win32con.IDYES, 0)
        return max(texts, key=len)


def _text_of(window):
    text = ctypes.create_unicode_buffer(4096)
    ctypes.windll.user32.GetWindowTextW(window, text, len(text))
    return text.value


if __name__ == "__main__":
    with suppress(EOFError):
        ExcelProcess(int(sys.argv[1])).link.serve()
