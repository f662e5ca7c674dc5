import atexit
import subprocess
import sys

import pytest
from mcep_udfs.common import process
from mcep_udfs.excel import application
from mcep_udfs.install import doctor

from tests.udfs import windows


def test_a_started_process_leaves_excels_folder_and_logs_all_its_output(home):
    script = f"""
import os, pathlib
from mcep_udfs.common import places
from mcep_udfs.common import process
places.cache_folder = lambda: pathlib.Path({str(home / "cache")!r})
process.detach()
print("Zo\\u00eb \\u738b", pathlib.Path.cwd().name)
os.write(1, b"from a library")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout + done.stderr == b""
    log = (home / "cache" / "addin.log").read_text(encoding="utf-8")
    assert log.splitlines() == ["Zoë 王 cache", "from a library"]


def test_on_a_mac_a_message_is_an_argument_and_never_script(monkeypatch):
    commands = []
    monkeypatch.setattr(process.places, "ON_MAC", True)
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command))
    process.show_message('-e "quoted"')
    assert commands[0][-2:] == ["MCEP", '-e "quoted"']


def test_xlwings_is_stopped_from_killing_other_excels_at_exit(user, monkeypatch):
    dropped = []
    monkeypatch.setattr(atexit, "unregister", dropped.append)
    application.configure_xlwings()
    assert dropped == [windows.xw._xlwindows.cleanup]


STARTS = {
    "button": "from mcep_udfs.__main__ import main; main('')",
    "function": "import mcep_udfs.server as server; server.serve('')",
    "doctor": doctor.PROBE,
    "tests": "import mcep_udfs.excel",
}


@pytest.mark.parametrize("broken", ["xlwings", "numpy"])
@pytest.mark.parametrize("start", STARTS)
def test_a_broken_installation_kills_no_excel_and_is_logged(home, start, broken):
    """This xlwings arms its exit hook as the real one does, and the hook leaves a file."""
    package, killed = home / "xlwings", home / "killed"
    package.mkdir()
    (package / "_xlwindows.py").write_text(
        f"import atexit\n@atexit.register\ndef cleanup(): open({str(killed)!a}, 'w')"
    )
    failure = "raise ImportError('half installed')"
    rest = failure if broken == "xlwings" else "App = Book = Range = Sheet = None"
    (package / "__init__.py").write_text(f"from . import _xlwindows\n{rest}")
    (home / "numpy.py").write_text(failure)
    script = f"""
import pathlib, sys
sys.path.insert(0, {str(home)!r})
from mcep_udfs.common import places, process
places.cache_folder = lambda: pathlib.Path({str(home / "cache")!r})
process.show_message = print
{STARTS[start]}
"""
    subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert not killed.exists()
    if start in ("button", "function"):
        assert "half installed" in (home / "cache" / "failures.log").read_text(encoding="utf-8")
