"""What the installer keeps in this user's registry: the PATH, and the entry in Settings > Apps."""

import ctypes
import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO

winreg, msvcrt = import_module("winreg"), import_module("msvcrt")

UNINSTALLER = "uninstall.cmd"
SCRIPTS, SUFFIX = "Scripts", ".exe"
_ENTRY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\mcep-xl"
_ALL_WINDOWS, _SETTING_CHANGED, _UNLESS_HUNG = 0xFFFF, 0x1A, 2


def default_folder() -> Path:
    return Path(os.environ["LOCALAPPDATA"], "Programs", "mcep-xl")


def cache_folder() -> Path:
    return Path(os.environ["LOCALAPPDATA"], "mcep-xl")


def installed_folder() -> Path | None:
    folder, _ = _read(_ENTRY, "InstallLocation")
    return Path(folder) if folder else None


def lock(stream: IO[bytes]) -> None:
    msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)


def register(folder: Path, version: str) -> None:
    details = {
        "DisplayName": "mcep-xl",
        "DisplayVersion": version,
        "InstallLocation": str(folder),
        "UninstallString": f'"{folder / UNINSTALLER}"',
    }
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _ENTRY) as key:
        for name, value in details.items():
            winreg.SetValueEx(key, name, 0, winreg.REG_SZ, value)
    _set_on_path(folder / "bin", is_wanted=True)


def unregister(folder: Path) -> None:
    _set_on_path(folder / "bin", is_wanted=False)
    with suppress(FileNotFoundError):
        winreg.DeleteKey(winreg.HKEY_CURRENT_USER, _ENTRY)


def _read(path: str, name: str) -> tuple[str, int]:
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, path) as key:
            return winreg.QueryValueEx(key, name)
    except FileNotFoundError:
        return "", winreg.REG_EXPAND_SZ


def _set_on_path(folder: Path, *, is_wanted: bool) -> None:
    """Not with setx, which cuts a long PATH short and expands the variables in it."""
    before, kind = _read("Environment", "Path")
    entries = [entry for entry in before.split(";") if Path(entry) != folder] if before else []
    if is_wanted:
        entries.append(str(folder))
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
        winreg.SetValueEx(key, "Path", 0, kind, ";".join(entries))
    announce = getattr(ctypes, "windll").user32.SendMessageTimeoutW  # noqa: B009 (only on Windows)
    announce(_ALL_WINDOWS, _SETTING_CHANGED, 0, "Environment", _UNLESS_HUNG, 2000, None)
