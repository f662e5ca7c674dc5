"""The vertices of an allocation problem's dual, which depend on the gains alone.

The best profit for any capacity c and demand d is the least ``c @ mu + d @ psi`` over them.
"""

from math import comb

import numpy as np

from mcep_xl.model.arrays import Floats

_MOST_VERTICES = 1000
_MOST_TRIALS = 40_000
TOLERANCE = 1e-13
"""Of the largest gain: prices that are closer than this are the same."""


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


def dual_vertices(gain: Floats) -> Floats:
    """(V, N + I) capacity prices mu and demand prices psi, for gains (I, N); the lowest mu first.

    Each edge of the dual raises a set of prices together, so all are reached from zero.
    """
    sites = gain.shape[1]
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
    return [row.tobytes() for row in np.rint(points / TOLERANCE).astype(np.int64)]


def _next_corners(options: Floats, points: Floats, subsets: np.ndarray) -> Floats:
    """Raise each subset's prices from each point until a customer ties; keep the vertices."""
    # best[b] is each customer's best net gain among the options in bit set b.
    best = np.full((1, len(options), len(points)), -np.inf)
    for net in options.T[:, :, None] - points.T[:, None, :]:
        best = np.concatenate([best, np.maximum(best, net)])
    lead = (best - best[::-1])[1 : len(subsets) + 1]
    step = np.where(lead > TOLERANCE, lead, np.inf).min(axis=1)
    subset, point = np.nonzero(np.isfinite(step))
    moved = points[point] + step[subset, point, None] * subsets[subset]
    return moved[_pinned(options, moved)]


def _pinned(options: Floats, points: Floats) -> np.ndarray:
    """Whether a chain of indifferent customers ties every site's price to a price of zero."""
    bits = 1 << np.arange(options.shape[1])
    net = options.T[:, :, None] - points.T[:, None, :]
    ties = ((net >= net.max(axis=0) - 2 * TOLERANCE) * bits[:, None, None]).sum(axis=0)
    reached = ((points <= TOLERANCE) * bits).sum(axis=1)
    for _ in range(min(options.shape)):
        reached |= np.bitwise_or.reduce(np.where(ties & reached, ties, 0), axis=0)
    return reached == bits.sum()
