"""Checking that a workbook reads back as the problem from which it was written."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.prices import LAW_KEYS, price_column
from mcep_xl.model.problem import Problem, fingerprint
from mcep_xl.workbook.reading import read_for_any_study
from mcep_xl.workbook.xlsx.file_source import FileSource

_NOT_INPUTS = ("notes", "places", "questions", "stored", "stored_choice", "set_aside")
_NAMES = "Give names with no line breaks or spare spaces, and unlike in more than case."
_REMEDIES = {
    "proposals": "Its tables hold plans, and threshold rules with no cover or response to prices.",
    "stress_cases": "Give each case a name of its own, and a growth or a volatility.",
    "situation": "Give past_orders that leave the modules held.",
}


def require_same(problem: Problem, path: Path) -> None:
    """Raise ``InputError`` with what the workbook refuses, or else with each input that differs."""
    try:
        back = read_for_any_study(FileSource(path))
        if faults := [f for aside in back.questions.set_aside.values() for f in aside.faults]:
            raise InputError(dict.fromkeys(faults))
    except InputError as error:
        opening = Fault("A workbook cannot hold this problem, so none was written. It would say:")
        raise InputError([opening, *error.faults]) from None
    given, read = _meaning(problem), _meaning(back)
    if lost := [key for key in given if fingerprint(given[key]) != fingerprint(read[key])]:
        message = "a workbook would not give this back as it is, so none was written."
        raise InputError(Fault(f"{message} {_REMEDIES.get(key, _NAMES)}", key) for key in lost)


def _meaning(problem: Problem) -> dict[str, Any]:
    """Each input, in one form where it has several that mean the same."""
    questions, customers = problem.questions, len(problem.customers)
    inputs = {
        item.name: getattr(record, item.name)
        for record in (problem, questions)
        for item in fields(record)
        if item.name not in _NOT_INPUTS
    }
    situation = questions.situation
    if situation and not np.any(situation.past_orders):
        situation = replace(situation, past_orders=())
    margins = np.broadcast_to(problem.margins, (problem.periods, *problem.margins.shape[-2:]))
    return inputs | {
        "margins": np.nan_to_num(margins + 0.0, nan=np.inf),
        "correlation": np.eye(customers) if problem.correlation is None else problem.correlation,
        "settings": replace(problem.settings, policies=tuple(sorted({*problem.settings.policies}))),
        "cost_curve": sorted(map(fingerprint, problem.cost_curve)),
        "prices": [
            [(row.name, row.amount, row.customer, row.facility) for row in problem.prices],
            [price_column(problem, key) for key in LAW_KEYS],
        ],
        "frontier_weights": sorted({*questions.frontier_weights}),
        "proposals": sorted(map(fingerprint, questions.proposals)),
        "situation": situation,
    }
