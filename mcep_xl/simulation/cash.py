"""Cash flows of capacities (S, T + 1, N), the modules held or on order at times 0..T."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, frozen, writable
from mcep_xl.model.cash_items import Costs
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import over_ranges

_CHUNK_VALUES = 1 << 17
_NONE_LEAVE = np.empty((0, 0, 0), np.int32)


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Amounts at their own time, costs positive, and the NPV that they add up to."""

    operating: Floats
    """(S, T) margins less penalties."""
    orders: Floats
    """(S, T + 1) the cost of the orders at times 0..T, discounted for any delay in paying."""
    running: Floats
    """(S, T) the cost of the modules in service."""
    final: Floats
    """(S,) the cost of those held at time T."""
    tax: Floats
    """(S, T), or (S, 0) if there is no tax."""
    served: Floats
    """(S, T) the demand served, or (S, 0) if there is no service level."""
    npv: Floats


@dataclass(frozen=True, eq=False)
class Usage:
    """Demand served at each site (S, T, N), and demand left unmet (S, T)."""

    served: Floats
    unmet: Floats


def service_capacity(problem: Problem, capacities: Ints) -> Floats:
    """(S, T, N) the capacity that serves each period, in demand units, working or not."""
    from mcep_xl.simulation.cash_kernel import serving

    plant, held = problem.plant, writable(capacities, np.int32)
    gone = _leaving(problem, held)
    return serving(held, gone, plant.existing, plant.last_order, plant.module_size)


def settle(problem: Problem, capacities: Ints, capacity: Floats, operating: Floats) -> CashFlows:
    """Add the plant's costs to the operating profit of its ``service_capacity``. Checks nothing."""
    from mcep_xl.simulation.cash_kernel import net_present_values

    economics, nothing = problem.economics, np.empty((len(operating), 0))
    costs, valuation, tax = economics.costs, economics.valuation, nothing
    written_off = np.zeros(operating.shape if problem.tax_rate else (0, 0))
    orders, running, final = _plant_costs(
        problem, costs, capacities, capacity, valuation.payment, written_off
    )
    if problem.tax_rate:
        taxable = operating - running - costs.fixed[1:] - written_off
        taxable[:, -1] -= final
        tax = problem.tax_rate * _after_relief(taxable, problem.loss_relief)
    npv = net_present_values(
        writable(operating), orders, running, final, tax, costs.fixed, economics.discount,
        valuation.period_discount,
    )  # fmt: skip
    return CashFlows(operating, orders, running, final, tax, nothing, npv)


def cash_flows(problem: Problem, capacities: Ints, futures: Futures) -> CashFlows:
    """Serve the demand as well as the capacities allow, and account for it."""
    _check(problem, capacities, futures.demand)
    paths, periods, sites = len(futures), problem.periods, len(problem.facilities)
    flows = CashFlows(
        operating=np.empty((paths, periods)),
        orders=np.empty((paths, periods + 1)),
        running=np.empty((paths, periods)),
        final=np.empty(paths),
        tax=np.empty((paths, periods if problem.tax_rate else 0)),
        served=np.empty((paths, 0 if problem.service_level is None else periods)),
        npv=np.empty(paths),
    )
    allocator = Allocator(problem)
    step = max(1, _CHUNK_VALUES // (periods * sites))

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, step):
            part = slice(first, min(stop, first + step))
            held = writable(capacities[part], np.int32)
            cells = allocator.cells(service_capacity(problem, held), futures[part])
            found = vars(settle(problem, held, cells.capacity, cells.profit))
            for name, values in (found | {"served": cells.served}).items():
                if values.size:
                    getattr(flows, name)[part] = values

    over_ranges(work, paths, allocator.cell_cost * periods)
    return flows


def simulate(problem: Problem, capacities: Ints, futures: Futures) -> Floats:
    """(S,) the NPV of each future."""
    return cash_flows(problem, capacities, futures).npv


def present_values(problem: Problem, flows: CashFlows) -> Floats:
    """(S, T + 1) what each time adds to the NPV. An order counts when it is placed."""
    economics, fixed = problem.economics, problem.economics.costs.fixed
    earned = flows.operating - flows.running - fixed[1:] - (flows.tax if flows.tax.size else 0.0)
    values = -flows.orders * economics.discount
    values[:, 0] -= fixed[0]
    values[:, 1:] += earned * economics.valuation.period_discount
    values[:, -1] -= flows.final * economics.discount[-1]
    return values


def item_cash(problem: Problem, key: str, capacities: Ints) -> Floats:
    """(S, T + 1) one cash item at times 0..T, undiscounted, costs negative.

    An order counts when it is placed, even if it is paid for later.
    """
    cash, item = np.zeros(capacities.shape[:2]), problem.economics.items[key]
    if not item.costs.is_zero:
        costs, capacity = Costs.total(problem, [item.costs]), service_capacity(problem, capacities)
        at_once = frozen(np.ones(len(problem.facilities)))
        orders, running, final = _plant_costs(
            problem, costs, capacities, capacity, at_once, np.zeros((0, 0))
        )
        cash -= orders + costs.fixed
        cash[:, 1:] -= running
        cash[:, -1] -= final
    return cash


def total_demand(problem: Problem, futures: Futures) -> Floats:
    """(S, T) of all the customers, averaged over the seasons."""
    seasonal = problem.economics.mean_multipliers
    return (futures.demand * seasonal if problem.seasons else futures.demand).sum(axis=2)


def usage(problem: Problem, capacities: Ints, futures: Futures) -> Usage:
    served = Allocator(problem).served(service_capacity(problem, capacities), futures)
    total = total_demand(problem, futures)
    unmet = total - served.sum(axis=2)
    return Usage(served, np.where(unmet > 1e-12 * total, unmet, 0.0))


def _after_relief(taxable: Floats, relief: str) -> Floats:
    """(S, T) the profit on which each period pays tax; negative for a refund."""
    if relief == "now":
        return taxable
    if relief == "none":
        return np.maximum(taxable, 0.0)
    # With losses carried forward, tax is due whenever the profit so far reaches a new high.
    high = np.maximum.accumulate(np.maximum(np.cumsum(taxable, axis=1), 0.0), axis=1)
    return np.diff(high, axis=1, prepend=0.0)


def _leaving(problem: Problem, capacities: Ints) -> Ints:
    from mcep_xl.simulation.cash_kernel import leaving

    plant = problem.plant
    if not plant.has_lives:
        return _NONE_LEAVE
    return leaving(capacities, plant.existing, plant.remaining_life, plant.stay)


def _plant_costs(
    problem: Problem,
    costs: Costs,
    capacities: Ints,
    capacity: Floats,
    payment: Floats,
    written_off: Floats,
) -> tuple[Floats, Floats, Floats]:
    from mcep_xl.simulation.cash_kernel import plant_costs

    plant, held = problem.plant, writable(capacities, np.int32)
    return plant_costs(
        held, writable(capacity), _leaving(problem, held), plant.existing, plant.module_size,
        plant.arrival, costs.per_order, costs.per_level, costs.per_module, costs.per_open_site,
        costs.per_final_module, payment, int(problem.depreciation_periods or 1), written_off,
    )  # fmt: skip


def _check(problem: Problem, capacities: Ints, demand: Floats) -> None:
    """The kernels index by these values unchecked."""
    plant, paths = problem.plant, len(demand)
    periods, customers, sites = problem.economics.route_gain.shape
    if (capacities.shape, demand.shape[1:]) != ((paths, periods + 1, sites), (periods, customers)):
        raise ValueError("The capacities must be (S, T + 1, N) and the demand (S, T, I).")
    if plant.has_lives:
        is_wrong = (plant.orders(capacities) < 0).any() or (capacities > plant.max_modules).any()
    else:
        is_wrong = (
            (capacities[:, 0] < plant.existing).any()
            or (capacities[:, -1] > plant.max_modules).any()
            or (capacities[:, 1:] < capacities[:, :-1]).any()
        )
    if is_wrong:
        raise ValueError("Capacity must not shrink, nor leave the range from existing to maximum.")
