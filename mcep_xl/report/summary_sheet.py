"""The Summary sheet: the recommendation first, then the evidence for it."""

from collections.abc import Iterator

from mcep_xl.model.wording import counted, listed, modules, tail_words
from mcep_xl.report.blocks import Block, Heading, Paragraph, Sheet, Table
from mcep_xl.report.business_case import (
    added_value_sentence,
    business_case_rows,
    business_case_words,
    leads_with_added_value,
)
from mcep_xl.report.constraints import marked_title, service_rows, service_sentences
from mcep_xl.report.first_order import first_order_blocks, first_order_remark
from mcep_xl.report.formats import Money
from mcep_xl.report.framing import (
    MOST_SITES_IN_A_SENTENCE,
    is_exact,
    notices,
    objective_note,
    sheet,
)
from mcep_xl.report.tables import (
    Row,
    build_now_table,
    capital_rows,
    distribution_if_any,
    margin_rows,
    metrics_table,
)
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.solve import Solution

_BRIEF_ROWS = (
    "objective",
    "enpv",
    "p5",
    "cvar",
    "service",
    "capital_now",
    "flexibility",
    "added_value",
)


def summary_sheet(solution: Solution, money: Money) -> Sheet:
    npvs = {marked_title(item.fitted): item.npv for item in solution.policies.values()}
    blocks = [
        *_opening(solution, money),
        _comparison(solution, money),
        _build_now(solution),
        *distribution_if_any(solution.problem, npvs, money),
        *first_order_blocks(solution, money),
        *_glossary(solution, money),
        _choice(solution),
    ]
    return sheet(
        solution.problem, "Summary", f"What to build, and {money.words.worth}", blocks, money
    )


def summary_brief(solution: Solution, money: Money) -> tuple[Block, ...]:
    """The opening and the main rows of the comparison."""
    note = Paragraph(objective_note(solution.problem), "note")
    return (*_opening(solution, money), _comparison(solution, money, _BRIEF_ROWS), note)


def _opening(solution: Solution, money: Money) -> Iterator[Paragraph]:
    action, worth = _action(solution, money), _worth(solution, money)
    case = business_case_words(solution, money)
    if leads_with_added_value(solution):
        case += f" Counting the existing plant too, t{worth[1:]}"
        worth = added_value_sentence(solution, money)
    yield Paragraph(f"{action} {worth}", "lead")
    yield from notices(solution.stopped, solution.warnings)
    yield Paragraph(case)
    why = f"Why the {policy_words(solution.recommended)}? {solution.recommendation.reason}"
    why += _given_up(solution, money) + _flexibility(solution, money)
    yield Paragraph(why + first_order_remark(solution, money))
    yield from service_sentences(solution, money)


def _action(solution: Solution, money: Money) -> str:
    problem, best = solution.problem, solution.best
    added = best.policy.initial_capacity - problem.plant.existing
    orders = {name: n for name, n in zip(problem.facility_names, added, strict=True) if n}
    now = "Build nothing now"
    if orders:
        where = "(" + listed([f"{count:,} at {name}" for name, count in orders.items()]) + ")"
        if len(orders) == 1:
            where = f"at {next(iter(orders))}"
        elif len(orders) > MOST_SITES_IN_A_SENTENCE:
            where = f"at {len(orders)} sites"
        now = f"Build {modules(added.sum())} now {where} for {money.text(best.capital_now)}"
    if not problem.plant.orders(best.capacities)[:, 1:].any():
        return f"{now}, and add nothing later."
    return f"{now}, then follow the {policy_words(solution.recommended)} to add more."


def _worth(solution: Solution, money: Money) -> str:
    test, words = solution.best.test, money.words
    if test.min == test.max:
        return f"The {words.value} is {money.result(test.enpv)}."
    tail = tail_words(solution.problem.settings, words)
    return (
        f"The {words.average} is {money.result(test.enpv)}, and the {tail} of futures is "
        f"{money.result(test.cvar)}."
    )


def _given_up(solution: Solution, money: Money) -> str:
    choice = solution.recommendation
    if choice.policy == choice.leader or choice.lead.value <= 0:
        return ""
    return (
        f" That gives up about {money.text(choice.lead.value)} of the objective"
        f"{money.give_or_take(choice.lead.margin)}."
    )


def _flexibility(solution: Solution, money: Money) -> str:
    gain = solution.value_of_flexibility(solution.recommended)
    if gain is None or not solution.policies["fixed"].meets_service:
        return ""
    words, amount = money.words, money.text(abs(gain.value)) + money.give_or_take(gain.margin)
    return (
        f" On average it {words.earn}s {amount} {words.more[gain.value >= 0]} than the best fixed "
        "plan found."
    )


def _comparison(solution: Solution, money: Money, only: tuple[str, ...] = ()) -> Table:
    outcomes = solution.policies
    now = [item.capital_now for item in outcomes.values()]
    later = [item.capital_later for item in outcomes.values()]
    extra = service_rows(solution.problem, [item.test_service for item in outcomes.values()])
    extra += capital_rows(now, later, money)
    gains = [solution.value_of_flexibility(name) for name in outcomes]
    if any(gains):
        values = [gain.value if gain else None for gain in gains]
        margins = [gain.margin if gain else None for gain in gains]
        label, meaning = money.words.flexibility
        extra += [
            Row("flexibility", label, money.format, values, meaning),
            *margin_rows(solution.problem, "flexibility", margins, money),
        ]
    extra += business_case_rows(solution, money)
    return metrics_table(
        solution.problem,
        {marked_title(item.fitted): item.test for item in outcomes.values()},
        money,
        extra=extra,
        only=only,
        explained=not only,
        name="mcep_result_metrics",
        prefixes=[f"mcep_result_{name}" for name in outcomes],
        highlight=list(outcomes).index(solution.recommended),
    )


def _build_now(solution: Solution) -> Table:
    problem, policies = solution.problem, [item.policy for item in solution.policies.values()]
    existing = problem.plant.existing
    columns = {policy.title: policy.initial_capacity - existing for policy in policies}
    if existing.any():
        columns["Already there"] = existing
    return build_now_table(
        problem,
        columns,
        name="mcep_result_build_now",
        highlight=1 + list(solution.policies).index(solution.recommended),
    )


def _glossary(solution: Solution, money: Money) -> Iterator[Block]:
    problem, words = solution.problem, money.words
    futures = counted(len(solution.best.npv), "future")
    source = "drawn afresh for testing" if problem.own_test is None else "that you gave for testing"
    if is_exact(problem):
        source = "that you listed. Each counts by its probability, so the figures are exact"
    uncertain = "demand and prices" if problem.prices else "demand"
    notes = [
        f"A future is one possible course of {uncertain}. Every policy was tried on the same "
        f"{futures} {source}. {words.definition} Each policy was designed to make the objective as "
        f"{words.high[True]} as it could. The shaded column is the "
        "recommended policy.",
        *(f"{item.policy.title}: {item.policy.gist}." for item in solution.policies.values()),
    ]
    yield Heading("How to read this sheet")
    yield from (Paragraph(note, "note") for note in notes)


def _choice(solution: Solution) -> Table:
    """The cells that formulas read to find the recommended policy."""
    state = solution.stopped or "complete"
    return Table(
        "For formulas",
        ("Result", "Value"),
        (("Recommended policy", solution.recommended), ("Run", state)),
        names={"mcep_result_recommended": (0, 1, 0, 1), "mcep_result_status": (1, 1, 1, 1)},
    )
