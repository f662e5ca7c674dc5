"""The report of the bound: the most that any strategy could earn, and how near the policies are."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.demand import is_certain
from mcep_xl.model.problem import Problem
from mcep_xl.model.vocabulary import Vocabulary
from mcep_xl.model.wording import capitalised, counted, objective_words
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table
from mcep_xl.report.formats import FINE_SHARE, GENERAL, Money
from mcep_xl.report.framing import document, futures_words, notices, sheet
from mcep_xl.report.signs import for_reading
from mcep_xl.report.tables import Row, margin_rows, metrics_table, round_range, side_by_side
from mcep_xl.studies.bound import Bound, bound
from mcep_xl.studies.common.recommendation import policy_words

_ANY = "Any strategy"
_PERFECT = "Perfect forecast"


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    return report(bound(problem, control))


def report(result: Bound) -> Report:
    problem = result.problem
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
        *_parts(result, money),
        _policies(result, money),
        *(Paragraph(note, "note") for note in _notes(result, money.words)),
    )
    title = money.words.bound_title
    return Report(
        sheets=(sheet(problem, "Best possible", title, blocks, money),),
        document=_document(result),
        brief=for_reading((*opening, _ceilings(result, money, explained=False)), money.words),
        complete=result.stopped is None,
    )


def _headline(result: Bound, money: Money) -> str:
    """The gap leads: it is measured future by future, so it is surer than either average."""
    top, policy = result.upper_bound, policy_words(result.choice.recommended)
    earned, words = top.enpv - top.gap, money.words
    if top.gap_limit <= 1e-9 * abs(top.enpv):
        return (
            f"No strategy was ahead of the recommended {policy} in any future tried. Its "
            f"{words.average} is {money.result(earned)}."
        )
    within = money.text(top.gap_limit)
    if top.gap_share is not None:
        within += f" ({math.ceil(1000 * top.gap_share) / 10:.1f}%)"
    sure = "With 95% confidence, no" if top.gap_error else "No"
    text = (
        f"{sure} strategy can {words.reach} an {words.average} more than {within} "
        f"{words.above[True]} that of the recommended {policy}, which is {money.result(earned)}."
    )
    if top.enpv_limit - top.enpv <= top.gap_limit:
        return text
    return (
        f"{text} That average is less sure than the gap"
        f"{money.give_or_take(top.enpv_limit - top.enpv)}, but the luck of the sample moves every "
        "strategy alike."
    )


def _meaning(result: Bound, money: Money) -> str:
    settings, words = result.problem.settings, money.words
    if len(result.leads.npv) == 1:
        return f"There is only one future, so a better forecast would {words.add} nothing."
    text = (
        f"A perfect forecast would {words.add} at most {money.text(result.hindsight.gap_limit)} "
        f"{words.add_to} that policy's {words.average}. The best real strategy may {words.earn} "
        f"{words.more[False]} than these {words.limit}s."
    )
    if result.caution is None or result.missing is None:
        return text
    aim = f"Your policies aim for {objective_words(settings, words)}"
    if not result.caution.value:
        return f"{text} {aim}, but a policy fitted for the average alone did no better on average."
    return (
        f"{text} {aim}, so they accept a worse average on purpose. That caution costs "
        f"{money.text(result.caution.value)} of the gap. The other "
        f"{money.text(result.missing.value)} is what a cleverer strategy might {words.add}."
    )


def _parts(result: Bound, money: Money) -> tuple[Table, ...]:
    """The gap, split. Nothing unless the policies are cautious."""
    if result.caution is None or result.missing is None:
        return ()
    parts = (result.caution, result.missing)
    rows = [
        Row("value", "Part of the gap", money.format, [part.value for part in parts], ""),
        *margin_rows(result.problem, "value", [part.margin for part in parts], money),
    ]
    return (
        side_by_side(
            money.titled("What the gap is made of"),
            ("Cost of caution", "May be missing"),
            rows,
            name="mcep_result_gap_parts",
            prefixes=("mcep_result_caution", "mcep_result_missing"),
        ),
    )


def _ceilings(result: Bound, money: Money, explained: bool) -> Table:
    both = (result.upper_bound, result.hindsight)
    policy, words = policy_words(result.choice.recommended), money.words
    gap = f"Gap {words.above[True]} the {policy}"
    limit = f"{words.limit.capitalize()} on {words.average}"

    def row(key: str, label: str, meaning: str, number_format: str = money.format) -> Row:
        values = [getattr(item, key) for item in both]
        return Row(key, label, number_format, values, meaning, is_npv=key.startswith("enpv"))

    def interval(key: str, label: str, meaning: str) -> list[Row]:
        widths = [getattr(item, f"{key}_limit") - getattr(item, key) for item in both]
        margins = margin_rows(result.problem, key, widths, money)
        return [*margins, row(f"{key}_limit", f"   {label}", meaning)] if margins else []

    rows = [
        row("gap", gap, f"What a better strategy might still {words.add}"),
        *interval("gap", "at most", "The top of that interval"),
        row(
            "gap_share",
            "   as a share",
            f"Of the larger of the {words.limit} and the policy",
            FINE_SHARE,
        ),
        row("enpv", limit, f"The policy's {words.average}, improved by the gap"),
        *interval("enpv", words.at_most, "Includes the doubt about the policy's own average"),
    ]
    return side_by_side(
        money.titled(f"The {words.limit}s"),
        (_ANY, _PERFECT),
        rows,
        name="mcep_result_bound",
        prefixes=("mcep_result_bound", "mcep_result_hindsight"),
        highlight=0,
        explained=explained,
    )


def _policies(result: Bound, money: Money) -> Table:
    gaps = [result.upper_bound.enpv - item.enpv for item in result.metrics.values()]
    words = money.words
    meaning = f"From this {words.average} to the {words.limit} for any strategy"
    label = f"Gap {words.above[False]} the {words.limit}"
    return metrics_table(
        result.problem,
        {result.choice.policies[name].title: item for name, item in result.metrics.items()},
        money,
        title=f"The policies beside the {words.limit}",
        extra=[Row("gap", label, money.format, gaps, meaning)],
        only=("enpv", "enpv_margin", "cvar", "gap"),
        highlight=list(result.metrics).index(result.choice.recommended),
        explained=True,
    )


def _charts(result: Bound, money: Money) -> tuple[Table, Table]:
    top, perfect, words = result.upper_bound.enpv, result.hindsight.enpv, money.words
    ranked = sorted(result.metrics.items(), key=lambda pair: pair[1].enpv)
    earned = [(result.choice.policies[name].title, item.enpv) for name, item in ranked]

    def chart(title: str, header: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Table:
        heights = [sum(value or 0.0 for value in row[1:]) for row in rows]
        low, high, _ = round_range(min(0.0, *heights), max(0.0, *heights))
        bars = Chart(
            "stacked_column",
            title,
            "",
            money.titled(capitalised(words.average)),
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
            f"What the policies {words.earn}, and the {words.limit}s",
            ("Strategy", words.earned, words.limit.capitalize()),
            [
                *((title, words.shown(enpv), None) for title, enpv in earned),
                (_ANY, None, words.shown(top)),
                (_PERFECT, None, words.shown(perfect)),
            ],
        ),
        chart(
            f"The most that could be {words.added} each policy",
            ("Policy", "By a better strategy", "Only with a forecast"),
            [(title, top - enpv, perfect - top) for title, enpv in earned],
        ),
    )


def _notes(result: Bound, words: Vocabulary) -> Iterator[str]:
    problem, leads = result.problem, result.leads
    solved, exact = len(leads.npv), int(leads.exact.sum())
    text = (
        f"The best plan was sought in {counted(solved, 'future')} with all demand known in "
        f"advance, which no real strategy can beat. It was found exactly in {exact:,}."
    )
    if exact < solved:
        text += " In the rest, a figure proven to be no worse stands in for it."
    yield (
        f"{text} Its average lead over the recommended policy was applied to that policy's "
        f"{words.average} in {futures_words(problem, result.test_paths)}."
    )
    if result.tightened:
        yield (
            f"For the {words.limit} on any strategy, those plans also paid a charge for acting on "
            "what had not yet happened. A real strategy cannot do that, so its own charges average "
            f"zero and the {words.limit} still holds. Both {words.limit}s take your demand model "
            "as true."
        )
    elif problem.own_test is not None:
        yield (
            f"The two {words.limit}s are equal. A tighter one for real strategies needs the law "
            "of demand, which your own futures do not give."
        )
    elif not is_certain(problem):
        yield f"The two {words.limit}s are equal: no tighter one was proven for real strategies."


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
        caution=result.caution and asdict(result.caution),
        missing=result.missing and asdict(result.missing),
        tightened=result.tightened,
        policies=policies,
        bound_paths=len(result.leads.npv),
        exact_paths=int(result.leads.exact.sum()),
        test_paths=result.test_paths,
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
