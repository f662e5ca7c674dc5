"""Numba's cache on disk, moved to our own folders for our kernels alone.

Numba's own setting is for the whole process, and falls back on the folder of the source.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import caching
from numba.core.runtime import rtsys

from mcep_xl.simulation.cache_folders import folder_for
from mcep_xl.version import VERSION

_LOCK_SECONDS = 5
_COMPILER_FILES = ("compiled.py", "lanes.py", "unchecked.py")


@cache
def _folder(source: str) -> Path | None:
    """For the kernels of one source file, under this release, compiler and set of options.

    Kernels may also call the plain functions of a ``*_step.py`` file beside them.
    """
    digest = hashlib.sha256(f"{VERSION} {numba.__version__} {sys.version_info[:2]}".encode())
    shared = sorted(Path(source).parent.glob("*_step.py"))
    for path in (Path(source), *shared, *map(Path(__file__).with_name, _COMPILER_FILES)):
        digest.update(path.read_bytes())
    return folder_for(digest.hexdigest())


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], source: str, folder: Path) -> None:
        self._py_file, self._line, self._folder = source, function.__code__.co_firstlineno, folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator | None":
        folder = _folder(source)
        return None if folder is None else cls(function, source, folder)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: list[Any] = [_Locator]  # noqa: RUF012


class KernelCache(caching.FunctionCache):
    """One kernel's cache. A full disk or a damaged file costs a compilation, and no more.

    Processes take turns, as two that saved at once could file one's code under the other's types.
    """

    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        lock = Path(self.cache_path, f"{Path(inspect.getfile(function)).stem}.lock")
        self._turn = FileLock(lock, timeout=_LOCK_SECONDS)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method first imports all that compiling needs, SciPy too. Loading needs only
        # its memory manager.
        rtsys.initialize(target_context)
        with suppress(OSError), self._turn:
            try:
                return self._load_overload(sig, target_context)
            except Exception:  # Unpickling a damaged file can raise anything.
                self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError), self._turn:
            super().save_overload(sig, data)
