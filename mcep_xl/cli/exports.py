"""Results for other programs: JSON, and the trace as CSV."""

import csv
import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.report.blocks import Trace
from mcep_xl.report.plain import plain

_NUMBERS_AT_ONCE = 2_000_000


def json_text(document: Mapping[str, Any], indent: int | None = 2) -> str:
    """Strict JSON in ASCII, with null for a number that is not finite."""
    try:
        return json.dumps(document, indent=indent, allow_nan=False) + "\n"
    except (TypeError, ValueError):
        return json.dumps(plain(document), indent=indent, allow_nan=False) + "\n"


def trace_chunks(trace: Trace) -> Iterator[bytes]:
    """The CSV in UTF-8, with the mark that Excel needs for that if any name is not ASCII."""
    header = _csv_text("policy", "scenario", "period", *trace.facilities) + "\n"
    is_ascii = (header + "".join(trace.capacities)).isascii()
    yield header.encode("ascii" if is_ascii else "utf-8-sig")
    for policy, capacities in trace.capacities.items():
        step = max(1, _NUMBERS_AT_ONCE // capacities[0].size)
        for start in range(0, len(capacities), step):
            yield _lines(_csv_text(policy).encode(), start + 1, capacities[start : start + step])


def _csv_text(*labels: str) -> str:
    """An apostrophe goes before a label that a spreadsheet would run as a formula."""
    line = io.StringIO()
    risky = ("=", "+", "-", "@")
    csv.writer(line).writerow(f"'{s}" if s.lstrip().startswith(risky) else s for s in labels)
    return line.getvalue().removesuffix("\r\n")


def _lines(policy: bytes, first: int, capacities: Ints) -> bytes:
    """Each field is looked up as padded bytes, and the padding is dropped at the end."""
    paths, times, _ = capacities.shape
    fields = (
        np.array([b"%b,%d" % (policy, first + path) for path in range(paths)])[:, None, None],
        np.array([b",%d" % time for time in range(times)])[None, :, None],
        np.array([b",%d" % modules for modules in range(capacities.max() + 1)])[capacities],
        np.array([[[b"\n"]]]),
    )
    letters = [np.ascontiguousarray(field).view(np.uint8) for field in fields]
    grid = np.concatenate([np.broadcast_to(x, (paths, times, x.shape[2])) for x in letters], axis=2)
    return grid[grid != 0].tobytes()
