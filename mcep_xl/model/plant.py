"""The sites as arrays, and which modules serve when."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, frozen
from mcep_xl.model.network import Facility


@dataclass(frozen=True, eq=False)
class Plant:
    """Arrays (N,) over the sites. An order at time t serves from period t + 1 + lead time.

    *Held* modules (..., T + 1, N) are those in service or on order at the end of times 0..T.
    """

    periods: int
    module_size: Floats
    max_modules: Ints
    existing: Ints
    lead_time: Ints

    @classmethod
    def of(cls, facilities: Sequence[Facility], periods: int) -> Self:
        def column(name: str, dtype: type = np.int32) -> Any:
            return frozen([getattr(facility, name) for facility in facilities], dtype)

        return cls(
            periods,
            column("module_size", np.float64),
            column("max_modules"),
            column("existing_modules"),
            column("lead_time"),
        )

    @cached_property
    def room(self) -> Ints:
        """(N,) the most modules in any one order."""
        return frozen(self.max_modules - self.existing, np.int32)

    @cached_property
    def delay(self) -> Ints:
        """(N,) the lead time, cut at the horizon, beyond which its length makes no difference."""
        return frozen(np.minimum(self.lead_time, self.periods), np.int32)

    @cached_property
    def arrival(self) -> Ints:
        """(T + 1, N) the periods that pass before an order at each time serves; T if it never does.

        This is also the index, from 0, of the first period that it serves.
        """
        return frozen(np.minimum(self._times + self.delay, self.periods), np.int32)

    @cached_property
    def last_order(self) -> Ints:
        """(T, N) the time of the latest order that serves each period; -1 if none does yet."""
        return frozen(np.maximum(self._times[:-1] - self.delay, -1), np.int32)

    def in_service(self, held: np.ndarray) -> np.ndarray:
        """(..., T, N) the modules that serve each period. They may be fractions."""
        latest = held[..., np.maximum(self.last_order, 0), np.arange(len(self.existing))]
        return np.where(self.last_order < 0, self.existing, latest)

    def orders(self, held: np.ndarray) -> np.ndarray:
        """(..., T + 1, N) the modules ordered at each time."""
        start = np.broadcast_to(self.existing, held[..., :1, :].shape)
        return np.diff(held, axis=-2, prepend=start)

    @property
    def _times(self) -> np.ndarray:
        return np.arange(self.periods + 1)[:, None]
