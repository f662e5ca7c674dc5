"""The two rules over many paths. Each policy's ``decide`` takes the same steps in words.

``due`` (T + 1, N) holds the modules that are to retire at each time on the path in hand.
"""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies import order_step
from mcep_xl.policies.order_step import FIRST_SITE, OrderRules
from mcep_xl.simulation import lanes
from mcep_xl.simulation.compiled import kernel
from mcep_xl.simulation.lanes import WIDTH, load, plus_product, spread, store
from mcep_xl.simulation.unchecked import keep, view

_long: Any = np.int64
"""One type for every whole number that is passed on, so that each kernel is compiled once."""
place_order = kernel(order_step.place_order)


@kernel
def _order(
    rules: OrderRules, tally: Floats, due: Ints, time: int, site: int, held: int, wanted: int
) -> int:
    order = place_order(rules, tally, time, site, held, wanted)[0] if len(tally) else wanted
    if time + rules.stay[site] < len(due):
        due[time + rules.stay[site], site] += order
    return order


@kernel
def _start(rules: OrderRules, tally: Floats, due: Ints, initial: Ints, held: Ints) -> None:
    """Begin a path under limits or lives, and place its first orders."""
    tally[:] = 0.0
    due[:] = 0
    for n in rules.priority:
        existing = _long(rules.existing[n])
        if rules.remaining_life[n] < len(due):
            due[rules.remaining_life[n], n] = existing
        wanted = min(initial[n], rules.most[n]) - existing
        held[n] = existing + _order(rules, tally, due, _long(0), _long(n), existing, max(wanted, 0))


@kernel
def _retiring(due: Ints, time: int, site: int, delay: int) -> int:
    count = 0
    for later in range(time + 1, min(time + 1 + delay, len(due))):
        count += due[later, site]
    return count


@kernel
def follow_threshold(
    loads: Floats, half: float, initial: Ints, headroom: Ints, trigger: Floats, rules: OrderRules
) -> Ints:
    paths, periods, sites = loads.shape
    capacities, most = np.empty((paths, periods + 1, sites), np.int32), rules.most
    tally = np.zeros((len(rules.counts), FIRST_SITE + sites))
    due = np.zeros((periods + 1, sites), np.int32)
    for s in range(paths):
        if not (len(tally) or rules.has_lives):
            for n in range(sites):
                held = capacities[s, 0, n] = initial[n]
                for t in range(periods):
                    target = _long(min(loads[s, t, n] + half, 1e9))
                    fires = (target - held >= trigger[n, t]) & (target + headroom[n] <= most[n])
                    held += fires * (target + headroom[n] - held)
                    capacities[s, t + 1, n] = held
            continue
        _start(rules, tally, due, initial, capacities[s, 0])
        for t in range(periods):
            for turn in range(sites):
                n = _long(rules.priority[turn])
                held = capacities[s, t, n] - due[t + 1, n]
                counted = held - _retiring(due, t + 1, n, rules.delay[n])
                target = _long(min(loads[s, t, n] + half, 1e9))
                if target - counted >= trigger[n, t] and target + headroom[n] <= most[n]:
                    wanted = min(target + headroom[n] - counted, most[n] - held)
                    held += _order(rules, tally, due, t + 1, n, held, wanted)
                capacities[s, t + 1, n] = held
    return capacities


@kernel
def follow_pooled(
    loads: Floats,
    added: Floats,
    half: float,
    tie: float,
    initial: Ints,
    look_ahead: Floats,
    sharing: Floats,
    trigger: Floats,
    headroom: Floats,
    order_share: float,
    top_up: int,
    rules: OrderRules,
) -> Ints:
    """``added`` (S, T, N) is what prices add to the pressures, or empty.

    Eight paths go side by side, one to a lane, and part only to place their orders.
    """
    paths, periods, sites = loads.shape
    capacities = np.empty((paths, periods + 1, sites), np.int32)
    memory = np.zeros((3, periods + 1, sites, WIDTH)), np.zeros((4, sites, WIDTH))
    seen, extra, held = view(memory[0])[0], view(memory[0])[1], view(memory[0])[2]
    shortfall, pressure, bar = view(memory[1])[0], view(memory[1])[1], view(memory[1])[2]
    retiring, picks = view(memory[1])[3], np.empty(WIDTH, np.int64)
    size, most, shares = view(rules.size), view(rules.most), view(sharing)
    tally = np.zeros((WIDTH, len(rules.counts), FIRST_SITE + sites))
    due = np.empty((WIDTH, periods + 1, sites), np.int32)
    is_constrained = len(rules.counts) > 0 or rules.has_lives
    for first in range(0, paths, WIDTH):
        count = min(WIDTH, paths - first)
        for lane in range(count):
            start = view(initial)
            if is_constrained:
                _start(rules, tally[lane], due[lane], initial, capacities[first + lane, 0])
            for n in range(sites):
                held[0, n, lane] = (
                    view(capacities)[first + lane, 0, n] if is_constrained else start[n]
                )
            for k in range(periods * sites):
                seen[0, k, lane] = view(loads)[first + lane, 0, k]
            for k in range(periods * sites if len(added) else 0):
                extra[0, k, lane] = view(added)[first + lane, 0, k]
        for t in range(periods):
            for n in range(sites):
                store(held, (t + 1, n), load(held, (t, n)))
                for lane in range(count if rules.has_lives else 0):
                    held[t + 1, n, lane] -= due[lane, t + 1, n]
                    retiring[n, lane] = _retiring(due[lane], t + 1, n, rules.delay[n])
                own = load(held, (t + 1, n))
                lacking = plus_product(
                    load(retiring, n) - own, load(seen, (t, n)), view(look_ahead)[n, t]
                )
                store(shortfall, n, lacking * size[n])
                store(bar, n, lanes.where(own < most[n], spread(view(trigger)[n, t]), np.inf))
            for n in range(sites):
                total = load(extra, (t, n))
                for m in range(sites):
                    total = plus_product(total, load(shortfall, m), shares[n, m])
                store(pressure, n, total)
            while True:
                chosen, lead = spread(-1), spread(-tie)
                for n in range(sites):
                    excess = load(pressure, n) - load(bar, n)
                    chosen = lanes.where(lead < excess, n, chosen)
                    lead = lanes.where(lead < excess, excess + tie, lead)
                ordering = lanes.bits(chosen > -1) & ((1 << count) - 1)
                if not ordering:
                    break
                store(view(picks), 0, chosen)
                while ordering:
                    lane, ordering = lanes.lowest(ordering), ordering & (ordering - 1)
                    site = view(picks)[lane]
                    before = _long(held[t + 1, site, lane])
                    room = most[site] - before
                    wanted = order_share * pressure[site, lane] + view(headroom)[site, t]
                    order = _long(max(1.0, min(wanted / size[site] + half, room)))
                    order = room if room - order <= top_up else order
                    if is_constrained:
                        order = _order(rules, tally[lane], due[lane], t + 1, site, before, order)
                    held[t + 1, site, lane], bar[site, lane] = before + order, np.inf
                    for n in range(sites):
                        pressure[n, lane] -= shares[n, site] * order * size[site]
        for lane in range(count):
            for k in range((periods + 1) * sites):
                view(capacities)[first + lane, 0, k] = held[0, k, lane]
    keep((memory, picks))
    return capacities
