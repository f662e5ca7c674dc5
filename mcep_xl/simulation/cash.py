"""Cash flows of capacities (S, T + 1, N), the modules held or on order at times 0..T."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, writable
from mcep_xl.model.cash_items import Costs
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import over_ranges

_CHUNK_VALUES = 1 << 17


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Undiscounted amounts, costs positive, and the NPV that they add up to."""

    operating: Floats
    """(S, T) margins less penalties."""
    orders: Floats
    """(S, T + 1) the cost of the orders at times 0..T."""
    running: Floats
    """(S, T) the cost of the modules in service."""
    final: Floats
    """(S,) the cost of those held at time T."""
    npv: Floats


@dataclass(frozen=True, eq=False)
class Usage:
    """Demand served at each site (S, T, N), and demand left unmet (S, T)."""

    served: Floats
    unmet: Floats


def service_capacity(problem: Problem, capacities: Ints) -> Floats:
    """(S, T, N) the capacity that serves each period, in demand units."""
    from mcep_xl.simulation.cash_kernel import serving

    plant, held = problem.plant, writable(capacities, np.int32)
    return serving(held, plant.existing, plant.last_order, plant.module_size)


def settle(problem: Problem, capacities: Ints, capacity: Floats, operating: Floats) -> CashFlows:
    """Add the plant's costs to the operating profit of its ``service_capacity``. Checks nothing."""
    economics = problem.economics
    orders, running, final = _plant_costs(problem, economics.costs, capacities, capacity)
    npv = np.einsum("st,t->s", operating - running, economics.discount[1:])
    npv -= economics.discount[-1] * final + np.einsum("st,t->s", orders, economics.discount)
    return CashFlows(operating, orders, running, final, npv)


def cash_flows(problem: Problem, capacities: Ints, futures: Futures) -> CashFlows:
    """Serve the demand as well as the capacities allow, and account for it."""
    _check(problem, capacities, futures.demand)
    paths, periods, sites = len(futures), problem.periods, len(problem.facilities)
    shapes = ((paths, periods), (paths, periods + 1), (paths, periods), paths, paths)
    flows = CashFlows(*(np.empty(shape) for shape in shapes))
    allocator = Allocator(problem)
    step = max(1, _CHUNK_VALUES // (periods * sites))

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, step):
            part = slice(first, min(stop, first + step))
            held = writable(capacities[part], np.int32)
            cells = allocator.cells(service_capacity(problem, held), futures[part])
            for name, values in vars(settle(problem, held, cells.capacity, cells.profit)).items():
                getattr(flows, name)[part] = values

    over_ranges(work, paths, allocator.cell_cost * periods)
    return flows


def simulate(problem: Problem, capacities: Ints, futures: Futures) -> Floats:
    """(S,) the NPV of each future."""
    return cash_flows(problem, capacities, futures).npv


def item_cash(problem: Problem, key: str, capacities: Ints) -> Floats:
    """(S, T + 1) one cash item at times 0..T, undiscounted, costs negative."""
    cash, item = np.zeros(capacities.shape[:2]), problem.economics.items[key]
    if not item.costs.is_zero:
        costs, capacity = Costs.total(problem, [item.costs]), service_capacity(problem, capacities)
        orders, running, final = _plant_costs(problem, costs, capacities, capacity)
        cash -= orders
        cash[:, 1:] -= running
        cash[:, -1] -= final
    return cash


def usage(problem: Problem, capacities: Ints, futures: Futures) -> Usage:
    served = Allocator(problem).served(service_capacity(problem, capacities), futures)
    total = futures.demand.sum(axis=2)
    unmet = total - served.sum(axis=2)
    return Usage(served, np.where(unmet > 1e-12 * total, unmet, 0.0))


def _plant_costs(
    problem: Problem, costs: Costs, capacities: Ints, capacity: Floats
) -> tuple[Floats, Floats, Floats]:
    from mcep_xl.simulation.cash_kernel import order_costs, running_costs

    plant = problem.plant
    orders = order_costs(capacities, plant.existing, costs.per_order)
    if costs.per_open_site.any() or costs.per_module.any():
        running = running_costs(capacity, costs.per_open_site, costs.per_module / plant.module_size)
    else:
        running = np.zeros(capacity.shape[:2])
    return orders, running, np.einsum("sn,n->s", capacities[:, -1], costs.per_final_module)


def _check(problem: Problem, capacities: Ints, demand: Floats) -> None:
    """The kernels index by these values unchecked."""
    economics = problem.economics
    plant = problem.plant
    periods, customers, sites = economics.gain.shape
    paths = len(demand)
    if (capacities.shape, demand.shape[1:]) != ((paths, periods + 1, sites), (periods, customers)):
        raise ValueError("The capacities must be (S, T + 1, N) and the demand (S, T, I).")
    if (
        (capacities[:, 0] < plant.existing).any()
        or (capacities[:, -1] > plant.max_modules).any()
        or (capacities[:, 1:] < capacities[:, :-1]).any()
    ):
        raise ValueError("Capacity must not shrink, nor leave the range from existing to maximum.")
