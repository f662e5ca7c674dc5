import subprocess
import sys

from mcep_udfs.common import process
from mcep_udfs.excel import application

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
    monkeypatch.setattr(application.atexit, "unregister", dropped.append)
    application.configure_xlwings()
    assert dropped == [windows.xw._xlwindows.cleanup]
