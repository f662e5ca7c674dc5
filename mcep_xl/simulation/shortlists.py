"""For each cell, the few vertices of the dual that can be its best.

A vertex is best where capacity and demand are a sum of the flows that it allows: on its tight
routes, into idle capacity where mu is zero, and out of unserved demand where psi is zero. Eight
tests each ask whether some sites' capacity covers some customers' demand. If none of a vertex's
flows adds more of that capacity than of that demand, it is not needed where the answer is yes; and
the reverse. So each pattern of answers has a short list.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.lanes import WIDTH, aligned_zeros
from mcep_xl.simulation.threads import poll
from mcep_xl.simulation.vertices import TOLERANCE, dual_vertices

_PROBES, _HOMES = 64, 6
"""The vertices on which tests are tried, one to each bit of a word; and those that suggest them."""
_NUDGE = 2.0**-47
"""Of total demand, added to each site's capacity in the tests. Exact ties then all pass, whatever
the rounding, which gives the lowest prices."""


def shortlists(gain: Floats) -> tuple[Floats, Ints, Floats]:
    """For K tables of gains (K, I, N): tests (K, N + I, 8), spans (K, 2^8, 2) and blocks.

    A test passes if its product with capacity and demand is not negative. Each pattern of passes
    has a span of the blocks (B, N + I, 8), which hold its vertices, the lowest prices first.
    """
    kinds, customers, sites = gain.shape
    found = []
    for matrix in gain:
        poll()
        found.append(_listed(matrix.tobytes(), sites))
    starts = np.cumsum([0, *(len(own_blocks) for _, _, own_blocks in found)])
    tests = aligned_zeros((kinds, sites + customers, WIDTH))
    blocks = aligned_zeros((starts[-1], sites + customers, WIDTH))
    spans = np.empty((kinds, 2**WIDTH, 2), np.int32)
    for kind, (own_tests, own_spans, own_blocks) in enumerate(found):
        tests[kind], spans[kind] = own_tests, own_spans + starts[kind]
        blocks[starts[kind] : starts[kind + 1]] = own_blocks
    return tests, spans, blocks


@lru_cache(maxsize=128)
def _listed(packed_gain: bytes, sites: int) -> tuple[Floats, np.ndarray, Floats]:
    """The same three for one table of gains."""
    gain = np.frombuffer(packed_gain).reshape(-1, sites)
    vertices = dual_vertices(gain)
    tests, listed = np.zeros((vertices.shape[1], WIDTH)), np.ones((1, len(vertices)), bool)
    if len(vertices) > 2 * WIDTH:
        flows = _Flows.of(vertices, gain)
        groups, theirs = _most_telling(flows.some(_PROBES), sites)
        tests[:sites] = (groups >> np.arange(sites)[:, None]) & 1
        tests[sites:] = _NUDGE * tests[:sites].sum(axis=0) - theirs.T
        for fails, passes in zip(*flows.needed(groups, theirs), strict=True):
            listed = np.concatenate([listed & fails, listed & passes])
        # A pattern with no vertex can arise only by rounding. It takes them all.
        listed[~listed.any(axis=1)] = True
    rows: list[int] = []
    spans: dict[bytes, tuple[int, int]] = {}
    keys = [flags.tobytes() for flags in listed]
    for key, flags in dict(zip(keys, listed, strict=True)).items():
        own, start = flags.nonzero()[0].tolist(), len(rows) // WIDTH
        rows += own + own[-1:] * (-len(own) % WIDTH)
        spans[key] = start, len(rows) // WIDTH
    blocks = vertices[rows].reshape(-1, WIDTH, vertices.shape[1]).transpose(0, 2, 1)
    return tests, np.array([spans[key] for key in keys]), blocks


class _Flows(NamedTuple):
    """Those that some vertices allow. Sets of sites are bits, and one more bit is for no site.

    Attributes:
        idle: (V,) the sites that may have idle capacity.
        routes: (V, I) where each customer may go.
    """

    idle: np.ndarray
    routes: np.ndarray

    @classmethod
    def of(cls, vertices: Floats, gain: Floats) -> "_Flows":
        sites, tolerance = gain.shape[1], 10 * TOLERANCE * gain.max()
        mu, psi, bits = vertices[:, :sites], vertices[:, sites:], 1 << np.arange(sites)
        routes = (mu[:, None] + psi[..., None] - gain <= tolerance) @ bits
        routes |= (psi <= tolerance) << sites
        return cls(((mu <= tolerance) @ bits).astype(np.int16), routes.astype(np.int16))

    def some(self, count: int) -> "_Flows":
        picked = np.arange(count) * len(self.idle) // count
        return _Flows(self.idle[picked], self.routes[picked])

    def needed(self, groups: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        """(2, C, V) whether a vertex may be needed where a test fails, and where it passes.

        The tests set groups of sites (C,) against the customers flagged in ``theirs`` (C, I).
        """
        flags, routes = theirs.T[:, :, None], self.routes.T[:, None]
        own = np.bitwise_or.reduce(routes * flags, axis=0)
        other = np.bitwise_or.reduce(routes * ~flags, axis=0) | self.idle
        return np.stack([own & ~groups[:, None], other & groups[:, None]]) != 0


def _most_telling(probes: _Flows, sites: int) -> tuple[np.ndarray, np.ndarray]:
    """Eight tests, each in turn the one that leaves the fewest pairs of probes on one list.

    They are chosen among all groups of sites, each against the customers whom it alone serves at
    some vertex, and against everyone.
    """
    groups = np.arange(1, 2**sites, dtype=np.int16)
    homes = np.vstack([probes.some(_HOMES).routes, np.zeros_like(probes.routes[:1])])
    homes = np.vstack([homes, homes & -homes])
    theirs = (homes & ~groups[:, None, None] == 0).reshape(-1, homes.shape[1])
    groups = groups.repeat(len(homes))
    needed = probes.needed(groups, theirs)
    sides = np.packbits(needed, axis=2, bitorder="little").view(np.uint64)
    beside = np.bitwise_or.reduce(sides * needed, axis=0)
    together, chosen = ~np.zeros(_PROBES, np.uint64), []
    for _ in range(WIDTH):
        chosen.append(np.bitwise_count(beside & together).sum(axis=1).argmin())
        together &= beside[chosen[-1]]
    return groups[chosen], theirs[chosen]
