"""Where compiled kernels are kept: never in the package, where pip would leave them behind.

Each folder is named by a hash of all that its code depends on. Installations that agree share it,
and the others cannot disturb it.
"""

import os
import shutil
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parents[1]
_NAME_LENGTH = 16
_UNUSED_SECONDS = 30 * 24 * 3600


def folder_for(digest: str) -> Path | None:
    """The writable folder for a hexadecimal hash, marked as in use. None if there can be none."""
    _tidy_once()
    for root in _roots():
        folder = root / digest[:_NAME_LENGTH]
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # A file, not the folder's own time, so that this also shows it to be writable.
            (folder / "used").write_bytes(b"")
            return folder
    return None


def clear() -> list[Path]:
    """Delete all the compiled kernels, and list the places that held some."""
    _remove_from_package()
    folders = _folders()
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    return sorted({folder.parent for folder in folders if not folder.exists()})


def _roots() -> list[Path]:
    """In order of preference. With no home folder the user's cache has no absolute path."""
    named = os.environ.get("NUMBA_CACHE_DIR")
    roots = [Path(named).absolute() / "mcep-xl"] if named else []
    with suppress(OSError, RuntimeError, KeyError):
        roots.append(platformdirs.user_cache_path("mcep-xl", appauthor=False))
    return [root / "compiled" for root in roots if root.is_absolute()]


def _folders() -> list[Path]:
    folders: list[Path] = []
    for root in _roots():
        with suppress(OSError):
            folders += root.glob("[0-9a-f]" * _NAME_LENGTH)
    return folders


@cache
def _tidy_once() -> None:
    _remove_from_package()
    for folder in _folders():
        with suppress(OSError):
            last_use = max(path.stat().st_mtime for path in (folder, *folder.glob("used")))
            if time.time() - last_use > _UNUSED_SECONDS:
                shutil.rmtree(folder)


def _remove_from_package() -> None:
    """Earlier releases cached there. Their files outlast pip, and hide an editable install."""
    for path in list(_PACKAGE.glob("*/__pycache__/*.nb[ic]")):
        with suppress(OSError):
            path.unlink()
