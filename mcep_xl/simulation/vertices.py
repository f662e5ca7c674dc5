"""The vertices of an allocation problem's dual, which depend on the gains alone.

The best profit for any capacity c and demand d is the least ``c @ mu + d @ psi`` over them.
"""

from functools import lru_cache
from math import comb

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.threads import poll

_MOST_VERTICES = 1000
_MOST_TRIALS = 40_000
_TOLERANCE = 1e-13


def are_few(customers: int, sites: int) -> bool:
    """Whether listing the vertices is quick, and scanning them beats a flow algorithm."""
    most = comb(customers + sites, sites)
    return most <= _MOST_VERTICES and most * 2**sites <= _MOST_TRIALS


def demand_prices(gain: Floats, prices: Floats) -> Floats:
    """(M, I) psi: what each customer gains at its best site, after paying the prices (M, N)."""
    best = np.zeros((len(prices), len(gain)))
    for site in range(gain.shape[1]):
        np.maximum(best, gain[:, site] - prices[:, site, None], out=best)
    return best


def vertex_table(gain: Floats, least_terms: int) -> tuple[Floats, Ints]:
    """The vertices to scan, for gains (T, I, N): a table (T, 2, V, terms) and counts (T, 2).

    A row holds capacity prices mu, demand prices psi, and zeros up to ``least_terms``; the lowest
    prices come first. Where capacity covers total demand some best vertex has a mu of zero, and
    otherwise some has a psi of zero, so each period has one list for each case. A repeat makes
    every count even.
    """
    periods, customers, sites = gain.shape
    lists = []
    for matrix in gain:
        poll()
        rows = _dual_vertices(matrix.tobytes(), sites)
        zero = rows <= 10 * _TOLERANCE * matrix.max()
        lists += [rows[zero[:, :sites].any(axis=1)], rows[zero[:, sites:].any(axis=1)]]
    counts = np.array([len(rows) + len(rows) % 2 for rows in lists], dtype=np.int32)
    table = np.zeros((len(lists), counts.max(), max(customers + sites, least_terms)))
    for padded, rows in zip(table, lists, strict=True):
        padded[:, : customers + sites] = rows[np.minimum(np.arange(len(padded)), len(rows) - 1)]
    return table.reshape(periods, 2, *table.shape[1:]), counts.reshape(periods, 2)


@lru_cache(maxsize=256)
def _dual_vertices(packed_gain: bytes, sites: int) -> Floats:
    """Each edge of the dual raises a set of prices together, so all are reached from zero."""
    gain = np.frombuffer(packed_gain).reshape(-1, sites)
    scale = float(gain.max()) or 1.0
    # An extra site, whose gain and price are 0, stands for leaving demand unserved.
    options = np.hstack([gain / scale, np.zeros((len(gain), 1))])
    subsets = (np.arange(1, 2**sites)[:, None] >> np.arange(sites + 1)) & 1 == 1
    frontier = np.zeros((1, sites + 1))
    found = {_keys(frontier)[0]: frontier[0]}
    while len(frontier):
        points = _next_corners(options, frontier, subsets)
        fresh = {key: p for key, p in zip(_keys(points), points, strict=True) if key not in found}
        found |= fresh
        frontier = np.array(list(fresh.values()))
    prices = np.array(list(found.values()))[:, :sites] * scale
    prices = prices[np.argsort(prices.sum(axis=1), kind="stable")]
    return np.hstack([prices, demand_prices(gain, prices)])


def _keys(points: Floats) -> list[bytes]:
    return [row.tobytes() for row in np.rint(points / _TOLERANCE).astype(np.int64)]


def _next_corners(options: Floats, points: Floats, subsets: np.ndarray) -> Floats:
    """Raise each subset's prices from each point until a customer ties; keep the vertices."""
    # best[b] is each customer's best net gain among the options in bit set b.
    best = np.full((1, len(options), len(points)), -np.inf)
    for net in options.T[:, :, None] - points.T[:, None, :]:
        best = np.concatenate([best, np.maximum(best, net)])
    lead = (best - best[::-1])[1 : len(subsets) + 1]
    step = np.where(lead > _TOLERANCE, lead, np.inf).min(axis=1)
    subset, point = np.nonzero(np.isfinite(step))
    moved = points[point] + step[subset, point, None] * subsets[subset]
    return moved[_pinned(options, moved)]


def _pinned(options: Floats, points: Floats) -> np.ndarray:
    """Whether a chain of indifferent customers ties every site's price to a price of zero."""
    bits = 1 << np.arange(options.shape[1])
    net = options.T[:, :, None] - points.T[:, None, :]
    ties = ((net >= net.max(axis=0) - 2 * _TOLERANCE) * bits[:, None, None]).sum(axis=0)
    reached = ((points <= _TOLERANCE) * bits).sum(axis=1)
    for _ in range(min(options.shape)):
        reached |= np.bitwise_or.reduce(np.where(ties & reached, ties, 0), axis=0)
    return reached == bits.sum()
