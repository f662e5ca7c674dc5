"""Risk-averse capacity expansion planning for several sites.

The names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcep_xl.version import VERSION

if TYPE_CHECKING:
    from mcep_xl.model.control import Control
    from mcep_xl.model.errors import InputError
    from mcep_xl.model.network import CostPoint, Customer, Facility, Limit, OtherCash, Price, Season
    from mcep_xl.model.problem import Problem
    from mcep_xl.model.risk import Metrics
    from mcep_xl.model.settings import Labels, Settings
    from mcep_xl.policies.fixed import FixedPolicy
    from mcep_xl.policies.pooled import PooledPolicy
    from mcep_xl.policies.threshold import ThresholdPolicy
    from mcep_xl.studies.solve import Outcome, Solution, solve
    from mcep_xl.workbook.reading import read_workbook

__version__ = VERSION
__all__ = [
    "Control",
    "CostPoint",
    "Customer",
    "Facility",
    "FixedPolicy",
    "InputError",
    "Labels",
    "Limit",
    "Metrics",
    "OtherCash",
    "Outcome",
    "PooledPolicy",
    "Price",
    "Problem",
    "Season",
    "Settings",
    "Solution",
    "ThresholdPolicy",
    "read_workbook",
    "solve",
]
_HOMES = (
    "model.control",
    "model.errors",
    "model.problem",
    "model.risk",
    "policies",
    "workbook.reading",
    "studies.solve",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"mcep_xl.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'mcep_xl' has no attribute {name!r}")
