"""The rows of the input tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Facility:
    """A site. Adding k > 0 modules costs ``fixed_charge + module_cost * k ** scale_exponent``.

    Modules ordered at time t serve from period ``t + 1 + lead_time``. ``site_cost`` is due in
    each period with any module in service, and ``upkeep`` for each of them. ``salvage`` comes
    back at the horizon for each module held or on order.

    Only the share ``availability`` of the capacity works. New modules serve for ``life`` periods,
    and existing ones until the end of period ``remaining_life``; None is for ever. An order is paid
    for ``payment_delay`` periods after it is placed.
    """

    name: str
    module_size: float
    max_modules: int
    module_cost: float
    scale_exponent: float = 1.0
    fixed_charge: float = 0.0
    existing_modules: int = 0
    lead_time: int = 0
    site_cost: float = 0.0
    upkeep: float = 0.0
    salvage: float = 0.0
    availability: float = 1.0
    life: int | None = None
    remaining_life: int | None = None
    payment_delay: int = 0


@dataclass(frozen=True)
class Customer:
    """A source of demand, per day at time 0. ``penalty`` is per unit left unserved.

    ``growth_uncertainty`` is the standard deviation of an error in ``growth`` that is drawn once
    for each path. Before each period's change, demand moves the share ``reversion`` of the way back
    to its mean path.
    """

    name: str
    demand: float
    growth: float = 0.0
    volatility: float = 0.0
    penalty: float = 0.0
    growth_uncertainty: float = 0.0
    reversion: float = 0.0


@dataclass(frozen=True)
class CostPoint:
    """The cost of adding ``modules`` at once. None stands for every facility, or time 0..T."""

    modules: float
    cost: float
    facility: str | None = None
    period: int | None = None


@dataclass(frozen=True)
class Price:
    """The part of some routes' margins that moves with a price index. None stands for all.

    A margin becomes ``margin + amount * (index - 1)``, so ``amount`` is positive for a fee received
    and negative for a fuel bought. Rows with one name share an index, whose law any of them gives.
    """

    name: str
    amount: float
    customer: str | None = None
    facility: str | None = None
    volatility: float = 0.0
    reversion: float = 0.0
    demand_correlation: float = 0.0


@dataclass(frozen=True)
class Season:
    """A share of every period, with a multiplier of each customer's demand. Empty means all 1."""

    name: str
    share: float
    multipliers: tuple[float, ...] = ()


@dataclass(frozen=True)
class Limit:
    """A cap on the orders placed at some sites from time ``start`` to time ``end``.

    ``counts`` is "capital", "modules", "capacity", "orders" or "sites". No ``facilities`` means all
    of them, and no ``end`` the horizon. With ``each_period`` the cap holds for each time alone.
    """

    name: str
    counts: str
    at_most: float
    facilities: tuple[str, ...] = ()
    start: int = 0
    end: int | None = None
    each_period: bool = False


@dataclass(frozen=True)
class OtherCash:
    """Received at time ``period`` (0..T) whatever is built. A cost is negative."""

    period: int
    amount: float
    name: str = ""
