"""The Playbook sheet: when each site next expands, and what to order today, without the add-in."""

from collections.abc import Iterator

from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.policies.base import Policy
from mcep_xl.report.blocks import Block, Heading, Paragraph, Sheet
from mcep_xl.report.formats import Money
from mcep_xl.report.formulas.grid import tables
from mcep_xl.report.formulas.playbook_inputs import Today
from mcep_xl.report.formulas.playbook_limits import Turns
from mcep_xl.report.formulas.playbook_rules import NOT_IN_PLAY, ORDERS
from mcep_xl.report.formulas.playbook_signposts import (
    chance_chart,
    likeliest_first,
    sentence_table,
    site_charts,
)
from mcep_xl.report.formulas.size import too_large
from mcep_xl.report.formulas.terms import IF
from mcep_xl.report.framing import sheet, stop_notice
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.common.signposts import signposts
from mcep_xl.studies.solve import Solution, situation_on, typical_expansion

MOST_SITES = 25
_CHARTS_ABOVE = 5
"""The other sites' charts go to the end, so that the cells to type in stay near the top."""
_MOST_PRINTED = 10
_MOST_LIMITS = 100
"""One formula names them all, and Excel allows it 8,192 characters."""
_TABLES_BY_PERIOD = 8
_ROWS_PER_LIMIT = 5
_ADVISE = "For today's order, fill in the Today sheet and press Advise, or run: mcep-xl advise BOOK"


def playbook_sheet(solution: Solution, money: Money) -> Sheet:
    blocks = (*stop_notice(solution.stopped), *_blocks(solution, money))
    return sheet(solution.problem, "Playbook", "When to expand, and what to order", blocks, money)


def _blocks(solution: Solution, money: Money) -> Iterator[Block]:
    problem, best, futures = solution.problem, solution.best, solution.futures
    sites, name = len(problem.facilities), policy_words(solution.recommended)
    note: Paragraph | None
    if sites > MOST_SITES:
        note = Paragraph(f"This sheet works out orders for up to {MOST_SITES} sites.")
    elif len(problem.limits) > _MOST_LIMITS:
        note = Paragraph(f"This sheet works out orders under up to {_MOST_LIMITS} limits.")
    else:
        rows = _TABLES_BY_PERIOD * problem.periods + _ROWS_PER_LIMIT * len(problem.limits)
        cells = sites * (len(problem.customers) + rows)
        note = too_large(problem, cells, "The formulas for today's order")
    where = _ADVISE if note else "For today's order, type in the yellow cells below the charts."
    yield Paragraph(f"Follow the {name}. {where}", "lead")
    posts = signposts(problem, best.policy, best.capacities, futures)
    ranked = likeliest_first(posts)
    yield Heading("When each site next expands")
    yield Paragraph(_reading_note(problem, solution.recommended), "note")
    yield sentence_table(problem, best.policy, posts)
    yield chance_chart(problem, posts)
    yield from site_charts(problem, best.policy, posts, ranked[:_CHARTS_ABOVE])
    yield Heading("What to order today")
    if note:
        yield Paragraph(f"{note.text} {_ADVISE}")
        return
    situation = typical_expansion(problem, best.capacities, futures)
    situation = situation or situation_on(problem, best.capacities, futures, 0, 1)
    yield from _calculator(problem, best.policy, situation, money)
    if others := ranked[_CHARTS_ABOVE:]:
        yield Heading("When the other sites next expand")
        yield from site_charts(problem, best.policy, posts, others)


def _reading_note(problem: Problem, policy: str) -> str:
    if policy == "fixed":
        return (
            "This is each site's first order after the start. The Policy sheet has the whole plan."
        )
    given = ", and prices stay where they started" if problem.prices else ""
    limits = " A limit may cut the order." if problem.limits else ""
    return (
        "This is each site's first order after the start, in the period that it typically comes. "
        f"The demand that sets it off holds if the other sites run as expected{given}. A gap in a "
        f"chart is a period in which it would not expand at any demand.{limits}"
    )


def _calculator(
    problem: Problem, policy: Policy, situation: Situation, money: Money
) -> Iterator[Block]:
    today = Today(problem, situation, money)
    turns = Turns(today)
    orders, workings = ORDERS[policy.name](policy, today, turns)
    first_year = problem.labels.first_year
    for site, line in enumerate(today.answer.lines):
        order = line.put(IF(today.is_ready, orders[site], NOT_IN_PLAY))
        line.put(IF(today.is_ready, today.cost_now(site, order), NOT_IN_PLAY))
        start = today.period + 1 + today.lead[site]
        shown = start if first_year is None else start + (first_year - 1)
        serves = IF(start > problem.periods, "after the plan", shown)
        line.put(IF(today.is_ready, IF(order > 0, serves, NOT_IN_PLAY), NOT_IN_PLAY))
    today.answer.name("play_order", [line[1] for line in today.answer.lines])
    retired = " Leave out modules that have retired." if problem.plant.has_lives else ""
    yield Paragraph(
        "The yellow cells hold a moment from one of the futures: type your own figures over them."
        f"{retired} Each solve replaces this sheet.",
        "note",
    )
    yield today.head.table()
    yield today.answer.table(highlight=2)
    yield from tables(*today.typed)
    steps = (today.steps, *workings, turns.grid, turns.limits)
    is_printed = len(today.sites) <= _MOST_PRINTED
    yield Heading("The steps")
    yield Paragraph(
        f"The numbers that they look up{'' if is_printed else ', and the steps themselves,'} are "
        "at the foot of the sheet, and are not printed.",
        "note",
    )
    if any(limit.counts == "capital" for limit in problem.limits):
        yield Paragraph(
            "Under a budget, each turn tries the modules wanted, and then halves the gap between "
            "the most known to fit and the fewest known to be too many.",
            "note",
        )
    yield from tables(*steps, chart_data=not is_printed)
    behind = (*today.history, turns.past_costs, *today.lookups, turns.covered)
    yield from tables(*behind, chart_data=True)
