"""Which sheets are ours to replace.

A result sheet says so in its cell A1, and names its own tab there. Any program that saves the
workbook keeps that text. A sheet that the user renames or copies no longer matches it, and is
theirs from then on.
"""

import re
from collections.abc import Callable, Iterable
from itertools import chain, count

RESULT_PREFIX = "mcep_result_"


def mark(tab: str) -> str:
    """The text of A1. Saved workbooks hold it, so it must never change."""
    return f'mcep-xl replaces the sheet "{tab}" on each run. Rename or copy it to keep it.'


def choose_tab(wanted: str, tabs: Iterable[str], first_cell: Callable[[str], object]) -> str:
    """The tab for a result sheet: one of ``tabs`` if that is ours to replace, or else a free one.

    ``first_cell(tab)`` gives the value of that sheet's A1.
    """
    tabs = list(tabs)
    family = re.compile(re.escape(wanted) + r"( \(mcep( \d+)?\))?")
    for tab in tabs:
        if family.fullmatch(tab) and first_cell(tab) == mark(tab):
            return tab
    taken = {tab.casefold() for tab in tabs}
    names = chain([wanted, f"{wanted} (mcep)"], (f"{wanted} (mcep {n})" for n in count(2)))
    return next(name for name in names if name.casefold() not in taken)
