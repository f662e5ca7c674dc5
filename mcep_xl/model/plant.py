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
    Modules leave at the end of their last period, before that time's order.

    Attributes:
        stay: the periods from an order until its modules leave; above T if they never do.
        remaining_life: the time at which the existing modules leave; above T if they never do.
    """

    periods: int
    module_size: Floats
    max_modules: Ints
    existing: Ints
    lead_time: Ints
    availability: Floats
    stay: Ints
    remaining_life: Ints

    @classmethod
    def of(cls, facilities: Sequence[Facility], periods: int) -> Self:
        def column(name: str, dtype: type = np.int32) -> Any:
            return frozen([getattr(facility, name) for facility in facilities], dtype)

        def within(life: int | None, wait: int = 0) -> int:
            return periods + 1 if life is None else min(wait + life, periods + 1)

        return cls(
            periods,
            column("module_size", np.float64),
            column("max_modules"),
            column("existing_modules"),
            column("lead_time"),
            column("availability", np.float64),
            frozen([within(site.life, site.lead_time) for site in facilities], np.int32),
            frozen([within(site.remaining_life) for site in facilities], np.int32),
        )

    @cached_property
    def retires(self) -> np.ndarray:
        """(N,) whether any of a site's modules can leave by time T."""
        existing_leave = (self.remaining_life <= self.periods) & (self.existing > 0)
        return existing_leave | (self.stay <= self.periods)

    @cached_property
    def has_lives(self) -> bool:
        return bool(self.retires.any())

    @cached_property
    def room(self) -> Ints:
        """(N,) the most modules in any one order."""
        return frozen(
            self.max_modules - self.existing * (self.remaining_life > self.periods), np.int32
        )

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

    def leaving(self, orders: np.ndarray) -> np.ndarray:
        """(..., T + 1, N) the modules that leave at each time, given the orders at each."""
        placed = self._times - self.stay
        due = np.where(placed < 0, 0, orders[..., np.maximum(placed, 0), self._sites])
        return due + np.where(self._times == self.remaining_life, self.existing, 0)

    def held(self, orders: np.ndarray) -> np.ndarray:
        """(..., T + 1, N) what these orders leave held. The inverse of ``orders``."""
        return self.existing + np.cumsum(orders - self.leaving(orders), axis=-2)

    def orders(self, held: np.ndarray) -> np.ndarray:
        """(..., T + 1, N) the modules ordered at each time."""
        start = np.broadcast_to(self.existing, held[..., :1, :].shape)
        orders = np.diff(held, axis=-2, prepend=start)
        orders += np.where(self._times == self.remaining_life, self.existing, 0)
        for site in np.flatnonzero(self.stay <= self.periods):
            for time in range(self.stay[site], self.periods + 1):
                orders[..., time, site] += orders[..., time - self.stay[site], site]
        return orders

    def in_service(self, held: np.ndarray) -> np.ndarray:
        """(..., T, N) the modules that serve each period. They may be fractions."""
        gone = np.cumsum(self.leaving(self.orders(held)), axis=-2) if self.has_lives else None
        ever = held if gone is None else held + gone
        latest = ever[..., np.maximum(self.last_order, 0), self._sites]
        arrived = np.where(self.last_order < 0, self.existing, latest)
        return arrived if gone is None else arrived - gone[..., :-1, :]

    @property
    def _sites(self) -> np.ndarray:
        return np.arange(len(self.existing))

    @property
    def _times(self) -> np.ndarray:
        return np.arange(self.periods + 1)[:, None]
