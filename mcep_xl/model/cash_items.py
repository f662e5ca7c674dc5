"""Every cash flow but margins and penalties, each stated once, as tables of what drives it.

The simulator, the exact methods and the bound use only the sum of these tables, and the Outlook
sheet lists them. So a new cash flow is one function here, and its place in ``CASH_ITEMS``.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mcep_xl.model.arrays import Floats, frozen
from mcep_xl.model.costs import build_cost_table

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """Amounts in the money of their day. A cost is positive, and an income negative.

    In a ``CashItem`` a table may be anything that broadcasts to its shape.

    Attributes:
        per_order: (T + 1, N, K) for ordering k modules at a time and site; nothing for k = 0.
        per_module: (T, N) for each module in service in a period.
        per_open_site: (T, N) for a period with any module in service.
        per_final_module: (N,) for each module held or on order at time T.
    """

    per_order: Any = 0.0
    per_module: Any = 0.0
    per_open_site: Any = 0.0
    per_final_module: Any = 0.0

    @classmethod
    def total(cls, problem: "Problem", parts: Iterable["Costs"]) -> Self:
        """The sum of some costs, with every table in its full shape."""
        periods, sites = problem.periods, len(problem.facilities)
        tables = {
            "per_order": np.zeros((periods + 1, sites, problem.plant.max_modules.max() + 1)),
            "per_module": np.zeros((periods, sites)),
            "per_open_site": np.zeros((periods, sites)),
            "per_final_module": np.zeros(sites),
        }
        for part in parts:
            for name, table in tables.items():
                table += getattr(part, name)
        tables["per_order"][:, :, 0] = 0.0
        for table in tables.values():
            table.flags.writeable = False
        return cls(**tables)

    @property
    def is_zero(self) -> bool:
        return not any(np.any(getattr(self, item.name)) for item in fields(self))


@dataclass(frozen=True, eq=False)
class CashItem:
    """A named cash flow. ``title`` heads its column on the Outlook sheet."""

    key: str
    title: str
    costs: Costs


def capital(problem: "Problem") -> CashItem:
    table = build_cost_table(problem.facilities, problem.cost_curve, problem.periods)
    rise = (1.0 + problem.cost_escalation) ** np.arange(problem.periods + 1)
    return CashItem("capital", "Capital", Costs(per_order=frozen(table * rise[:, None, None])))


def running_costs(problem: "Problem") -> CashItem:
    costs = Costs(
        per_module=_column(problem, "upkeep"), per_open_site=_column(problem, "site_cost")
    )
    return CashItem("running", "Site costs and upkeep", costs)


def salvage(problem: "Problem") -> CashItem:
    return CashItem("salvage", "Salvage", Costs(per_final_module=-_column(problem, "salvage")))


def _column(problem: "Problem", name: str) -> Floats:
    return frozen([getattr(facility, name) for facility in problem.facilities])


CASH_ITEMS: list[Callable[["Problem"], CashItem]] = [capital, running_costs, salvage]
