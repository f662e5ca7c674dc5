"""The policies that a solve left on its Policy sheet, read back with any edits made since."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Proposal
from mcep_xl.model.ranges import Range
from mcep_xl.model.wording import listed
from mcep_xl.policies import POLICIES
from mcep_xl.policies.base import INITIAL_CAPACITY, Parameter, Policy
from mcep_xl.report.tables import NEVER, axis_labels, is_transposed
from mcep_xl.workbook.cells.labels import Matcher, label_key, label_text
from mcep_xl.workbook.cells.limits import LARGEST_NUMBER
from mcep_xl.workbook.cells.numbers import Unreadable
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX
from mcep_xl.workbook.cells.source import CellValue
from mcep_xl.workbook.locate.book import Block, Book
from mcep_xl.workbook.schema.fields import Field
from mcep_xl.workbook.schema.values import check_modules, convert

_MOST_MODULES = 1e6


class _Stale(Exception):
    """A stored table is missing, or was made for other sites or periods."""


def with_stored(problem: Problem, book: Book) -> Problem:
    """The problem with the workbook's stored policies among its questions.

    A policy that no longer fits the model's sites and periods is left out, with a note. A value
    that no policy could have raises ``InputError`` with its cell.
    """
    stored, stale = [], []
    for kind in POLICIES.values():
        blocks = [_block(book, f"{kind.name}_{item.key}") for item in kind.parameters]
        if any(blocks):
            try:
                stored.append(_proposal(book, problem, kind, blocks))
            except _Stale:
                stale.append(kind.title.lower())
    book.log.raise_faults()
    notes = list(problem.notes)
    if stale:
        notes.append(
            f"The {listed(stale)} on the Policy sheet could not be used: the model's sites or "
            "periods have changed since it was solved, or a table there was altered."
        )
    recommended = _block(book, "recommended")
    choice = label_key(label_text(recommended.rows[0][0])) if recommended else ""
    if choice not in POLICIES:
        choice = ""
    questions = replace(problem.questions, stored=tuple(stored), stored_choice=choice)
    return replace(problem, questions=questions, notes=notes)


def _block(book: Book, name: str) -> Block | None:
    """None also for a name whose sheet was deleted."""
    try:
        return book.named(RESULT_PREFIX + name)
    except InputError:
        return None


def _proposal(
    book: Book, problem: Problem, kind: type[Policy], blocks: Sequence[Block | None]
) -> Proposal:
    tables = [
        (item, block, *_positions(problem, item, block))
        for item, block in zip(kind.parameters, blocks, strict=True)
        if block
    ]
    if len(tables) < len(blocks):
        raise _Stale
    values = {
        item.key: _values(book, problem, item, block, rows, columns)
        for item, block, rows, columns in tables
    }
    return Proposal(kind.name, kind.name, values)


def _positions(problem: Problem, parameter: Parameter, block: Block) -> tuple[list[int], list[int]]:
    """The block's row for each label of the first axis shown, and its column for the second."""
    axes = parameter.axes[::-1] if is_transposed(parameter) else parameter.axes
    sides: list[list[CellValue]] = [[row[0] for row in block.rows[1:]], block.rows[0][1:]]
    positions = []
    for side, cells in enumerate(sides):
        if side < len(axes):
            labels = axis_labels(problem, axes[side])
            found = [*map(Matcher(labels).find, cells)]
        else:
            labels, found = ("Value",), [*range(len(cells))]
        if len(found) != len(labels) or set(found) != set(range(len(labels))):
            raise _Stale
        positions.append([1 + found.index(position) for position in range(len(labels))])
    return positions[0], positions[1]


def _values(
    book: Book,
    problem: Problem,
    parameter: Parameter,
    block: Block,
    rows: list[int],
    columns: list[int],
) -> Floats:
    most = _MOST_MODULES if parameter.whole else LARGEST_NUMBER
    field = Field(
        parameter.key,
        parameter.title,
        "number",
        "",
        own_range=Range(max(parameter.least, -most), most, whole=parameter.whole),
        words={NEVER: math.inf} if parameter.may_be_never else {},
    )
    holds_modules = parameter is INITIAL_CAPACITY or "time" in parameter.axes
    values = np.zeros((len(rows), len(columns)))
    for down, across in np.ndindex(values.shape):
        row, column = rows[down], columns[across]
        try:
            values[down, across] = convert(field, block.rows[row][column])
            if holds_modules:
                before = values[down, :across].max(initial=0)
                check_modules(problem.facilities[down], values.item(down, across), before)
        except Unreadable as error:
            values[down, across] = 0
            book.log.add(block.fault(row, column, str(error), label_text(block.rows[row][0])))
    return (values.T if is_transposed(parameter) else values).reshape(parameter.shape(problem))
