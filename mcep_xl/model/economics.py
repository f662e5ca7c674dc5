"""A problem's money as plain arrays, which is how the numerical code reads them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.cash_items import CashItem, Costs
from mcep_xl.model.plant import Plant


@dataclass(frozen=True, eq=False)
class Economics:
    """Escalation and days per period are applied here; discounting is not.

    With capacity c in demand units and demand d, a period's operating profit is
    ``max sum(gain * flow) - penalty @ d`` over flows that exceed neither c nor d.
    """

    plant: Plant
    discount: Floats
    """(T + 1,) gamma ** t."""
    gain: Floats
    """(T, I, N) margin earned plus penalty avoided; 0 on a route that is closed or never pays."""
    penalty: Floats
    """(T, I)"""
    weights: Floats
    """(I, N) the paper's W."""
    items: Mapping[str, CashItem]
    """Every other cash flow, by its key."""
    costs: Costs
    """Their sum, which is all that a solver may read."""

    @property
    def build_cost(self) -> Floats:
        """(T + 1, N, K) the capital cost alone of adding k modules at once."""
        return self.items["capital"].costs.per_order

    # Programs reach these through ``Problem.economics``, which is public.
    module_size = property(lambda self: self.plant.module_size)
    max_modules = property(lambda self: self.plant.max_modules)
    existing = property(lambda self: self.plant.existing)
    lead_time = property(lambda self: self.plant.lead_time)
    site_cost = property(lambda self: self.items["running"].costs.per_open_site)
    upkeep = property(lambda self: self.items["running"].costs.per_module)
    salvage = property(lambda self: -self.items["salvage"].costs.per_final_module)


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
