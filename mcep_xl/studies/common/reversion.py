"""Whether past demand keeps returning to a trend, and the law of demand if it does."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mcep_xl.model.demand_models import DemandModel

LEAST_CHANGES = 10
_NO_SPREAD = 1e-9
_ESTIMATED = 3
"""The trend's level and slope, and the reversion."""


class Reverting(NamedTuple):
    """A customer's inputs, each error a standard error.

    Attributes:
        level: the trend in the last year, which is where the model's mean path must start.
        factors: each year's demand over what reversion alone would have made of the year before.
    """

    level: float
    growth: float
    growth_error: float
    volatility: float
    reversion: float
    reversion_error: float
    factors: Mapping[int, float]


def reverting(demand: Mapping[int, float], model: DemandModel) -> Reverting | None:
    """From each year's demand. None unless a Dickey-Fuller test rejects the random walk.

    Log demand is regressed on that of the year before and on time.
    """
    years = np.array([year for year in demand if demand[year] and demand.get(year - 1)])
    count = len(years)
    if count < LEAST_CHANGES:
        return None
    now, before = (np.array([demand[year - lag] for year in years.tolist()]) for lag in (0, 1))
    time = years - years.mean()
    logs = np.log([now, before])
    logs -= logs.mean(axis=1, keepdims=True)
    slopes = logs @ time / (time @ time)
    gaps, earlier = logs - slopes[:, None] * time
    if earlier.std() < _NO_SPREAD:
        return None
    kept = gaps @ earlier / (earlier @ earlier)
    noise = float(np.std(gaps - kept * earlier, ddof=_ESTIMATED))
    error = noise / math.sqrt(earlier @ earlier)
    if noise < _NO_SPREAD or (kept - 1) / error > _critical_value(count):
        return None
    # Least squares falls short of the share kept by about (2 + 4 * kept) / count.
    reversion = float(np.clip(1 - (count * kept + 2) / (count - 4), 1 / count, 1.0))
    slope = slopes[1] + (slopes[0] - slopes[1]) / reversion
    scale = np.mean([now / np.exp(slope * time), before / np.exp(slope * (time - 1))])
    factors = now / (before + reversion * (scale * np.exp(slope * (time - 1)) - before))
    return Reverting(
        level=float(scale * np.exp(slope * (max(demand) - years.mean()))),
        growth=math.expm1(slope),
        growth_error=math.exp(slope) * noise / (reversion * math.sqrt(time @ time)),
        volatility=model.fit(factors).volatility * math.sqrt((count - 1) / (count - 2)),
        reversion=reversion,
        reversion_error=error * count / (count - 4),
        factors=dict(zip(years.tolist(), factors.tolist(), strict=True)),
    )


def _critical_value(count: int) -> float:
    """The t statistic that 2.5% of random walks fall below: a curve through Fuller's table."""
    return -3.66 - 6.4 / count - 22 / count**2
