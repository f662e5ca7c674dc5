"""The Policy sheet: each policy in words, the recommended one first, and then in numbers.

The order of the tables never depends on the answer, so that formulas that point here stay right.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Situation
from mcep_xl.model.wording import listed, percent
from mcep_xl.policies import POLICIES
from mcep_xl.policies.base import Policy
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.report.blocks import Block, Heading, Paragraph, Sheet, Table
from mcep_xl.report.constraints import marked_title
from mcep_xl.report.formats import GENERAL, WHOLE, Money, quantity_format, with_unit
from mcep_xl.report.framing import notices, sheet, stop_notice
from mcep_xl.report.tables import parameter_tables, past_order_tables, price_tables, rows_of
from mcep_xl.simulation import work
from mcep_xl.studies.advise import decision_in
from mcep_xl.studies.common.recommendation import SIMPLEST_FIRST, policy_words
from mcep_xl.studies.solve import Solution

_MOST_TIME_FOR_WRITING = 0.5
_QUICK_SECONDS = 2.0
_MOST_PRINTED_COLUMNS = 23


def policy_sheet(solution: Solution, money: Money) -> Sheet:
    problem = solution.problem
    lead = f"Follow the {policy_words(solution.recommended)}."
    if len(solution.policies) > 1:
        lead += " The others are here for comparison: do not mix them."
    if solution.example:
        lead += " A worked example of the pooled rule is at the end."
    blocks: list[Block] = [
        Paragraph(lead, "lead"),
        *stop_notice(solution.stopped),
        *notices(None, missing_tables(problem)),
        Paragraph(_timing(problem), "note"),
    ]
    names = sorted(solution.policies, key=SIMPLEST_FIRST.index, reverse=True)
    for name in sorted(names, key=lambda name: name != solution.recommended):
        outcome = solution.policies[name]
        mark = " (recommended)" if name == solution.recommended else ""
        blocks.append(Heading(marked_title(outcome.fitted) + mark))
        blocks.extend(Paragraph(text) for text in outcome.policy.describe(problem))
    if names != ["fixed"]:
        blocks.append(_own_demand(solution))
    for name in names if tables_fit(problem) else ():
        blocks.extend(_numbers(problem, solution.policies[name].policy))
    if solution.example:
        blocks.extend(
            _worked_example(problem, solution.policies["pooled"].policy, solution.example)
        )
    return sheet(problem, "Policy", "What to build now, and when to add more", blocks, money)


def _numbers(problem: Problem, policy: Policy) -> Iterator[Block]:
    """A policy's tables. One that would shrink the whole printed sheet goes to its foot."""
    tables = parameter_tables(problem, policy)
    is_wide = [len(table.header) > _MOST_PRINTED_COLUMNS for table in tables]
    yield Heading(f"{policy.title}: the numbers")
    if wide := [t.title.split(":")[0] for t, flag in zip(tables, is_wide, strict=True) if flag]:
        yield Paragraph(
            f"Too wide to print, and so at the foot of the sheet: {listed(wide)}.", "note"
        )
    for table, flag in zip(tables, is_wide, strict=True):
        yield (
            replace(table, title=f"{policy.title}. {table.title}", chart_data=True)
            if flag
            else table
        )


def writing_seconds(problem: Problem) -> float:
    """An estimate of the time to write the tables of the policies, the largest of the results."""
    kinds = (POLICIES[name] for name in problem.settings.policies)
    cells = sum(math.prod(item.shape(problem)) for kind in kinds for item in kind.parameters)
    return 1e-9 * work.SHEET_CELL * cells


def tables_fit(problem: Problem) -> bool:
    allowed = _MOST_TIME_FOR_WRITING * problem.settings.time_limit
    return writing_seconds(problem) <= max(allowed, _QUICK_SECONDS)


def missing_tables(problem: Problem) -> tuple[str, ...]:
    """The warning that goes with a Policy sheet that has no tables; empty if it has them."""
    if tables_fit(problem):
        return ()
    limit = math.ceil(writing_seconds(problem) / _MOST_TIME_FOR_WRITING)
    return (
        "The policies' tables are too large to write within the time limit, so the Policy sheet "
        f"leaves them out. A time limit of {limit:,} seconds or more brings them back.",
    )


def _timing(problem: Problem) -> str:
    serves = "serve from the next period"
    if problem.plant.lead_time.any():
        serves = "serve once the site's lead time has passed; until then they count as on order"
    paid = "paid for when ordered"
    if any(site.payment_delay for site in problem.facilities):
        paid = "priced when ordered, paid for after the site's payment delay"
    seen = "demand and prices" if problem.prices else "demand"
    retired = " Modules that have retired are no longer held." if problem.plant.has_lives else ""
    return (
        f"Orders are placed now and at the end of each period, after seeing its {seen}. Modules "
        f"are {paid}, and {serves}.{retired}"
    )


def _own_demand(solution: Solution) -> Table:
    """The weight matrix in words, without which no rule can be followed by hand."""
    problem, pooled = solution.problem, solution.policies.get("pooled")
    matrix, subject = problem.economics.weights, "the rules count"
    if pooled and isinstance(pooled.policy, PooledPolicy) and pooled.policy.weights is not None:
        if "threshold" in solution.policies:
            subject = "the threshold rule counts"
        else:
            matrix, subject = pooled.policy.weights, "the pooled rule counts"

    def words(weights: Floats) -> str:
        parts = [
            name if weight == 1 else f"{percent(weight)} of {name}"
            for name, weight in zip(problem.customer_names, weights, strict=True)
            if weight
        ]
        return f"The demand of {listed(parts)}" if parts else "No customer's demand"

    return Table(
        f"What {subject} as each site's own demand",
        ("Facility", "Module size", "Max modules", "Own demand"),
        tuple(
            (site.name, float(site.module_size), int(site.max_modules), words(weights))
            for site, weights in zip(problem.facilities, matrix.T, strict=True)
        ),
        formats=(GENERAL, GENERAL, WHOLE, GENERAL),
    )


def _worked_example(problem: Problem, policy: Policy, situation: Situation) -> Iterator[Block]:
    held, demand = np.array(situation.held, dtype=np.int32), np.array(situation.demand)
    decision = decision_in(problem, policy, situation)
    yield Heading(f"{policy.title}: a worked example")
    yield Paragraph(
        f"It is the end of {problem.labels.period_phrase(situation.period)} in one of the futures "
        "that the rule was tested on."
    )
    yield Table(
        "The demand just seen",
        ("Customer", with_unit("Demand", problem.labels.demand_unit)),
        rows_of(problem.customer_names, demand),
        formats=(GENERAL, quantity_format(demand)),
    )
    yield from price_tables(problem, situation)
    yield from past_order_tables(problem, situation)
    yield from (Paragraph(reason) for reason in decision.reasons)
    yield Table(
        "What the rule orders, in modules",
        ("Facility", "Held or on order", "Order now", "Afterwards"),
        rows_of(problem.facility_names, held, decision.order, held + decision.order),
        formats=(GENERAL, WHOLE, WHOLE, WHOLE),
        highlight=2,
    )
