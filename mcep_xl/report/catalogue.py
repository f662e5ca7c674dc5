"""The studies on offer. Each row becomes a command and a ribbon button."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.report.blocks import Report


@dataclass(frozen=True)
class Study:
    """``mcep_xl.report.<name>`` holds ``answer(inputs, control)`` and ``report(result)``.

    ``reads`` says what the inputs are, and ``icon`` is one of Office's built-in images.
    """

    name: str
    label: str
    purpose: str
    icon: str
    reads: Literal["problem", "history"] = "problem"

    def answer(self, inputs: Any, control: Control = UNLIMITED) -> Report:
        return import_module(f"mcep_xl.report.{self.name}").answer(inputs, control)

    def report(self, result: Any) -> Report:
        return import_module(f"mcep_xl.report.{self.name}").report(result)


_ROWS = (
    Study("solve", "Solve", "Find how much to build now, and when to add more.", "MacroPlay"),
    Study(
        "frontier",
        "Frontier",
        "Show what you give up on average for more protection in bad futures.",
        "ChartTypeXYScatterInsertGallery",
    ),
    Study(
        "stress",
        "Stress test",
        "Try the chosen policies, unchanged, when the model is wrong.",
        "WhatIfAnalysisMenu",
    ),
    Study(
        "bound",
        "Best possible",
        "Show how well any strategy at all could do, and how close yours is.",
        "ChartTrendline",
    ),
    Study(
        "evaluate",
        "Evaluate",
        "Compare your own plans and rules with the optimised ones.",
        "CalculateNow",
    ),
    Study(
        "sensitivity",
        "Sensitivity",
        "Show which inputs move the result most.",
        "ChartTypeBarInsertGallery",
    ),
    Study(
        "advise",
        "Advise",
        "Say what the chosen policy builds now, given the demand just seen.",
        "TentativeAcceptInvitation",
    ),
    Study(
        "fit",
        "Fit demand",
        "Estimate growth, volatility and correlation from past demand.",
        "ChartTypeLineInsertGallery",
        reads="history",
    ),
)
STUDIES = {study.name: study for study in _ROWS}
