"""The loops that turn capacities (S, T + 1, N) into service and costs."""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.compiled import kernel


@kernel
def serving(capacities: Ints, existing: Ints, last_order: Ints, size: Floats) -> Floats:
    """(S, T, N) ``Plant.in_service``, times the module size."""
    paths, times, sites = capacities.shape
    service = np.empty((paths, times - 1, sites))
    for s in range(paths):
        for t in range(times - 1):
            for n in range(sites):
                time = last_order[t, n]
                modules = existing[n] if time < 0 else capacities[s, np.uint32(time), n]
                service[s, t, n] = modules * size[n]
    return service


@kernel
def order_costs(capacities: Ints, existing: Ints, per_order: Floats) -> Floats:
    """(S, T + 1) the cost of what is ordered at each time."""
    paths, times, sites = capacities.shape
    costs = np.empty((paths, times))
    for s in range(paths):
        for t in range(times):
            total = 0.0
            for n in range(sites):
                before = capacities[s, t - 1, n] if t else existing[n]
                total += per_order[t, n, np.uint32(capacities[s, t, n] - before)]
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
def differs(first: Floats, second: Floats) -> np.ndarray:
    """(S, T) whether any site's capacity differs between two arrays (S, T, N)."""
    paths, periods, sites = first.shape
    changed = np.empty((paths, periods), np.bool_)
    for s in range(paths):
        for t in range(periods):
            any_site = False
            for n in range(sites):
                any_site |= first[s, t, n] != second[s, t, n]
            changed[s, t] = any_site
    return changed
