"""From standard normal shocks to demand paths."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.correlation import cholesky_factor, correlate
from mcep_xl.model.demand_models import DEMAND_MODELS
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem

_QUADRATURE_POINTS = 48


def is_certain(problem: Problem) -> bool:
    """Whether the laws of demand and prices can give only one future."""
    demand_varies = any(c.volatility or c.growth_uncertainty for c in problem.customers)
    return not demand_varies and not any(price.volatility for price in problem.prices)


def mean_path(problem: Problem) -> Floats:
    """(T, I) the forecast, or else demand under constant growth."""
    if problem.forecast is not None:
        return problem.forecast
    times = np.arange(1, problem.periods + 1)[:, None]
    return problem.customer_column("demand") * (1.0 + problem.customer_column("growth")) ** times


def expected_path(problem: Problem, own: Futures | None) -> Floats:
    """(T, I) the mean demand of the user's ``own`` futures, or without any the ``mean_path``."""
    return mean_path(problem) if own is None else own.weighting.mean(own.demand)


class DemandProcess:
    """A problem's law of demand over all its periods and customers.

    Each period multiplies demand by the demand model's factor. Under a forecast the factors have
    no growth and multiply the forecast instead, so that no shape of forecast changes their size.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, DEMAND_MODELS[problem.demand_model]
        self._volatility = problem.customer_column("volatility")
        self._uncertainty = problem.customer_column("growth_uncertainty")
        self._reversion = problem.customer_column("reversion")
        self._factor = None if problem.correlation is None else cholesky_factor(problem.correlation)
        self._drift, self._start = np.ones((2, len(problem.customers)))
        if problem.forecast is None:
            self._drift += problem.customer_column("growth")
            self._start *= problem.customer_column("demand")
        self._lift = None if problem.forecast is None else self._mean_factors()

    def correlate(self, shocks: Floats) -> Floats:
        """Independent shocks (..., I), given the customers' correlation."""
        return shocks if self._factor is None else correlate(self._factor, shocks)

    def paths(self, shocks: Floats) -> Floats:
        """(S, T, I) demand from independent standard normal shocks (S, T + 1, I).

        Row 0 of a path gives the error in its growth rate, and row t is period t's shock.
        """
        return self.correlated_paths(self.correlate(shocks))

    def correlated_paths(self, shocks: Floats) -> Floats:
        """The same, from shocks that have the customers' correlation already."""
        return self._demand(self._levels(shocks))

    def outcomes(self, shocks: Floats, others: Floats) -> Floats:
        """(K, T, I) each period of one path (T + 1, I), had its shock alone been ``others``."""
        shocks, others = self.correlate(shocks[None]), self.correlate(others)
        before = np.vstack([self._start, self._levels(shocks)[0, :-1]])
        if self._reversion.any():
            before += self._reversion * (self._trend(shocks[:, :1])[0] - before)
        return self._demand(before * self._factors(shocks[:, :1], others))

    def _factors(self, growth_shocks: Floats, shocks: Floats) -> Floats:
        drift = self._drift + self._uncertainty * growth_shocks
        factors = self._model.step(drift, self._volatility, shocks)
        return factors if self._lift is None else factors / self._lift

    def _levels(self, shocks: Floats) -> Floats:
        """Demand, or under a forecast its ratio to the forecast."""
        factors = self._factors(shocks[:, :1], shocks[:, 1:])
        factors[:, 0] *= self._start
        if not self._reversion.any():
            return np.cumprod(factors, axis=1, out=factors)
        levels, trend = factors, self._trend(shocks[:, :1])
        for t in range(1, levels.shape[1]):
            levels[:, t] *= levels[:, t - 1] + self._reversion * (trend[:, t] - levels[:, t - 1])
        return levels

    def _trend(self, growth_shocks: Floats) -> Floats:
        """(S or 1, T, I) the mean level before each period, given each path's error in growth."""
        errors = self._uncertainty * (
            growth_shocks if self._uncertainty.any() else growth_shocks[:1]
        )
        means = self._model.mean(self._drift + errors, self._volatility)
        means = np.repeat(means, self._problem.periods, axis=1)
        if self._lift is not None:
            means /= self._lift
        steps = np.concatenate([np.ones_like(means[:, :1]), means[:, :-1]], axis=1)
        return self._start * np.cumprod(steps, axis=1)

    def _demand(self, levels: Floats) -> Floats:
        return levels if self._problem.forecast is None else self._problem.forecast * levels

    def _mean_factors(self) -> Floats:
        """(T, I) how much each period would lift the mean level, which a forecast must not see.

        A lasting error in growth compounds, so its gains outweigh its losses. The mean over that
        error is taken by Gauss-Hermite quadrature.
        """
        errors, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_POINTS)
        means = self._model.mean(1.0 + np.outer(errors, self._uncertainty), self._volatility)
        shares, lifts = weights[:, None] / weights.sum(), []
        for _ in range(self._problem.periods):
            lifts.append((shares * means).sum(axis=0))
            shares = shares * means / lifts[-1]
        is_certain = (self._uncertainty == 0) & (self._volatility == 0)
        return np.where(is_certain, 1.0, lifts)

    def total_shocks(self, shocks: Floats) -> Floats | None:
        """(S, T) the standardised shock to total demand, from correlated shocks (S, T + 1, I).

        Each customer counts by its average demand and its volatility. None if the total is certain.
        """
        weights, mixed = self._total_weights()
        if (direction := self.surge_direction()) is None:
            return None
        return np.einsum("sti,i->st", shocks[:, 1:], weights / (mixed * direction).sum())

    def surge_direction(self) -> Floats | None:
        """(I,) the unit vector of independent shocks that raises total demand most, if any does."""
        weights, mixed = self._total_weights()
        spread = float(np.sqrt((mixed**2).sum()))
        return mixed / spread if spread > 1e-9 * weights.sum() else None

    def _total_weights(self) -> tuple[Floats, Floats]:
        """(I,) what each customer's shock adds to the total, and what each independent one does."""
        weights = mean_path(self._problem).mean(axis=0) * self._volatility
        if self._factor is None:
            return weights, weights
        return weights, np.einsum("i,ij->j", weights, self._factor)
