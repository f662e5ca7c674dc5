"""What the studies return to a program: each study's own result, with ways to show it.

A study knows nothing of reports, so the two meet here. Every view is made from the study's
``Report``, and so agrees with the command line and the sheets.
"""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

from mcep_xl.report.blocks import Report, Table
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.report.plain import plain
from mcep_xl.studies import advise, bound, evaluate, fit, frontier, sensitivity, solve, stress

if TYPE_CHECKING:
    from pandas import DataFrame


class Result:
    """The answer of any study. Print it for a summary."""

    _study: ClassVar[str]
    _main_table: ClassVar[str]
    """A table's name, or what comes before the policy in the names of several."""

    @classmethod
    def _of(cls, found: Any) -> Self:
        return cls(**{item.name: getattr(found, item.name) for item in fields(found)})

    def to_dict(self) -> dict[str, Any]:
        """What the study's command writes with ``--json``."""
        return plain(report_of(self).document)

    @property
    def table_names(self) -> tuple[str, ...]:
        """What ``to_frame`` takes: the tables' defined names, less ``mcep_result_``."""
        return tuple(self._tables())

    def to_frame(self, name: str | None = None) -> "DataFrame":
        """One of ``table_names``, or else the main table. Money has the sign of an NPV."""
        from mcep_xl.api.frames import frame_of, stacked

        tables, main = self._tables(), self._main_table
        if name is None and main not in tables:
            parts = {k.removeprefix(f"{main}_"): t for k, t in tables.items() if k.startswith(main)}
            return stacked(parts, "Policy")
        if name is not None and name not in tables:
            raise KeyError(f"There is no table {name!r}. Choose from {', '.join(tables)}.")
        return frame_of(tables[name or main])

    def to_frames(self) -> dict[str, "DataFrame"]:
        """Every one of ``table_names``."""
        from mcep_xl.api.frames import frame_of

        return {name: frame_of(table) for name, table in self._tables().items()}

    def __repr__(self) -> str:
        from mcep_xl.api.text import as_text

        return as_text(report_of(self).brief)

    def _repr_html_(self) -> str:
        from mcep_xl.api.html import as_html

        return as_html(report_of(self).brief)

    def _tables(self) -> dict[str, Table]:
        """Worded as NPVs whatever the goal, so that the headings agree with the signs."""
        from mcep_xl.api.frames import named_tables

        result: Any = self
        if (problem := getattr(self, "problem", None)) and problem.labels.goal != "npv":
            labels = replace(problem.labels, goal="npv")
            result = replace(result, problem=problem.annotated(labels=labels))
        return named_tables(report_of(result))


def report_of(result: Result) -> Report:
    return STUDIES[result._study].report(result)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(solve.Solution, Result):
    __doc__ = solve.Solution.__doc__
    _study, _main_table = "solve", "metrics"


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result, frontier.Frontier):
    __doc__ = frontier.Frontier.__doc__
    _study, _main_table = "frontier", "frontier"


@dataclass(frozen=True, eq=False, repr=False)
class Stress(Result, stress.Stress):
    __doc__ = stress.Stress.__doc__
    _study, _main_table = "stress", "stress"


@dataclass(frozen=True, eq=False, repr=False)
class Bound(Result, bound.Bound):
    __doc__ = bound.Bound.__doc__
    _study, _main_table = "bound", "bound"


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result, evaluate.Evaluation):
    __doc__ = evaluate.Evaluation.__doc__
    _study, _main_table = "evaluate", "evaluation"


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result, sensitivity.Sensitivity):
    __doc__ = sensitivity.Sensitivity.__doc__
    _study, _main_table = "sensitivity", "sensitivity"


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Result, advise.Advice):
    __doc__ = advise.Advice.__doc__
    _study, _main_table = "advise", "advice"


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, fit.Fit):
    __doc__ = fit.Fit.__doc__
    _study, _main_table = "fit", "fit_customers"
