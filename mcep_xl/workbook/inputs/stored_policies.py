"""The policies that a solve left on its Policy sheet, read back with any edits made since."""

import math
from collections.abc import Mapping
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
from mcep_xl.workbook.inputs.orders import checked_plan
from mcep_xl.workbook.locate.book import Block, Book
from mcep_xl.workbook.schema.fields import Field
from mcep_xl.workbook.schema.values import convert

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
        items = (*kind.parameters, *kind.extras)
        blocks = {
            item: block for item in items if (block := _block(book, f"{kind.name}_{item.key}"))
        }
        if blocks:
            try:
                stored.append(_proposal(book, problem, kind, blocks))
            except _Stale:
                stale.append(kind.title.lower())
    book.log.raise_faults()
    notes = list(problem.notes)
    if stale:
        notes.append(
            f"The {listed(stale)} on the Policy sheet could not be used: the model's sites, "
            "prices or periods have changed since it was solved, or a table there was altered."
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
    book: Book, problem: Problem, kind: type[Policy], blocks: Mapping[Parameter, Block]
) -> Proposal:
    if not blocks.keys() >= set(kind.parameters):
        raise _Stale
    tables = [(item, block, *_positions(problem, item, block)) for item, block in blocks.items()]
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
    values, faults = np.zeros((len(rows), len(columns))), len(book.log.faults)

    def complain(across: int, down: int, message: str) -> None:
        row = rows[down]
        book.log.add(block.fault(row, columns[across], message, label_text(block.rows[row][0])))

    for down, across in np.ndindex(values.shape):
        try:
            values[down, across] = convert(field, block.rows[rows[down]][columns[across]])
        except Unreadable as error:
            complain(across, down, str(error))
    holds_modules = parameter is INITIAL_CAPACITY or "time" in parameter.axes
    if holds_modules and len(book.log.faults) == faults:
        totals = [(time, site, total) for (site, time), total in np.ndenumerate(values)]
        # Advice cuts today's order to fit the limits, and the earlier orders are past.
        checked_plan(problem, totals, complain, with_limits=book.log.study != "advise")
    return (values.T if is_transposed(parameter) else values).reshape(parameter.shape(problem))
