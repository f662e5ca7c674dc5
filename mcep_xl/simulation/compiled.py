"""How the hot loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# The GNU allocator returns freed memory to the system unless it has seen a block this large, and a
# search would spend a twentieth of its time getting it back. The block is never touched.
np.empty(30 << 20, np.uint8)


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running.

    With nowhere to write, each process compiles for itself. The cache notices a change only in a
    kernel's own file, so kernels that call one another share a file. Loading one that calls an
    array's ``sum`` or ``max`` imports SciPy, so those that every solve needs use plain loops.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
    # The cache builds on classes that Numba may change, which must not stop a solve.
    with suppress(OSError, RuntimeError, ImportError, AttributeError, TypeError):
        from mcep_xl.simulation.kernel_cache import KernelCache

        cast(Any, compiled)._cache = KernelCache(function)
    return cast(Function, compiled)
