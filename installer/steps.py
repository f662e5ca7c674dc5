"""Installing, upgrading and removing.

Each version gets an environment of its own. The add-in and the command are pointed at it only once
it has solved a model, and the earlier one is deleted last.
"""

import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from . import SOURCE, Failure
from .environment import Environment, system

_LOG, _LOCK = "install.log", "install.lock"
_OURS = ("env-*", "old-*", "bin", "installer", system.UNINSTALLER, _LOG)
_CHANGE_ADDIN = """
from mcep_udfs.install import installation
try:
    installation.{}()
except OSError as error:
    raise SystemExit(error)
"""


def install(parent: Path | None) -> int:
    """The exit status: 0, or 2 if mcep-xl is installed and doctor finds a fault."""
    earlier = system.installed_folder()
    folder = parent.absolute() / "mcep-xl" if parent else earlier or system.default_folder()
    if folder.exists() and any(folder.iterdir()) and not (folder / _LOCK).exists():
        raise Failure(f"{folder} holds other files. Move them, or name another place with --to.")
    print(f"Installing mcep-xl in {folder}\nThis takes a few minutes. Close Excel meanwhile.\n")
    with _locked(folder):
        new = Environment(folder / f"env-{secrets.token_hex(3)}", folder / _LOG)
        new.log.write_bytes(b"")
        version = _prepare(new, is_upgrade=earlier is not None)
        has_command = _put_to_use(new, version, earlier)
        if has_command:
            for old in set(folder.glob("env-*")) - {new.folder}:
                _remove(old)
    print("4 of 4: checking this computer")
    is_well = (
        subprocess.run([new.program("python"), "-I", "-m", "mcep_xl", "doctor"]).returncode == 0
    )
    print(f"\nmcep-xl {version} is installed. You may delete the folder that you unpacked.")
    if has_command:
        print("The command mcep-xl works in any new terminal window.")
    if is_well:
        print("Start Excel, open the MCEP tab, and press Self-test.")
    else:
        print("But Excel may not be able to use it yet: see the lines above that begin FAILED.")
    return 0 if is_well and has_command else 2


def _prepare(new: Environment, *, is_upgrade: bool) -> str:
    """Up to the step that makes Excel use the new version, which is one atomic write."""
    try:
        print("1 of 4: installing the packages")
        new.create()
        print("2 of 4: compiling the solver, and solving an example")
        new.try_out()
        version = new.mcep_xl("The new version does not start.", "--version").split()[-1]
        print("3 of 4: adding the MCEP tab to Excel")
        _change_addin(new, "install")
    except BaseException as error:
        _remove(new.folder)
        if not isinstance(error, Failure | OSError):
            raise
        state = "The earlier version is unchanged." if is_upgrade else "mcep-xl is not installed."
        raise Failure(f"{error}\n\n{state} The details are in\n{new.log}") from None
    return version


def _change_addin(environment: Environment, action: str) -> None:
    """Excel locks the add-in while it runs, so someone at the keyboard may close it and go on."""
    while True:
        try:
            environment.python(
                "The add-in could not be changed.", "-c", _CHANGE_ADDIN.format(action)
            )
            return
        except Failure as failure:
            if not sys.stdin.isatty() or not _agrees(f"{failure}\nTry again?"):
                raise


def _agrees(question: str) -> bool:
    try:
        return input(f"{question} Type y or n, and press Enter: ").strip().lower().startswith("y")
    except EOFError:
        return False


def _put_to_use(new: Environment, version: str, earlier: Path | None) -> bool:
    """Whether the command and the uninstaller are in place. Excel needs neither."""
    folder, launcher = new.folder.parent, new.program("mcep-xl")
    try:
        (folder / "bin").mkdir(exist_ok=True)
        _remove(folder / "bin" / launcher.name, into=folder)
        shutil.copy(launcher, folder / "bin")
        _remove(folder / "installer")
        shutil.copytree(SOURCE / "installer", folder / "installer", dirs_exist_ok=True)
        shutil.copy(SOURCE / system.UNINSTALLER, folder)
        if earlier and earlier.resolve() != folder.resolve():
            system.unregister(earlier)
            _remove_installation(earlier)
        system.register(folder, version)
    except OSError as error:
        print(f"The command could not be set up ({error}). Run this again, or use\n{launcher}")
        return False
    return True


def uninstall() -> None:
    folder = system.installed_folder() or system.default_folder()
    if not (folder / _LOCK).exists():
        system.unregister(folder)
        print("The installer has left nothing on this computer.")
        return
    with _locked(folder):
        for found in folder.glob("env-*"):
            environment = Environment(found, folder / _LOG)
            if _starts(environment):
                _change_addin(environment, "uninstall")
                break
        else:
            print("If Excel has an MCEP tab, delete mcep-xl.xlam from its start-up folder.")
        system.unregister(folder)
    _remove_installation(folder)
    shutil.rmtree(system.cache_folder(), ignore_errors=True)
    print("mcep-xl is removed. Your workbooks, and Python, are as they were.")
    if folder.exists():
        print(f"Some files were in use, or are not ours. You may delete {folder}")


def _starts(environment: Environment) -> bool:
    try:
        environment.python("", "-c", "import mcep_udfs.install.installation")
    except Failure:
        return False
    return True


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The lock file also marks the folder as ours."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / _LOCK).open("ab") as stream:
        try:
            system.lock(stream)
        except OSError:
            raise Failure("The installer is already running in another window.") from None
        for leftover in folder.glob("old-*"):
            _remove(leftover)
        yield


def _remove_installation(folder: Path) -> None:
    # Moved out, since a script that is running goes only when it ends.
    _remove(folder / system.UNINSTALLER, into=folder.parent)
    for path in [path for pattern in _OURS for path in folder.glob(pattern)]:
        _remove(path)
    with suppress(OSError):
        if [path.name for path in folder.iterdir()] == [_LOCK]:
            (folder / _LOCK).unlink()
            folder.rmdir()


def _remove(path: Path, into: Path | None = None) -> None:
    """Renamed first: Windows refuses that for a folder in use, and allows it for a running program.

    What cannot be deleted now goes at the next run.
    """
    with suppress(OSError):
        path = path.rename((into or path.parent) / f"old-{secrets.token_hex(3)}")
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
