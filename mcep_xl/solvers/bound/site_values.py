"""Each site's value function, with the other sites following a policy.

A dynamic programme over simulated futures values every level of a site, as in ``stages``. What
cannot be known yet is averaged out by regression.
"""

import math

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator, Cells
from mcep_xl.simulation.threads import poll
from mcep_xl.solvers.bound.regression import Regression
from mcep_xl.solvers.bound.stages import Stages
from mcep_xl.solvers.common.site_levels import profits_by_level

MOST_LEVELS = 128
_REACH = 10
"""Levels go up to twice the policy's highest, and this many more."""


def signals(futures: Futures, held: Ints) -> Floats:
    """(S, T, F) what is seen at the end of each period, where a policy holds (S, T + 1, N)."""
    seen = [futures.demand] if futures.prices is None else [futures.demand, futures.prices]
    return np.concatenate([*seen, held[:, 1:]] if held.shape[2] > 1 else seen, axis=2)


class SiteValues:
    """Fitted to futures in which a policy holds ``held`` and gets ``cells``.

    Attributes:
        levels: (K,) evenly spaced. Values are given for these, less that of the highest.
    """

    def __init__(
        self,
        problem: Problem,
        stages: Stages,
        site: int,
        futures: Futures,
        held: Ints,
        cells: Cells,
    ) -> None:
        from mcep_xl.solvers.bound.hindsight_kernel import before_ordering

        self._problem, self._stages, self._site = problem, stages, site
        existing, delay = problem.plant.existing[site], problem.plant.delay[site]
        allowed = np.isfinite(stages.hold[:, site]).any(axis=0)
        top = min(allowed.sum() - 1, 2 * held[:, :, site].max() + _REACH)
        stride = max(1, math.ceil((top - existing) / MOST_LEVELS))
        self.levels = levels = np.arange(existing, top + 1, stride)

        earned, seen = self.earned(futures, cells), signals(futures, held)
        onward, shares = (
            np.zeros((len(futures), len(levels))),
            futures.weighting.shares(len(futures)),
        )
        self._fits: list[tuple[Regression, Floats]] = []
        for time in range(problem.periods, 0, -1):
            poll()
            stage = time + delay
            profit = earned[:, :, stage].T if stage < problem.periods else 0.0 * onward
            regression = Regression(seen[:, time - 1], profit + onward, shares)
            # Where losses are steep a fit overshoots, but a module never lowers the profit.
            steps = np.maximum(regression.fitted(np.diff(profit, axis=1, prepend=profit[:, :1])), 0)
            worth = (
                steps.cumsum(axis=1) + regression.fitted(onward) + stages.hold[stage, site, levels]
            )
            onward = before_ordering(stages.build[stage, site, levels - existing], worth)
            # A level that cannot be reached yet is valued like the highest that can.
            highest = int(np.isfinite(onward[0]).sum()) - 1
            onward = np.where(np.isfinite(onward), onward - onward[:, highest, None], 0.0)
            self._fits.insert(0, (regression, regression.coefficients(onward)))
            regression.forget_futures()

    def earned(self, futures: Futures, cells: Cells) -> Floats:
        """(K, S, T) each period's discounted profit, with the other sites as in ``cells``."""
        problem, site = self._problem, self._site
        serving = self.levels[:, None] - self._stages.gone[: problem.periods, site]
        sizes = serving * problem.plant.module_size[site]
        profits, _ = profits_by_level(Allocator(problem), cells, futures, site, sizes)
        return (profits - profits[-1]) * problem.economics.valuation.operating

    def onward(self, time: int, seen: Floats) -> Floats:
        """(S, K) the value of coming to the order of a time, 1..T, with these ``signals``."""
        regression, coefficients = self._fits[time - 1]
        return regression.basis(seen) @ coefficients
