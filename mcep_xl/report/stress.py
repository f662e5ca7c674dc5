"""The report of a stress test: each policy in each case, and the change from the model."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from operator import itemgetter
from typing import Any

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import capitalised, counted, percent, tail_words
from mcep_xl.report.blocks import Block, Chart, Paragraph, Report, Series, Table, Value
from mcep_xl.report.formats import FINE_SHARE, GENERAL, SHARE, Money
from mcep_xl.report.framing import document, futures_words, is_exact, notices, sheet
from mcep_xl.report.signs import for_reading
from mcep_xl.report.tables import rows_of
from mcep_xl.studies.common.inputs import input_notes
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.common.variants import demand_notes
from mcep_xl.studies.stress import PROPOSAL, CaseResult, Stress, stress

_MEASURES = ("enpv", "p5", "cvar")
_NOT_IN_A_TERMINAL = ("Give or take", "Chance of a loss")


def answer(problem: Problem, control: Control = UNLIMITED) -> Report:
    return report(stress(problem, control))


def report(result: Stress) -> Report:
    problem = result.problem
    every = [item for case in _all(result) for item in case.metrics.values()]
    money = Money.fitting(problem, [(item.enpv, item.cvar) for item in every])
    opening = (
        Paragraph(_headline(result, money) + _service_words(result), "lead"),
        *notices(result.stopped, result.warnings),
    )
    tables = {name: _changes(result, name, money) for name in result.policies}
    tail = tail_words(problem.settings, money.words).capitalize()
    blocks: tuple[Block, ...] = (
        *opening,
        _chart(result, "enpv", capitalised(money.words.average), money),
        _chart(result, "cvar", f"{tail} (CVaR)", money),
        *tables.values(),
        *(Paragraph(note, "note") for note in _notes(result, money)),
        _assumptions(result, "growth"),
        _assumptions(result, "volatility"),
    )
    brief = for_reading((*opening, tables[result.chosen]), money.words)
    subject = "things are" if any(case.input for case in result.cases) else "demand is"
    return Report(
        sheets=(sheet(problem, "Stress test", f"If {subject} not as modelled", blocks, money),),
        document=_document(result),
        brief=tuple(_narrowed(block) if isinstance(block, Table) else block for block in brief),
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
        f"{money.words.average} goes from {money.result(before.enpv)} to "
        f"{money.result(after.enpv)}, and the {tail_words(result.problem.settings, money.words)} "
        f"from {money.result(before.cvar)} to {money.result(after.cvar)}."
    )
    if len(hardest.metrics) == 1 or result.problem.service_level is not None:
        return text
    ahead = sum(
        case.metrics[name].objective >= max(item.objective for item in case.metrics.values())
        for case in result.cases
    )
    return (
        f"{text} It has the best objective in {ahead} of the {counted(len(result.cases), 'case')}."
    )


def _service_words(result: Stress) -> str:
    """A case that builds less can look cheap, so the headline also names the least service."""
    level = result.problem.service_level
    if level is None:
        return ""
    least = min(_all(result), key=lambda case: case.service[result.chosen] or 0.0)
    return (
        f' Service is lowest in "{least.name}": {least.service[result.chosen]:.1%} of demand in '
        f"the worst period, against a level of {percent(level)}."
    )


def _chart(result: Stress, key: str, title: str, money: Money) -> Table:
    policies, cases = result.policies, _all(result)
    columns, axis = range(1, len(policies) + 1), money.titled(capitalised(money.words.value))
    series = tuple(map(Series, columns))
    return Table(
        money.titled(title),
        ("Case", *(_title(result, name) for name in policies)),
        tuple((c.name, *(getattr(c.metrics[name], key) for name in policies)) for c in cases),
        formats=(GENERAL, *[money.format] * len(policies)),
        charts=(Chart("column", title, "", axis, series, "", money.axis_format),),
        chart_data=True,
        npv_columns=columns,
    )


def _changes(result: Stress, name: str, money: Money) -> Table:
    cases, words = _all(result), money.words
    columns: dict[str, tuple[str, list[Value]]] = {}
    for key in _MEASURES:
        values = [getattr(case.metrics[name], key) for case in cases]
        changes = [_change(result, case, name, key) for case in result.cases]
        columns[words.columns[key]] = (money.format, values)
        columns[f"{words.columns[key]}: change"] = (money.signed_format, [None, *changes])
    if not is_exact(result.problem):
        margins = [case.enpv_change[name].margin for case in result.cases]
        columns["Give or take"] = (money.format, [None, *margins])
    if "loss_chance" in words.metrics:
        columns["Chance of a loss"] = (SHARE, [case.metrics[name].loss_chance for case in cases])
    if result.problem.service_level is not None:
        columns["Service"] = (SHARE, [case.service[name] for case in cases])
    title, (formats, figures) = _title(result, name), zip(*columns.values(), strict=True)
    return Table(
        money.titled(f"{title}, recommended" if name == result.choice.recommended else title),
        ("Case", *columns),
        rows_of([case.name for case in cases], *figures),
        formats=(GENERAL, *formats),
        name=f"mcep_result_stress_{name}",
        npv_columns=range(1, 2 * len(_MEASURES) + 1),
    )


def _narrowed(table: Table) -> Table:
    kept = [index for index, title in enumerate(table.header) if title not in _NOT_IN_A_TERMINAL]
    pick = itemgetter(*kept)
    rows = tuple(map(pick, table.rows))
    return replace(table, header=pick(table.header), rows=rows, formats=pick(table.formats))


def _assumptions(result: Stress, key: str) -> Table:
    cases = [case for case in _all(result) if case.input is None]
    return Table(
        f"{key.capitalize()} per period in each case",
        ("Customer", *(case.name for case in cases)),
        rows_of(result.problem.customer_names, *(getattr(case, key) for case in cases)),
        formats=(GENERAL, *[FINE_SHARE] * len(cases)),
    )


def _notes(result: Stress, money: Money) -> Iterator[str]:
    problem, words = result.problem, money.words
    luck = "" if is_exact(problem) else ", with the same luck in each"
    yield (
        "The policies were designed for the model as it stands, and are not changed for any case. "
        f"Every case uses the same {futures_words(problem, result.paths)}{luck}, so each change "
        "comes from the case alone."
    )
    terms = [
        f"{words.columns['p5']}: 5% of futures have a {words.higher[False]} {words.value}.",
        f"CVaR: the {tail_words(problem.settings, words)} of futures.",
    ]
    if not is_exact(problem):
        terms.append('"Give or take" is the 95% confidence margin of the change in the average.')
    if problem.service_level is not None:
        terms.append("Service: the share of demand served in the worst period.")
    yield " ".join(terms)
    if not problem.questions.stress_cases:
        yield (
            "Your workbook lists no stress cases, so these are the standard ones. Those that say "
            "where demand ends change the growth so as to get there by the last period."
        )
    if moved := [case.input for case in result.cases if case.input]:
        opening = "The cases that name another input move it alone, by that share of its own size."
        yield " ".join([opening, *input_notes(moved)])
    yield from demand_notes(problem)


def _document(result: Stress) -> dict[str, Any]:
    def case_document(case: CaseResult) -> dict[str, Any]:
        policies = {
            name: {
                "test": asdict(metrics),
                "change": {key: _change(result, case, name, key) for key in _MEASURES}
                | {"enpv_error": case.enpv_change[name].error},
                "service": case.service[name],
            }
            for name, metrics in case.metrics.items()
        }
        demand = {"growth": case.growth.tolist(), "volatility": case.volatility.tolist()}
        moved = case.input.key if case.input else None
        return {"name": case.name, "input": moved, **demand, "policies": policies}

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
