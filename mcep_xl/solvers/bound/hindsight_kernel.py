"""The loops of ``hindsight``, for one future. All money is in present value.

Arrays run over H stages, N sites and K levels, as in ``stages``. Stage h sets the modules in
service in period h + 1. Demand and its prices have the same number of rows for each period.
"""

from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.compiled import kernel
from mcep_xl.solvers.bound.stages import PricedLimits


class Path(NamedTuple):
    """``gain`` is (rows, N, I), ``demand`` (rows, I), and a module's working ``size`` (T, N)."""

    gain: Floats
    demand: Floats
    size: Floats
    build: Floats
    hold: Floats
    gone: Ints
    existing: Ints
    most: Ints


@kernel
def _rank(
    gain: Floats, prices: Floats, demand: Floats, room: float, ranked: Ints, margins: Floats
) -> int:
    """List the customers most worth their price, until they fill ``room``, and count them.

    ``ranked`` is best first and ends with -1. ``margins`` holds their gains less their prices.
    """
    count, least = 0, 0.0
    for customer in range(len(gain)):
        margin = gain[customer] - prices[customer]
        if margin > least:
            place = count
            while place > 0 and margins[place - 1] < margin:
                ranked[place], margins[place] = ranked[place - 1], margins[place - 1]
                place -= 1
            ranked[place], margins[place] = customer, margin
            count, room = count + 1, room - demand[customer]
            while count > 1 and room + demand[ranked[count - 1]] <= 0.0:
                count, room = count - 1, room + demand[ranked[count - 1]]
            if room <= 0.0:
                least = margins[count - 1]
    ranked[count] = -1
    return count


@kernel
def _fill(demand: Floats, size: float, ranked: Ints, margins: Floats, earn: Floats) -> None:
    """Add to ``earn[k]`` what k modules make by serving the ranked customers in turn."""
    place, filled, made = 0, 0.0, 0.0
    for modules in range(1, len(earn)):
        while place < len(margins) and filled + demand[ranked[place]] <= modules * size:
            filled += demand[ranked[place]]
            made += demand[ranked[place]] * margins[place]
            place += 1
        earn[modules] += made
        if place < len(margins):
            earn[modules] += (modules * size - filled) * margins[place]


@kernel
def _look_back(cost: Floats, worth: Floats, before: Floats) -> None:
    """Set ``before[j]`` to the best ``worth[k] - cost[k - j]`` over k >= j."""
    for held in range(len(worth)):
        before[held] = worth[held]
    for added in range(1, len(worth)):
        price, grown = cost[added], worth[added:]
        for held in range(len(grown)):
            before[held] = max(before[held], grown[held] - price)


@kernel
def _best_next(cost: Floats, worth: Floats, held: int) -> int:
    best = held
    for modules in range(held + 1, len(worth)):
        if worth[modules] - cost[modules - held] > worth[best] - cost[best - held]:
            best = modules
    return best


@kernel
def _add_limit_prices(
    prices: Floats, limits: PricedLimits, existing: Ints, build: Floats, hold: Floats
) -> float:
    """Charge the orders for their use of the limits. Returns the constant that goes with that."""
    constant = (prices * limits.at_most).sum()
    for (limit, stage, site), row in np.ndenumerate(limits.row):
        if row < 0 or prices[row] == 0.0:
            continue
        price, by_level = prices[row], limits.by_level[limit, stage, site]
        for level in range(hold.shape[2]):
            build[stage, site, level] += price * limits.by_order[limit, stage, site, level]
            hold[stage, site, level] -= price * by_level[level]
            if stage:
                hold[stage - 1, site, level] += price * by_level[level]
        if not stage:
            constant += price * by_level[existing[site]]
    return constant


@kernel
def _unused(limits: PricedLimits, existing: Ints, plan: Floats) -> Floats:
    """(R,) what a plan of levels (H, N) leaves of each limit."""
    unused = limits.at_most.copy()
    for (limit, stage, site), row in np.ndenumerate(limits.row):
        if row >= 0:
            before = int(plan[stage - 1, site]) if stage else int(existing[site])
            after, by_level = int(plan[stage, site]), limits.by_level[limit, stage, site]
            unused[row] -= limits.by_order[limit, stage, site, after - before]
            unused[row] -= by_level[after] - by_level[before]
    return unused


@kernel
def relax(
    all_prices: Floats, path: Path, limits: PricedLimits
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Let every site plan alone, free to buy any customer's demand and any limit at its price.

    ``all_prices`` lists those of the demand, then those of the limits. Returns the sites' values
    plus that of all that is on sale, which no joint plan exceeds; what is left unsold, a
    subgradient; the sites' plans (H, N); and, (H, N, K) each, a stage's sales, the best value from
    it onward, and ``build`` and ``hold`` at these prices.
    """
    gain, demand, size, build, hold, gone, existing, most = path
    stages, sites, sizes = hold.shape
    periods, customers, seasons = len(size), demand.shape[1], len(demand) // len(size)
    prices = all_prices[: demand.size].reshape(demand.shape)
    sales, onward = np.zeros(hold.shape), np.zeros((stages + 1, sites, sizes))
    plan, worth = np.empty((stages, sites)), np.empty((stages, sizes))
    unsold, total = demand.copy(), (prices * demand).sum()
    if len(limits.at_most):
        build, hold = build.copy(), hold.copy()
        total += _add_limit_prices(all_prices[demand.size :], limits, existing, build, hold)
    ranked, margins = np.full((len(demand), customers + 1), -1, np.int32), np.empty(customers)
    for site in range(sites):
        top = most[site] + 1
        for stage in range(stages - 1, -1, -1):
            earn, first = sales[stage, site, :top], gone[stage, site]
            for row in range(stage * seasons, min(stage + 1, periods) * seasons):
                wanted, room = demand[row], (most[site] - first) * size[stage, site]
                count = _rank(gain[row, site], prices[row], wanted, room, ranked[row], margins)
                _fill(wanted, size[stage, site], ranked[row], margins[:count], earn[first:])
            for held in range(top):
                worth[stage, held] = (
                    earn[held] + hold[stage, site, held] + onward[stage + 1, site, held]
                )
            _look_back(build[stage, site], worth[stage, :top], onward[stage, site])
        held = int(existing[site])
        total += onward[0, site, held]
        for stage in range(stages):
            held = _best_next(build[stage, site], worth[stage, :top], held)
            plan[stage, site] = held
            for row in range(stage * seasons, min(stage + 1, periods) * seasons):
                room = (held - gone[stage, site]) * size[stage, site]
                for customer in ranked[row]:
                    if customer < 0 or room <= 0.0:
                        break
                    unsold[row, customer] -= min(room, demand[row, customer])
                    room -= demand[row, customer]
    left = np.concatenate((unsold.ravel(), _unused(limits, existing, plan)))
    return total, left, plan, sales, onward, build, hold


@kernel
def lower_prices(
    prices: Floats, path: Path, limits: PricedLimits, scale: Floats, floor: float,
    direction: Floats, mix: Floats, lowest: float, step_size: float, first: int, last: int,
) -> tuple[float, float]:  # fmt: skip
    """Rounds ``first`` to ``last`` of the volume algorithm, aiming at a known ``floor``.

    Steps leave the best ``prices`` so far along ``direction``, a running mean of subgradients,
    times ``scale``. ``mix`` is the same running mean of the sites' plans. Those three are
    updated in place, and the ``lowest`` value and the step size are returned.
    """
    for done in range(first, last):
        step = scale * direction * ((prices > 0.0) | (direction < 0.0))
        slope = (step * direction).sum()
        if slope <= 0.0 or lowest <= floor:
            break
        trial = np.maximum(prices - step_size * (lowest - floor) / slope * step, 0.0)
        value, unsold, plan, _, _, _, _ = relax(trial, path, limits)
        weight = max(0.07, 2.0 / (done + 2))
        direction += weight * (unsold - direction)
        mix += weight * (plan - mix)
        if value < lowest:
            for index in range(len(prices)):
                prices[index] = trial[index]
            lowest, step_size = value, min(2.0, step_size * 1.25)
        else:
            step_size *= 0.91
    return lowest, step_size


@kernel
def expand(
    plants: Ints, ceilings: Floats, before: Floats, cost: Floats, worth: Floats, floor: float
) -> tuple[Ints, Floats]:
    """Try every order at the last site of ``plants`` (M, N), keeping each result's best ceiling.

    Going from j to k modules changes a ceiling by ``worth[k] - cost[k - j] - before[j]``, and
    results at or under ``floor`` are dropped. Rows come sorted, so those that differ only at the
    last site are neighbours. They leave with that site moved to the front, and so still sorted.
    """
    count, sites = plants.shape
    best = np.full((count, len(worth)), -np.inf)
    heads = np.empty(count, np.int64)
    groups, kept = 0, 0
    for row in range(count):
        same = row > 0
        for site in range(sites - 1):
            same = same and plants[row, site] == plants[row - 1, site]
        if not same:
            heads[groups] = row
            groups += 1
        held = plants[row, sites - 1]
        for modules in range(held, len(worth)):
            ceiling = ceilings[row] - before[held] + worth[modules] - cost[modules - held]
            if ceiling > max(floor, best[groups - 1, modules]):
                kept += best[groups - 1, modules] == -np.inf
                best[groups - 1, modules] = ceiling
    grown, values = np.empty((kept, sites), np.int32), np.empty(kept)
    row = 0
    for modules in range(len(worth)):
        for group in range(groups):
            if best[group, modules] > -np.inf:
                grown[row, 0], values[row] = modules, best[group, modules]
                for site in range(sites - 1):
                    grown[row, site + 1] = plants[heads[group], site]
                row += 1
    return grown, values


@kernel
def before_ordering(cost: Floats, worth: Floats) -> Floats:
    """(S, K) each level's value with the best order to come, from those (S, K) after it."""
    before = np.empty(worth.shape)
    for row in range(len(worth)):
        _look_back(cost, worth[row], before[row])
    return before
