"""Solved models, kept on disk as JSON for the functions and the Solve button to share."""

import json
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import Any

from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Questions
from mcep_xl.report.blocks import Chart, Entry, Heading, Paragraph, Report, Series, Sheet, Table
from mcep_xl.version import VERSION
from mcep_xl.workbook.files import write_atomically

from . import places

MOST_BYTES = 32 * 2**20
_TYPES: dict[str, Any] = {
    "range": lambda ends: range(*ends),
    **{kind.__name__: kind for kind in (Chart, Entry, Heading, Paragraph, Series, Sheet, Table)},
}


@dataclass(frozen=True)
class Answer:
    """``provisional`` means that a worksheet function's own time limit cut the solve short."""

    report: Report
    provisional: bool = False


def key(problem: Problem) -> str:
    """The inputs of other studies do not change a solve, so they are left out."""
    return f"{VERSION}-{replace(problem, questions=Questions()).fingerprint()}"


def load(problem: Problem) -> Answer | None:
    """A damaged or unreadable entry counts as none."""
    try:
        path = _path(problem)
        entry = json.loads(path.read_bytes())
        sheets, brief = _decoded(entry["sheets"]), _decoded(entry["brief"])
        report = Report(sheets, entry["document"], brief, entry["complete"])
        path.touch()
        return Answer(report, entry["provisional"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def store(problem: Problem, answer: Answer) -> None:
    """Keep the answer, unless a better one is there. A full disk only loses the shortcut."""
    report, old = answer.report, load(problem)
    if old is not None and _rank(old) > _rank(answer):
        return
    entry = {
        "sheets": report.sheets,
        "brief": report.brief,
        "document": report.document,
        "complete": report.complete,
        "provisional": answer.provisional,
    }
    with suppress(OSError):
        path = _path(problem)
        write_atomically(path, [json.dumps(entry, default=_encoded).encode()])
        _trim(path.parent)


def _rank(answer: Answer) -> tuple[bool, bool]:
    return answer.report.complete, not answer.provisional


def _path(problem: Problem) -> Path:
    return places.cache_folder() / "answers" / f"{key(problem)}.json"


def _trim(folder: Path) -> None:
    """Drop the entries used longest ago, but never the newest."""
    entries = [(path.stat(), path) for path in folder.glob("*.json")]
    entries.sort(key=lambda entry: entry[0].st_mtime_ns)
    size = sum(status.st_size for status, _ in entries)
    for status, path in entries[:-1]:
        if size > MOST_BYTES:
            path.unlink()
            size -= status.st_size


def _encoded(value: Any) -> Any:
    """A block, a range of its rows or columns, or a NumPy number."""
    if isinstance(value, range):
        return {"type": "range", "ends": (value.start, value.stop, value.step)}
    return {"type": type(value).__name__, **vars(value)} if is_dataclass(value) else value.item()


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    if not isinstance(value, dict):
        return value
    fields = {name: _decoded(item) for name, item in value.items()}
    return _TYPES[fields.pop("type")](**fields) if "type" in fields else fields
