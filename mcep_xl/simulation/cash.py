"""Cash flows of capacities (S, T + 1, N), the modules held or on order at times 0..T."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, writable
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import over_ranges

_CHUNK_VALUES = 1 << 17


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Undiscounted amounts, costs positive, and the NPV that they add up to."""

    operating: Floats
    """(S, T) margins less penalties."""
    capital: Floats
    """(S, T + 1) paid for new modules at times 0..T."""
    running: Floats
    """(S, T) site costs and upkeep."""
    salvage: Floats
    """(S,) received at time T."""
    npv: Floats


@dataclass(frozen=True, eq=False)
class Usage:
    """Demand served at each site (S, T, N), and demand left unmet (S, T)."""

    served: Floats
    unmet: Floats


def in_service(problem: Problem, capacities: Ints) -> Ints:
    """(S, T, N) the modules that serve each period: those ordered a lead time before it began."""
    return _serving(problem, capacities, np.ones(len(problem.facilities))).astype(np.int32)


def service_capacity(problem: Problem, capacities: Ints) -> Floats:
    """(S, T, N) the same in demand units."""
    return _serving(problem, capacities, problem.economics.module_size)


def settle(problem: Problem, capacities: Ints, capacity: Floats, operating: Floats) -> CashFlows:
    """Add the plant's costs to the operating profit of its ``service_capacity``. Checks nothing."""
    from mcep_xl.simulation.cash_kernel import capital_spent, running_costs

    economics = problem.economics
    capital = capital_spent(capacities, economics.existing, economics.build_cost)
    if economics.site_cost.any() or economics.upkeep.any():
        unit_upkeep = economics.upkeep / economics.module_size
        running = running_costs(capacity, economics.site_cost, unit_upkeep)
    else:
        running = np.zeros(operating.shape)
    salvage = np.einsum("sn,n->s", capacities[:, -1], economics.salvage)
    npv = np.einsum("st,t->s", operating - running, economics.discount[1:])
    npv += economics.discount[-1] * salvage - np.einsum("st,t->s", capital, economics.discount)
    return CashFlows(operating, capital, running, salvage, npv)


def cash_flows(problem: Problem, capacities: Ints, demand: Floats) -> CashFlows:
    """Serve the demand (S, T, I) as well as the capacities allow, and account for it."""
    _check(problem, capacities, demand)
    paths, periods, sites = len(demand), problem.periods, len(problem.facilities)
    shapes = ((paths, periods), (paths, periods + 1), (paths, periods), paths, paths)
    flows = CashFlows(*(np.empty(shape) for shape in shapes))
    allocator = Allocator(problem)
    step = max(1, _CHUNK_VALUES // (periods * sites))

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, step):
            part = slice(first, min(stop, first + step))
            held = writable(capacities[part], np.int32)
            cells = allocator.cells(service_capacity(problem, held), demand[part])
            for name, values in vars(settle(problem, held, cells.capacity, cells.profit)).items():
                getattr(flows, name)[part] = values

    over_ranges(work, paths, allocator.cell_cost * periods)
    return flows


def simulate(problem: Problem, capacities: Ints, demand: Floats) -> Floats:
    """(S,) the NPV of each path."""
    return cash_flows(problem, capacities, demand).npv


def mean_capital(problem: Problem, capacities: Ints) -> float:
    """The average spent on modules over a whole path, undiscounted."""
    from mcep_xl.simulation.cash_kernel import capital_spent

    economics = problem.economics
    spent = capital_spent(capacities, economics.existing, economics.build_cost)
    return float(spent.sum(axis=1).mean())


def usage(problem: Problem, capacities: Ints, demand: Floats) -> Usage:
    served = Allocator(problem).served(service_capacity(problem, capacities), demand)
    total = demand.sum(axis=2)
    unmet = total - served.sum(axis=2)
    return Usage(served, np.where(unmet > 1e-12 * total, unmet, 0.0))


def _serving(problem: Problem, capacities: Ints, unit: Floats) -> Floats:
    from mcep_xl.simulation.cash_kernel import serving

    economics = problem.economics
    held = writable(capacities, np.int32)
    return serving(held, economics.existing, economics.lead_time, writable(unit))


def _check(problem: Problem, capacities: Ints, demand: Floats) -> None:
    """The kernels index by these values unchecked."""
    economics = problem.economics
    periods, customers, sites = economics.gain.shape
    paths = len(demand)
    if (capacities.shape, demand.shape[1:]) != ((paths, periods + 1, sites), (periods, customers)):
        raise ValueError("The capacities must be (S, T + 1, N) and the demand (S, T, I).")
    if (
        (capacities[:, 0] < economics.existing).any()
        or (capacities[:, -1] > economics.max_modules).any()
        or (capacities[:, 1:] < capacities[:, :-1]).any()
    ):
        raise ValueError("Capacity must not shrink, nor leave the range from existing to maximum.")
