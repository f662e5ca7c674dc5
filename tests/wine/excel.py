"""Someone at an Excel on the Wine PC, with the add-in that the installer left there.

The add-in's VBA runs in the interpreter, and the cells are in LibreOffice, both on Linux. All that
lies between them is real: WScript.Shell, xlwings' DLL and COM server, pywin32 and Windows Python.
"""

import inspect
import os
import socket
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pyopenvba.interpreter._objects import method
from pyopenvba.interpreter._values import error

from tests.udfs import windows
from tests.udfs.excel_model import Application
from tests.udfs.vba_host import Bridge, Outside, Vba
from tests.wine import pc, type_library
from tests.wine.link import Link, Refused

_SECONDS = 300 * pc.PATIENCE
_DEFAULT_MEMBER, _ENUMERATOR = 0, -4


@contextmanager
def running(calc):
    library = pc.DRIVE / "excel.tlb"
    type_library.compile_library(library, pc.SYSTEM)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(_SECONDS)
        script, port = r"C:\project\tests\wine\excel_process.py", str(listener.getsockname()[1])
        command = ["wine", r"C:\tests\Scripts\python.exe", script, port]
        # Python under Wine does not start unless all three are pipes.
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT)
        try:
            connection, _ = listener.accept()
            connection.settimeout(_SECONDS)
            with connection, closing(User(connection, calc, library)) as user:
                yield user
            process.wait(_SECONDS)
        finally:
            process.kill()
            os.set_blocking(process.stdout.fileno(), False)
            print((process.stdout.read() or b"").decode(errors="replace"))


class _Windows(Outside):
    def __init__(self, link):
        super().__init__()
        self.link = link

    @method
    def LoadLibrary(self, path):
        return int(self.link.ask("load_library", path))

    @method
    def Activate(self, command):
        self.commands.append(command)
        try:
            self.link.ask("activate", command)
        except Refused as refusal:
            raise error(1000, refusal.args[1]) from None
        return self

    @method
    def Run(self, command, style, wait):
        self.commands.append(command)
        self.link.ask("run", command, int(style), wait)


class User:
    """``faults`` lists what was asked of the imitation and it lacks."""

    def __init__(self, connection, calc, library):
        self.link, self.objects, self.faults, self.pressed = Link(connection, self), [], [], []
        self.excel, self.vba = Application(calc), Vba(pc.ADDIN, outside=_Windows(self.link))
        names = list(type_library.NAMES.items())
        self.vba.window = self.link.ask("start", pc.windows_path(library), names, self.excel)
        vars(self.excel)["Hwnd"] = self.vba.window
        self.bridge = Bridge(self.vba, self.excel, lambda *given: self.link.ask("call_udf", given))

    def close(self):
        for book in list(self.excel.books):
            book.Close(False)
        self.link.close()

    def call(self, name, book, *arguments):
        return self.bridge.call(name, arguments, book.Worksheets(1).Range("Z99"))

    def press(self, tag, book, until=lambda: False):
        """Gives the messages shown, once the button's process has ended or ``until`` holds."""
        self.pressed.append(tag)
        self.vba.open(book.Name)
        return self.wait_for(self.vba.press(tag), until)

    def wait_for(self, request, until=lambda: False):
        messages, deadline = [], time.monotonic() + _SECONDS
        while True:
            messages.append(self.link.ask("idle", 0.2))
            if until() or not _is_running(request):
                return "\n".join(dict.fromkeys(filter(None, messages)))
            assert time.monotonic() < deadline, (messages, self.excel.statuses[-3:])

    def export(self, value):
        self.objects.append(value)
        return len(self.objects) - 1, type_library.interface_of(type(value))

    def adopt(self, number):
        return self.objects[number]

    def invoke(self, number, member, is_put, arguments):
        try:
            return _invoke(self.objects[number], member, is_put, arguments)
        except Exception as failure:
            if not isinstance(failure, windows.ComError):
                self.faults.append(repr(failure))
            raise


def _invoke(target, member, is_put, arguments):
    if member == _ENUMERATOR:
        return list(target)
    name = "__call__" if member == _DEFAULT_MEMBER else type_library.NAMES[member]
    if is_put:
        return setattr(target, name, arguments[-1])
    if name == "Open":
        arguments[0] = pc.linux_path(arguments[0])
    found = getattr(target, name)
    if not inspect.ismethod(found):
        return found
    left_out = len(inspect.getfullargspec(found).args) - 1 - len(arguments)
    return found(*arguments, *[None] * left_out)


def _is_running(request):
    """Each process under Wine is one of Linux's too."""
    for command_line in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if request.encode() in command_line.read_bytes():
                return True
    return False
