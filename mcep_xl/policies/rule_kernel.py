"""The two rules over many paths. Each policy's ``decide`` takes the same steps in words.

``due`` (T + 1, N) holds the modules that are to retire at each time on the path in hand.
"""

from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies import order_step
from mcep_xl.policies.order_step import FIRST_SITE, OrderRules
from mcep_xl.simulation.compiled import kernel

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
    """``added`` (S, T, N) is what prices add to the pressures, or empty."""
    paths, periods, sites = loads.shape
    capacities, size, most = np.empty((paths, periods + 1, sites), np.int32), rules.size, rules.most
    shortfall, pressure, bar = np.empty(sites), np.empty(sites), np.empty(sites)
    tally = np.zeros((len(rules.counts), FIRST_SITE + sites))
    due, has_lives, delay = np.zeros((periods + 1, sites), np.int32), rules.has_lives, rules.delay
    is_constrained = len(tally) > 0 or has_lives
    for s in range(paths):
        for n in range(sites):
            capacities[s, 0, n] = initial[n]
        if is_constrained:
            _start(rules, tally, due, initial, capacities[s, 0])
        for t in range(periods):
            for n in range(sites):
                held = counted = capacities[s, t, n]
                if has_lives:
                    held -= due[t + 1, n]
                    counted = held - _retiring(due, t + 1, n, delay[n])
                capacities[s, t + 1, n] = held
                shortfall[n] = (look_ahead[n, t] * loads[s, t, n] - counted) * size[n]
                bar[n] = trigger[n, t] if held < most[n] else np.inf
            pressed = False
            for n in range(sites):
                total = added[s, t, n] if len(added) else 0.0
                for m in range(sites):
                    total += sharing[n, m] * shortfall[m]
                pressure[n] = total
                pressed |= total - bar[n] > -tie
            while pressed:
                site, lead = -1, -2 * tie
                for n in range(sites):
                    if pressure[n] - bar[n] > lead + tie:
                        site, lead = n, pressure[n] - bar[n]
                if site < 0:
                    break
                before = _long(capacities[s, t + 1, site])
                room = most[site] - before
                wanted = (order_share * pressure[site] + headroom[site, t]) / size[site]
                order = _long(max(1.0, min(wanted + half, room)))
                order = room if room - order <= top_up else order
                if is_constrained:
                    order = _order(rules, tally, due, t + 1, site, before, order)
                capacities[s, t + 1, site] += order
                bar[site] = np.inf
                for n in range(sites):
                    pressure[n] -= sharing[n, site] * order * size[site]
    return capacities
