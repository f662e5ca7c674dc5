"""A problem's money as plain arrays, which is how the numerical code reads them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, frozen
from mcep_xl.model.cash_items import CashItem, Costs
from mcep_xl.model.plant import Plant
from mcep_xl.model.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Economics:
    """Escalation and days per period are applied here; discounting is not.

    With capacity c in demand units and demand d, a season's operating profit is
    ``max sum(gain * flow) - penalty @ d`` over flows that exceed neither c nor d. Prices add
    ``margin_scale * price_amounts @ (index - 1)`` to the ``route_gain``. Under a service level, the
    maximum is over the flows that serve the most.
    """

    plant: Plant
    valuation: Valuation
    discount: Floats
    """(T + 1,) gamma ** t."""
    route_gain: Floats
    """(T, I, N) margin earned plus penalty avoided, with every price index at 1. NaN if closed."""
    penalty: Floats
    """(T, I)"""
    margin_scale: Floats
    """(T,) the days per period times the margins' escalation."""
    price_amounts: Floats
    """(P, I, N)"""
    season_shares: Floats
    """(K,) a single 1 if there are no seasons."""
    season_multipliers: Floats
    """(K, I)"""
    weights: Floats
    """(I, N) the paper's W."""
    items: Mapping[str, CashItem]
    """Every other cash flow, by its key."""
    costs: Costs
    """Their sum, which is all that a solver may value."""
    capital: Costs
    """The capital item alone, which is what a budget counts."""

    @cached_property
    def gain(self) -> Floats:
        """(T, I, N) the ``route_gain``, but 0 on a route that is closed or does not pay."""
        return frozen(np.fmax(self.route_gain, 0.0))

    @cached_property
    def mean_multipliers(self) -> Floats:
        """(I,) the ``season_multipliers``, averaged by the seasons' shares."""
        return frozen(np.einsum("k,ki->i", self.season_shares, self.season_multipliers))

    @cached_property
    def site_amounts(self) -> Floats:
        """(N, P) each price's amount at a site: the mean over its own customers, or else all."""
        is_open = ~np.isnan(self.route_gain).all(axis=0)
        own = self.weights * is_open
        own = np.where(own.any(axis=0), own, is_open)
        total = np.einsum("in,pin->np", own, self.price_amounts)
        return frozen(total / np.maximum(own.sum(axis=0), 1e-300)[:, None])

    @cached_property
    def priority(self) -> Ints:
        """(N,) the sites, from the one whose first module earns most for its cost.

        If no route earns anything, they are ranked by working capacity for their cost.
        """
        plant, sites = self.plant, np.arange(len(self.plant.existing))
        before = np.minimum(plant.existing, np.maximum(plant.max_modules - 1, 0))
        cost = self.capital.of_orders(0, sites, before, np.minimum(plant.max_modules, 1))
        per_cost = plant.module_size * plant.availability / np.maximum(cost, 1e-100)
        earning = self.gain.mean(axis=0).max(axis=0) * per_cost
        return frozen(np.lexsort((-per_cost, -earning)), np.int32)

    # Programs reach these through ``Problem.economics``, which is public.
    build_cost = property(lambda self: self.capital.per_order)
    module_size = property(lambda self: self.plant.module_size)
    max_modules = property(lambda self: self.plant.max_modules)
    existing = property(lambda self: self.plant.existing)
    lead_time = property(lambda self: self.plant.lead_time)
    site_cost = property(lambda self: self.costs.per_open_site[0])
    upkeep = property(lambda self: self.costs.per_module[0])
    salvage = property(lambda self: -self.costs.per_final_module)


def default_weights(margins: Floats) -> Floats:
    """Send each customer to its most profitable open route, sharing ties equally.

    ``margins`` is (T, I, N) with NaN for closed. Routes are ranked by their mean over the periods
    in which they are open.
    """
    open_periods = (~np.isnan(margins)).sum(axis=0)
    mean = np.nansum(margins, axis=0) / np.maximum(open_periods, 1)
    mean[open_periods == 0] = -np.inf
    best = np.isclose(mean, mean.max(axis=1, keepdims=True), rtol=1e-12, atol=0.0)
    best &= open_periods > 0
    return best / np.maximum(best.sum(axis=1, keepdims=True), 1)
