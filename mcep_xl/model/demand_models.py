"""The laws of one period's change in demand. A new law is a class here, and a place in the list."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats


class GrowthFit(NamedTuple):
    """A law's inputs, estimated from past changes. The error is the growth's standard error."""

    growth: float
    growth_error: float
    volatility: float


class DemandModel(ABC):
    """How demand changes in one period. ``drift`` is 1 + growth, and the arguments broadcast."""

    name: ClassVar[str]

    @abstractmethod
    def step(self, drift: Floats, volatility: Floats, shocks: Floats) -> Floats:
        """The factor that multiplies demand, never negative, for standard normal shocks."""

    @abstractmethod
    def mean(self, drift: Floats, volatility: Floats) -> Floats:
        """The mean of that factor."""

    @abstractmethod
    def fit(self, factors: Floats) -> GrowthFit:
        """From two or more independent factors, all above zero."""


class Normal(DemandModel):
    """``max(0, drift + volatility * z)``"""

    name = "normal"

    def step(self, drift: Floats, volatility: Floats, shocks: Floats) -> Floats:
        return np.maximum(drift + volatility * shocks, 0.0)

    def mean(self, drift: Floats, volatility: Floats) -> Floats:
        """A little above the drift, because a fall stops at zero."""
        edge = np.clip(drift / np.maximum(volatility, 1e-100), -40.0, 40.0)
        survives = np.vectorize(math.erfc)(-edge / math.sqrt(2)) / 2
        return drift * survives + volatility * np.exp(-(edge**2) / 2) / math.sqrt(2 * math.pi)

    def fit(self, factors: Floats) -> GrowthFit:
        volatility = float(factors.std(ddof=1))
        error = volatility / math.sqrt(len(factors))
        return GrowthFit(float(factors.mean()) - 1.0, error, volatility)


class Lognormal(DemandModel):
    """``drift * exp(volatility * z - volatility ** 2 / 2)``"""

    name = "lognormal"

    def step(self, drift: Floats, volatility: Floats, shocks: Floats) -> Floats:
        return np.maximum(drift, 0.0) * np.exp(volatility * shocks - volatility**2 / 2)

    def mean(self, drift: Floats, volatility: Floats) -> Floats:
        return np.maximum(drift, 0.0) * np.ones_like(volatility)

    def fit(self, factors: Floats) -> GrowthFit:
        count, logs = len(factors), np.log(factors)
        volatility = float(logs.std(ddof=1))
        mean = math.exp(min(float(logs.mean()) + volatility**2 / 2, 700))
        error = mean * math.sqrt(volatility**2 / count + volatility**4 / (2 * count - 2))
        return GrowthFit(mean - 1.0, error, volatility)


DEMAND_MODELS: dict[str, DemandModel] = {model.name: model for model in (Normal(), Lognormal())}
