"""The report of a sensitivity study: a tornado chart and its figures."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted, percent
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table
from mcep_xl.report.formats import GENERAL, Money
from mcep_xl.report.framing import document, notices, score_note, sheet
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.common.variants import demand_notes
from mcep_xl.studies.sensitivity import Sensitivity, sensitivity


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    result = sensitivity(problem, control)
    money = Money.fitting(problem, result.base.objective, [swing.width for swing in result.swings])
    brief: tuple[Block, ...] = (
        Paragraph(_headline(result, money), "lead"),
        *notices(result.stopped, result.warnings),
        Paragraph(_treatment(result)),
        _tornado(result, money),
    )
    blocks: tuple[Block, ...] = (*brief, *(Paragraph(note, "note") for note in _notes(result)))
    return Report(
        sheets=(sheet(problem, "Sensitivity", "Which inputs matter most", blocks, money),),
        document=_document(result),
        brief=brief,
        complete=result.stopped is None,
    )


def _subject(result: Sensitivity) -> str:
    return f'"{result.proposal}"' if result.proposal else f"the {policy_words(result.policy.name)}"


def _headline(result: Sensitivity, money: Money) -> str:
    widest, step = result.swings[0], percent(result.problem.questions.sensitivity_step)
    base = f"The score of {_subject(result)} is {money.text(result.base.objective)}"
    if not widest.width:
        return f"{base}, and a change of {step} in any one input does not move it."
    return (
        f"{base}. The input that moves it most is {widest.input.title.lower()}: {step} lower "
        f"makes it {money.text(widest.low.objective)}, and {step} higher makes it "
        f"{money.text(widest.high.objective)}."
    )


def _treatment(result: Sensitivity) -> str:
    if result.reoptimised:
        return (
            "The policy was optimised again for each change. This shows the effect of a change "
            "that you know of before you commit."
        )
    why = ", since it is your own proposal" if result.proposal else ""
    return (
        f"The policy was held as it is, not optimised again{why}. This shows the effect of finding "
        "out, after you commit, that an input was wrong."
    )


def _tornado(result: Sensitivity, money: Money) -> Table:
    step = percent(result.problem.questions.sensitivity_step)
    treatment = "optimised again" if result.reoptimised else "held"
    chart = Chart(
        "tornado",
        f"Change in the score, with the policy {treatment}",
        "",
        money.titled("Change in the score"),
        (Series(1, colour=1), Series(2, colour=0)),
        y_format=money.format,
    )
    return Table(
        money.titled(chart.title),
        (
            "Input",
            f"{step} lower",
            f"{step} higher",
            "Give or take",
            "Score if lower",
            "Score if higher",
        ),
        tuple(
            (
                swing.input.title,
                swing.low_change.value,
                swing.high_change.value,
                max(swing.low_change.margin, swing.high_change.margin),
                swing.low.objective,
                swing.high.objective,
            )
            for swing in result.swings
        ),
        formats=(GENERAL, *[money.signed_format] * 2, *[money.format] * 3),
        name="mcep_result_sensitivity",
        charts=(chart,),
    )


def _notes(result: Sensitivity) -> Iterator[str]:
    step = result.problem.questions.sensitivity_step
    yield score_note(result.problem.settings)
    yield (
        f"One input moves at a time, for every site or customer at once, by {percent(step)} of "
        f"its own size: a rate of 5% becomes {percent(0.05 * (1 - step))} and "
        f"{percent(0.05 * (1 + step))}. Inputs that are zero in your model are left out."
    )
    yield (
        f"Every case uses the same {counted(result.paths, 'test future')}, changed only by the "
        'input. "Give or take" is the 95% confidence margin of the less certain of the two changes.'
    )
    yield from demand_notes(result.problem)


def _document(result: Sensitivity) -> dict[str, Any]:
    return document(
        result.problem,
        policy=result.policy.name,
        proposal=result.proposal,
        parameters=result.policy.to_json(),
        reoptimised=result.reoptimised,
        step=result.problem.questions.sensitivity_step,
        base=asdict(result.base),
        inputs=[
            {
                "name": swing.input.key,
                "low": {**asdict(swing.low), "objective_change": asdict(swing.low_change)},
                "high": {**asdict(swing.high), "objective_change": asdict(swing.high_change)},
            }
            for swing in result.swings
        ],
        test_paths=result.paths,
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
