"""What the add-in's VBA tells of a workbook with each call of a function.

VBA runs inside Excel, where a question costs next to nothing. ``vba/Outline.bas`` writes the
records that are read here.
"""

from dataclasses import dataclass, field
from typing import Any

from mcep_xl.workbook.cells.a1 import parse_range
from mcep_xl.workbook.cells.source import Area


@dataclass
class Outline:
    names: dict[str, str] = field(default_factory=dict)
    """The formula of each name."""
    used: dict[str, str] = field(default_factory=dict)
    """The address of each sheet's used range."""
    tables: list[tuple[str, str, str, bool]] = field(default_factory=list)
    """Each table's sheet, name and address, and whether it has a row of totals."""
    merges: dict[str, dict[tuple[int, int], Area]] = field(default_factory=dict)
    """For small input sheets, the merged area around each cell of such an area's first column."""
    values: dict[str, Any] = field(default_factory=dict)
    """Value2 from A1 on, for those of them that have no formula and no date."""


def read_outline(records: Any) -> Outline | None:
    """None if Excel withheld something, or the add-in is of a release that sent a text."""
    if not isinstance(records, tuple | list):
        return None
    outline = Outline()
    for kind, name, *details in records:
        if kind == "name":
            (outline.names[name],) = details
        elif kind == "sheet":
            (outline.used[name],) = details
        elif kind == "table":
            outline.tables.append((name, *details))
        elif kind == "merges":
            spans = [parse_range(name, address) for address in details[0].split()]
            outline.merges[name] = {
                (row, span.left): span for span in spans for row in range(span.top, span.bottom + 1)
            }
        elif kind == "values":
            (outline.values[name],) = details
    return outline
