"""``install``, ``uninstall`` and ``doctor``, in a home folder and a registry of the tests' own."""

import subprocess
import sys
from contextlib import nullcontext
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from mcep_udfs.common import places, process
from mcep_udfs.install import doctor, installation
from mcep_udfs.install.build import is_current
from typer.testing import CliRunner

from mcep_xl import runtime
from mcep_xl.cli import job
from mcep_xl.cli.app import app

OFFICE = r"Microsoft\Office\16.0"
EXCEL = "HKLM", r"Software\Microsoft\Windows\CurrentVersion\App Paths\excel.exe", ""


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    return result.exit_code, result.output


def files(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def machine(home, monkeypatch):
    """A healthy Windows, whose ``registry`` and ``defender`` a test may change."""
    state = SimpleNamespace(registry={EXCEL: "EXCEL.EXE"}, defender="", compiled=[])
    (home / "Applications" / "Microsoft Excel.app").mkdir(parents=True)
    python = home / "env" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    for bits in (32, 64):
        (home / "env" / f"xlwings{bits}-{metadata.version('xlwings')}.dll").touch()

    def query(key, name):
        if (*key, name) not in state.registry:
            raise FileNotFoundError
        return state.registry[*key, name], 4

    winreg = SimpleNamespace(HKEY_LOCAL_MACHINE="HKLM", HKEY_CURRENT_USER="HKCU")
    winreg.OpenKey, winreg.QueryValueEx = lambda *key: nullcontext(key), query
    monkeypatch.setattr(doctor, "import_module", lambda _: winreg)
    monkeypatch.setattr(doctor, "_output", lambda *_: (True, state.defender))
    monkeypatch.setattr(doctor, "tempfile", SimpleNamespace(gettempdir=lambda: home))
    monkeypatch.setattr(job, "compile_once", lambda: state.compiled.append(True))
    monkeypatch.setattr(places, "ON_WINDOWS", True)
    monkeypatch.setattr(places, "ON_MAC", False)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(sys, "base_prefix", str(home))
    return state


def test_install_to_builds_into_the_folder_and_changes_nothing_else(home, monkeypatch):
    monkeypatch.setattr(places, "ON_MAC", False)
    assert run("install", "--to", home / "my add-ins")[0] == 0
    (built,) = files(home)
    assert built == home / "my add-ins" / "mcep-xl.xlam"
    assert is_current(built, sys.executable)


def test_without_excel_install_points_to_the_folder_option(monkeypatch):
    monkeypatch.setattr(places, "ON_WINDOWS", False)
    monkeypatch.setattr(places, "ON_MAC", False)
    status, output = run("install")
    assert (status, "--to FOLDER" in output) == (2, True)
    assert run("uninstall") == (0, "The add-in is not installed.\n")
    status, output = run("doctor")
    assert (status, "was not checked" in output) == (0, True)


@pytest.mark.parametrize(("mac", "folder", "count"), [(False, "XLSTART", 1), (True, "Excel", 2)])
def test_uninstall_removes_just_what_install_wrote(machine, home, monkeypatch, mac, folder, count):
    monkeypatch.setattr(places, "ON_MAC", mac)
    monkeypatch.setattr(places, "ON_WINDOWS", not mac)
    places.startup_folder().mkdir(parents=True)
    (places.startup_folder() / "PERSONAL.XLSB").touch()
    before = files(home)
    assert run("doctor")[0] == 1
    assert run("install")[0] == run("doctor")[0] == 0
    assert machine.compiled
    assert len(files(home) - before - {places.report_file()}) == count
    assert next(home.rglob("*.xlam")).parent.name == folder
    assert run("uninstall")[0] == 0
    assert files(home) == before


def test_an_add_in_that_excel_holds_open_asks_to_close_excel(machine, monkeypatch):
    def locked(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "replace", locked)
    status, output = run("install")
    assert (status, "If Excel is open, close it" in output) == (1, True)


def test_doctor_names_each_fault_with_its_remedy(machine, home, monkeypatch):
    def remedies():
        return " ".join(check.remedy for check in doctor.diagnose() if not check.holds)

    (addin,) = installation.install()
    machine.defender = f"{doctor._CHILD_PROCESS_RULE.upper()}\nanother-rule\n2\n1\n"
    machine.registry["HKCU", rf"Software\{OFFICE}\Excel\Security", "RequireAddinSig"] = 1
    machine.registry["HKCU", rf"Software\Policies\{OFFICE}\Excel\Security", "RequireAddinSig"] = 0
    version = "{}.{}".format(*sys.version_info)
    wrappers = home / "gen_py" / version / f"{doctor._EXCEL_LIBRARY}x0x1x9"
    wrappers.mkdir(parents=True)
    (wrappers / "__init__.py").touch()
    assert remedies() == ""

    (wrappers / "__init__.py").unlink()
    assert f"delete the folder {home / 'gen_py'}" in remedies()
    machine.defender = f"{doctor._CHILD_PROCESS_RULE.upper()}\nanother-rule\n1\n2\n"
    machine.registry["HKCU", rf"Software\Policies\{OFFICE}\Excel\Security", "RequireAddinSig"] = 1
    next(home.rglob("xlwings64*")).unlink()
    addin.write_bytes(b"damaged")
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\Python")
    monkeypatch.setattr(sys, "executable", sys.executable.replace("Scripts", "100%"))
    found = remedies()
    for remedy in ("child proc", "signed", "force-reinstall", "xl install", "python.org", "plain"):
        assert remedy in found


def test_a_button_imports_nothing_from_the_workbooks_folder(tmp_path):
    (tmp_path / "platformdirs.py").write_text("raise SystemExit(7)")
    command = [sys.executable, *doctor.PYTHON_FLAGS, "-c", "import mcep_udfs.__main__"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 0
    assert subprocess.run(command[:1] + command[3:], cwd=tmp_path).returncode == 7


def test_doctor_does_not_pass_a_pc_with_no_excel(machine):
    installation.install()
    del machine.registry[EXCEL]
    status, output = run("doctor")
    assert (status, "FAILED  Excel is installed" in output) == (1, True)


def test_doctor_knows_defenders_rule_against_calls_to_windows(machine):
    installation.install()
    machine.defender = "92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B\n1\n"
    status, output = run("doctor")
    assert (status, "Block Win32 API calls from Office macros" in output) == (1, True)


def test_with_no_visual_cpp_runtime_every_command_says_what_to_get(machine, monkeypatch):
    def compile_once():
        raise ImportError("DLL load failed while importing _typeconv")

    monkeypatch.setattr(runtime, "is_missing", lambda: True)
    monkeypatch.setattr(job, "compile_once", compile_once)
    monkeypatch.setattr(doctor, "_output", lambda *_: (False, "ImportError: DLL load failed"))
    for command in ("install", "doctor"):
        status, output = run(command)
        assert (status, "vc_redist.x64.exe" in output, " pip" in output) == (1, True, False)
    assert "vc_redist.x64.exe" in process.log_failure(ImportError("DLL load failed"))


def test_the_report_has_the_checks_and_failures_but_nothing_of_a_model(machine, home):
    secret = "Northgate 48213.77"
    try:
        try:
            {}[secret]
        except KeyError as error:
            raise ValueError(
                f'{secret}\n  File "{secret}", line 1\nImportError: {secret}'
            ) from error
    except ValueError as error:
        process.log(error)
    places.log_file().write_text(secret, encoding="utf-8")
    assert str(places.report_file()) in run("doctor")[1]
    report = places.report_file().read_text(encoding="utf-8")
    for wanted in ("FAILED  The add-in is in", "KeyError", "ValueError", "but_nothing_of", "numba"):
        assert wanted in report
    for private in (*secret.split(), str(home)):
        assert private not in report
