"""The rates of charge that make the bound lowest."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control, Status
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.threads import each
from mcep_xl.solvers.bound.sampling import BATCH, Maker

Slope = Callable[[Floats, Maker], tuple[float, Floats, Floats]]
"""At some rates, in one future: the lead, its slope, and the surprises' sums of products."""


def fit_rates(
    first: Floats, slope_of: Slope, batches: Iterator[list[Maker]], steps: int, control: Control
) -> tuple[Floats, Status | None]:
    """The rates (kinds,) after a stochastic subgradient step for each batch, and any early stop.

    The mean lead is convex in the rates. Steps are a share of Polyak's that shrinks whenever
    they turn back, and are measured in the surprises' own spread, so that no unit matters.
    """
    trail, stopped = [first], None
    slope, step_size = np.zeros(len(first)), 0.4
    spread, squares = np.zeros((2, len(first), len(first)))
    for batch in batches:
        control.report("Pricing the use of hindsight", (len(trail) - 1) / steps)
        rows = []
        with interruptible(control):
            rows = [] if control.stop() else each(partial(slope_of, trail[-1]), batch)
        if not rows:
            stopped = control.stop()
            break
        leads, slopes, spreads = (np.array(column) for column in zip(*rows, strict=True))
        spread += spreads.sum(axis=0)
        squares += np.einsum("sk,sl->kl", slopes, slopes)
        metric = _inverse(spread)
        size = (metric * squares).sum() / (len(trail) * BATCH)
        last, slope = slope, slopes.mean(axis=0)
        step_size *= 0.6 if last @ metric @ slope < 0 else 1.3
        length = step_size * leads.mean() / size if size > 0 else 0.0
        trail.append(trail[-1] - length * metric @ slope)
    return np.mean(trail[len(trail) // 2 :], axis=0), stopped


def _inverse(products: Floats) -> Floats:
    """Of a matrix of sums of products, steadied against kinds that are alike or always zero."""
    diagonal = products.diagonal()
    return np.linalg.inv(products + np.diag(np.where(diagonal > 0, 0.05 * diagonal, 1.0)))
