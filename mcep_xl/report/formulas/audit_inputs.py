"""What the Audit sheet calculates from: the assumptions, and the future that is chosen."""

from collections.abc import Iterable, Sequence

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.model.valuation import EARLIER_BY
from mcep_xl.report.formats import (
    FINE_SHARE,
    GENERAL,
    WHOLE,
    input_format,
    quantity_format,
    with_unit,
)
from mcep_xl.report.formulas.grid import Content, Grid, Line, Ref, column
from mcep_xl.report.formulas.plant import COST_COLUMNS, CostCurves
from mcep_xl.report.formulas.terms import CHOOSE, MAX, SUM, SUMPRODUCT, Term, total
from mcep_xl.report.tables import axis_labels, axis_title
from mcep_xl.studies.common.audit import PERCENTILES, Audit

MOST_ROUTES = 60
"""With more in use, or more customers, flows are totalled by site."""
_SITE_COLUMNS = {
    "site_cost": "Site cost",
    "upkeep": "Upkeep",
    "salvage": "Salvage",
    "payment_delay": "Payment delay",
}


def over_time(problem: Problem, key: str, title: str) -> Grid:
    """A table with a column for each time 0..T."""
    return Grid(key, title, (axis_title(problem, "time"), *axis_labels(problem, "time")))


def by_period(grid: Grid, label: str, contents: Iterable[Content], number_format: str) -> Line:
    """A line for periods 1..T, whose cell for time 0 is blank."""
    return grid.line(label, [None, *contents], number_format)


class Assumptions:
    """The model's rates and costs, in cells that may be typed over. Unused ones are left out."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.general = Grid("general", "General", ("Assumption", "Value"))
        self.gamma = self._add("Discount factor per period", problem.discount_factor, "0.00000")
        self.general.name("audit_discount_factor", [self.gamma])
        self.general.line("The same as a discount rate", [1 / self.gamma - 1], FINE_SHARE)
        self.days = self._add("Days per period", problem.days_per_period, GENERAL)
        earlier = EARLIER_BY[problem.cash_timing]
        self.earlier = self._if_used("Operating cash comes earlier by (periods)", earlier, GENERAL)
        self._escalation = {
            key: self._if_used(f"Escalation of {words}", getattr(problem, f"{key}_escalation"))
            for key, words in (
                ("margin", "margins"),
                ("penalty", "penalties"),
                ("running", "site costs and upkeep"),
                ("cost", "capital costs"),
            )
        }
        self.tax_rate = self._if_used("Tax rate", problem.tax_rate)
        length = (problem.depreciation_periods or 1) if problem.tax_rate else 0
        self.write_off = self._if_used("Depreciation periods", length, WHOLE, least=1, whole=True)
        self.curves = CostCurves(problem)
        for line in self.curves.grid.lines:
            self.curves.grid.allow_typing(line[3:])
        self.sites, self.by_site = self._sites()

    def escalated(self, amount: Term, key: str, time: Term) -> Term:
        rate = self._escalation[key]
        return amount if rate is None else amount * (1 + rate) ** time

    def _add(self, label: str, value: float, number_format: str, **rule: float) -> Ref:
        line = self.general.line(label, [float(value)], number_format)
        self.general.allow_typing(line, **rule)
        return line[0]

    def _if_used(
        self, label: str, value: float, number_format: str = FINE_SHARE, **rule: float
    ) -> Ref | None:
        return self._add(label, value, number_format, **rule) if value else None

    def _sites(self) -> tuple[Grid, dict[str, list[Ref]]]:
        """Those that set which modules serve are not for typing, since the flows rest on them."""
        sites = self._problem.facilities
        typed = (COST_COLUMNS if self.curves.any_own else {}) | {
            key: title for key, title in _SITE_COLUMNS.items() if any(vars(s)[key] for s in sites)
        }
        given = {"existing_modules": "Existing modules", "lead_time": "Lead time"}
        if self._problem.plant.has_lives:
            given |= {"life": "Life", "remaining_life": "Remaining life"}
        titles = typed | given
        values = [[getattr(site, key) for site in sites] for key in titles]
        formats = map(input_format, values)
        grid = Grid("sites", "Sites", ("Facility", *titles.values()), (GENERAL, *formats))
        for site, row in zip(sites, zip(*values, strict=True), strict=True):
            grid.line(site.name, ["for ever" if value is None else value for value in row])
        if typed:
            grid.allow_typing([grid.lines[0][0], grid.lines[-1][len(typed) - 1]])
        return grid, {key: [line[at] for line in grid.lines] for at, key in enumerate(titles)}


class ChosenFuture:
    """Orders, demand and flows, picked from the three futures' values by a cell's ``number``."""

    def __init__(self, problem: Problem, audit: Audit, number: Ref) -> None:
        self._problem, self._audit, self._number = problem, audit, number
        self.stored = [
            over_time(problem, name.lower(), f"The {name.lower()} future") for name in PERCENTILES
        ]
        unit = problem.labels.demand_unit
        self.modules = over_time(problem, "modules", "Modules")
        self.flows = over_time(problem, "flows", with_unit("Demand and flows", unit))
        self.rates: list[Grid] = []
        self.orders = [
            self._pick(self.modules, f"Ordered: {name}", audit.orders[:, :, site], WHOLE)
            for site, name in enumerate(problem.facility_names)
        ]
        self._format = quantity_format(audit.demand.sum(axis=2))
        self._margins = np.broadcast_to(np.nan_to_num(problem.margins), audit.flows.shape[1:])
        given = problem.penalties
        given = problem.customer_column("penalty") if given is None else given
        self._penalties = np.broadcast_to(given, audit.demand.shape[1:])
        routes = np.argwhere(audit.flows.any(axis=(0, 1))).tolist()
        self.is_by_site = max(len(routes), len(problem.customers)) > MOST_ROUTES
        # For each period, a day's margins and penalties before escalation.
        self.margins, self.penalties = (
            self._by_site() if self.is_by_site else self._by_route(routes)
        )

    def _pick(self, grid: Grid, label: str, values: np.ndarray, number_format: str) -> Line:
        """``values`` are (3, T) or (3, T + 1)."""
        blank = [None] * (self._problem.periods + 1 - values.shape[1])
        lines = [
            stored.line(label, [*blank, *row], number_format)[len(blank) :]
            for stored, row in zip(self.stored, values.tolist(), strict=True)
        ]
        picked = (CHOOSE(self._number, *cells) for cells in zip(*lines, strict=True))
        return grid.line(label, [*blank, *picked], number_format)

    def _by_route(self, routes: list[list[int]]) -> tuple[list[Term], list[Term]]:
        problem, audit, grid = self._problem, self._audit, self.flows
        customers, sites = problem.customer_names, problem.facility_names
        periods = range(1, problem.periods + 1)
        labels = [f"{sites[n]} to {customers[i]}" for i, n in routes]
        demand = [
            self._pick(grid, f"Demand: {name}", audit.demand[:, :, i], self._format)
            for i, name in enumerate(customers)
        ]
        flows = [
            self._pick(grid, f"Served: {label}", audit.flows[:, :, i, n], self._format)
            for label, (i, n) in zip(labels, routes, strict=True)
        ]
        unmet = []
        for i, name in enumerate(customers):
            own = [line for line, route in zip(flows, routes, strict=True) if route[0] == i]
            left = (
                MAX(0, demand[i][t] - SUM(column(own, t))) if own else demand[i][t] for t in periods
            )
            unmet.append(by_period(grid, f"Unmet: {name}", left, self._format))
        penalty = self._rates("Penalty", "Customer", customers, self._penalties)
        penalties = [SUMPRODUCT(column(unmet, t), penalty[t - 1]) for t in periods]
        if not routes:
            return [total([])] * problem.periods, penalties
        used = (slice(None), *np.transpose(routes))
        margin = self._rates("Margin", "Route", labels, self._margins[used])
        margins = [SUMPRODUCT(column(flows, t), margin[t - 1]) for t in periods]
        if problem.prices:
            amounts = problem.economics.price_amounts[used]
            title = "The part of each margin that moves with a price"
            parts = self._typed(
                Grid("parts", title, ("Route", *problem.price_names)), labels, amounts
            )
            for p, name in enumerate(problem.price_names):
                index = self._pick(grid, f"Price index: {name}", audit.prices[:, :, p], "0.000")
                for t in periods:
                    margins[t - 1] += (index[t] - 1) * SUMPRODUCT(column(flows, t), parts[p])
        return margins, penalties

    def _by_site(self) -> tuple[list[Term], list[Term]]:
        """The average margin at a site, and the average penalty, then belong to the future."""
        problem, audit, grid = self._problem, self._audit, self.flows
        periods, names = range(1, problem.periods + 1), problem.facility_names
        moved = np.einsum("stp,pin->stin", audit.prices - 1, problem.economics.price_amounts)
        margin = _average(self._margins + moved, audit.flows)
        penalty = _average(self._penalties, np.maximum(audit.demand - audit.flows.sum(axis=3), 0))
        demand = self._pick(grid, "Demand", audit.demand.sum(axis=2), self._format)
        served = audit.flows.sum(axis=2)
        flows = [
            self._pick(grid, f"Served: {name}", served[:, :, n], self._format)
            for n, name in enumerate(names)
        ]
        left = (MAX(0, demand[t] - SUM(column(flows, t))) for t in periods)
        unmet = by_period(grid, "Unmet", left, self._format)
        margins = [
            self._pick(grid, f"Average margin: {name}", margin[:, :, n], quantity_format(margin))
            for n, name in enumerate(names)
        ]
        penalties = self._pick(grid, "Average penalty", penalty, quantity_format(penalty))
        return (
            [SUMPRODUCT(column(flows, t), column(margins, t)) for t in periods],
            [unmet[t] * penalties[t] for t in periods],
        )

    def _rates(self, kind: str, rows: str, labels: Sequence[str], values: Floats) -> list[Term]:
        """Each period's range of the values (T, rows). It is one range if they never change."""
        title, periods = f"{kind} for each unit, before escalation", self._problem.periods
        if (values == values[0]).all():
            return self._typed(Grid(kind, title, (rows, kind)), labels, values[:1]) * periods
        grid = Grid(kind, title, (rows, *axis_labels(self._problem, "period")))
        return self._typed(grid, labels, values)

    def _typed(self, grid: Grid, labels: Sequence[str], columns: Floats) -> list[Term]:
        number_format = quantity_format(columns)
        for label, row in zip(labels, columns.T.tolist(), strict=True):
            grid.line(label, row, number_format)
        grid.allow_typing([grid.lines[0][0], grid.lines[-1][-1]])
        self.rates.append(grid)
        return [column(grid.lines, index) for index in range(len(columns))]


def _average(values: Floats, weights: Floats) -> Floats:
    """Over the customers, who are on the third axis of the weights. 0 where there is no weight."""
    sums = weights.sum(axis=2)
    return (values * weights).sum(axis=2) / np.where(sums > 0, sums, 1.0)
