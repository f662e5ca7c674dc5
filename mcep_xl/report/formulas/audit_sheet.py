"""The Audit sheet: one test future as a discounted cash flow, checked against the simulator."""

from collections.abc import Iterator

from mcep_xl.model.wording import capitalised, percent
from mcep_xl.report.blocks import Block, Heading, Paragraph, Sheet, Table
from mcep_xl.report.formats import WHOLE, Money
from mcep_xl.report.formulas.audit_cash import CashFlow
from mcep_xl.report.formulas.audit_inputs import MOST_ROUTES, Assumptions, ChosenFuture
from mcep_xl.report.formulas.grid import Grid, Ref, column, in_parts, span, tables
from mcep_xl.report.formulas.size import too_large
from mcep_xl.report.formulas.terms import ABS, IF, INDEX, MATCH, SUM, SUMPRODUCT, Term
from mcep_xl.report.framing import futures_words, sheet, stop_notice
from mcep_xl.studies.common.audit import PERCENTILES, audit
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.solve import Solution

_TOLERANCE = 1e-9
_LINES_EACH = 15
"""For a site, and for a customer with its routes."""
_MOST_PRINTED_PERIODS = 15
"""A sheet is printed one page wide, so a wider table would shrink all of it."""
_COLUMNS_IN_A_PART = 12


def audit_sheet(solution: Solution, money: Money) -> Sheet:
    problem = solution.problem
    customers = len(problem.customers) if len(problem.customers) <= MOST_ROUTES else 1
    cells = _LINES_EACH * (len(problem.facilities) + customers) * (problem.periods + 1)
    note = too_large(problem, cells, "This sheet's formulas")
    blocks = [*stop_notice(solution.stopped), *([note] if note else _blocks(solution, money))]
    return sheet(problem, "Audit", "One future, as a discounted cash flow", blocks, money)


def _blocks(solution: Solution, money: Money) -> Iterator[Block]:
    problem, words = solution.problem, money.words
    found = audit(problem, solution.best, solution.futures)
    head = Grid("head", "", ("Check", "Value", "Note"))
    tail = percent(min(PERCENTILES.values()))
    note = f"Choose from the list. Poor and Good are {tail} in from the worst and the best."
    choice = head.line("Future", ["Typical", note])[0]
    head.allow_typing([choice], choices=tuple(PERCENTILES))
    simulated = Grid(
        "simulated", "The simulator's results", ("Future", "Number", capitalised(words.value)),
        ("", WHOLE, money.format),
    )  # fmt: skip
    for name, path, npv in zip(PERCENTILES, found.paths, found.npv, strict=True):
        simulated.line(name, [path + 1, words.shown(npv)])
    names = span([line.label for line in simulated.lines])
    picker = Grid("picker", "", ("Chosen above", "Row"))
    number = picker.line("Future", [MATCH(choice, names, 0)])[0]
    given, future = Assumptions(problem), ChosenFuture(problem, found, number)
    cash = CashFlow(problem, given, future, money)
    _compare(head, span(cash.present_values), INDEX(column(simulated.lines, 1), number), money)
    place = INDEX(column(simulated.lines, 0), number)
    head.line("Number of the future", [place, "Its place among them, as a trace counts."], WHOLE)

    whole: list[Grid] = []

    def printed(*grids: Grid) -> Iterator[Table]:
        for grid in (grid for grid in grids if grid.lines):
            if problem.periods > _MOST_PRINTED_PERIODS and len(grid.header) > problem.periods:
                whole.append(grid)
                yield from in_parts(grid, _COLUMNS_IN_A_PART)
            else:
                yield grid.table()

    yield Paragraph(
        f"The {policy_words(solution.recommended)} in one of the "
        f"{futures_words(problem, len(solution.best.npv))}. Demand, orders and flows are the "
        "simulator's. Every amount of money is a formula over this sheet alone.",
        "lead",
    )
    yield Paragraph(
        f"Type in the yellow cells. Changing an assumption here changes no order or flow: for "
        f"that, change the model and solve again. {words.cash_signs}",
        "note",
    )
    if problem.periods > _MOST_PRINTED_PERIODS:
        yield Paragraph(
            "Tables by period are shown in parts, to fit a page. The parts are copies: the whole "
            "tables, with their formulas and any yellow cells, are at the foot of the sheet.",
            "note",
        )
    yield head.table()
    yield from printed(cash.statement, cash.tax)
    yield Heading("Assumptions")
    yield from printed(given.general, given.sites, given.curves.grid, *future.rates)
    yield Heading("What happens in this future")
    if problem.seasons:
        yield Paragraph("Demand and flows are averages over the seasons.", "note")
    if future.is_by_site:
        yield Paragraph(
            "The network is large, so flows are totalled by site. Average margins and penalties "
            "are for each unit, with prices and before escalation.",
            "note",
        )
    yield from printed(future.modules, cash.capital, future.flows)
    yield from tables(*whole, picker, simulated, *future.stored, chart_data=True)


def _compare(head: Grid, present_values: Term, simulated: Term, money: Money) -> None:
    value = capitalised(money.words.value)

    def line(label: str, amount: Term, note: str, is_total: bool = False) -> Ref:
        return head.line(label, [amount, note], money.format, is_total=is_total)[0]

    ours = line(
        f"{value} by the formulas",
        SUM(present_values),
        "The sum of the cash flow's last line.",
        True,
    )
    theirs = line(f"{value} by the simulator", simulated, "With the model's own assumptions.")
    scale = SUMPRODUCT(ABS(present_values)) + 1
    verdict = IF(ABS(ours - theirs) <= scale * _TOLERANCE, "Yes", "No")
    head.line("Do they agree?", [verdict, "To a billionth of the amounts discounted."])
    if money.words.sign < 0:
        note = "Sign reversed, for the mcep_result names."
        ours = line("By the formulas, as an income", -ours, note)
        theirs = line("By the simulator, as an income", -theirs, note)
    head.name("audit_npv", [ours])
    head.name("audit_simulated", [theirs])
