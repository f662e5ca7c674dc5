"""What both sheets say of the plant in formulas: the cost of an order, and the modules held."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from mcep_xl.model.costs import curve_for, group_curves
from mcep_xl.model.problem import Problem
from mcep_xl.report.formats import GENERAL, quantity_format
from mcep_xl.report.formulas.grid import Grid, Line, Ref, column
from mcep_xl.report.formulas.terms import IF, SUMPRODUCT, Term

COST_COLUMNS = {
    "fixed_charge": "Fixed charge",
    "module_cost": "Module cost",
    "scale_exponent": "Scale exponent",
}
Curve = Callable[[Term], Term]


class CostCurves:
    """The cost curves in use, numbered from 1, as a table of straight stretches.

    ``numbers[time][site]`` is 0 where a site's own cost columns apply.
    """

    def __init__(self, problem: Problem) -> None:
        groups = group_curves(problem.cost_curve)
        found: dict[tuple[tuple[float, float], ...], int] = {(): 0}
        self.numbers = [
            [
                found.setdefault(
                    tuple((p.modules, p.cost) for p in curve_for(groups, name, time)), len(found)
                )
                for name in problem.facility_names
            ]
            for time in range(problem.periods + 1)
        ]
        cost = quantity_format([point.cost for point in problem.cost_curve])
        self.grid = Grid(
            "curves",
            "Cost curves: a straight line over each stretch, before escalation",
            ("", "Curve", "From modules", "To modules", "Cost from", "Cost to"),
            (GENERAL, GENERAL, GENERAL, GENERAL, cost, cost),
        )
        self._lines = [list(self._stretches(number, points)) for points, number in found.items()]
        self.any_own = any(0 in row for row in self.numbers)
        self.vary = any(row != self.numbers[0] for row in self.numbers)

    def _stretches(self, number: int, points: Sequence[tuple[float, float]]) -> Iterator[Line]:
        stretches = [(a, b) for a, b in pairwise([(0.0, 0.0), *points]) if b[0] > a[0]]
        for count, ((start, low), (end, high)) in enumerate(stretches, 1):
            yield self.grid.line(f"Stretch {count}", [number, start, end, low, high])

    def curve(self, number: int | Term) -> Curve:
        """The cost of so many modules, on a known curve or on the one that a cell names."""
        lines = self.grid.lines if isinstance(number, Term) else self._lines[number]
        if not lines:
            return lambda modules: modules * 0
        owner, start, end, low, high = (column(lines, index) for index in range(5))

        def cost(modules: Term) -> Term:
            inside = (modules > start) * (modules <= end)
            inside = owner.equals(number) * inside if isinstance(number, Term) else inside
            return SUMPRODUCT(inside * (low + (high - low) * (modules - start) / (end - start)))

        return cost


def cost_on_curve(problem: Problem, curve: Curve, before: Term, order: Term) -> Term:
    """Before escalation."""
    return curve(before + order) - curve(before) if problem.cost_basis == "total" else curve(order)


def cost_by_columns(problem: Problem, columns: Sequence[Term], before: Term, order: Term) -> Term:
    """Before escalation, from a site's ``COST_COLUMNS``."""
    charge, price, exponent = columns
    scale = order**exponent
    if problem.cost_basis == "total":
        scale = (before + order) ** exponent - IF(before > 0, before**exponent, 0)
    return IF(order > 0, charge + price * scale, 0)


def fill_held(problem: Problem, site: int, line: Line, existing: Term, orders: list[Ref]) -> None:
    """The modules held or on order at each time, after its retirements and its order."""
    plant, held = problem.plant, existing
    for time, order in enumerate(orders):
        if time == plant.remaining_life[site]:
            held = held - existing
        if time >= plant.stay[site]:
            held = held - orders[time - plant.stay[site]]
        held = line.put(held + order)
