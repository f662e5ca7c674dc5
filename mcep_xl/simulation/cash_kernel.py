"""The loops that turn capacities (S, T + 1, N) into service and costs."""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.compiled import kernel
from mcep_xl.simulation.unchecked import keep, view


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
    # For each period and site in turn: where in a path its modules stand, and their size.
    places, sizes = np.empty(last_order.size, np.int32), np.empty(last_order.size)
    for t in range(times - 1):
        for n in range(sites):
            places[t * sites + n], sizes[t * sites + n] = (
                max(last_order[t, n], 0) * sites + n,
                size[n],
            )
    for s in range(paths):
        held, units = view(capacities)[s, 0], view(service)[s, 0]
        for k in range(len(places)):
            units[k] = held[view(places)[k]] * view(sizes)[k]
    for t in range(times - 1):
        for n in range(sites):
            time = last_order[t, n]
            for s in range(paths if time < 0 or len(gone) else 0):
                modules = existing[n] if time < 0 else capacities[s, time, n]
                for later in range(time + 1, t + 1 if len(gone) else 0):
                    modules -= gone[s, later, n]
                service[s, t, n] = modules * size[n]
    keep((places, sizes))
    return service


@kernel
def plant_costs(
    capacities: Ints, capacity: Floats, gone: Ints, existing: Ints, size: Floats, arrival: Ints,
    per_order: Floats, per_level: Floats, per_module: Floats, per_open_site: Floats,
    per_final_module: Floats, payment: Floats, length: int, written_off: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """The cost of orders (S, T + 1), of running ``capacity`` (S, T), and of what is left (S,).

    Each site's orders count times its ``payment``. Unless it is empty, ``written_off`` (S, T)
    gains each in ``length`` equal parts from its arrival, and in the last period whatever is left.
    """
    paths, times, sites = capacities.shape
    orders, final = np.empty((paths, times)), np.empty(paths)
    is_simple = len(gone) == 0 and len(per_level) == 0 and len(written_off) == 0
    for s in range(paths):
        total, earlier = 0.0, view(existing)
        for t in range(times if is_simple else 0):
            total, now, table = 0.0, view(capacities)[s, t], view(per_order)[t]
            for n in range(sites):
                total += table[n, now[n] - earlier[n]] * view(payment)[n]
            view(orders)[s, t], earlier = total, now
        for t in range(0 if is_simple else times):
            total = 0.0
            for n in range(sites):
                before, after = capacities[s, t - 1, n] if t else existing[n], capacities[s, t, n]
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
            orders[s, t] = total
        total = 0.0
        for n in range(sites):
            total += view(capacities)[s, times - 1, n] * view(per_final_module)[n]
        final[s] = total
    return orders, _running_costs(capacity, size, per_module, per_open_site), final


@kernel
def _running_costs(
    capacity: Floats, size: Floats, per_module: Floats, per_open_site: Floats
) -> Floats:
    paths, periods, sites = capacity.shape
    costs, per_unit, is_free = np.zeros((paths, periods)), np.empty((periods, sites)), True
    for t in range(periods):
        for n in range(sites):
            per_unit[t, n] = per_module[t, n] / size[n]
            is_free &= per_module[t, n] == 0 and per_open_site[t, n] == 0
    for s in range(0 if is_free else paths):
        for t in range(periods):
            total = 0.0
            for n in range(sites):
                units = capacity[s, t, n]
                total += (per_open_site[t, n] if units > 0 else 0.0) + units * per_unit[t, n]
            costs[s, t] = total
    return costs


@kernel
def net_present_values(
    operating: Floats, orders: Floats, running: Floats, final: Floats, tax: Floats, fixed: Floats,
    discount: Floats, period_discount: Floats,
) -> Floats:  # fmt: skip
    """(S,) of the amounts of ``CashFlows``, and of ``fixed`` costs (T + 1,)."""
    paths, periods = operating.shape
    npv = np.empty(paths)
    for s in range(paths):
        earned, spent = -fixed[0], (final[s] + orders[s, periods]) * discount[periods]
        for t in range(periods):
            cash = operating[s, t] - running[s, t] - fixed[t + 1]
            earned += (cash - tax[s, t] if tax.size else cash) * period_discount[t]
            spent += orders[s, t] * discount[t]
        npv[s] = earned - spent
    return npv


@kernel
def carried_over(
    capacity: Floats, known: Floats, profit: Floats, prices: Floats
) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """(S, T) whether any site's capacity differs from that known, and whether that matters; and
    copies of the known profit and prices.

    More capacity where its known price is zero changes neither the profit nor the prices.
    """
    paths, periods, sites = capacity.shape
    changed, matters = np.empty((paths, periods), np.bool_), np.empty((paths, periods), np.bool_)
    own_profit, own_prices = np.empty(profit.shape), np.empty(prices.shape)
    flags = np.empty(periods * sites, np.uint8)
    now, before = capacity.reshape(paths, len(flags)), known.reshape(paths, len(flags))
    price, copy = prices.reshape(paths, len(flags)), own_prices.reshape(paths, len(flags))
    for s in range(paths):
        for k in range(len(flags)):
            change, copy[s, k] = now[s, k] - before[s, k], price[s, k]
            flags[k] = (change != 0.0) + 2 * ((change < 0.0) | (change * price[s, k] != 0.0))
        for t in range(periods):
            found = 0
            for n in range(sites):
                found |= flags[np.uint32(t * sites + n)]
            changed[s, t], matters[s, t], own_profit[s, t] = found & 1, found > 1, profit[s, t]
    return changed, matters, own_profit, own_prices
