"""Refusing an argument of the wrong type at once, in words."""

from os import PathLike
from pathlib import Path
from typing import Any

from mcep_xl.model.problem import Problem


def require(name: str, value: Any, kind: Any, wanted: str, remedy: str = "") -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {wanted}, not {type(value).__name__}. {remedy}".strip())


def require_problem(problem: Any) -> None:
    require("problem", problem, Problem, "a Problem", "Build one, or call read_workbook(path).")


def as_path(name: str, value: Any, wanted: str = "a file's path") -> Path:
    require(name, value, str | PathLike, wanted)
    return Path(value)
