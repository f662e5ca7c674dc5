"""Parts of a network that share no route and no limit, and so can be solved apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcep_xl.model.futures import Futures
from mcep_xl.model.network import Price
from mcep_xl.model.problem import Problem
from mcep_xl.model.questions import Questions
from mcep_xl.policies.base import Policy
from mcep_xl.solvers.common.gains import usable_routes
from mcep_xl.solvers.common.support import Support

SUPPORT = Support(
    "solving regions apart",
    frozenset({
        "training_probabilities", "test_probabilities", "reversion", "seasons", "limits",
        "prices", "training_prices", "test_prices",
        "availability", "training_availability", "test_availability", "life", "remaining_life",
        "cost_basis", "payment_delay", "running_escalation", "other_cash", "cash_timing",
        "tax_rate", "depreciation_periods",
    }),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Region:
    """The positions of its customers and of its sites."""

    customers: np.ndarray
    sites: np.ndarray

    def problem(self, whole: Problem) -> Problem:
        customers, sites = self.customers, self.sites
        names = [whole.facility_names[site] for site in sites]

        def of_customers(table: Any) -> Any:
            return None if table is None else table[..., customers]

        def of_sites(columns: Any) -> Any:
            return {name: values for name, values in (columns or {}).items() if name in names}

        limits = (
            replace(limit, facilities=tuple(name for name in limit.facilities if name in names))
            for limit, counted in zip(whole.limits, whole.limit_table.sites, strict=True)
            if counted[sites].any()
        )
        correlation = of_customers(whole.correlation)
        return replace(
            whole,
            facilities=[whole.facilities[site] for site in sites],
            customers=[whole.customers[customer] for customer in customers],
            margins=whole.margins[..., customers[:, None], sites],
            weights=whole.economics.weights[customers[:, None], sites],
            penalties=of_customers(whole.penalties),
            correlation=None if correlation is None else correlation[customers],
            forecast=of_customers(whole.forecast),
            training_paths=of_customers(whole.training_paths),
            test_paths=of_customers(whole.test_paths),
            training_availability=of_sites(whole.training_availability),
            test_availability=of_sites(whole.test_availability),
            cost_curve=[point for point in whole.cost_curve if point.facility in (None, *names)],
            prices=[self._price(whole, row) for row in whole.prices],
            seasons=[
                replace(season, multipliers=tuple(row[customers].tolist()))
                for season, row in zip(
                    whole.seasons, whole.economics.season_multipliers, strict=False
                )
            ],
            limits=list(limits),
            other_cash=(),
            questions=Questions(),
        )

    def futures(self, whole: Futures) -> Futures:
        working = None if whole.availability is None else whole.availability[..., self.sites]
        demand = np.ascontiguousarray(whole.demand[..., self.customers])
        return replace(whole, demand=demand, availability=working)

    def _price(self, whole: Problem, row: Price) -> Price:
        """A row for another region stays, with no amount, so that the prices keep their order."""
        is_here = row.customer in (None, *(whole.customer_names[i] for i in self.customers))
        is_here &= row.facility in (None, *(whole.facility_names[n] for n in self.sites))
        return row if is_here else replace(row, amount=0.0, customer=None, facility=None)


def regions_of(problem: Problem) -> list[Region]:
    """Two or more that hold every site between them, or else none."""
    if not SUPPORT.covers(problem):
        return []
    links = np.array(usable_routes(problem).any(axis=0)) | (problem.economics.weights > 0)
    ties, region = np.vstack([links, problem.limit_table.sites]), np.arange(links.shape[1])
    for tied in ties[ties.sum(axis=1) > 1]:
        region[np.isin(region, region[tied])] = region[tied].min()
    served = [label for label in np.unique(region) if links[:, region == label].any()]
    if len(served) < 2:
        return []
    region[~np.isin(region, served)] = served[0]
    members = (np.flatnonzero(region == label) for label in served)
    return [Region(np.flatnonzero(links[:, sites].any(axis=1)), sites) for sites in members]


def joined(problem: Problem, regions: Sequence[Region], parts: Sequence[Any]) -> list[Policy]:
    """The regions' policies of one kind as one; several where their top-ups disagree."""
    kind = type(parts[0])
    if kind.name == "pooled" and len({float(part.order_share) for part in parts}) > 1:
        parts = [_ordering_the_whole_pressure(part) for part in parts]
    values: dict[str, Any] = {}
    blanks = {"cover": 1.0, "price_stop": np.inf, "weights": problem.economics.weights}
    for item in dict.fromkeys(item for part in parts for item in part.given):
        table = np.full(item.shape(problem), blanks.get(item.key, 0.0))
        for region, part in zip(regions, parts, strict=True):
            if (own := getattr(part, item.key)) is not None:
                positions = {"facility": region.sites, "customer": region.customers}
                axes = [
                    positions.get(axis, np.arange(length))
                    for axis, length in zip(item.axes, table.shape, strict=True)
                ]
                table[np.ix_(*axes)] = own
        values[item.key] = table
    if kind.name != "pooled":
        return [kind(**values)]
    return [kind(**values | {"top_up": n}) for n in sorted({int(part.top_up) for part in parts})]


def _ordering_the_whole_pressure(rule: Any) -> Policy:
    """The same decisions with an order share of 1, by scaling the pressures instead."""
    share, response = max(float(rule.order_share), 0.01), rule.price_response
    return replace(
        rule,
        order_share=1.0,
        sharing=(rule.sharing * share).round(4),
        trigger=(rule.trigger * share).round(9),
        price_response=None if response is None else (response * share).round(9),
    )
