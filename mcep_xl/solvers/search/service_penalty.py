"""The service level as a penalty on the objective, which is all that a search knows of it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.cash import total_demand
from mcep_xl.simulation.service import shares, shortfalls

_SLOPE_AT_LEVEL = 6.0
"""A first guess at the cost of serving the last unit, in units that are served all the time."""
_FIRM = 1e4


def unit_cost(problem: Problem) -> float:
    """Roughly what it costs to serve one more unit of demand for a period, at full use."""
    economics, plant, sites = problem.economics, problem.plant, np.arange(len(problem.facilities))
    costs, one = economics.costs, np.minimum(plant.max_modules, 1)
    life = np.minimum(plant.stay - plant.delay, problem.periods).clip(1)
    annuity = np.cumsum(economics.discount[1:])[life - 1]
    module = np.abs(costs.of_orders(0, sites, 0, one)) / annuity + np.abs(costs.per_module[0])
    per_unit = module / (plant.module_size * np.maximum(plant.availability, 0.01))
    return float(np.median(per_unit[per_unit > 0])) if per_unit.any() else 0.0


def serving_loss(problem: Problem) -> float:
    """The most that is lost on a unit served over any route, with the prices at 1."""
    return float(np.nan_to_num(-problem.economics.route_gain).max(initial=0.0))


@dataclass(frozen=True, eq=False)
class ServicePenalty:
    """Firm, it outweighs any saving. Soft, it is a parabola below an ``aim`` (T,) for each period.

    A search can trade one site or period against another along a parabola, where a wall stops it.
    Moving the aims by the shortfalls that remain is the method of multipliers.
    """

    problem: Problem
    demand: Floats
    weights: Floats
    aim: Floats | None = None

    @classmethod
    def firm(cls, problem: Problem, futures: Futures) -> Self:
        demand = futures.weighting.mean(total_demand(problem, futures))
        rate = unit_cost(problem) + serving_loss(problem) / _SLOPE_AT_LEVEL or 1.0
        return cls(problem, demand, rate * demand * problem.economics.valuation.operating)

    def softened(self) -> Self:
        return replace(self, aim=np.full(len(self.demand), self._level + self._width))

    def corrected(self, served_shares: Floats) -> Self:
        """A soft penalty, aimed so that a search that gave these shares would meet the level."""
        assert self.aim is not None
        return replace(self, aim=np.maximum(self.aim + self._level - served_shares, self._level))

    def of(self, served: Floats) -> Floats:
        """For the mean demand served (..., T)."""
        served_shares = shares(served, self.demand)
        if self.aim is not None:
            below = np.maximum(self.aim - served_shares, 0.0)
            return (self.weights * below**2).sum(axis=-1) * _SLOPE_AT_LEVEL / (2 * self._width)
        missing = shortfalls(self.problem, served_shares).sum(axis=-1)
        return _FIRM * self.weights.sum() * np.where(missing > 0, 1 + _FIRM * missing, 0.0)

    @property
    def _level(self) -> float:
        return self.problem.service_level or 0.0

    @property
    def _width(self) -> float:
        return 0.3 * (1 - self._level) + 0.001
