"""The recommended first order beside its nearest alternatives, as a table, words and JSON.

The table has a row for every kind of change, so that the cells below it never move.
"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from mcep_xl.model.wording import capitalised, counted, listed, modules, some_of
from mcep_xl.report.blocks import Block, Heading, Paragraph, Table, Value
from mcep_xl.report.formats import GENERAL, Money
from mcep_xl.report.framing import futures_words, is_exact
from mcep_xl.studies.common.alternatives import Alternative, Kind, kinds_of
from mcep_xl.studies.common.recommendation import policy_words
from mcep_xl.studies.solve import Solution

_LABELS: dict[Kind, str] = {
    "more": "Build more",
    "fewer": "Build less",
    "move": "Move some to another site",
    "site": "Use another site instead",
    "wait": "Wait a period",
}
_CLOSE = 0.01
"""Of the stakes: the most by which an alternative is only slightly worse or better."""
_BETTER, _SLIGHTLY_BETTER, _AS_GOOD = "Better", "A bit better", "As good"
_SLIGHTLY_WORSE, _WORSE, _MISSES = "A bit worse", "Worse", "Falls short"


def first_order_blocks(solution: Solution, money: Money) -> Iterator[Block]:
    yield Heading("Why this first order?")
    yield Paragraph(_finding(solution, money))
    yield _table(solution, money)
    yield Paragraph(_method(solution), "note")


def first_order_remark(solution: Solution, money: Money) -> str:
    """For the top of the Summary: that an alternative did better, or as well. Else empty."""
    if better := _with(solution, _BETTER, _SLIGHTLY_BETTER):
        best = max(better, key=lambda item: item.objective_lead.value if item.objective_lead else 0)
        assert best.objective_lead is not None
        gain = money.text(best.objective_lead.value) + money.give_or_take(
            best.objective_lead.margin
        )
        return f" Another first order did better, by {gain}: {_change(solution, best)}."
    if equal := _with(solution, _AS_GOOD):
        return (
            f" Other first orders do as well{_within_noise(solution)}: {_changes(solution, equal)}."
        )
    return ""


def alternatives_document(solution: Solution) -> list[dict[str, Any]]:
    """Only those that meet any service level."""
    return [
        {
            "initial_capacity": item.policy.initial_capacity.tolist(),
            "objective_lead": asdict(item.objective_lead),
        }
        for item in _found(solution)
        if item.objective_lead is not None
    ]


def _found(solution: Solution) -> tuple[Alternative, ...]:
    return solution.alternatives.found if solution.alternatives else ()


def _with(solution: Solution, *verdicts: str) -> list[Alternative]:
    return [item for item in _found(solution) if _verdict(solution, item) in verdicts]


def _close(solution: Solution) -> float:
    best = solution.best
    return _CLOSE * min(best.capital_now + best.capital_later, abs(best.test.objective))


def _verdict(solution: Solution, item: Alternative) -> str:
    lead = item.objective_lead
    if lead is None:
        return _MISSES
    if lead.low <= 0 <= lead.high:
        return _AS_GOOD
    if abs(lead.value) <= _close(solution):
        return _SLIGHTLY_BETTER if lead.value > 0 else _SLIGHTLY_WORSE
    return _BETTER if lead.value > 0 else _WORSE


def _within_noise(solution: Solution) -> str:
    has_error = any(item.objective_lead and item.objective_lead.error for item in _found(solution))
    return ", within the sampling noise" if has_error else ""


def _change(solution: Solution, item: Alternative) -> str:
    """As in "1 module fewer at West and 2 more at East"."""
    if item.kind == "wait":
        return "order nothing now"
    change = (item.policy.initial_capacity - solution.best.policy.initial_capacity).tolist()
    sites = sorted(zip(change, solution.problem.facility_names, strict=True))
    parts: list[str] = []
    for count, name in sites:
        if count:
            size = f"{abs(count):,}" if parts else modules(abs(count))
            parts.append(f"{size} {'more' if count > 0 else 'fewer'} at {name}")
    return listed(parts)


def _changes(solution: Solution, items: list[Alternative]) -> str:
    return "; or ".join(_change(solution, item) for item in items)


def _finding(solution: Solution, money: Money) -> str:
    if solution.alternatives is None:
        if solution.stopped == "cancelled":
            return "The run was cancelled before other first orders were tried."
        return "There was no time to try other first orders. A higher time limit brings them back."
    if not solution.alternatives.found:
        return "Max modules and the limits allow no other first order near this one."
    sentences = []
    if better := _with(solution, _BETTER, _SLIGHTLY_BETTER):
        sentences.append(
            f"{counted(len(better), 'alternative')} did better than the recommendation, which "
            "stands because the test futures steer no choice. Solve again with more Effort"
            f"{'' if is_exact(solution.problem) else ' or more training futures'} before deciding."
        )
    if equal := _with(solution, _AS_GOOD):
        sentences.append(
            f"As good as the recommendation{_within_noise(solution)}: {_changes(solution, equal)}."
        )
    if near := _with(solution, _SLIGHTLY_WORSE):
        sentences.append(
            f"Worse, but by under {money.text(_close(solution))}: {_changes(solution, near)}."
        )
    if equal or near:
        sentences.append("Reasons that the model leaves out may decide between these.")
    if missing := _with(solution, _MISSES):
        kinds = some_of([f'"{_LABELS[item.kind]}"' for item in missing])
        sentences.append(f"For {kinds}, nothing was found that meets the service level.")
    if not (better or equal or near) and _with(solution, _WORSE):
        sentences.insert(0, "Every alternative that could be compared did clearly worse.")
    return " ".join(sentences)


def _table(solution: Solution, money: Money) -> Table:
    found = {item.kind: item for item in _found(solution)}
    absent = "Not tried" if solution.alternatives is None else "Not possible"
    rows: list[tuple[Value, ...]] = []
    for kind in kinds_of(solution.problem):
        if item := found.get(kind):
            lead, words = item.objective_lead, _change(solution, item)
            figures = (lead.value, lead.margin) if lead else (None, None)
            verdict, words = _verdict(solution, item), capitalised(words)
            rows.append((_LABELS[kind], item.capital_now, *figures, verdict, words))
        else:
            rows.append((_LABELS[kind], None, None, None, absent, None))
    leads = [item.objective_lead for item in found.values() if item.objective_lead]
    nearest = min((abs(lead.value) for lead in leads if lead.value), default=0.0)
    fine = money.showing(max(nearest, _close(solution)), figures=1)
    capital = money.showing([item.capital_now for item in found.values()])
    header = (
        "Alternative",
        "Capital now",
        "Change in objective",
        "Give or take",
        "Verdict",
        "What changes",
    )
    formats = (GENERAL, capital.format, fine.signed_format, fine.format, GENERAL, GENERAL)
    shown = [n for n in range(len(header)) if n != 3 or any(lead.error for lead in leads)]
    return Table(
        money.titled("The nearest alternatives"),
        tuple(header[n] for n in shown),
        tuple(tuple(row[n] for n in shown) for row in rows),
        formats=tuple(formats[n] for n in shown),
        npv_columns=(2,),
    )


def _method(solution: Solution) -> str:
    if not _found(solution):
        return ""
    assert solution.alternatives is not None
    paths = solution.alternatives.paths
    futures = futures_words(solution.problem, paths) if paths > 1 else "future"
    return (
        "Each row is the most promising change of its kind. With that first order held, the "
        f"{policy_words(solution.recommended)} was fitted again, and compared on the same "
        f"{futures}. That fit is a short one, so a large change may do better than it shows."
    )
