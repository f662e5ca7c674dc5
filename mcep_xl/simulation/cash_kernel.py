"""The loops that turn capacities (S, T + 1, N) into service and costs."""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.compiled import kernel


@kernel
def leaving(capacities: Ints, existing: Ints, remaining_life: Ints, stay: Ints) -> Ints:
    """(S, T + 1, N) the modules that retire at each time. Kernels take it empty if none do."""
    paths, times, sites = capacities.shape
    gone = np.zeros((paths, times, sites), np.int32)
    for s in range(paths):
        for n in range(sites):
            if remaining_life[n] < times:
                gone[s, remaining_life[n], n] = existing[n]
            for t in range(times - stay[n]):
                before = capacities[s, t - 1, n] if t else existing[n]
                gone[s, t + stay[n], n] += capacities[s, t, n] - before + gone[s, t, n]
    return gone


@kernel
def serving(capacities: Ints, gone: Ints, existing: Ints, last_order: Ints, size: Floats) -> Floats:
    """(S, T, N) ``Plant.in_service``, times the module size."""
    paths, times, sites = capacities.shape
    service = np.empty((paths, times - 1, sites))
    for s in range(paths):
        for t in range(times - 1):
            for n in range(sites):
                time = last_order[t, n]
                modules = existing[n] if time < 0 else capacities[s, np.uint32(time), n]
                if len(gone):
                    for later in range(time + 1, t + 1):
                        modules -= gone[s, later, n]
                service[s, t, n] = modules * size[n]
    return service


@kernel
def order_costs(
    capacities: Ints, gone: Ints, existing: Ints, per_order: Floats, per_level: Floats,
    payment: Floats, arrival: Ints, length: int, written_off: Floats,
) -> Floats:  # fmt: skip
    """(S, T + 1) the cost of what is ordered at each time, each site's times its ``payment``.

    Unless it is empty, ``written_off`` (S, T) gains each cost in ``length`` equal parts from its
    arrival, and in the last period whatever is left.
    """
    paths, times, sites = capacities.shape
    costs = np.empty((paths, times))
    is_simple = len(gone) == 0 and len(per_level) == 0 and len(written_off) == 0
    for s in range(paths):
        for t in range(times):
            total = 0.0
            for n in range(sites):
                before, after = capacities[s, t - 1, n] if t else existing[n], capacities[s, t, n]
                if is_simple:
                    total += per_order[t, n, np.uint32(after - before)] * payment[n]
                    continue
                before -= gone[s, t, n] if len(gone) else 0
                if after == before:
                    continue
                cost = per_order[t, n, after - before]
                if len(per_level):
                    cost += per_level[t, n, after] - per_level[t, n, before]
                total += cost * payment[n]
                if len(written_off):
                    last = min(arrival[t, n] + length, times - 1)
                    for period in range(arrival[t, n], last):
                        written_off[s, period] += cost / length
                    written_off[s, times - 2] += cost * (length - last + arrival[t, n]) / length
            costs[s, t] = total
    return costs


@kernel
def running_costs(capacity: Floats, per_open_site: Floats, per_unit: Floats) -> Floats:
    """(S, T) the cost of capacity (S, T, N) in service, from tables (T, N)."""
    paths, periods, sites = capacity.shape
    costs = np.empty((paths, periods))
    for s in range(paths):
        for t in range(periods):
            total = 0.0
            for n in range(sites):
                units = capacity[s, t, n]
                total += (per_open_site[t, n] if units > 0 else 0.0) + units * per_unit[t, n]
            costs[s, t] = total
    return costs


@kernel
def differs(capacity: Floats, known: Floats, prices: Floats) -> tuple[np.ndarray, np.ndarray]:
    """(S, T) whether any site's capacity (S, T, N) differs from that known, and if it matters.

    More capacity where its known price is zero changes neither the profit nor the prices.
    """
    paths, periods, sites = capacity.shape
    changed, matters = np.empty((paths, periods), np.bool_), np.empty((paths, periods), np.bool_)
    for s in range(paths):
        for t in range(periods):
            any_site = any_effect = False
            for n in range(sites):
                change = capacity[s, t, n] - known[s, t, n]
                any_site |= change != 0.0
                any_effect |= (change < 0.0) | (change * prices[s, t, n] != 0.0)
            changed[s, t], matters[s, t] = any_site, any_effect
    return changed, matters
