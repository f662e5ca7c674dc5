"""Every cash flow but margins and penalties, each stated once, as tables of what drives it.

The simulator, the exact methods and the bound use only the sum of these tables, and the Outlook
sheet lists them. So a new cash flow is one function here, and its place in ``CASH_ITEMS``.
For tax, the costs of orders are depreciated, and the others count when they fall due.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mcep_xl.model.arrays import Floats, frozen
from mcep_xl.model.costs import build_cost_tables

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Costs:
    """Amounts in the money of their day. A cost is positive, and an income negative.

    In a ``CashItem`` a table may be anything that broadcasts to its shape.

    Attributes:
        per_order: (T + 1, N, K) for ordering k modules at a time and site; nothing for k = 0.
        per_level: (T + 1, N, K) an order from a to b modules held also costs its entry for b less
            that for a. In a total, it is empty if no item has one.
        per_module: (T, N) for each module in service in a period.
        per_open_site: (T, N) for a period with any module in service.
        per_final_module: (N,) for each module held or on order at time T.
        fixed: (T + 1,) whatever is built.
    """

    per_order: Any = 0.0
    per_level: Any = 0.0
    per_module: Any = 0.0
    per_open_site: Any = 0.0
    per_final_module: Any = 0.0
    fixed: Any = 0.0

    @classmethod
    def total(cls, problem: "Problem", parts: Iterable["Costs"]) -> Self:
        """The sum of some costs, with every table in its full shape."""
        periods, sites = problem.periods, len(problem.facilities)
        parts, by_size = list(parts), (periods + 1, sites, problem.plant.max_modules.max() + 1)
        has_levels = any(np.any(part.per_level) for part in parts)
        tables = {
            "per_order": np.zeros(by_size),
            "per_level": np.zeros(by_size if has_levels else (0, 0, 0)),
            "per_module": np.zeros((periods, sites)),
            "per_open_site": np.zeros((periods, sites)),
            "per_final_module": np.zeros(sites),
            "fixed": np.zeros(periods + 1),
        }
        for part in parts:
            for name, table in tables.items():
                table += getattr(part, name) if table.size else 0.0
        tables["per_order"][:, :, 0] = 0.0
        for table in tables.values():
            table.flags.writeable = False
        return cls(**tables)

    def of_orders(self, time: Any, site: Any, before: Any, ordered: Any) -> Floats:
        """Of a total: the cost of an order on top of ``before`` held. The arguments broadcast."""
        cost = self.per_order[time, site, ordered]
        if not self.per_level.size:
            return cost
        return (
            cost + self.per_level[time, site, before + ordered] - self.per_level[time, site, before]
        )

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
    curves, charges = build_cost_tables(problem.facilities, problem.cost_curve, problem.periods)
    rise = ((1.0 + problem.cost_escalation) ** np.arange(problem.periods + 1))[:, None, None]
    if problem.cost_basis == "total":
        costs = Costs(per_order=charges * rise, per_level=curves * rise)
    else:
        costs = Costs(per_order=(charges + curves) * rise)
    return CashItem("capital", "Capital", costs)


def running_costs(problem: "Problem") -> CashItem:
    rise = (1.0 + problem.running_escalation) ** np.arange(1, problem.periods + 1)[:, None]
    upkeep, site_cost = _column(problem, "upkeep"), _column(problem, "site_cost")
    costs = Costs(per_module=upkeep * rise, per_open_site=site_cost * rise)
    return CashItem("running", "Site costs and upkeep", costs)


def salvage(problem: "Problem") -> CashItem:
    return CashItem("salvage", "Salvage", Costs(per_final_module=-_column(problem, "salvage")))


def other_cash(problem: "Problem") -> CashItem | None:
    if not problem.other_cash:
        return None
    paid = np.zeros(problem.periods + 1)
    for row in problem.other_cash:
        paid[row.period] -= row.amount
    return CashItem("other", "Other cash", Costs(fixed=paid))


def _column(problem: "Problem", name: str) -> Floats:
    return frozen([getattr(facility, name) for facility in problem.facilities])


CASH_ITEMS: list[Callable[["Problem"], CashItem | None]] = [
    capital,
    running_costs,
    salvage,
    other_cash,
]
"""Each gives None for a problem that has no use for its column."""
