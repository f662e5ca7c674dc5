"""The Playbook's turns: one site orders in each, and the limits cut its order."""

from collections.abc import Hashable

from mcep_xl.model.limits import CAPACITY, CAPITAL, MODULES, ORDERS, ROUNDING, SITES
from mcep_xl.report.formats import GENERAL, WHOLE
from mcep_xl.report.formulas.grid import Content, Grid, Line, Ref, span
from mcep_xl.report.formulas.playbook_inputs import Site, Today, at_site
from mcep_xl.report.formulas.terms import AND, IF, INT, MAX, MIN, SUMPRODUCT, Term, term


class Turns:
    """A column for each turn. A site has one turn at most."""

    def __init__(self, today: Today) -> None:
        self._today, self._table = today, today.problem.limit_table
        self.grid = Grid("turns", "Turn by turn", ("Turn", *(str(n + 1) for n in today.sites)))
        self.lines: dict[Hashable, Line] = {}
        self.limits = Grid(
            "limits",
            "The limits",
            ("Limit", "At most", "From time", "To time", "Applies today", "Used before", "Left"),
            (GENERAL, GENERAL, WHOLE, WHOLE, WHOLE),
        )
        self.covered = Grid(
            "covered", "The sites that each limit counts", ("Limit", *today.problem.facility_names)
        )
        self.past_costs = Grid(
            "spent", "The cost of the past orders", today.history[0].header if today.history else ()
        )
        self._applies: list[Ref] = []
        self._left: list[Term] = []
        self._is_new: dict[int, Line] = {}
        for index in range(len(today.problem.limits)):
            self._open(index)

    def put(
        self, label: str, content: Content, number_format: str = WHOLE, key: Hashable = None
    ) -> Ref:
        """Fill this turn's cell of the line with that label."""
        if (label, key) not in self.lines:
            self.lines[label, key] = self.grid.line(
                label, (), number_format, is_total=label == "Order"
            )
        return self.lines[label, key].put(content)

    def place(self, site: Site, wanted: Ref) -> Ref:
        """The order that the limits leave of the modules wanted."""
        table, limits = self._table, self._today.problem.limits
        counted, caps, budgets, lefts = [], [], [], []
        for index, limit in enumerate(limits):
            shown = self.limits.lines[index].format
            left = self.put(f"{limit.name}: left", self._left[index], shown, index)
            counts = self._applies[index] * at_site(self.covered.lines[index], site)
            counted.append(counts)
            lefts.append(left)
            if table.counts[index] == CAPITAL:
                budgets.append((counts, left))
            else:
                room = IF(counts, MAX(0, self._room(index, site, left, wanted)), wanted)
                caps.append(self.put(f"{limit.name}: modules allowed", room, key=index))
        most = MIN(wanted, *caps) if caps else wanted
        order = self.put(
            "Order", self._affordable(site, wanted, most, budgets) if budgets else most
        )
        for index, (counts, left) in enumerate(zip(counted, lefts, strict=True)):
            self._left[index] = left - counts * self._amount(index, site, order)
        return order

    def _room(self, index: int, site: Site, left: Ref, wanted: Ref) -> Term:
        counts = self._table.counts[index]
        if counts == MODULES:
            return INT(left)
        if counts == CAPACITY:
            return INT(left / at_site(self._today.size, site))
        return IF(
            left >= (at_site(self._is_new[index], site) if index in self._is_new else 1), wanted, 0
        )

    def _amount(self, index: int, site: Site, order: Ref) -> Term:
        counts = self._table.counts[index]
        if counts == CAPITAL:
            return self._today.cost_now(site, order)
        if counts == MODULES:
            return order
        if counts == CAPACITY:
            return order * at_site(self._today.size, site)
        return (
            (order > 0) * at_site(self._is_new[index], site) if index in self._is_new else order > 0
        )

    def _affordable(
        self, site: Site, wanted: Ref, most: Term, budgets: list[tuple[Term, Ref]]
    ) -> Term:
        """Halving the range, as ``place_order`` does: a smaller order need not cost less."""
        today = self._today
        fitting, too_many, trial = term(0), wanted + 1, wanted
        for step in range(1, int(today.problem.plant.max_modules.max()).bit_length() + 2):
            if step > 1:
                trial = self.put(f"Try {step}: modules", INT((fitting + too_many) / 2))
            cost = self.put(f"Try {step}: cost", today.cost_now(site, trial), today.money.format)
            fits = AND(trial <= most, *(IF(counts, cost <= left, 1) for counts, left in budgets))
            fitting = self.put(f"Try {step}: most known to fit", IF(fits, trial, fitting))
            too_many = self.put(
                f"Try {step}: fewest too many", IF(fitting.equals(trial), too_many, trial)
            )
        return fitting

    def _open(self, index: int) -> None:
        """A limit's row, with what the past orders have used of it."""
        today, table, limit = self._today, self._table, self._today.problem.limits[index]
        shown = today.money.format if table.counts[index] == CAPITAL else GENERAL
        covered = self.covered.line(limit.name, table.sites[index].astype(int))
        end = today.problem.periods if limit.end is None else limit.end
        each = " in each period" if limit.each_period else ""
        line = self.limits.line(
            f"{limit.name} ({limit.counts}{each})", [limit.at_most, limit.start, end], shown
        )
        self._applies.append(line.put((today.period >= line[1]) * (today.period <= line[2])))
        used: Term | int = 0
        if today.past and not limit.each_period:
            times = span(today.times)
            inside = (times >= line[1]) * (times <= line[2])
            uses = [self._past_use(index, site, inside) for site in today.sites]
            by_site = today.step(f"{limit.name}: used before", uses, shown)
            used = SUMPRODUCT(span(by_site), span(covered))
            if table.counts[index] == SITES:
                self._is_new[index] = today.step(
                    f"{limit.name}: a new site", (1 - x for x in by_site), WHOLE
                )
        self._left.append(line.put(line[0] * (1 + term(ROUNDING)) - line.put(used)))

    def _past_use(self, index: int, site: int, inside: Term) -> Term:
        today, counts = self._today, self._table.counts[index]
        orders = span(today.past[site])
        if counts == CAPITAL:
            if len(self.past_costs.lines) <= site:
                costs = (today.past_cost(site, time) for time in range(len(today.times)))
                self.past_costs.line(today.problem.facility_names[site], costs, today.money.format)
            return SUMPRODUCT(span(self.past_costs.lines[site]) * inside)
        if counts in (ORDERS, SITES):
            placed = SUMPRODUCT((orders > 0) * inside)
            return placed if counts == ORDERS else MIN(1, placed)
        modules = SUMPRODUCT(orders * inside)
        return modules if counts == MODULES else modules * today.size[site]
