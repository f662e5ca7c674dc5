"""The Audit sheet's discounted cash flow, worked out without the simulator's help."""

from collections.abc import Iterator, Sequence

from mcep_xl.model.problem import Problem
from mcep_xl.report.formats import GENERAL, WHOLE, Money
from mcep_xl.report.formulas.audit_inputs import Assumptions, ChosenFuture, by_period, over_time
from mcep_xl.report.formulas.grid import Line, Ref, column, span
from mcep_xl.report.formulas.plant import COST_COLUMNS, cost_by_columns, cost_on_curve, fill_held
from mcep_xl.report.formulas.terms import MAX, SUM, SUMPRODUCT, Term, total

_FACTOR = "0.0000"
_RELIEF = {
    "now": "a negative taxable income brings a refund",
    "carry": "losses are carried forward",
    "none": "losses bring no relief",
}


class CashFlow:
    """Lines have the signs of the report's words: where the goal is cost, income is negative."""

    def __init__(
        self, problem: Problem, given: Assumptions, future: ChosenFuture, money: Money
    ) -> None:
        self._problem, self._given, self._future, self._money = problem, given, future, money
        self._times, self._periods = range(problem.periods + 1), range(1, problem.periods + 1)
        self.statement = over_time(problem, "cash", money.titled("Discounted cash flow"))
        self.capital = over_time(problem, "capital", money.titled("The cost of each order"))
        self.tax = over_time(problem, "tax", f"Tax: {_RELIEF[problem.loss_relief]}")
        self._time = self.statement.line("Periods from now", self._times, GENERAL)
        self._held, self._serving = self._modules()
        self._costs = [
            self.capital.line(name, self._order_costs(site), money.format)
            for site, name in enumerate(problem.facility_names)
        ]
        self.present_values = self._fill()

    def _income(self, amount: Term) -> Term:
        """An income as it is shown. Equally, what is shown as an income."""
        return amount if self._money.words.sign > 0 else -amount

    def _cost(self, amount: Term) -> Term:
        return -amount if self._money.words.sign > 0 else amount

    def _modules(self) -> tuple[list[Line], list[Line]]:
        problem, grid, names = self._problem, self._future.modules, self._problem.facility_names
        held = [grid.line(f"Held or on order: {name}", (), WHOLE) for name in names]
        serving = [by_period(grid, f"In service: {name}", (), WHOLE) for name in names]
        for site, orders in enumerate(self._future.orders):
            fill_held(
                problem, site, held[site], self._given.by_site["existing_modules"][site], orders
            )
            for period in self._periods:
                waiting = orders[max(0, period - problem.facilities[site].lead_time) : period]
                before = held[site][period - 1]
                serving[site].put(before - SUM(span(waiting)) if waiting else before)
        return held, serving

    def _order_costs(self, site: int) -> Iterator[Term]:
        problem, given = self._problem, self._given
        numbers = [row[site] for row in given.curves.numbers]
        curves = {number: given.curves.curve(number) for number in set(numbers) if number}
        for time, order in enumerate(self._future.orders[site]):
            before = self._held[site][time] - order
            if numbers[time]:
                cost = cost_on_curve(problem, curves[numbers[time]], before, order)
            else:
                columns = [given.by_site[key][site] for key in COST_COLUMNS]
                cost = cost_by_columns(problem, columns, before, order)
            yield given.escalated(cost, "cost", self._time[time])

    def _fill(self) -> Line:
        grid, money, given, times = self.statement, self._money, self._given, self._times
        lines = list(self._operations())
        operating = self._total("Operations, before tax" if given.tax_rate else "Operations", lines)
        salvage = None
        if "salvage" in given.by_site:
            salvage = SUMPRODUCT(column(self._held, -1), span(given.by_site["salvage"]))
        recurring = [operating]
        if given.tax_rate is not None:
            due = map(self._cost, self._taxes(given.tax_rate, operating, salvage))
            recurring.append(by_period(grid, "Tax", due, money.format))
        spent = (self._cost(SUM(column(self._costs, t))) for t in times)
        plant = [grid.line("Capital, when ordered", spent, money.format)]
        if salvage is not None:
            at_end = [*[None] * self._problem.periods, self._income(salvage)]
            plant.append(grid.line("Salvage", at_end, money.format))
        net = self._total(money.words.net_cash, [*recurring, *plant])
        delayed = []
        if "payment_delay" in given.by_site:
            saved = 1 - given.gamma ** span(given.by_site["payment_delay"])
            gains = (self._income(SUMPRODUCT(column(self._costs, t) * saved)) for t in times)
            delayed.append(grid.line("Effect of paying for orders later", gains, money.format))
        factor = grid.line("Discount factor", (given.gamma**time for time in self._time), _FACTOR)
        if given.earlier is None:
            values = [_at([net, *delayed], t) * factor[t] for t in times]
        else:
            factors = (given.gamma ** MAX(0, time - given.earlier) for time in self._time)
            early = grid.line("Discount factor for operations and tax", factors, _FACTOR)
            values = [
                _at(recurring, t) * early[t] + _at([*plant, *delayed], t) * factor[t] for t in times
            ]
        return grid.line(money.words.present, values, money.format, is_total=True)

    def _total(self, label: str, lines: Sequence[Line]) -> Line:
        sums = (SUM(column(lines, time)) for time in self._times)
        return self.statement.line(label, sums, self._money.format, is_total=True)

    def _operations(self) -> Iterator[Line]:
        given, future, grid, money = self._given, self._future, self.statement, self._money

        def line(label: str, key: str, amounts: Sequence[Term]) -> Line:
            dated = zip(amounts, self._time[1:], strict=True)
            return by_period(
                grid, label, (given.escalated(x, key, t) for x, t in dated), money.format
            )

        label = "Margins" if money.words.sign > 0 else "Cost of serving"
        yield line(label, "margin", [self._income(day * given.days) for day in future.margins])
        yield line(
            "Penalties", "penalty", [self._cost(day * given.days) for day in future.penalties]
        )
        serving = [column(self._serving, period) for period in self._periods]
        if "site_cost" in given.by_site:
            rate = span(given.by_site["site_cost"])
            yield line(
                "Site costs", "running", [self._cost(SUMPRODUCT((n > 0) * rate)) for n in serving]
            )
        if "upkeep" in given.by_site:
            rate = span(given.by_site["upkeep"])
            yield line("Upkeep", "running", [self._cost(SUMPRODUCT(n, rate)) for n in serving])
        if rows := self._problem.other_cash:
            sums = (sum(row.amount for row in rows if row.period == time) for time in self._times)
            other = grid.line("Other cash", map(money.words.shown, sums), money.format)
            grid.allow_typing(other)
            yield other

    def _taxes(self, rate: Ref, operating: Line, salvage: Term | None) -> list[Ref]:
        """The tax due in periods 1..T."""
        problem, grid, shown, periods = self._problem, self.tax, self._money.format, self._periods
        length, times = self._given.write_off, span(self._time[1:])
        assert length is not None
        leads = [site.lead_time for site in problem.facilities]
        arriving = (
            total(
                costs[t - 1 - lead]
                for costs, lead in zip(self._costs, leads, strict=True)
                if t > lead
            )
            for t in periods
        )
        arrived = span(by_period(grid, "Cost of modules entering service", arriving, shown)[1:])
        lines = [by_period(grid, "Operations", (self._income(x) for x in operating[1:]), shown)]
        parts = (
            -(SUMPRODUCT(arrived * (times <= time) * (times > time - length)) / length)
            for time in self._time[1:]
        )
        lines.append(by_period(grid, "Depreciation", parts, shown))
        blank = [None] * problem.periods
        spent = SUM(span([cell for line in self._costs for cell in line]))
        rest = -(spent + SUM(span(lines[-1][1:])))
        lines.append(grid.line("Cost not yet written off", [*blank, rest], shown))
        if salvage is not None:
            lines.append(grid.line("Salvage", [*blank, salvage], shown))
        sums = (SUM(column(lines, t)) for t in periods)
        taxable = grid.line("Taxable income", [None, *sums], shown, is_total=True)
        taxed: Sequence[Term] = taxable[1:]
        if problem.loss_relief == "none":
            taxed = [MAX(0, income) for income in taxed]
        elif problem.loss_relief == "carry":
            carried = grid.line("Losses carried forward", [0.0], shown)
            for period in periods:
                carried.put(MAX(0, carried[-1] - taxable[period]))
            taxed = [MAX(0, taxable[t] - carried[t - 1]) for t in periods]
        return by_period(grid, "Tax due", (rate * income for income in taxed), shown)[1:]


def _at(lines: Sequence[Line], time: int) -> Term:
    return total(line[time] for line in lines)
