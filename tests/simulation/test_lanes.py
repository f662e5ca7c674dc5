"""The vectors and views that kernels are written in, beside NumPy."""

import numba
import numpy as np
import pytest

from mcep_xl.simulation import lanes
from mcep_xl.simulation.lanes import load, store
from mcep_xl.simulation.unchecked import view


@numba.njit
def combined(table, results):
    left, right, out = load(view(table), (1, 3)), load(view(table)[2], 1), view(results)
    store(out, 0, left + right)
    store(out, 1, 3 - left)
    store(out, 2, left * right)
    store(out, 3, min(left, right))
    store(out, 4, max(left, 0))
    store(out, 5, lanes.where(left > right, right, 7))
    return lanes.least(left), lanes.most(right), lanes.bits(left < right)


@pytest.mark.parametrize("dtype", [np.float64, np.int64])
def test_lanes_work_as_arrays_do(dtype):
    table = np.random.default_rng(0).integers(-9, 9, (3, 11)).astype(dtype)
    left, right, results = table[1, 3:], table[2, 1:9], np.zeros((6, 8), dtype)
    flags = np.packbits(left < right, bitorder="little")[0]
    assert combined(table, results) == (left.min(), right.max(), flags)
    expected = [left + right, 3 - left, left * right, np.minimum(left, right), left.clip(0)]
    assert np.array_equal(results, [*expected, np.where(left > right, right, 7)])


def test_a_view_reads_and_writes_its_array():
    @numba.njit
    def moved(values):
        rows = view(values)[1]
        rows[2, 3] = view(values)[0, 1, 2] + 0.5
        return len(rows), rows.shape[1]

    values = np.arange(24.0).reshape(2, 3, 4)
    assert moved(values) == (3, 4)
    assert values.ravel().tolist() == [*range(23), 6.5]
    with pytest.raises(numba.TypingError):
        moved(values[:, ::2])
