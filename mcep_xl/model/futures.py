"""Possible futures, and how likely each is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats

Index = slice | np.ndarray

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Weighting:
    """How to average values whose first axis runs over futures, or over the leading ones.

    Attributes:
        probabilities: (S,) summing to 1. None if the futures are equally likely.
        is_complete: they are all the futures there are, so a mean over them has no error.
    """

    probabilities: Floats | None = None
    is_complete: bool = False

    def __getitem__(self, index: Index) -> "Weighting":
        """For some of the futures, which are then a sample of the rest."""
        if self.probabilities is None:
            return self
        part = self.probabilities[index]
        if len(part) == len(self.probabilities):
            return Weighting(part, self.is_complete)
        return Weighting(part / part.sum() if part.any() else None)

    def shares(self, count: int) -> Floats:
        """(count,) the probabilities of the leading futures, scaled to sum to 1."""
        shares = self[:count].probabilities
        return np.full(count, 1 / count) if shares is None else shares

    def mean(self, values: np.ndarray) -> Any:
        if self.probabilities is None:
            return np.add.reduce(values, axis=0, dtype=float) / len(values)
        return np.einsum("s,s...->...", self.shares(len(values)), values)

    def error(self, values: Floats) -> float:
        """The standard error of the mean of values (S,); 0 if they are all equal."""
        count = len(values)
        if not np.count_nonzero(values != values[0]) or self[:count].is_complete:
            return 0.0
        if self.probabilities is None:
            squares = np.add.reduce(np.square(values - self.mean(values)))
            return math.sqrt(squares / (count - 1)) / math.sqrt(count)
        terms = self.shares(count) * (values - self.mean(values))
        return math.sqrt(float((terms**2).sum()) * count / (count - 1))

    def quantile(self, values: np.ndarray, share: float) -> Any:
        """The least value with at least that share of the probability at or below it."""
        if self.probabilities is None:
            return np.quantile(values, share, axis=0, method="inverted_cdf")
        weights, share = self.shares(len(values)), max(share - _ROUNDING, 0.0)
        return np.quantile(values, share, axis=0, method="inverted_cdf", weights=weights)

    def possible(self, values: np.ndarray) -> np.ndarray:
        """Leaving out the futures that have no chance."""
        return values if self.probabilities is None else values[self.shares(len(values)) > 0]


EQUAL = Weighting()


@dataclass(frozen=True, eq=False)
class Futures:
    """All that is uncertain, in each of S futures. Indexing picks some of them.

    Attributes:
        demand: (S, T, I)
        prices: (S, T, P) the index of each price. None if they all stay at 1.
        availability: (S, T, N) the share of each site's capacity that works. None if the
            facilities' own constants apply.
    """

    demand: Floats
    weighting: Weighting = EQUAL
    prices: Floats | None = None
    availability: Floats | None = None

    @classmethod
    def of(cls, futures: "Futures | Floats") -> "Futures":
        """A bare array stands for equally likely demand."""
        return futures if isinstance(futures, Futures) else cls(np.asarray(futures))

    def __len__(self) -> int:
        return len(self.demand)

    def __getitem__(self, index: Index) -> "Futures":
        return self._picked(lambda values: values[index], self.weighting[index])

    def mean_demand(self) -> Floats:
        """(I,) over all the futures and periods."""
        return self.weighting.mean(self.demand).mean(axis=0)

    def shuffled(self, random: np.random.Generator) -> "Futures":
        """In an order such that any leading part is a fair sample, however they were listed."""
        return self[random.permutation(len(self))]

    def in_periods(self, periods: np.ndarray) -> "Futures":
        """Only some periods of each, counted from 0."""
        return self._picked(lambda values: values.take(periods, axis=1), self.weighting)

    def cells(self, paths: np.ndarray, period: int) -> "Futures":
        """One period, counted from 0, of each future in a list that may repeat them."""
        return self._picked(lambda values: values[paths, period, None], EQUAL)

    def _picked(self, pick: Callable[[Floats], Floats], weighting: Weighting) -> "Futures":
        prices = None if self.prices is None else pick(self.prices)
        availability = None if self.availability is None else pick(self.availability)
        return Futures(pick(self.demand), weighting, prices, availability)
