"""One site's capacity over time and its cost, as part of a Pyomo model."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.common.scales import solver_unit
from mcep_xl.solvers.milp import modelling as pyo


class PlantModel:
    """A Pyomo model that schedules can be added to. Its money is counted in ``unit``."""

    def __init__(self, problem: Problem, futures: Futures) -> None:
        self.economics, self.order_costs = problem.economics, OrderCosts.of(problem)
        self.plant = problem.plant
        self.unit = solver_unit(problem, futures)
        self.model = model = pyo.ConcreteModel()
        model.piece = pyo.VarList(domain=pyo.Binary)
        model.extra = pyo.VarList(bounds=(0, None))
        model.occupied = pyo.VarList(bounds=(0, 1))
        model.orders = pyo.ConstraintList()


class Count:
    """A whole number, as a choice of one run of numbers and a place within it.

    Any table that is linear on each run then has a linear expression. Choosing none stands for 0.

    Attributes:
        chosen: an expression, 1 if a run is chosen.
    """

    def __init__(self, model: Any, runs: Sequence[tuple[int, int]]) -> None:
        self._runs = []
        for first, last in runs:
            pick, extra = model.piece.add(), None
            if last > first:
                extra = model.extra.add()
                model.orders.add(extra <= (last - first) * pick)
            self._runs.append((first, last, pick, extra))
        self.chosen = pyo.quicksum(pick for _, _, pick, _ in self._runs)
        self.value = self.look_up(range(runs[-1][1] + 1)) if runs else 0

    def look_up(self, table: Any) -> Any:
        """The table's entry for this number. Its entry for 0 must be 0."""
        terms = []
        for first, last, pick, extra in self._runs:
            terms.append(float(table[first]) * pick)
            if extra is not None:
                terms.append(float(table[last] - table[first]) / (last - first) * extra)
        return pyo.quicksum(terms)


class Schedule:
    """A site's holdings at times 0, 1, ..., growing by one time with each call.

    Attributes:
        least, most: the range of the modules held.
        sizes: the order at each time so far, or None where there can be none.
        cost: of the orders so far, with the site costs that they bring.
    """

    def __init__(self, owner: PlantModel, site: int, most: int) -> None:
        self._owner, self._site, self.most = owner, site, most
        self.existing = int(owner.plant.existing[site])
        self._retires = bool(owner.plant.retires[site])
        self.least = int(owner.plant.max_modules[site] - owner.plant.room[site])
        self._held: list[Any] = [self.existing]
        self._occupied: list[Any] = [int(self.existing > 0)]
        self.sizes: list[Count | None] = []
        self._spans: dict[int, tuple[Count, Count]] = {}
        self._serving: list[tuple[Any, Any]] = []
        self.cost: Any = 0.0

    @property
    def held(self) -> list[Any]:
        return self._held[1:]

    def serving(self, period: int) -> tuple[Any, Any]:
        """The modules in service in a period, and whether there are any."""
        if self._retires:
            return self._serving[period - 1]
        index = self._owner.plant.last_order[period - 1, self._site] + 1
        return self._held[index], self._occupied[index]

    def price(self, time: int, by_size: Floats, by_level: Floats | None) -> Any:
        """The order at a time, costed by tables like those of ``Costs``."""
        size = self.sizes[time]
        if size is None:
            return 0.0
        price = size.look_up(by_size[time, self._site] / self._owner.unit)
        if by_level is None or not by_level.size:
            return price
        (before, after), levels = self._spans[time], by_level[time, self._site] / self._owner.unit
        return price + after.look_up(levels) - before.look_up(levels)

    def branch(self) -> "Schedule":
        """A copy that shares the past and has a future of its own."""
        other = copy.copy(self)
        other._held, other._occupied = self._held[:], self._occupied[:]
        other.sizes, other._spans = self.sizes[:], dict(self._spans)
        return other

    def wait(self) -> None:
        self._occupied.append(self._occupied[-1])
        self._advance(self._kept(), None)

    def order(self, held: Any) -> Any:
        """Go to the variable ``held``. Returns an expression: 1 if modules are added, else 0."""
        owner, time, before = self._owner, len(self.sizes), self._kept()
        model, costs = owner.model, owner.order_costs
        size = Count(model, costs.pieces(time, self._site, self.most - self.least))
        model.orders.add(held == before + size.value)
        if costs.level is not None:
            is_known = time - 1 in self._spans and not self._retires
            start = self._spans[time - 1][1] if is_known else self._level(before)
            self._spans[time] = (start, self._level(held))
        self._advance(held, size)
        self.cost = self.cost + self.price(time, costs.order, costs.level)
        self._occupied.append(self._occupy(time, size.chosen))
        return size.chosen

    def _kept(self) -> Any:
        """The modules held once those that retire at the coming time have left."""
        plant, time, kept = self._owner.plant, len(self.sizes), self._held[-1]
        placed = time - plant.stay[self._site]
        if placed >= 0 and (size := self.sizes[placed]) is not None:
            kept = kept - size.value
        return kept - self.existing if time == plant.remaining_life[self._site] else kept

    def _level(self, held: Any) -> Count:
        model = self._owner.model
        count = Count(model, self._owner.order_costs.level_pieces(self._site, self.most))
        model.orders.add(count.chosen <= 1)
        model.orders.add(count.value == held)
        return count

    def _advance(self, held: Any, size: Count | None) -> None:
        self._held.append(held)
        self.sizes.append(size)
        if self._retires and len(self.sizes) <= self._owner.plant.periods:
            self._serving.append(self._survivors(len(self.sizes)))

    def _survivors(self, period: int) -> tuple[Any, Any]:
        """``serving`` where modules retire. It charges the period's site cost too."""
        owner, site = self._owner, self._site
        plant, rows = owner.plant, owner.model.orders
        times = range(max(0, period - plant.stay[site]), plant.last_order[period - 1, site] + 1)
        sizes = [size for time in times if (size := self.sizes[time]) is not None]
        old = self.existing if period <= plant.remaining_life[site] else 0
        modules = old + pyo.quicksum(size.value for size in sizes)
        occupied: Any = int(old > 0)
        if sizes and not old:
            occupied = owner.model.occupied.add()
            rows.add(occupied <= pyo.quicksum(size.chosen for size in sizes))
            for size in sizes:
                rows.add(size.chosen <= occupied)
        site_cost = float(owner.order_costs.occupancy[period - 1, site]) / owner.unit
        self.cost = self.cost + site_cost * occupied
        return modules, occupied

    def _occupy(self, time: int, ordered: Any) -> Any:
        rows, before = self._owner.model.orders, self._occupied[-1]
        if self.existing or self._retires:
            rows.add(ordered <= 1)
            return before
        now = self._owner.model.occupied.add()
        rows.add(ordered <= now)
        rows.add(before <= now)
        rows.add(now <= before + ordered)
        rows.add(self._held[-1] <= self.most * now)
        opening = float(self._owner.order_costs.opening[time, self._site]) / self._owner.unit
        self.cost = self.cost + opening * (now - before)
        return now


def holdings(schedules: list[Schedule]) -> Floats:
    """(T + 1, N) the solution's modules, as HiGHS gave them."""
    return np.transpose([[pyo.value(held) for held in schedule.held] for schedule in schedules])
