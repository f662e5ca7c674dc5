"""The report of an evaluation: each proposal's verdict, the evidence, and what was evaluated."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import capitalised, counted
from mcep_xl.report.blocks import Block, Heading, Paragraph, Report, Table, Trace
from mcep_xl.report.constraints import MISSES, service_rows
from mcep_xl.report.formats import SHARE, Money
from mcep_xl.report.framing import (
    document,
    is_exact,
    notices,
    objective_note,
    policy_document,
    sheet,
)
from mcep_xl.report.signs import for_reading
from mcep_xl.report.tables import (
    Row,
    build_now_table,
    capital_rows,
    distribution_if_any,
    margin_rows,
    metrics_table,
)
from mcep_xl.simulation.service import shortfalls
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.evaluate import Evaluation, Scored, evaluate, optimised_title

_BRIEF_ROWS = (
    "objective",
    "enpv",
    "cvar",
    "service",
    "capital_now",
    "objective_lead",
    "objective_lead_margin",
)


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    return report(evaluate(problem, control))


def report(result: Evaluation) -> Report:
    problem = result.problem
    columns = _columns(result)
    money = Money.fitting(
        problem, [(item.test.p5, item.test.p95, item.capital[0]) for item in columns.values()]
    )
    opening = (
        Paragraph(_lead(result, money), "lead"),
        *notices(result.stopped, [*_service_warnings(result), *result.warnings]),
    )
    futures = counted(len(result.optimised[result.choice.recommended].npv), "future")
    reference = policy_words(result.choice.recommended)
    caveat = '"Give or take" covers the luck of that sample, not errors in the inputs.'
    if is_exact(problem):
        caveat = "Each counts by its probability, so the figures are exact."
    note = Paragraph(
        f"{objective_note(problem)} The recommended policy is the optimised {reference}. All were "
        f"tried on the same {futures}, and compared future by future. {caveat}",
        "note",
    )
    npvs = {title: item.npv for title, item in columns.items()}
    blocks = [
        *opening,
        _comparison(result, money),
        note,
        *distribution_if_any(problem, npvs, money),
        _build_now(result),
        *_as_evaluated(result),
    ]
    capacities = {
        name: item.capacities for name, item in {**result.optimised, **result.proposals}.items()
    }
    return Report(
        sheets=(sheet(problem, "Evaluation", "How your proposals compare", blocks, money),),
        document=_document(result),
        brief=for_reading((*opening, _comparison(result, money, _BRIEF_ROWS), note), money.words),
        complete=result.stopped is None,
        trace=Trace(problem.facility_names, capacities),
    )


def _columns(result: Evaluation) -> dict[str, Scored]:
    """By heading: the proposals, the recommended policy, then the other optimised ones."""
    kinds = sorted(result.optimised, key=lambda kind: kind != result.choice.recommended)
    return {**result.proposals, **{optimised_title(kind): result.optimised[kind] for kind in kinds}}


def _misses(result: Evaluation, item: Scored) -> bool:
    """Whether it is short of the level, and by more than the test futures leave the recommended."""
    reference = result.optimised[result.choice.recommended].service
    if item.service is None or reference is None:
        return False
    short, allowed = (shortfalls(result.problem, one).max() for one in (item.service, reference))
    return bool(short > allowed)


def _service_warnings(result: Evaluation) -> Iterator[str]:
    for name, item in result.proposals.items():
        if item.service is not None and _misses(result, item):
            yield f'"{name}" {MISSES}: in its worst period it serves {item.service.min():.2%}.'
    for fitted in result.choice.fitted.values():
        if not fitted.meets_service:
            yield f"The optimised {policy_words(fitted.policy.name)} {MISSES}."


def _lead(result: Evaluation, money: Money) -> str:
    if not result.proposals:
        return (
            "The policies on the Policy sheet are the optimised ones, unchanged. Edit their "
            "tables, or type a plan or rule of your own, and evaluate again."
        )
    name, best = max(
        result.proposals.items(),
        key=lambda pair: (not _misses(result, pair[1]), pair[1].test.objective),
    )
    subject = f'"{name}"'
    if len(result.proposals) > 1:
        subject = f"The best of your {len(result.proposals)} proposals, {subject},"
    reference = f"the recommended {policy_words(result.choice.recommended)}"
    lead = best.objective_lead
    if _misses(result, best):
        return f"{subject} {MISSES}, so it cannot fairly be compared with {reference}."
    if lead.value == 0:
        return f"{subject} has the same objective as {reference}."
    words, is_ahead = money.words, lead.value > 0
    verdict = (
        f"{subject} has an objective that is {money.text(abs(lead.value))}"
        f"{money.give_or_take(lead.margin)} {words.more[is_ahead]} than {reference}'s"
        f"{words.which_is[is_ahead]}."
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
            Row(
                key,
                label,
                money.signed_format,
                [lead and lead.value for lead in leads],
                is_npv=True,
            ),
            *margin_rows(result.problem, key, [lead and lead.margin for lead in leads], money),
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
            *service_rows(result.problem, [item.service for item in columns.values()]),
            *capital_rows(now, later, money),
            *lead_rows("objective_lead", "Objective against the recommended"),
            *lead_rows("enpv_lead", f"{capitalised(money.words.average)} against the recommended"),
            Row("chance_ahead", "Futures in which it beats the recommended", SHARE, ahead),
        ],
        only=only,
        name="mcep_result_evaluation",
        highlight=len(result.proposals),
    )


def _build_now(result: Evaluation) -> Table:
    existing, columns = result.problem.plant.existing, _columns(result)
    added = {title: item.policy.initial_capacity - existing for title, item in columns.items()}
    return build_now_table(result.problem, added, highlight=1 + len(result.proposals))


def _as_evaluated(result: Evaluation) -> Iterator[Block]:
    """Each proposal as it was understood."""
    for name, item in result.proposals.items():
        yield Heading(f"As evaluated: {name}")
        yield from (Paragraph(text) for text in item.policy.describe(result.problem))


def _document(result: Evaluation) -> dict[str, Any]:
    def comparison(item: Scored) -> dict[str, Any]:
        return {
            "capital_now": float(item.capital[0]),
            "capital_later": float(item.capital[1:].sum()),
            "objective_lead": asdict(item.objective_lead),
            "enpv_lead": asdict(item.enpv_lead),
            "chance_ahead": item.chance_ahead,
            "test_service": None if item.service is None else item.service.tolist(),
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
