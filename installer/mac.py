"""What the installer keeps on a Mac: one line of the shell's profile, for the PATH."""

import shlex
from importlib import import_module
from pathlib import Path
from typing import IO

fcntl = import_module("fcntl")

UNINSTALLER = "uninstall.command"
SCRIPTS, SUFFIX = "bin", ""
_START, _END = 'export PATH="$PATH":', " # mcep-xl\n"


def default_folder() -> Path:
    return Path.home() / "Library" / "Application Support" / "mcep-xl"


def cache_folder() -> Path:
    return Path.home() / "Library" / "Caches" / "mcep-xl"


def installed_folder() -> Path | None:
    for line in filter(_is_ours, _profile_lines()):
        return Path(shlex.split(line.removeprefix(_START))[0]).parent
    return None


def lock(stream: IO[bytes]) -> None:
    fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


def register(folder: Path, version: str) -> None:
    _set_our_line(f"{_START}{shlex.quote(str(folder / 'bin'))}{_END}")


def unregister(folder: Path) -> None:
    _set_our_line("")


def _is_ours(line: str) -> bool:
    return line.startswith(_START) and line.endswith(_END)


def _profile() -> Path:
    return Path.home() / ".zprofile"


def _profile_lines() -> list[str]:
    content = _profile().read_bytes() if _profile().exists() else b""
    return content.decode(errors="surrogateescape").splitlines(keepends=True)


def _set_our_line(ours: str) -> None:
    lines = _profile_lines()
    if "".join(filter(_is_ours, lines)) != ours:
        others = "".join(line for line in lines if not _is_ours(line))
        gap = "\n" if ours and others and not others.endswith("\n") else ""
        _profile().write_bytes(f"{others}{gap}{ours}".encode(errors="surrogateescape"))
