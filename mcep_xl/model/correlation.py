"""Giving independent shocks a correlation. Sums avoid BLAS, whose rounding follows its threads."""

from functools import lru_cache

import numpy as np

from mcep_xl.model.arrays import Floats

_BLOCK = 128
_LEAST_PIVOT = 1e-8


def cholesky_factor(matrix: Floats) -> Floats:
    """A lower triangular L with ``L @ L.T`` the matrix, which may be singular."""
    return _factor(matrix.tobytes(), len(matrix))


def least_eigenvalue(matrix: Floats) -> float:
    return _least_eigenvalue(matrix.tobytes(), len(matrix))


def correlate(factor: Floats, shocks: Floats) -> Floats:
    """``factor`` times each set of shocks (..., I), leaving out its blocks of zeros."""
    blocks = [
        np.einsum("...j,ij->...i", shocks[..., :end], factor[end - _BLOCK : end, :end])
        for end in range(_BLOCK, len(factor) + _BLOCK, _BLOCK)
    ]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=-1)


@lru_cache(maxsize=2)
def _least_eigenvalue(packed: bytes, size: int) -> float:
    return float(np.linalg.eigvalsh(np.frombuffer(packed).reshape(size, size))[0])


@lru_cache(maxsize=2)
def _factor(packed: bytes, size: int) -> Floats:
    """By blocks of columns, skipping zero pivots. A study's variants share the result."""
    matrix = np.frombuffer(packed).reshape(size, size)
    lower = np.zeros_like(matrix)
    for first in range(0, size, _BLOCK):
        columns, known = slice(first, first + _BLOCK), lower[first:, :first]
        panel = matrix[first:, columns] - np.einsum("ik,jk->ij", known, known[:_BLOCK])
        block = lower[first:, columns]
        for column in range(block.shape[1]):
            rest = panel[column:, column] - (block[column:] * block[column]).sum(axis=1)
            if rest[0] > _LEAST_PIVOT:
                block[column:, column] = rest / np.sqrt(rest[0])
    return lower
