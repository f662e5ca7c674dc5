"""Keeping the formula sheets to a small part of the time limit."""

import math

from mcep_xl.model.problem import Problem
from mcep_xl.report.blocks import Paragraph
from mcep_xl.simulation import work

_SHARE_OF_TIME = 0.02
_QUICK_SECONDS = 0.5


def too_large(problem: Problem, cells: int, what: str) -> Paragraph | None:
    """The note that stands in for so many cells, if they would take too long to write."""
    seconds = 1e-9 * work.FORMULA_CELL * cells
    if seconds <= max(_SHARE_OF_TIME * problem.settings.time_limit, _QUICK_SECONDS):
        return None
    return Paragraph(
        f"{what} would take too long to write for a model of this size. A time limit of "
        f"{math.ceil(seconds / _SHARE_OF_TIME):,} seconds or more brings them in."
    )
