"""Risk-averse capacity expansion planning for several sites.

The names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcep_xl.version import VERSION

if TYPE_CHECKING:
    from mcep_xl.api.history import fit
    from mcep_xl.api.reading import read_workbook
    from mcep_xl.api.results import (
        Advice,
        Bound,
        Evaluation,
        Fit,
        Frontier,
        Result,
        Sensitivity,
        Solution,
        Stress,
    )
    from mcep_xl.api.studies import advise, bound, evaluate, frontier, sensitivity, solve, stress
    from mcep_xl.api.writing import write_results, write_workbook
    from mcep_xl.model.control import Control
    from mcep_xl.model.errors import Fault, InputError
    from mcep_xl.model.network import CostPoint, Customer, Facility, Limit, OtherCash, Price, Season
    from mcep_xl.model.problem import Problem
    from mcep_xl.model.questions import Proposal, Questions, Situation, StressCase
    from mcep_xl.model.risk import Metrics
    from mcep_xl.model.settings import Labels, Settings
    from mcep_xl.policies import FixedPolicy, Policy, PooledPolicy, ThresholdPolicy
    from mcep_xl.studies.common.outcome import Outcome

__version__ = VERSION
__all__ = [
    "Advice",
    "Bound",
    "Control",
    "CostPoint",
    "Customer",
    "Evaluation",
    "Facility",
    "Fault",
    "Fit",
    "FixedPolicy",
    "Frontier",
    "InputError",
    "Labels",
    "Limit",
    "Metrics",
    "OtherCash",
    "Outcome",
    "Policy",
    "PooledPolicy",
    "Price",
    "Problem",
    "Proposal",
    "Questions",
    "Result",
    "Season",
    "Sensitivity",
    "Settings",
    "Situation",
    "Solution",
    "Stress",
    "StressCase",
    "ThresholdPolicy",
    "advise",
    "bound",
    "evaluate",
    "fit",
    "frontier",
    "read_workbook",
    "sensitivity",
    "solve",
    "stress",
    "write_results",
    "write_workbook",
]
_HOMES = {
    "api.history": "fit",
    "api.reading": "read_workbook",
    "api.results": "Advice Bound Evaluation Fit Frontier Result Sensitivity Solution Stress",
    "api.studies": "advise bound evaluate frontier sensitivity solve stress",
    "api.writing": "write_results write_workbook",
    "model.control": "Control",
    "model.errors": "Fault InputError",
    "model.network": "CostPoint Customer Facility Limit OtherCash Price Season",
    "model.problem": "Problem",
    "model.questions": "Proposal Questions Situation StressCase",
    "model.risk": "Metrics",
    "model.settings": "Labels Settings",
    "policies": "FixedPolicy Policy PooledPolicy ThresholdPolicy",
    "studies.common.outcome": "Outcome",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"mcep_xl.{home}"), name)
    raise AttributeError(f"module 'mcep_xl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
