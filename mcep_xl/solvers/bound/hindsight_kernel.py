"""The loops of ``hindsight``, for one demand path. All money is discounted.

Arrays run over H stages, N sites and K sizes of plant. Stage h sets the modules in service in
period h + 1; ``build`` (H, N, K) is the cost of adding k modules there, and ``hold`` (H, N, K) is
whatever else holding k brings, operations aside. ``gain`` is (T, N, I).
"""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.compiled import kernel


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
    """Set ``earn[k]`` to what k modules make by serving the ranked customers in turn."""
    place, filled, made = 0, 0.0, 0.0
    for modules in range(1, len(earn)):
        while place < len(margins) and filled + demand[ranked[place]] <= modules * size:
            filled += demand[ranked[place]]
            made += demand[ranked[place]] * margins[place]
            place += 1
        earn[modules] = made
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
def relax(
    prices: Floats, gain: Floats, demand: Floats, build: Floats, hold: Floats,
    size: Floats, existing: Ints, most: Ints,
) -> tuple[float, Floats, Floats, Floats, Floats]:  # fmt: skip
    """Let every site plan alone, free to buy any customer's demand at ``prices`` (T, I).

    Returns the sites' values plus that of all demand at those prices, which no joint plan exceeds;
    the demand left unsold (T, I), a subgradient; the sites' plans (H, N); each stage's sales
    (H, N, K); and the best value from each stage onward (H + 1, N, K).
    """
    stages, sites, sizes = hold.shape
    periods, customers = demand.shape
    sales, onward = np.zeros(hold.shape), np.zeros((stages + 1, sites, sizes))
    plan, worth = np.empty((stages, sites)), np.empty((stages, sizes))
    unsold, total = demand.copy(), (prices * demand).sum()
    ranked, margins = np.full((stages, customers + 1), -1, np.int32), np.empty(customers)
    for site in range(sites):
        top = most[site] + 1
        for stage in range(stages - 1, -1, -1):
            earn = sales[stage, site, :top]
            if stage < periods:
                wanted, room = demand[stage], most[site] * size[site]
                count = _rank(
                    gain[stage, site], prices[stage], wanted, room, ranked[stage], margins
                )
                _fill(wanted, size[site], ranked[stage], margins[:count], earn)
            for held in range(top):
                worth[stage, held] = (
                    earn[held] + hold[stage, site, held] + onward[stage + 1, site, held]
                )
            _look_back(build[stage, site], worth[stage, :top], onward[stage, site])
        held = int(existing[site])
        total += onward[0, site, held]
        for stage in range(stages):
            held = _best_next(build[stage, site], worth[stage, :top], held)
            plan[stage, site], room = held, held * size[site]
            for customer in ranked[stage]:
                if customer < 0 or room <= 0.0:
                    break
                unsold[stage, customer] -= min(room, demand[stage, customer])
                room -= demand[stage, customer]
    return total, unsold, plan, sales, onward


@kernel
def lower_prices(
    prices: Floats, gain: Floats, demand: Floats, build: Floats, hold: Floats,
    size: Floats, existing: Ints, most: Ints, scale: Floats, floor: float,
    direction: Floats, mix: Floats, lowest: float, step_size: float, first: int, last: int,
) -> tuple[float, float]:  # fmt: skip
    """Rounds ``first`` to ``last`` of the volume algorithm, aiming at a known ``floor``.

    Steps leave the best ``prices`` so far along ``direction``, a running mean of subgradients,
    times ``scale`` (T, I). ``mix`` is the same running mean of the sites' plans. Those three are
    updated in place, and the ``lowest`` value and the step size are returned.
    """
    for done in range(first, last):
        step = scale * direction * ((prices > 0.0) | (direction < 0.0))
        slope = (step * direction).sum()
        if slope <= 0.0 or lowest <= floor:
            break
        trial = np.maximum(prices - step_size * (lowest - floor) / slope * step, 0.0)
        value, unsold, plan, _, _ = relax(trial, gain, demand, build, hold, size, existing, most)
        weight = max(0.07, 2.0 / (done + 2))
        direction += weight * (unsold - direction)
        mix += weight * (plan - mix)
        if value < lowest:
            for period in range(len(prices)):
                for customer in range(prices.shape[1]):
                    prices[period, customer] = trial[period, customer]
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
