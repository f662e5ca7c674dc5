import numpy as np
import pytest

from mcep_xl.simulation.shortlists import shortlists
from mcep_xl.simulation.vertices import dual_vertices
from tests.networks import network


@pytest.mark.parametrize("shape", [(5, 5), (12, 3), (4, 6), (40, 1)])
def test_a_cell_s_list_is_short_and_holds_its_best_vertex_with_the_lowest_prices(shape):
    gain, random = network(1, *shape, 1).economics.gain, np.random.default_rng(0)
    vertices, (tests, spans, blocks) = dual_vertices(gain[0]), shortlists(gain)
    cells = random.integers(0, 4, (300, sum(shape))) / 10
    cells[:, : shape[1]] *= shape[0] // shape[1] or 1
    lengths = []
    for cell in cells[cells[:, shape[1] :].any(axis=1)]:
        first, last = spans[0, np.packbits(cell @ tests[0] >= 0, bitorder="little")[0]]
        listed = blocks[first:last].transpose(0, 2, 1).reshape(-1, len(cell))
        best = vertices[vertices @ cell <= (vertices @ cell).min() + 1e-8]
        assert (listed == best[0]).all(axis=1).any()
        lengths.append(len(listed))
    assert np.mean(lengths) < len(vertices) / 3
