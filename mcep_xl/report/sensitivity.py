"""The report of a sensitivity study: a tornado chart and its figures."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import percent
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table, Value
from mcep_xl.report.formats import GENERAL, SHARE, Money
from mcep_xl.report.framing import document, futures_words, is_exact, notices, objective_note, sheet
from mcep_xl.report.signs import for_reading
from mcep_xl.report.tables import rows_of
from mcep_xl.studies.common.inputs import input_notes
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.common.variants import demand_notes
from mcep_xl.studies.sensitivity import Sensitivity, sensitivity


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    return report(sensitivity(problem, control))


def report(result: Sensitivity) -> Report:
    problem = result.problem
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
        brief=for_reading(brief, money.words),
        complete=result.stopped is None,
    )


def _subject(result: Sensitivity) -> str:
    return f'"{result.proposal}"' if result.proposal else f"the {policy_words(result.policy.name)}"


def _headline(result: Sensitivity, money: Money) -> str:
    widest, step = result.swings[0], percent(result.problem.questions.sensitivity_step)
    title = widest.input.title
    base = f"The objective of {_subject(result)} is {money.result(result.base.objective)}"
    if not widest.width:
        return f"{base}, and a change of {step} in any one input does not move it."
    return (
        f"{base}. The input that moves it most is {title[0].lower()}{title[1:]}: {step} lower "
        f"makes it {money.result(widest.low.objective)}, and {step} higher makes it "
        f"{money.result(widest.high.objective)}."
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
        f"Change in the objective, with the policy {treatment}",
        "",
        money.titled(f"Change in the objective: {money.words.more[True]} is better"),
        (Series(1, colour=1), Series(2, colour=0)),
        y_format=money.format,
    )
    swings, change = result.swings, money.signed_format
    columns: dict[str, tuple[str, list[Value]]] = {
        f"{step} lower": (change, [swing.low_change.value for swing in swings]),
        f"{step} higher": (change, [swing.high_change.value for swing in swings]),
        "Give or take": (
            money.format,
            [max(swing.low_change.margin, swing.high_change.margin) for swing in swings],
        ),
        "Objective if lower": (money.format, [swing.low.objective for swing in swings]),
        "Objective if higher": (money.format, [swing.high.objective for swing in swings]),
    }
    if is_exact(result.problem):
        del columns["Give or take"]
    npv_columns = [index for index, title in enumerate(columns, 1) if title != "Give or take"]
    if result.service is not None:
        columns["Service if lower"] = (SHARE, [swing.low_service for swing in swings])
        columns["Service if higher"] = (SHARE, [swing.high_service for swing in swings])
    formats, values = zip(*columns.values(), strict=True)
    return Table(
        money.titled(chart.title),
        ("Input", *columns),
        rows_of([swing.input.title for swing in swings], *values),
        formats=(GENERAL, *formats),
        name="mcep_result_sensitivity",
        charts=(chart,),
        npv_columns=npv_columns,
    )


def _notes(result: Sensitivity) -> Iterator[str]:
    problem, step = result.problem, result.problem.questions.sensitivity_step
    yield objective_note(problem)
    yield (
        f"One input moves at a time, for every site or customer at once, by {percent(step)} of "
        f"its own size: a rate of 5% becomes {percent(0.05 * (1 - step))} and "
        f"{percent(0.05 * (1 + step))}. Inputs that are zero in your model are left out."
    )
    if (problem.margins < 0).any():
        yield "Higher margins are better ones: a negative margin, or cost, moves toward zero."
    yield from input_notes(swing.input for swing in result.swings)
    if result.service is not None:
        again = " Where a change puts the level out of reach, the policy is held."
        yield (
            "Service is the share of demand served in the worst period. With no change it is "
            f"{result.service:.1%}, against a level of {percent(problem.service_level or 0)}. A "
            "better objective with less service is no saving."
        ) + (again if result.reoptimised else "")
    futures = futures_words(problem, result.paths)
    same = f"Every case uses the same {futures}, changed only by the input."
    margin = '"Give or take" is the 95% confidence margin of the less certain of the two changes.'
    yield same if is_exact(problem) else f"{same} {margin}"
    yield from demand_notes(problem)


def _document(result: Sensitivity) -> dict[str, Any]:
    return document(
        result.problem,
        policy=result.policy.name,
        proposal=result.proposal,
        parameters=result.policy.to_json(),
        reoptimised=result.reoptimised,
        step=result.problem.questions.sensitivity_step,
        base={**asdict(result.base), "service": result.service},
        inputs=[
            {
                "name": swing.input.key,
                "low": {
                    **asdict(swing.low),
                    "objective_change": asdict(swing.low_change),
                    "service": swing.low_service,
                },
                "high": {
                    **asdict(swing.high),
                    "objective_change": asdict(swing.high_change),
                    "service": swing.high_service,
                },
            }
            for swing in result.swings
        ],
        test_paths=result.paths,
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
