"""Charges that take back most of what hindsight gains, and cost a real policy nothing on average.

The modules held at time t are charged in proportion to surprises that come after t. A real policy
cannot know those when it orders, so its charges have mean zero, whatever the rates. This is the
information relaxation of Brown, Smith and Sun.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures


def charged(tables: Floats, held: np.ndarray) -> Floats:
    """(..., T + 1, N) the entries of tables (..., T + 1, N, C) for modules (T + 1, N).

    The last entry holds for any more modules, and a fraction lies between its neighbours.
    """
    last, whole = tables.shape[-1] - 1, held.astype(int)
    times, sites = np.indices(held.shape)
    below, above = (tables[..., times, sites, np.clip(at, 0, last)] for at in (whole, whole + 1))
    return below + (held - whole) * (above - below)


@dataclass(frozen=True, eq=False)
class Luck:
    """What one future brought that could not be foreseen.

    Attributes:
        kinds: (kinds, T + 1, N, C) the surprises, by the number of modules held.
        outcomes: what a plan is paid for in each period: the future itself, or other outcomes of
            the period, of which it gets the mean.
        windfall: how much more the policy earned in the future than in ``outcomes``.
    """

    kinds: Floats
    outcomes: Futures
    windfall: float = 0.0

    def charges(self, rates: Floats) -> Floats:
        """(T + 1, N, C)"""
        return np.einsum("k,ktnc->tnc", rates, self.kinds)


class Surprises(Protocol):
    """The source of each future's ``Luck``.

    Attributes:
        first_rates: (kinds,) from which the rates are fitted.
        shares: the probabilities of the outcomes.
    """

    first_rates: Floats
    shares: Floats

    def luck(
        self, shocks: Floats, future: Futures, held: Ints, random: np.random.Generator
    ) -> Luck:
        """For a future, its shocks (T + 1, I + P), and the policy's modules (T + 1, N) in it."""
