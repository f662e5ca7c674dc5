"""What the user types on the Playbook, the checks on it, and the tables that it looks up."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.policies.ordering import needs_past_orders
from mcep_xl.report.formats import (
    FINE_SHARE,
    GENERAL,
    WHOLE,
    Money,
    input_format,
    quantity_format,
    with_unit,
)
from mcep_xl.report.formulas.grid import Content, Grid, Line, Ref, column, span
from mcep_xl.report.formulas.plant import (
    COST_COLUMNS,
    CostCurves,
    cost_by_columns,
    cost_on_curve,
    fill_held,
)
from mcep_xl.report.formulas.terms import (
    ABS,
    AND,
    COUNT,
    COUNTA,
    IF,
    IFERROR,
    INDEX,
    INT,
    MAX,
    MIN,
    SUMPRODUCT,
    Term,
)
from mcep_xl.report.tables import NEVER, axis_labels, axis_title

READY = "The figures fit the model, so the order below can be followed."
Site = int | Term
"""A site's position from 0, or a cell that gives it from 1."""


def at_site(cells: Sequence[Ref], site: Site) -> Term:
    return INDEX(span(cells), site) if isinstance(site, Term) else cells[site]


class Today:
    """``typed`` are the tables to type in, and ``lookups`` those of the model and the policy.

    ``steps`` has a column for each site, and takes the policy's working.
    """

    def __init__(self, problem: Problem, situation: Situation, money: Money) -> None:
        self.problem, self.money, names = problem, money, problem.facility_names
        self.sites = range(len(names))
        self.amounts = quantity_format(problem.plant.module_size * 10)
        self.head = Grid("head", "", ("Today", "Value", "Note"))
        last, labels = problem.periods, problem.labels
        years = f": 1 is {labels.period(1)}" if labels.first_year is not None else ""
        note = f"From 1 to {last}{years}."
        self.period = self.head.line("The period just ended", [situation.period, note])[0]
        self.head.name("play_period", [self.period])
        self.head.allow_typing([self.period], least=1, most=last, whole=True)
        self.answer = Grid(
            "answer",
            "Type the modules held or on order, and read the order",
            ("Facility", "Held or on order", "Order now", money.titled("Cost"), "Serves from"),
            (GENERAL, WHOLE, WHOLE, money.format, GENERAL),
        )
        typed = [self.answer.line(*row)[0] for row in zip(names, zip(situation.held), strict=True)]
        self.answer.name("play_held", typed)
        for cell, site in zip(typed, problem.facilities, strict=True):
            self.answer.allow_typing([cell], least=0, most=site.max_modules, whole=True)
        self.typed: list[Grid] = []
        header = ("Customer", with_unit("Demand", labels.demand_unit))
        self.demand = self._list("demand", header, problem.customer_names, situation.demand)
        seen = situation.prices or (1.0,) * len(problem.price_names)
        self.prices = self._list("prices", ("Price", "Index"), problem.price_names, seen)

        self.facts = Grid("facts", "The sites", ("Facility", *names))
        self.curves = CostCurves(problem)
        self.lookups = [self.facts, self.curves.grid]
        self._facts: dict[str, Line] = {}
        self.number = self.facts.line("Site number", [site + 1 for site in self.sites])
        self.size = self.fact("module_size", "Module size")
        self.most = self.fact("max_modules", "Max modules")
        self.existing = self.fact("existing_modules", "Existing modules")
        self.lead = self.fact("lead_time", "Lead time")
        self.steps = Grid("steps", "Site by site", ("Step", *names))
        self.held = self.step("Held or on order", typed, WHOLE)
        self.history: list[Grid] = []
        self.past: list[Line] = []
        self.past_held: list[Line] = []
        self._checks = list(self._basic_checks())
        if needs_past_orders(problem):
            self._past_orders(situation)
        self._set_up_costs()
        verdict: Term | str = READY
        for is_right, remedy in reversed(self._checks):
            verdict = IF(IFERROR(is_right, 0), verdict, remedy)
        status = self.head.line("Can it advise?")
        status.put(IF(Ref(self.head, status.row, 2, READY).equals(READY), "Yes", "No"))
        status.put(verdict)
        self.is_ready = status[0].equals("Yes")

    def step(self, label: str, contents: Iterable[Content], number_format: str = "") -> Line:
        return self.steps.line(label, contents, number_format or self.amounts)

    def fact(self, key: str, label: str) -> Line:
        """A column of the facilities table."""
        values = [getattr(site, key) for site in self.problem.facilities]
        return self.facts.line(label, values, input_format(values))

    def lookup(
        self, title: str, header: Sequence[str], labels: Sequence[str], values: np.ndarray
    ) -> list[Line]:
        """Add a table of constants. Infinity is shown as never."""
        grid = Grid(f"lookup{len(self.lookups)}", title, header)
        self.lookups.append(grid)
        shown = GENERAL if (values == values.round()).all() else quantity_format(values)
        return [
            grid.line(label, [NEVER if value == np.inf else value for value in row], shown)
            for label, row in zip(labels, values.tolist(), strict=True)
        ]

    def in_period(self, label: str, values: np.ndarray, number_format: str = "") -> Line:
        """The step that reads this period's row of a table (T, N)."""
        header = (axis_title(self.problem, "period"), *self.problem.facility_names)
        lines = self.lookup(label, header, axis_labels(self.problem, "period"), values)
        return self.step(
            label, (INDEX(column(lines, n), self.period) for n in self.sites), number_format
        )

    def cost_now(self, site: Site, order: Term) -> Term:
        """Of an order on top of the modules held."""
        curve = self._curve_now
        number = (
            self.curves.numbers[0][site] if isinstance(site, int) and not self.curves.vary else None
        )
        if number is None and curve is not None:
            return self._cost(
                site, at_site(curve, site), at_site(self.held, site), order, self.period
            )
        return self._cost(site, number or 0, at_site(self.held, site), order, self.period)

    def past_cost(self, site: int, time: int) -> Term:
        order = self.past[site][time]
        number, before = self.curves.numbers[time][site], self.past_held[site][time] - order
        return self._cost(site, number, before, order, self.times[time])

    def staying(self) -> Line:
        """The modules that a rule counts: not those that retire before an order would serve."""
        if not self.problem.plant.has_lives:
            return self.held
        last = (MIN(self.period + lead, self.problem.periods) for lead in self.lead)
        ends = self.step("Last period before an order would serve", last, GENERAL)
        retiring = []
        for site in self.sites:
            leaves = self._facts["leave"][site]
            count = self.existing[site] * (leaves > self.period) * (leaves <= ends[site])
            if self.past:
                leave = span(self.times) + self._facts["stay"][site]
                count += SUMPRODUCT(
                    span(self.past[site]) * (leave > self.period) * (leave <= ends[site])
                )
            retiring.append(count)
        gone = self.step("Retiring by then", retiring, WHOLE)
        return self.step("Modules that count", (self.held[n] - gone[n] for n in self.sites), WHOLE)

    def _cost(self, site: Site, curve: int | Term, before: Term, order: Term, time: Term) -> Term:
        problem = self.problem
        if isinstance(curve, int) and not curve:
            cost = self._by_columns(site, before, order)
        else:
            cost = cost_on_curve(problem, self.curves.curve(curve), before, order)
            if isinstance(curve, Term) and self.curves.any_own:
                cost = IF(curve > 0, cost, self._by_columns(site, before, order))
        return cost if self._rise is None else cost * (1 + self._rise) ** time

    def _by_columns(self, site: Site, before: Term, order: Term) -> Term:
        columns = [at_site(self._facts[key], site) for key in COST_COLUMNS]
        return cost_by_columns(self.problem, columns, before, order)

    def _set_up_costs(self) -> None:
        self._rise = self._curve_now = None
        if self.curves.any_own:
            self._facts |= {key: self.fact(key, label) for key, label in COST_COLUMNS.items()}
        if self.curves.vary:
            self._curve_now = self.in_period(
                "Cost curve", np.array(self.curves.numbers[1:]), GENERAL
            )
        elif self.curves.grid.lines:
            self._curve_now = self.facts.line("Cost curve", self.curves.numbers[0])
        if rate := self.problem.cost_escalation:
            self._rise = self.facts.line(
                "Escalation of capital costs, at all sites", [rate], FINE_SHARE
            )[0]

    def _list(
        self, key: str, header: Sequence[str], labels: Sequence[str], values: Sequence[float]
    ) -> list[Ref]:
        if not labels:
            return []
        title = (
            "Type the demand just seen"
            if key == "demand"
            else "Type the price indexes just seen, with 1 for the price at the start"
        )
        grid = Grid(key, title, header, (GENERAL, quantity_format(values)))
        cells = [grid.line(label, [value])[0] for label, value in zip(labels, values, strict=True)]
        grid.name(f"play_{key}", cells)
        grid.allow_typing(cells, least=0)
        self.typed.append(grid)
        return cells

    def _basic_checks(self) -> Iterator[tuple[Term, str]]:
        """Those that Advise makes. Each remedy must fit the one line that ``READY`` takes."""
        period, plant, held = self.period, self.problem.plant, span(self.held)
        is_period = AND(period >= 1, period <= plant.periods, INT(period).equals(period))
        yield is_period, f"Type a whole period from 1 to {plant.periods}."
        least = span(self.existing)
        if plant.has_lives:
            self._facts["leave"] = self.facts.line(
                "Existing modules leave at time", plant.remaining_life
            )
            self._facts["stay"] = self.facts.line(
                "Periods from an order until it leaves", plant.stay
            )
            least = least * (span(self._facts["leave"]) > period)
        fits = SUMPRODUCT((held >= least) * (held <= span(self.most)) * INT(held).equals(held))
        is_held = AND(
            COUNT(column(self.answer.lines, 0)).equals(len(self.sites)),
            fits.equals(len(self.sites)),
        )
        yield is_held, "Type whole modules held, from the existing ones to the most."
        for cells, what in ((self.demand, "customer's demand"), (self.prices, "price index")):
            if cells:
                is_given = AND(COUNT(span(cells)).equals(len(cells)), MIN(span(cells)) >= 0)
                yield is_given, f"Type each {what}: a number, 0 or more."

    def _past_orders(self, situation: Situation) -> None:
        problem, names = self.problem, self.problem.facility_names
        times = axis_labels(problem, "time")
        header = ("Facility", "At the start", *times[1:])
        typed = Grid(
            "past", "Type the modules ordered before today. Later columns are ignored", header[:-1]
        )
        orders = np.zeros((problem.periods, len(names)), int)
        orders[: len(situation.past_orders)] = situation.past_orders
        rows = [typed.line(name, row, WHOLE) for name, row in zip(names, orders.T, strict=True)]
        cells = [cell for row in rows for cell in row]
        typed.name("play_past_orders", cells)
        typed.allow_typing(cells, least=0, whole=True)
        self.typed.append(typed)
        counted = Grid("counted", "The past orders that count", header)
        left = Grid("left", "The modules that they leave held", header)
        self.history += [counted, left]
        self.times = counted.line("Time", range(problem.periods + 1))
        for site, (name, row) in enumerate(zip(names, rows, strict=True)):
            before = (
                IF(time < self.period, order, 0)
                for time, order in zip(self.times, row, strict=False)
            )
            self.past.append(counted.line(name, [*before, 0], WHOLE))
            self.past_held.append(left.line(name, (), WHOLE))
            fill_held(problem, site, self.past_held[site], self.existing[site], self.past[site])
        block, past = span(cells), span([cell for line in self.past for cell in line])
        is_whole = SUMPRODUCT((past >= 0) * INT(past).equals(past)).equals(len(past.value))
        remedy = "Type past orders as whole numbers, 0 or more."
        self._checks.append((AND(COUNT(block).equals(COUNTA(block)), is_whole), remedy))
        now = (INDEX(span(line), self.period + 1) for line in self.past_held)
        implied = span(self.step("Left by the past orders", now, WHOLE))
        is_same = SUMPRODUCT(ABS(implied - span(self.held))).equals(0)
        self._checks.append(
            (is_same, "Past orders, less retirements, must leave the modules held.")
        )
        fit = (
            MAX(span(line)) <= most for line, most in zip(self.past_held, self.most, strict=True)
        )
        self._checks.append((AND(*fit), "The past orders pass a site's Max modules."))
