"""The parts of Pyomo that the models use. It is slow to load, so import this where it is needed."""

import importlib
from pathlib import Path
from typing import Any

from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Integers,
    Objective,
    Var,
    VarList,
    maximize,
    quicksum,
    value,
)
from pyomo.opt import WriterFactory
from pyomo.repn import generate_standard_repn

__all__ = [
    "Binary",
    "ConcreteModel",
    "Constraint",
    "ConstraintList",
    "Integers",
    "Objective",
    "Var",
    "VarList",
    "generate_standard_repn",
    "maximize",
    "quicksum",
    "require",
    "value",
    "write",
]


def require(rows: Any, total: Any, most: float) -> None:
    """Add ``total <= most``, unless the total has no terms, which Pyomo would refuse."""
    if not isinstance(total, int | float):
        rows.add(total <= float(most))


def write(model: Any, path: Path, style: str) -> None:
    """Save the model in the "lp" or "mps" format, with its variables' names.

    The writer is called directly, because ``model.write`` logs a warning about sound file names.
    """
    importlib.import_module("pyomo.environ")
    writer = WriterFactory(style)
    writer(model, str(path), lambda _capability: True, {"symbolic_solver_labels": True})
