"""Changes to a model's cells, worked out once and then made in a file or in a live workbook."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mcep_xl.workbook.cells.source import Area


class Cell(NamedTuple):
    sheet: str
    row: int
    column: int


class Name(NamedTuple):
    """A defined name. ``scope`` is its sheet, or empty for the whole workbook."""

    name: str
    area: Area
    scope: str = ""


@dataclass
class Changes:
    """No cell ever moves, so the user's formulas go on pointing at what they did.

    Attributes:
        new_sheets: a workbook whose sheets are to be copied in, under the same ``new_tabs``.
        values: what to type in each cell. None clears it.
        looks: for a cell that joins a table, the neighbour whose format it takes.
        tables: the new header and body of each Excel table that is edited, by its name.
        said: what the changes are, in sentences.
        lost: the figures that they remove or overwrite, in sentences.
    """

    new_sheets: bytes = b""
    new_tabs: list[str] = field(default_factory=list)
    values: dict[Cell, str | float | None] = field(default_factory=dict)
    looks: dict[Cell, Cell] = field(default_factory=dict)
    tables: dict[str, Area] = field(default_factory=dict)
    names: list[Name] = field(default_factory=list)
    said: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not (self.new_tabs or self.values)
