"""Array types.

Shapes in docstrings use S for scenarios, T for periods, I for customers and N for facilities.
An axis of length T holds periods 1..T; one of length T + 1 holds times 0..T.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A contiguous, read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def writable(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """The one kind of array that kernels are compiled for; a copy only where needed."""
    array = np.asarray(values, dtype, order="C")
    return array if array.flags.writeable else array.copy()
