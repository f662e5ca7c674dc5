"""The comparison of a batch's books, as a sheet and as JSON."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from mcep_xl.model.settings import POLICY_NAMES
from mcep_xl.model.vocabulary import COST, NPV, Vocabulary
from mcep_xl.model.wording import counted
from mcep_xl.report.blocks import Block, Paragraph, Sheet, Table, Value
from mcep_xl.report.formats import quantity_format
from mcep_xl.report.signs import for_sheet
from mcep_xl.version import JSON_FORMAT

_METRICS = ("objective", "enpv", "p5", "cvar")
_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Result:
    """What became of one book. ``document`` is the JSON of its solve, if it has one."""

    book: Path
    status: Literal["solved", "skipped", "failed", "cancelled"]
    results: Path | None = None
    document: Mapping[str, Any] | None = None
    currency: str = ""
    error: str = ""


def tally(results: Sequence[Result]) -> str:
    counts = Counter(result.status for result in results)
    words = {"skipped": "already solved", "cancelled": "not solved, since the batch was stopped"}
    parts = [f"{count} {words.get(status, status)}" for status, count in counts.most_common()]
    return f"{counted(len(results), 'book')}: {', '.join(parts)}."


def summary_document(results: Sequence[Result]) -> dict[str, Any]:
    return {
        "format": JSON_FORMAT,
        "books": [
            {"book": str(r.book), "results": str(r.results), "status": r.status, **r.document}
            for r in results
            if r.document
        ],
        "failures": [
            {"book": str(r.book), "status": r.status, "error": r.error} for r in results if r.error
        ],
    }


def summary_sheet(results: Sequence[Result], folder: Path) -> Sheet:
    """Books are named from ``folder``."""

    def name(result: Result) -> str:
        path = result.book.absolute()
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)

    blocks: list[Block] = [Paragraph(tally(results), "lead")]
    goals = {r.document.get("goal") for r in results if r.document}
    words = COST if goals == {"cost"} else NPV
    if solved := [(name(r), r.currency, r.document) for r in results if r.document]:
        blocks += [_recommended(solved, words), _by_policy(solved)]
    if failures := tuple((name(r), _shortened(r.error)) for r in results if r.error):
        table = Table("Failures", ("Book", "Reason"), failures, name="mcep_result_failures")
        blocks.insert(1, table)
    subtitle = "On each book's own test futures, in its own money and with its own attitude to risk"
    return Sheet("Batch", "All books compared", subtitle, for_sheet(blocks, words))


Solved = Sequence[tuple[str, str, Mapping[str, Any]]]


def _recommended(solved: Solved, words: Vocabulary) -> Table:
    rows: list[tuple[Value, ...]] = []
    for book, currency, document in solved:
        policy = document["policies"][document["recommended"]]
        status = (document["stopped"] or policy["status"]).replace("_", " ")
        metrics = [policy["test"][key] for key in _METRICS]
        about = (document["recommended"], status, len(document["warnings"]), currency)
        start = (policy["capital_now"], sum(policy["initial_capacity"]))
        rows.append((book, *metrics, *start, *about))
    amounts = (*(words.columns[key] for key in _METRICS), "Capital now")
    return Table(
        "The recommended policy of each book",
        ("Book", *amounts, "Modules at the start", "Policy", "Status", "Warnings", "Currency"),
        tuple(rows),
        formats=("", *[_money(solved)] * len(amounts)),
        name="mcep_result_books",
        npv_columns=range(1, len(_METRICS) + 1),
    )


def _by_policy(solved: Solved) -> Table:
    rows = []
    for book, _, document in solved:
        objectives = {name: p["test"]["objective"] for name, p in document["policies"].items()}
        rows.append((book, *map(objectives.get, POLICY_NAMES)))
    return Table(
        "The objective of every policy",
        ("Book", *map(str.capitalize, POLICY_NAMES)),
        tuple(rows),
        formats=("", *[_money(solved)] * len(POLICY_NAMES)),
        name="mcep_result_objectives",
        npv_columns=range(1, len(POLICY_NAMES) + 1),
    )


def _money(solved: Solved) -> str:
    """One format for all, with the decimals that the smallest book needs."""
    sizes = [
        max(
            abs(policy["test"][key]) for policy in document["policies"].values() for key in _METRICS
        )
        for _, _, document in solved
    ]
    return quantity_format(min(filter(None, sizes), default=0.0))


def _shortened(error: str) -> str:
    lines = error.splitlines()
    more = len(lines) - _FAULTS_SHOWN
    rest = [f"... and {more} more. Run mcep-xl check to see them all."] if more > 0 else []
    return "\n".join(lines[:_FAULTS_SHOWN] + rest)
