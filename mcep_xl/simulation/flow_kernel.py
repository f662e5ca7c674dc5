"""Allocation on any network: shortest augmenting paths between sites, from any starting prices.

The problem is balanced by a last site that takes unserved demand and a last customer that takes
idle capacity, both with zero gains. Each customer starts at its best site under the starting
prices. Excess then passes from overfull sites to underfull ones along the cheapest chain of
reassignments, and prices rise just enough that every customer stays at a best site.

The search compares gains as integers ("ticks"), so that ties are exact. Their lowest bits are
left free to carry an index, which makes finding a minimum and where it lies one vector operation.
"""

import numpy as np
from numpy.typing import NDArray

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation import lanes
from mcep_xl.simulation.compiled import kernel
from mcep_xl.simulation.lanes import WIDTH, load, spread, store
from mcep_xl.simulation.unchecked import keep, view

Longs = NDArray[np.int64]

_LARGEST = 1 << 57
_FAR = 1 << 60
_REACH, _OFFSET, _SCANNED, _DISTANCE, _PLACE, _STALE, _KEPT, _ROWS = range(8)
"""The rows of a search's labels."""


def in_ticks(gain: Floats) -> tuple[Longs, float, int]:
    """Gains (K, I, N) balanced and padded to whole lanes; a tick's worth; and the index mask."""
    periods, customers, sites = gain.shape
    width = lanes.padded(sites + 1)
    step = 2 << (width - 1).bit_length()
    tick = float(np.ldexp(1.0, np.frexp(gain.max())[1])) / _LARGEST
    ticks = lanes.aligned_zeros((periods, customers + 1, width), np.int64)
    for matrix, padded in zip(gain, ticks, strict=True):
        padded[:customers, :sites] = np.rint(matrix / (tick * step))
    ticks *= step
    return ticks, tick, step - 1


@kernel
def flow_cells(
    ticks: Longs,
    kinds: Ints,
    tick: float,
    mask: int,
    penalty: Floats,
    capacity: Floats,
    demand: Floats,
    wanted: np.ndarray,
    profit: Floats,
    prices: Floats,
    warm: bool,
    served: Floats,
    met: Floats,
    demand_prices: Floats,
    routes: Floats,
    amounts: Floats,
    moves: Floats,
    flows: Floats,
) -> None:
    """Fill profit (S, T) and prices (S, T, N) where ``wanted``. Period t has ``ticks[kinds[t]]``.

    Unless they are empty, also fill the demand ``served`` at each site (S, T, N), and each
    customer's demand ``met`` and dual price (S, T, I). The same goes for the ``flows`` on the
    routes (S, T, I * N), which must start at 0.

    Unless ``moves`` (S, T, P) is empty, each cell has gains of its own, and ``ticks`` gives only
    their shape: ``routes`` plus ``moves`` times ``amounts`` (P, I, N).

    A cell starts from its own ``prices`` if ``warm``, and otherwise from the previous period's.
    """
    paths, periods, sites = capacity.shape
    customers, width = demand.shape[2], ticks.shape[2]
    memory = (
        np.zeros((sites + 1, customers + 1)), np.empty((sites + 1, customers + 2), np.int64),
        np.empty((sites + 1, width), np.int64), np.empty(width, np.int64), np.zeros(width),
        np.empty((_ROWS, width), np.int64), np.empty((3, customers), np.int64),
    )  # fmt: skip
    flow, members, moving = view(memory[0]), view(memory[1]), view(memory[2])
    price, excess, labels, ties = view(memory[3]), view(memory[4]), view(memory[5]), view(memory[6])
    moved, own_gain = np.empty((customers, sites)), np.zeros((customers + 1, width), np.int64)
    for s in range(paths):
        for t in range(periods):
            if not wanted[s, t]:
                continue
            gain, needs, held = view(ticks)[kinds[t]], view(demand)[s, t], view(capacity)[s, t]
            if len(moves):
                tick = _own_ticks(routes[kinds[t]], amounts, moves[s, t], mask, moved, own_gain)
                gain = view(own_gain)
            for n in range(sites, width):
                price[n] = _FAR if n > sites else 0
            for n in range(sites):
                start = prices[s, t, n] if warm else prices[s, t - 1, n] if t else 0.0
                start = min(start / tick, _LARGEST)
                price[n] = np.int64(start) & ~mask if held[n] > 0.0 else _FAR
            tolerance = _assign(gain, mask, held, needs, price, excess, flow, members, ties, labels)
            for n in range(sites + 1):
                labels[_STALE, n] = 1
            for source in range(sites + 1):
                kept = 0
                while excess[source] > tolerance and kept >= 0:
                    kept = _drain(
                        gain, mask, source, kept, tolerance, price, excess, flow, members, moving,
                        labels,
                    )  # fmt: skip
            value = 0.0
            for i in range(customers):
                value -= penalty[t, i] * needs[i]
            if len(met):
                met[s, t] = 0.0
            for n in range(sites + 1):
                used = 0.0
                for k in range(1, members[n, 0] + 1):
                    i = members[n, k]
                    value += gain[i, n] * tick * flow[n, i]
                    if gain[i, n] > 0:
                        used += flow[n, i]
                        if len(met):
                            met[s, t, i] += flow[n, i]
                        if len(flows):
                            flows[s, t, i * sites + n] = flow[n, i]
                    flow[n, i] = 0.0
                if n < sites and len(served):
                    served[s, t, n] = used
            profit[s, t] = value
            _price_empty_sites(gain, sites, price, members, ties[0])
            for n in range(sites):
                prices[s, t, n] = max(price[n], 0) * tick
            for i in range(customers if len(demand_prices) else 0):
                best = 0
                for n in range(sites):
                    best = max(best, gain[i, n] - max(price[n], 0))
                demand_prices[s, t, i] = best * tick
    keep((memory, own_gain))


@kernel
def _own_ticks(
    routes: Floats, amounts: Floats, moves: Floats, mask: int, moved: Floats, gain: Longs
) -> float:
    """Fill one cell's ``gain`` as ``in_ticks`` would, and return a tick's worth."""
    customers, sites = routes.shape
    largest = 1e-200
    for i in range(customers):
        for n in range(sites):
            value = routes[i, n]
            for p in range(len(moves)):
                value += moves[p] * amounts[p, i, n]
            moved[i, n] = max(value, 0.0)
            largest = max(largest, value)
    scale = _LARGEST / largest
    for i in range(customers):
        for n in range(sites):
            gain[i, n] = np.int64(moved[i, n] * scale) & ~mask
    return largest / _LARGEST


@kernel
def _assign(
    gain: Longs,
    mask: int,
    capacity: Floats,
    demand: Floats,
    price: Longs,
    excess: Floats,
    flow: Floats,
    members: Longs,
    ties: Longs,
    labels: Longs,
) -> float:
    """Send everyone to a best site. Returns the amount below which an excess is only rounding.

    ``members[n, 0]`` counts the customers at site n, who follow it in the row.
    """
    sites, idle = len(capacity), len(demand)
    total = 0.0
    for i in range(idle):
        total += demand[i]
    for n in range(sites):
        excess[n] = -min(capacity[n], 2.0 * total)
        if total == 0.0:
            price[n] = 0
    for n in range(sites + 1):
        members[n, 0] = 0
    rising, falling, tied = labels[0], labels[1], 0
    for n in range(0, len(price), WIDTH):
        store(rising, n, lanes.counting() + n - load(price, n))
        store(falling, n, mask - n - lanes.counting() - load(price, n))
    for i in range(idle):
        last = first = spread(0)
        for n in range(0, len(price), WIDTH):
            last = max(last, load(gain, (i, n)) + load(rising, n))
            first = max(first, load(gain, (i, n)) + load(falling, n))
        ties[1, i], ties[2, i] = lanes.most(last) & mask, mask - (lanes.most(first) & mask)
    for i in range(idle):
        home, other = ties[1, i], ties[2, i]
        if home == other or demand[i] <= 0.0:
            _place(home, i, demand[i], excess, flow, members)
        else:
            ties[0, tied], ties[1, tied], ties[2, tied] = i, home, other
            tied += 1
    _share_ties(ties, tied, demand, price, excess, flow, members, labels)
    excess[sites] = 0.0
    for n in range(sites + 1):
        if n == sites or (price[n] == 0 and excess[n] < 0.0):
            members[n, 0] += 1
            members[n, members[n, 0]] = idle
            flow[n, idle] = 1e300 if n == sites else -excess[n]
        if n < sites:
            excess[n] += flow[n, idle]
            excess[sites] -= excess[n]
    return 1e-14 * total


@kernel
def _place(
    site: int, customer: int, amount: float, excess: Floats, flow: Floats, members: Longs
) -> None:
    if amount > 0.0:
        members[site, 0] += 1
        members[site, members[site, 0]] = customer
        flow[site, customer] = amount
        excess[site] += amount


@kernel
def _share_ties(
    ties: Longs, count: int, demand: Floats, price: Longs, excess: Floats, flow: Floats,
    members: Longs, scratch: Longs,
) -> None:  # fmt: skip
    """Split the customers who have two best sites, so that sites with a price are just full.

    The columns of ``ties`` hold a customer and its sites. Under the prices of a similar cell these
    form a forest, which is settled from its leaves, and that spares most searches.
    """
    sites = len(excess) - 1
    for n in range(sites + 1):
        scratch[0, n] = scratch[1, n] = 0
    # For each site, the number of its ties, and the sum of their columns.
    for tie in range(count):
        for end in range(1, 3):
            scratch[0, ties[end, tie]] += 1
            scratch[1, ties[end, tie]] += tie
    for start in range(sites):
        site = start
        while site < sites and scratch[0, site] == 1 and price[site] > 0:
            tie = scratch[1, site]
            customer, other = ties[0, tie], ties[1, tie] + ties[2, tie] - site
            amount = min(max(-excess[site], 0.0), demand[customer])
            _place(site, customer, amount, excess, flow, members)
            _place(other, customer, demand[customer] - amount, excess, flow, members)
            ties[0, tie], scratch[0, site] = -1, 0
            scratch[0, other] -= 1
            scratch[1, other] -= tie
            site = other
    for tie in range(count):
        if ties[0, tie] >= 0:
            _place(ties[1, tie], ties[0, tie], demand[ties[0, tie]], excess, flow, members)


@kernel
def _drain(
    gain: Longs, mask: int, source: int, kept: int, tolerance: float, price: Longs, excess: Floats,
    flow: Floats, members: Longs, moving: Longs, labels: Longs,
) -> int:  # fmt: skip
    """Dijkstra's search, which fills each underfull site that it meets until a link runs dry.

    It raises the prices on the way. It starts from the sites ``kept`` by the last search from this
    source, and returns how many it keeps in turn, or -1 if it met no underfull site.

    ``moving[n, m]`` is the least gain lost by moving any of n's customers to m. It is worked out
    when a search needs it. A site's distance is its reach plus its offset. The low bits of its
    reach say which scan set it: the earliest wins a tie, so no chain moves one customer twice.
    Those of its offset hold its index, and above that a bit which lets underfull sites go first.
    """
    nodes, width = moving.shape
    index, count = mask >> 1, max(kept - 1, 0)
    for k in range(count):
        labels[_SCANNED, k], labels[_DISTANCE, k] = labels[_KEPT, k], 0
        labels[_PLACE, k] = k - price[labels[_KEPT, k]]
    for m in range(0, width, WIDTH):
        reach = spread(_FAR)
        for k in range(count):
            reach = min(reach, labels[_PLACE, k] + load(moving, (labels[_KEPT, k], m)))
        rank = lanes.where(load(excess, m) < -tolerance, spread(0), index + 1)
        store(labels, (_REACH, m), reach)
        store(labels, (_OFFSET, m), load(price, m) | rank | (lanes.counting() + m))
    for k in range(count):
        labels[_OFFSET, labels[_KEPT, k]] = _FAR
    site, length, has_met = labels[_KEPT, count] if kept else source, 0, False
    while True:
        if labels[_STALE, site]:
            _refresh(gain, site, members, moving, labels)
        labels[_SCANNED, count] = site
        labels[_DISTANCE, count] = length
        leaving, distances = length - price[site] + count, spread(_FAR)
        # As a whole vector, since loading one soon after storing a part of it stalls.
        at, is_site = (_OFFSET, site & -WIDTH), lanes.counting() == site % WIDTH
        store(labels, at, lanes.where(is_site, _FAR, load(labels, at)))
        for m in range(0, width, WIDTH):
            reach = min(load(labels, (_REACH, m)), leaving + load(moving, (site, m)))
            store(labels, (_REACH, m), reach)
            distances = min(distances, (reach & ~mask) + load(labels, (_OFFSET, m)))
        nearest, count = lanes.least(distances), count + 1
        if nearest >= _FAR // 2:
            break
        site, length = nearest & index, nearest & ~mask
        if nearest & mask == site:
            has_met = True
            is_whole = _pass_along(gain, mask, source, site, excess, flow, members, moving, labels)
            if not is_whole or excess[source] <= tolerance:
                break
    if not has_met:
        return -1
    for k in range(count):
        price[labels[_SCANNED, k]] += length - labels[_DISTANCE, k]
    shift = price[nodes - 1]
    if shift:
        for n in range(nodes):
            price[n] -= shift if price[n] != _FAR else 0
    scans = count if excess[source] > tolerance else 0
    return _keep_linked(gain, mask, scans, price, members, moving, labels)


@kernel
def _keep_linked(
    gain: Longs, mask: int, scans: int, price: Longs, members: Longs, moving: Longs, labels: Longs
) -> int:
    """List the scanned sites that the source still reaches at no loss, and count them."""
    kept, stays = 0, labels[_DISTANCE]
    for k in range(scans):
        site = labels[_SCANNED, k]
        scan = labels[_REACH, site] & mask
        before = labels[_SCANNED, scan]
        stays[k] = k == 0 or stays[scan] & (moving[before, site] == price[before] - price[site])
        if stays[k] & labels[_STALE, site]:
            _refresh(gain, site, members, moving, labels)
        labels[_KEPT, kept] = site
        kept += stays[k]
    return kept


@kernel
def _refresh(gain: Longs, site: int, members: Longs, moving: Longs, labels: Longs) -> None:
    """Work out a site's row of ``moving``."""
    labels[_STALE, site] = 0
    for m in range(0, moving.shape[1], WIDTH):
        store(moving, (site, m), spread(_FAR))
    for k in range(1, members[site, 0] + 1):
        _may_move(gain, members[site, k], site, moving)


@kernel
def _may_move(gain: Longs, customer: int, site: int, moving: Longs) -> None:
    own = gain[customer, site]
    for m in range(0, moving.shape[1], WIDTH):
        store(moving, (site, m), min(load(moving, (site, m)), own - load(gain, (customer, m))))


@kernel
def _pass_along(
    gain: Longs, mask: int, source: int, sink: int, excess: Floats, flow: Floats, members: Longs,
    moving: Longs, labels: Longs,
) -> bool:  # fmt: skip
    """Move as much as the chain from ``source`` to ``sink`` can carry. True if no link ran dry."""
    amount, site = min(excess[source], -excess[sink]), sink
    while site != source:
        before, k = labels[_SCANNED, labels[_REACH, site] & mask], 1
        i, loss = members[before, k], moving[before, site]
        while gain[i, before] - gain[i, site] != loss:
            k += 1
            i = members[before, k]
        labels[_PLACE, site] = k
        amount, site = min(amount, flow[before, i]), before
    excess[source] -= amount
    excess[sink] += amount
    site, is_whole = sink, True
    while site != source:
        before = labels[_SCANNED, labels[_REACH, site] & mask]
        i = members[before, labels[_PLACE, site]]
        if flow[site, i] == 0.0:
            members[site, 0] += 1
            members[site, members[site, 0]] = i
            _may_move(gain, i, site, moving)
        flow[site, i] += amount
        flow[before, i] -= amount
        if flow[before, i] == 0.0:
            members[before, labels[_PLACE, site]] = members[before, members[before, 0]]
            members[before, 0] -= 1
            labels[_STALE, before], is_whole = 1, False
        site = before
    return is_whole


@kernel
def _price_empty_sites(gain: Longs, sites: int, price: Longs, members: Longs, net: Longs) -> None:
    """A site with no capacity gets the lowest price that would keep every customer away."""
    customers, highest = len(net), 0
    for n in range(sites):
        highest = max(highest, price[n])
    if highest < _FAR:
        return
    for i in range(customers):
        net[i] = _FAR
    for n in range(sites + 1):
        for k in range(1, members[n, 0] + 1):
            i = members[n, k]
            if i < customers:
                net[i] = gain[i, n] - price[n]
    for n in range(0, sites, WIDTH):
        is_empty, least = load(price, n) == _FAR, spread(0)
        for i in range(customers if lanes.bits(is_empty) else 0):
            least = max(least, load(gain, (i, n)) - net[i])
        store(price, n, lanes.where(is_empty, least, load(price, n)))
