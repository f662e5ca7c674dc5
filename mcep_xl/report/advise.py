"""The report of advice: what to order now, what it costs, when it serves, and why."""

from typing import Any

import numpy as np

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed, modules
from mcep_xl.report.blocks import Block, Chart, Heading, Paragraph, Report, Series, Table
from mcep_xl.report.formats import GENERAL, WHOLE, Money, quantity_format, with_unit
from mcep_xl.report.framing import MOST_SITES_IN_A_SENTENCE, document, notices, sheet
from mcep_xl.report.tables import past_order_tables, price_tables, rows_of
from mcep_xl.studies.advise import Advice, advise
from mcep_xl.studies.common.recommendation import policy_words


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    return report(advise(problem, control))


def report(advice: Advice) -> Report:
    problem = advice.problem
    brief: tuple[Block, ...] = (
        Paragraph(_lead(advice), "lead"),
        *notices(advice.chosen.stopped, advice.warnings),
        Paragraph(source_words(advice)),
        order_table(advice),
        Heading("Why"),
        Paragraph("\n".join(advice.decision.reasons)),
    )
    reasons = (Paragraph(reason) for reason in advice.decision.reasons)
    blocks = (
        *brief[:-1],
        *reasons,
        _capacity_chart(advice),
        _demand_table(advice),
        *price_tables(problem, advice.situation),
        *past_order_tables(problem, advice.situation),
    )
    return Report(
        sheets=(sheet(problem, "Advice", "What to order now", blocks, _money(advice)),),
        document=_document(advice),
        brief=brief,
        complete=advice.chosen.stopped is None,
    )


def source_words(advice: Advice) -> str:
    """Which policy was followed, and where it came from."""
    chosen = advice.chosen
    if chosen.source == "proposal":
        return f'This follows your own "{chosen.name}".'
    if chosen.source == "stored":
        return (
            f"This follows the {policy_words(chosen.name)} as it stands on this workbook's Policy "
            "sheet. Nothing was solved again."
        )
    return (
        f"This follows the {policy_words(chosen.name)}, solved just now from the inputs. To keep "
        "to a policy that was approved earlier, ask for advice in its results workbook."
    )


def order_table(advice: Advice) -> Table:
    problem, order, money = advice.problem, advice.decision.order, _money(advice)
    held = np.array(advice.situation.held)
    serves = [
        _serves_words(problem, period) if count else None
        for count, period in zip(order, advice.serves_from, strict=True)
    ]
    return Table(
        "The order, in modules",
        (
            "Facility",
            "Held or on order",
            "Order now",
            "Afterwards",
            money.titled("Cost"),
            "Serves from",
        ),
        rows_of(problem.facility_names, held, order, held + order, advice.cost, serves),
        formats=(GENERAL, WHOLE, WHOLE, WHOLE, money.format, GENERAL),
        name="mcep_result_advice",
        highlight=2,
    )


def _money(advice: Advice) -> Money:
    return Money.fitting(advice.problem, sum(advice.cost))


def _serves_words(problem: Problem, period: int) -> str:
    return problem.labels.period_phrase(period) if period <= problem.periods else "after the plan"


def _lead(advice: Advice) -> str:
    problem, order = advice.problem, advice.decision.order
    when = f"At the end of {problem.labels.period_phrase(advice.situation.period)}"
    sites = {
        name: count for name, count in zip(problem.facility_names, order, strict=True) if count
    }
    if not sites:
        return f"{when}, order nothing."
    what = listed([f"{modules(count)} at {name}" for name, count in sites.items()])
    if len(sites) > MOST_SITES_IN_A_SENTENCE:
        what = f"{modules(sum(order))} at {len(sites)} sites"
    return f"{when}, order {what}, for {_money(advice).text(sum(advice.cost))}."


def _capacity_chart(advice: Advice) -> Table:
    problem, situation = advice.problem, advice.situation
    size, held = problem.plant.module_size, np.array(situation.held)
    columns = {
        "Its own demand": advice.chosen.policy.loads(problem, np.array(situation.demand, float))
        * size,
        "Held or on order": held * size,
        "After this order": (held + advice.decision.order) * size,
    }
    title, unit = "Demand and capacity at each site", problem.labels.demand_unit
    bars = tuple(Series(column) for column in range(1, len(columns) + 1))
    digits = quantity_format(list(columns.values()))
    ticks = quantity_format(100 * np.array(list(columns.values())))
    return Table(
        title,
        ("Facility", *columns),
        rows_of(problem.facility_names, *columns.values()),
        formats=(GENERAL, *[digits] * len(columns)),
        charts=(Chart("column", title, "", with_unit("Demand", unit), bars, y_format=ticks),),
        chart_data=True,
    )


def _demand_table(advice: Advice) -> Table:
    problem, seen = advice.problem, np.array(advice.situation.demand)
    return Table(
        with_unit("The demand just seen", problem.labels.demand_unit),
        ("Customer", "Seen", "Expected by the model"),
        rows_of(problem.customer_names, seen, advice.expected),
        formats=(GENERAL, *[quantity_format(seen)] * 2),
    )


def _document(advice: Advice) -> dict[str, Any]:
    situation, chosen = advice.situation, advice.chosen
    return document(
        advice.problem,
        policy={
            "name": chosen.name,
            "kind": chosen.policy.name,
            "source": chosen.source,
            **chosen.policy.to_json(),
        },
        period=situation.period,
        held=list(situation.held),
        demand=list(situation.demand),
        prices=list(situation.prices),
        past_orders=[list(row) for row in situation.past_orders],
        order=list(advice.decision.order),
        cost=list(advice.cost),
        serves_from=list(advice.serves_from),
        reasons=list(advice.decision.reasons),
        warnings=list(advice.warnings),
        stopped=chosen.stopped,
    )
