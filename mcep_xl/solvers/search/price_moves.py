"""Where a rule's response to prices starts, and the directions in which a search moves it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.prices import price_column
from mcep_xl.policies.price_response import margin_changes
from mcep_xl.solvers.search.sample import Sample

_PATHS = 500
_USUAL_USE = 0.8
"""A guess at the share of the time that a last module works."""
_LEAST_PERSISTENCE = 0.15


@dataclass(frozen=True, eq=False)
class PriceScales:
    """How prices bear on each site.

    Attributes:
        spread: (N, T) the standard deviation of what prices do to a site's margin.
        first_stop: (N, T) the cut in margin at which a module would no longer pay for itself.
        own, relative: (N, P) how much a price helps a site, and how much more than the others.
    """

    spread: Floats
    first_stop: Floats
    own: Floats
    relative: Floats

    @classmethod
    def of(cls, sample: Sample, annual_cost: Floats) -> "PriceScales | None":
        """None if no price varies. ``annual_cost`` (N, T) is a module's, by time of order."""
        problem, prices = sample.problem, sample.futures.prices
        if prices is None or not np.ptp(prices, axis=0).any():
            return None
        economics, amounts = problem.economics, problem.economics.site_amounts
        spread = margin_changes(problem, prices[:_PATHS]).std(axis=0).T
        working = problem.plant.module_size * np.maximum(problem.plant.availability, 0.01)
        best_gain = np.nan_to_num(economics.route_gain, nan=-1e300).max(axis=1).T
        slack = best_gain - annual_cost / (_USUAL_USE * working[:, None])
        stop = slack / economics.margin_scale / _persistence(sample)[:, None]
        can_stop = (spread > 0) & np.isfinite(stop) & (sample.service is None)
        largest = np.maximum(np.abs(amounts).max(axis=0), 1e-300)
        return cls(
            spread=spread,
            first_stop=np.where(can_stop, np.clip(stop, -2 * spread, 2 * spread), np.inf),
            own=amounts / largest,
            relative=(amounts - amounts.mean(axis=0)) / largest,
        )

    def starts(self) -> dict[str, Any]:
        """The extras of a rule that stops where building no longer pays, with no other response."""
        stop = _short(self.first_stop) if np.isfinite(self.first_stop).any() else None
        return {"price_response": np.zeros(self.own.shape), "price_stop": stop}

    def directions(self, units: Floats | float) -> list[dict[str, Any]]:
        """Changes for a step of 1, with ``units`` of demand as a fair step in the response."""
        moves: list[dict[str, Any]] = [
            {"price_response": np.reshape(units, (-1, 1)) * weights * column}
            for column in np.eye(self.own.shape[1])
            for weights in (self.own, self.relative)
            if (weights * column).any()
        ]
        if np.isfinite(self.first_stop).any():
            tilt = np.linspace(-0.5, 0.5, self.spread.shape[1])
            moves += [{"price_stop": 0.4 * self.spread}, {"price_stop": self.spread * tilt}]
        return moves


def short_extras(rule: Any) -> dict[str, Any]:
    """The extras that a rule has, in numbers short enough to copy by hand."""
    extras = (item.key for item in rule.given if item in rule.extras and item.key != "weights")
    return {key: _short(getattr(rule, key)) for key in extras}


def _short(values: Floats) -> Floats:
    largest = np.abs(values).max(initial=0.0, where=np.isfinite(values))
    return values.round(2 - int(np.floor(np.log10(largest)))) + 0.0 if largest else values


def _persistence(sample: Sample) -> Floats:
    """(N,) the share of today's price move that an order can expect to keep, on average."""
    problem = sample.problem
    ahead = np.arange(1, problem.periods // 2 + 2)
    kept = ((1.0 - price_column(problem, "reversion")[:, None]) ** ahead).mean(axis=1)
    weights = np.abs(problem.economics.site_amounts) + 1e-300
    return np.maximum((weights * kept).sum(axis=1) / weights.sum(axis=1), _LEAST_PERSISTENCE)
