import ctypes
import sys

import platformdirs
import pytest
from mcep_udfs.__main__ import main
from mcep_udfs.common import places
from mcep_udfs.excel import application as driving
from mcep_udfs.formulas import functions
from mcep_udfs.formulas.timed_solve import TimedSolver
from mcep_udfs.install.build import build_addin

from mcep_xl.solvers.warmup import is_compiled
from mcep_xl.workbook.templates.examples import write_example
from tests.udfs import office, windows
from tests.udfs.excel_model import Application
from tests.udfs.models import small_model
from tests.udfs.vba_host import Bridge, Vba

INTERPRETER = "C:\\Users\\Zoë 王\\my env\\Scripts\\python.exe"


@pytest.fixture(scope="session")
def kernels():
    """A kernel chooses its cache when it is imported. In a test's own home that would be empty."""
    is_compiled("bound")


@pytest.fixture(autouse=True)
def home(kernels, tmp_path, monkeypatch):
    """No test touches the real user's folders, or sees another test's answers."""
    cache = tmp_path / "cache"
    cache.mkdir()
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: cache)
    monkeypatch.setattr(platformdirs, "user_documents_path", lambda: tmp_path / "Documents")
    monkeypatch.setattr(platformdirs, "user_config_path", lambda **_: tmp_path / "Roaming")
    monkeypatch.setattr(places.Path, "home", lambda: tmp_path)
    monkeypatch.setattr(functions, "_SOLVER", TimedSolver())
    return tmp_path


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / places.ADDIN_NAME
    path.write_bytes(build_addin(INTERPRETER))
    return path


@pytest.fixture(scope="session")
def calc(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the stand-in for Excel runs on Linux; here, press Self-test in Excel itself")
    with office.running(tmp_path_factory.mktemp("profile")) as desktop:
        yield desktop


@pytest.fixture
def user(calc, addin, home, monkeypatch):
    """Someone at a Windows Excel that has the add-in."""
    monkeypatch.setattr(ctypes, "windll", windows.windll, raising=False)
    monkeypatch.setattr(driving, "RETRY_SECONDS", 0.05)
    monkeypatch.setattr(driving, "_PAUSE_SECONDS", 0.0)
    user = User(Application(calc), Vba(addin), home)
    windows.desktop.excel, windows.desktop.messages = user.excel, []
    driving.configure_xlwings()
    yield user
    user.excel.busy = False
    for book in list(user.excel.books):
        book.Close(False)


class User:
    def __init__(self, excel, vba, folder):
        self.excel, self.vba, self.folder = excel, vba, folder
        self.bridge = Bridge(vba, excel, windows.load_engine().XLPython().CallUDF)

    def open(self, example=None, name="Plan é=1 & 50%.xlsx", **settings):
        """Open an example, or else the small model, and type settings into it without saving."""
        path = self.folder / name
        write_example(example, path) if example else small_model(path)
        book = self.excel.Workbooks.Open(path)
        for key, value in settings.items():
            self.named(book, f"mcep_{key}").DataArray = ((value,),)
        return book

    @staticmethod
    def named(book, name):
        return book.document.NamedRanges.getByName(name).ReferredCells

    @staticmethod
    def xlwings(book):
        return driving.find_book(str(windows.PROCESS), book.Name)[1]

    def press(self, tag, book):
        """Run the button's VBA, then the Python that it starts. Gives the messages shown."""
        self.vba.open(book.Name)
        windows.desktop.messages = []
        main(self.vba.press(tag))
        return "\n".join(windows.desktop.messages)

    def call(self, name, book, *arguments):
        return self.bridge.call(name, arguments, book.Worksheets(1).Range("Z99"))
