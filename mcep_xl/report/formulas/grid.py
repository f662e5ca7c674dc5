"""A table under construction, whose cells other formulas can refer to."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcep_xl.report.blocks import Entry, Table, Value, reference_to
from mcep_xl.report.formats import GENERAL
from mcep_xl.report.formulas.terms import Term

Content = Term | Value | np.generic


class Ref(Term):
    """One cell of a grid's body. Column 0 holds the labels."""

    __slots__ = ("column", "grid", "row")

    def __init__(self, grid: "Grid", row: int, column: int, value: Value) -> None:
        super().__init__(reference_to(grid.key, row, column), 0.0 if value is None else value)
        self.grid, self.row, self.column = grid, row, column


def span(cells: Sequence[Ref]) -> Term:
    """The range of some cells that fill a rectangle, listed from its top left corner."""
    return Term(f"{cells[0].text}:{cells[-1].text}", [cell.value for cell in cells])


def column(lines: Iterable[Sequence[Ref]], index: int) -> Term:
    """The range down neighbouring lines, at one of their cells."""
    return span([line[index] for line in lines])


class Line(list[Ref]):
    """A row's cells after its label."""

    def __init__(self, grid: "Grid", label: str, number_format: str) -> None:
        self.grid, self.row, self.format = grid, len(grid.lines), number_format
        self.label = Ref(grid, self.row, 0, label)
        self.values: list[Value] = [label]
        self.formulas = [""]

    def put(self, content: Content) -> Ref:
        """Fill the next cell, with a formula if it is given a term."""
        value = content.value if isinstance(content, Term) else content
        value = value.item() if isinstance(value, np.generic) else value
        self.append(Ref(self.grid, self.row, len(self.values), value))
        self.values.append(value + 0.0 if isinstance(value, float) else value)
        self.formulas.append(content.text if isinstance(content, Term) else "")
        return self[-1]


class Grid:
    """``key`` must be one word, and the only one of its kind on the sheet."""

    def __init__(
        self, key: str, title: str, header: Iterable[str], formats: Iterable[str] = ()
    ) -> None:
        self.key, self.title, self.header, self.formats = key, title, tuple(header), tuple(formats)
        self.lines: list[Line] = []
        self._names: dict[str, tuple[int, int, int, int]] = {}
        self._entries: list[Entry] = []
        self.totals: list[int] = []

    def line(
        self,
        label: str,
        contents: Iterable[Content] = (),
        number_format: str = GENERAL,
        *,
        is_total: bool = False,
    ) -> Line:
        line = Line(self, label, number_format)
        self.lines.append(line)
        self.totals += [line.row] if is_total else []
        for content in contents:
            line.put(content)
        return line

    def name(self, name: str, cells: Sequence[Ref]) -> None:
        self._names[f"mcep_result_{name}"] = _corners(cells)

    def allow_typing(self, cells: Sequence[Ref], **rule: Any) -> None:
        """Mark the cells as the user's. The rule's keys are those of an ``Entry``."""
        self._entries.append(Entry(_corners(cells), **rule))

    def table(self, **options: Any) -> Table:
        width = len(self.header)
        return Table(
            self.title,
            self.header,
            tuple((*line.values, *[None] * (width - len(line.values))) for line in self.lines),
            formats=self.formats,
            row_formats=tuple(line.format for line in self.lines),
            names=self._names,
            key=self.key,
            formulas=tuple(
                (*line.formulas, *[""] * (width - len(line.values))) for line in self.lines
            ),
            entries=tuple(self._entries),
            totals=tuple(self.totals),
            **options,
        )


def tables(*grids: Grid, **options: Any) -> list[Table]:
    """Those that have any rows."""
    return [grid.table(**options) for grid in grids if grid.lines]


def in_parts(grid: Grid, most: int) -> list[Table]:
    """Copies by formula, each with the labels and up to ``most`` of the other columns."""
    columns = np.arange(len(grid.header) - 1)
    parts = []
    for number, part in enumerate(np.array_split(columns, math.ceil(len(columns) / most))):
        header = [grid.header[index + 1] for index in part]
        title = f"{grid.title}, continued" if number else grid.title
        copy = Grid(f"{grid.key}_part{number}", title, (grid.header[0], *header))
        for line in grid.lines:
            cells = (None if line.values[index + 1] is None else line[index] for index in part)
            copy.line(line.label.value, cells, line.format, is_total=line.row in grid.totals)
        parts.append(copy.table())
    return parts


def _corners(cells: Sequence[Ref]) -> tuple[int, int, int, int]:
    return cells[0].row, cells[0].column, cells[-1].row, cells[-1].column
