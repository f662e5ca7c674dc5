"""The report of the bound: the most that any strategy could earn, and how near the policies are."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.demand import is_certain
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted, objective_words
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table
from mcep_xl.report.formats import GENERAL, Money
from mcep_xl.report.framing import document, notices, sheet
from mcep_xl.report.tables import Row, margin_row, metrics_table, round_range, side_by_side
from mcep_xl.studies.bound import Bound, bound
from mcep_xl.studies.common.recommendation import policy_words

_ANY = "Any strategy"
_PERFECT = "Perfect forecast"


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    result = bound(problem, control)
    money = Money.fitting(
        problem, result.hindsight.enpv_limit, [item.enpv for item in result.metrics.values()]
    )
    opening = (
        Paragraph(_headline(result, money), "lead"),
        *notices(result.stopped, result.warnings),
        Paragraph(_meaning(result, money)),
    )
    blocks: tuple[Block, ...] = (
        *opening,
        *_charts(result, money),
        _ceilings(result, money, explained=True),
        _policies(result, money),
        *(Paragraph(note, "note") for note in _notes(result)),
    )
    return Report(
        sheets=(
            sheet(problem, "Best possible", "How much could any strategy earn?", blocks, money),
        ),
        document=_document(result),
        brief=(*opening, _ceilings(result, money, explained=False)),
        complete=result.stopped is None,
    )


def _headline(result: Bound, money: Money) -> str:
    """The gap leads: it is measured future by future, so it is surer than either average."""
    top, policy = result.upper_bound, policy_words(result.choice.recommended)
    earned = top.enpv - top.gap
    if top.gap_limit <= 1e-9 * abs(top.enpv):
        return (
            f"No strategy was ahead of the recommended {policy} in any future tried. Its average "
            f"NPV is {money.text(earned)}."
        )
    fine = (
        Money.fitting(result.problem, top.gap_limit)
        if top.gap_limit < 0.01 * abs(earned)
        else money
    )
    within = fine.text(top.gap_limit)
    if top.gap_share is not None:
        within += f" ({math.ceil(1000 * top.gap_share) / 10:.1f}%)"
    sure = "With 95% confidence, no" if top.gap_error else "No"
    text = (
        f"{sure} strategy can earn an average NPV more than {within} above that of the "
        f"recommended {policy}, which is {money.text(earned)}."
    )
    if top.enpv_limit - top.enpv <= top.gap_limit:
        return text
    return (
        f"{text} That average is less sure than the gap (give or take "
        f"{money.text(top.enpv_limit - top.enpv)}), but the luck of the sample moves every "
        "strategy alike."
    )


def _meaning(result: Bound, money: Money) -> str:
    settings = result.problem.settings
    if len(result.leads.npv) == 1:
        return "There is only one future, so a better forecast would add nothing."
    text = (
        f"A perfect forecast of all future demand would add at most "
        f"{money.text(result.hindsight.gap_limit)} to that policy's average NPV. "
        "The best real strategy may earn less than these ceilings."
    )
    if settings.mean_weight == 1:
        return text
    return (
        f"{text} Both are for average NPV. Your policies aim for {objective_words(settings)}, "
        "so they give up some average NPV on purpose, and that is part of the gap. Set the mean "
        "weight to 1 to see the gap without it."
    )


def _ceilings(result: Bound, money: Money, explained: bool) -> Table:
    both = (result.upper_bound, result.hindsight)
    policy = policy_words(result.choice.recommended)

    def row(key: str, label: str, meaning: str, number_format: str = money.format) -> Row:
        return Row(key, label, number_format, [getattr(item, key) for item in both], meaning)

    rows = [
        row("gap", f"Gap above the {policy}", "What a better strategy might still add"),
        margin_row("gap", [item.gap_limit - item.gap for item in both], money),
        row("gap_limit", "   at most", "The top of that interval"),
        row("gap_share", "   as a share", "Of the larger of the ceiling and the policy", "0.00%"),
        row("enpv", "Ceiling on average NPV", "The policy's average NPV plus the gap"),
        margin_row("enpv", [item.enpv_limit - item.enpv for item in both], money),
        row("enpv_limit", "   at most", "Includes the doubt about the policy's own average"),
    ]
    return side_by_side(
        money.titled("The ceilings"),
        (_ANY, _PERFECT),
        rows,
        name="mcep_result_bound",
        prefixes=("mcep_result_bound", "mcep_result_hindsight"),
        highlight=0,
        explained=explained,
    )


def _policies(result: Bound, money: Money) -> Table:
    gaps = [result.upper_bound.enpv - item.enpv for item in result.metrics.values()]
    meaning = "The ceiling for any strategy, less this average NPV"
    return metrics_table(
        result.problem,
        {result.choice.policies[name].title: item for name, item in result.metrics.items()},
        money,
        title="The policies beside the ceiling",
        extra=[Row("gap", "Gap below the ceiling", money.format, gaps, meaning)],
        only=("enpv", "enpv_margin", "cvar", "gap"),
        highlight=list(result.metrics).index(result.choice.recommended),
        explained=True,
    )


def _charts(result: Bound, money: Money) -> tuple[Table, Table]:
    top, perfect = result.upper_bound.enpv, result.hindsight.enpv
    ranked = sorted(result.metrics.items(), key=lambda pair: pair[1].enpv)
    earned = [(result.choice.policies[name].title, item.enpv) for name, item in ranked]

    def chart(title: str, header: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Table:
        heights = [sum(value or 0.0 for value in row[1:]) for row in rows]
        low, high, _ = round_range(min(0.0, *heights), max(0.0, *heights))
        bars = Chart(
            "stacked_column",
            title,
            "",
            money.titled("Average NPV"),
            (Series(1), Series(2)),
            y_format=money.axis_format,
            y_range=(low if min(heights) < 0 else 0.0, high),
        )
        return Table(
            money.titled(title),
            header,
            tuple(rows),
            formats=(GENERAL, money.format, money.format),
            charts=(bars,),
            chart_data=True,
        )

    return (
        chart(
            "What the policies earn, and the ceilings",
            ("Strategy", "Earned", "Ceiling"),
            [*((*row, None) for row in earned), (_ANY, None, top), (_PERFECT, None, perfect)],
        ),
        chart(
            "The most that could be added to each policy",
            ("Policy", "By a better strategy", "Only with a forecast"),
            [(title, top - enpv, perfect - top) for title, enpv in earned],
        ),
    )


def _notes(result: Bound) -> Iterator[str]:
    problem, leads = result.problem, result.leads
    solved, exact = len(leads.npv), int(leads.exact.sum())
    text = (
        f"The best plan was sought in {counted(solved, 'future')} with all demand known in "
        f"advance, which no real strategy can beat. It was found exactly in {exact:,}."
    )
    if exact < solved:
        text += " In the rest, a proven overestimate stands in for it."
    yield (
        f"{text} Its average lead over the recommended policy was added to that policy's average "
        f"NPV in {counted(result.test_paths, 'test future')}."
    )
    if result.tightened:
        yield (
            "For the ceiling on any strategy, those plans also paid a charge for acting on what "
            "had not yet happened. A real strategy cannot do that, so its own charges average "
            "zero and the ceiling still holds. Both ceilings take your demand model as true."
        )
    elif problem.test_paths is not None:
        yield (
            "The two ceilings are equal. A lower one for real strategies needs the chances behind "
            "the demand, which your own test paths do not give."
        )
    elif not is_certain(problem):
        yield "The two ceilings are equal: no lower one was proven for real strategies."


def _document(result: Bound) -> dict[str, Any]:
    policies = {
        name: {**policy.to_json(), "test": asdict(result.metrics[name])}
        for name, policy in result.choice.policies.items()
    }
    return document(
        result.problem,
        recommended=result.choice.recommended,
        upper_bound=asdict(result.upper_bound),
        hindsight=asdict(result.hindsight),
        tightened=result.tightened,
        policies=policies,
        bound_paths=len(result.leads.npv),
        exact_paths=int(result.leads.exact.sum()),
        test_paths=result.test_paths,
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
