"""The report of an evaluation: each proposal's verdict, then the evidence and what was scored."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted
from mcep_xl.report.blocks import Block, Heading, Paragraph, Report, Table, Trace
from mcep_xl.report.formats import GENERAL, SHARE, WHOLE, Money
from mcep_xl.report.framing import document, notices, policy_document, score_note, sheet
from mcep_xl.report.tables import (
    Row,
    distribution_table,
    margin_row,
    metrics_table,
    rows_of,
)
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.evaluate import Evaluation, Scored, evaluate, optimised_title

_BRIEF_ROWS = (
    "objective",
    "enpv",
    "cvar",
    "capital_now",
    "objective_lead",
    "objective_lead_margin",
)


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    result = evaluate(problem, control)
    columns = _columns(result)
    money = Money.fitting(
        problem, [(item.test.p5, item.test.p95, item.capital[0]) for item in columns.values()]
    )
    opening = (
        Paragraph(_lead(result, money), "lead"),
        *notices(result.stopped, result.warnings),
    )
    futures = counted(len(result.optimised[result.choice.recommended].npv), "future")
    reference = policy_words(result.choice.recommended)
    note = Paragraph(
        f"{score_note(problem.settings)} The recommended policy is the optimised {reference}. All "
        f'were tried on the same {futures}, and compared future by future. "Give or take" covers '
        "the luck of that sample, not errors in the inputs.",
        "note",
    )
    npvs = {title: item.npv for title, item in columns.items()}
    varies = any(item.test.min < item.test.max for item in columns.values())
    blocks = [
        *opening,
        _comparison(result, money),
        note,
        *([distribution_table(npvs, money)] if varies else []),
        _build_now(result),
        *_as_scored(result),
    ]
    capacities = {
        name: item.capacities for name, item in {**result.optimised, **result.proposals}.items()
    }
    return Report(
        sheets=(sheet(problem, "Evaluation", "What your proposals are worth", blocks, money),),
        document=_document(result),
        brief=(*opening, _comparison(result, money, _BRIEF_ROWS), note),
        complete=result.stopped is None,
        trace=Trace(problem.facility_names, capacities),
    )


def _columns(result: Evaluation) -> dict[str, Scored]:
    """By heading: the proposals, the recommended policy, then the other optimised ones."""
    kinds = sorted(result.optimised, key=lambda kind: kind != result.choice.recommended)
    return {**result.proposals, **{optimised_title(kind): result.optimised[kind] for kind in kinds}}


def _lead(result: Evaluation, money: Money) -> str:
    if not result.proposals:
        return (
            "The policies on the Policy sheet are the optimised ones, unchanged. Edit their "
            "tables, or type a plan or rule of your own, and evaluate again."
        )
    name, best = max(result.proposals.items(), key=lambda pair: pair[1].test.objective)
    subject = f'"{name}"'
    if len(result.proposals) > 1:
        subject = f"The best of your {len(result.proposals)} proposals, {subject},"
    reference = f"the recommended {policy_words(result.choice.recommended)}"
    lead = best.objective_lead
    if lead.value == 0:
        return f"{subject} scores the same as {reference}."
    interval = f" (give or take {money.text(lead.margin)})" if lead.error else ""
    verdict = (
        f"{subject} scores {money.text(abs(lead.value))}{interval} "
        f"{'more' if lead.value > 0 else 'less'} than {reference}."
    )
    if lead.low <= 0 <= lead.high:
        return f"{verdict} That is within the sampling noise: they are about as good."
    if lead.value > 0:
        return f"{verdict} The search cannot try every policy, so a good proposal can win."
    return verdict


def _comparison(result: Evaluation, money: Money, only: tuple[str, ...] = ()) -> Table:
    columns = _columns(result)
    reference = result.optimised[result.choice.recommended]
    others = [None if item is reference else item for item in columns.values()]

    def lead_rows(key: str, label: str) -> list[Row]:
        leads = [getattr(item, key) if item else None for item in others]
        return [
            Row(key, label, money.signed_format, [lead and lead.value for lead in leads]),
            margin_row(key, [lead and lead.margin for lead in leads], money),
        ]

    now = [float(item.capital[0]) for item in columns.values()]
    later = [float(item.capital[1:].sum()) for item in columns.values()]
    ahead = [item.chance_ahead if item else None for item in others]
    return metrics_table(
        result.problem,
        {title: item.test for title, item in columns.items()},
        money,
        title="Proposals and optimised policies",
        extra=[
            Row("capital_now", "Capital spent now", money.format, now),
            Row("capital_later", "Capital expected later", money.format, later),
            *lead_rows("objective_lead", "Score against the recommended"),
            *lead_rows("enpv_lead", "Average NPV against the recommended"),
            Row("chance_ahead", "Futures in which it beats the recommended", SHARE, ahead),
        ],
        only=only,
        name="mcep_result_evaluation",
        highlight=len(result.proposals),
    )


def _build_now(result: Evaluation) -> Table:
    problem, columns = result.problem, _columns(result)
    added = (item.policy.initial_capacity - problem.plant.existing for item in columns.values())
    return Table(
        "Modules to build now",
        ("Facility", *columns),
        rows_of(problem.facility_names, *added),
        formats=(GENERAL, *[WHOLE] * len(columns)),
        highlight=1 + len(result.proposals),
    )


def _as_scored(result: Evaluation) -> Iterator[Block]:
    """Each proposal as it was understood."""
    for name, item in result.proposals.items():
        yield Heading(f"As scored: {name}")
        yield from (Paragraph(text) for text in item.policy.describe(result.problem))


def _document(result: Evaluation) -> dict[str, Any]:
    def comparison(item: Scored) -> dict[str, Any]:
        return {
            "capital_now": float(item.capital[0]),
            "capital_later": float(item.capital[1:].sum()),
            "objective_lead": asdict(item.objective_lead),
            "enpv_lead": asdict(item.enpv_lead),
            "chance_ahead": item.chance_ahead,
        }

    fitted = result.choice.fitted
    return document(
        result.problem,
        recommended=result.choice.recommended,
        policies={
            name: policy_document(fitted[name], item.training, item.test) | comparison(item)
            for name, item in result.optimised.items()
        },
        proposals={
            name: {
                "kind": item.policy.name,
                **item.policy.to_json(),
                "training": asdict(item.training),
                "test": asdict(item.test),
                **comparison(item),
            }
            for name, item in result.proposals.items()
        },
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
