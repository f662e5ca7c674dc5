"""The report of a stress test: each policy in each case, and the change from the model."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted, tail_words
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table, Value
from mcep_xl.report.formats import GENERAL, SHARE, Money
from mcep_xl.report.framing import document, notices, sheet
from mcep_xl.report.tables import rows_of
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.common.variants import demand_notes
from mcep_xl.studies.stress import PROPOSAL, CaseResult, Stress, stress

_MEASURES = {"enpv": "Average NPV", "p5": "P5", "cvar": "CVaR"}


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    result = stress(problem, control)
    every = [item for case in _all(result) for item in case.metrics.values()]
    money = Money.fitting(problem, [(item.enpv, item.cvar) for item in every])
    opening = (
        Paragraph(_headline(result, money), "lead"),
        *notices(result.stopped, result.warnings),
    )
    tables = {name: _changes(result, name, money) for name in result.policies}
    tail = tail_words(problem.settings).capitalize()
    blocks: tuple[Block, ...] = (
        *opening,
        _chart(result, "enpv", "Average NPV", money),
        _chart(result, "cvar", f"{tail} (CVaR)", money),
        *tables.values(),
        *(Paragraph(note, "note") for note in _notes(result)),
        _assumptions(result, "Growth", [case.growth for case in _all(result)]),
        _assumptions(result, "Volatility", [case.volatility for case in _all(result)]),
    )
    return Report(
        sheets=(sheet(problem, "Stress test", "If demand is not as modelled", blocks, money),),
        document=_document(result),
        brief=(*opening, _narrowed(tables[result.chosen])),
        complete=result.stopped is None,
    )


def _all(result: Stress) -> tuple[CaseResult, ...]:
    return (result.base, *result.cases)


def _title(result: Stress, name: str) -> str:
    return (
        result.problem.questions.chosen_policy if name == PROPOSAL else result.policies[name].title
    )


def _change(result: Stress, case: CaseResult, name: str, key: str) -> float:
    if key == "enpv":
        return case.enpv_change[name].value
    return getattr(case.metrics[name], key) - getattr(result.base.metrics[name], key)


def _headline(result: Stress, money: Money) -> str:
    name = result.chosen
    subject = _title(result, name) if name == PROPOSAL else f"the {policy_words(name)}"
    hardest = min(result.cases, key=lambda case: case.metrics[name].objective)
    before, after = result.base.metrics[name], hardest.metrics[name]
    text = (
        f'The hardest case for {subject} is "{hardest.name}". Its '
        f"average NPV goes from {money.text(before.enpv)} to {money.text(after.enpv)}, and the "
        f"{tail_words(result.problem.settings)} from {money.text(before.cvar)} to "
        f"{money.text(after.cvar)}."
    )
    if len(hardest.metrics) == 1:
        return text
    ahead = sum(
        case.metrics[name].objective >= max(item.objective for item in case.metrics.values())
        for case in result.cases
    )
    return f"{text} It has the best score in {ahead} of the {counted(len(result.cases), 'case')}."


def _chart(result: Stress, key: str, title: str, money: Money) -> Table:
    policies, cases = result.policies, _all(result)
    series = tuple(Series(column) for column in range(1, len(policies) + 1))
    return Table(
        money.titled(title),
        ("Case", *(_title(result, name) for name in policies)),
        tuple((c.name, *(getattr(c.metrics[name], key) for name in policies)) for c in cases),
        formats=(GENERAL, *[money.format] * len(policies)),
        charts=(Chart("column", title, "", money.titled("NPV"), series, "", money.axis_format),),
        chart_data=True,
    )


def _changes(result: Stress, name: str, money: Money) -> Table:
    def row(case: CaseResult) -> Iterator[Value]:
        yield case.name
        for key in _MEASURES:
            yield getattr(case.metrics[name], key)
            yield None if case is result.base else _change(result, case, name, key)
        yield None if case is result.base else case.enpv_change[name].margin
        yield case.metrics[name].loss_chance

    headers = [text for title in _MEASURES.values() for text in (title, f"{title}: change")]
    title = _title(result, name)
    return Table(
        money.titled(f"{title}, recommended" if name == result.choice.recommended else title),
        ("Case", *headers, "Give or take", "Chance of a loss"),
        tuple(tuple(row(case)) for case in _all(result)),
        formats=(GENERAL, *[money.format, money.signed_format] * 3, money.format, SHARE),
        name=f"mcep_result_stress_{name}",
    )


def _narrowed(table: Table) -> Table:
    """Without its last two columns, to fit a terminal."""
    rows = tuple(row[:-2] for row in table.rows)
    return replace(table, header=table.header[:-2], rows=rows, formats=table.formats[:-2])


def _assumptions(result: Stress, title: str, values: list[Floats]) -> Table:
    cases = _all(result)
    return Table(
        f"{title} per period in each case",
        ("Customer", *(case.name for case in cases)),
        rows_of(result.problem.customer_names, *np.array(values)),
        formats=(GENERAL, *["0.00%"] * len(cases)),
    )


def _notes(result: Stress) -> Iterator[str]:
    yield (
        "The policies were designed for demand as modelled, and are not changed for any case. "
        f"Every case uses the same {counted(result.paths, 'test future')}, with the same luck in "
        "each, so the changes come from growth and volatility alone."
    )
    yield (
        f"P5: 5% of futures have a lower NPV. CVaR: the {tail_words(result.problem.settings)} of "
        'futures. "Give or take" is the 95% confidence margin of the change in average NPV.'
    )
    if not result.problem.questions.stress_cases:
        yield (
            "Your workbook lists no stress cases, so these are the standard ones. Those that say "
            "where demand ends change the growth so as to get there by the last period."
        )
    yield from demand_notes(result.problem)


def _document(result: Stress) -> dict[str, Any]:
    def case_document(case: CaseResult) -> dict[str, Any]:
        policies = {
            name: {
                "test": asdict(metrics),
                "change": {key: _change(result, case, name, key) for key in _MEASURES}
                | {"enpv_error": case.enpv_change[name].error},
            }
            for name, metrics in case.metrics.items()
        }
        demand = {"growth": case.growth.tolist(), "volatility": case.volatility.tolist()}
        return {"name": case.name, **demand, "policies": policies}

    return document(
        result.problem,
        customers=list(result.problem.customer_names),
        recommended=result.choice.recommended,
        chosen=result.chosen,
        policies={name: policy.to_json() for name, policy in result.policies.items()},
        base=case_document(result.base),
        cases=[case_document(case) for case in result.cases],
        test_paths=result.paths,
        warnings=list(result.warnings),
        stopped=result.stopped,
    )
