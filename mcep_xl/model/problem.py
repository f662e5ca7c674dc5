"""The planning problem: everything that a workbook says, frozen."""

import copy
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcep_xl.model.alignment import aligned_inputs
from mcep_xl.model.arrays import Floats, frozen
from mcep_xl.model.cash_items import CASH_ITEMS, Costs
from mcep_xl.model.economics import Economics, default_weights
from mcep_xl.model.errors import Fault
from mcep_xl.model.futures import EQUAL, Futures, Weighting
from mcep_xl.model.limits import LimitTable
from mcep_xl.model.network import CostPoint, Customer, Facility, Limit, OtherCash, Price, Season
from mcep_xl.model.plant import Plant
from mcep_xl.model.prices import price_amounts
from mcep_xl.model.questions import Questions
from mcep_xl.model.records import records
from mcep_xl.model.settings import Labels, Settings
from mcep_xl.model.validation import validate_figures, validate_settings, validate_tables
from mcep_xl.model.valuation import Valuation

_ROWS = {
    "facilities": Facility,
    "customers": Customer,
    "cost_curve": CostPoint,
    "prices": Price,
    "seasons": Season,
    "limits": Limit,
    "other_cash": OtherCash,
}

_MOST_NAMED = 4


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Problem:
    """Facilities, customers and the money between them, over ``periods`` periods.

    Arrays may be given as nested lists, or as data frames, series and dicts, which are put in order
    by their labels. A table of rows may be a data frame. Inconsistent values raise ``InputError``.
    Shapes count T periods, I customers, N facilities and S futures.

    Attributes:
        margins: (I, N) or (T, I, N), per unit of demand per day. NaN closes a route.
        discount_factor: gamma, per period.
        penalties: (T, I), in place of the customers' constant penalties.
        weights: (I, N), the paper's W. By default each customer's best route.
        cost_curve: points that replace the facilities' cost columns.
        correlation: (I, I) between the customers' shocks, or one number for every pair.
        forecast: (T, I) mean demand, in place of constant growth.
        training_paths, test_paths: (S, T, I) demand, in place of sampling.
        training_probabilities, test_probabilities: (S,) which make those paths the complete list
            of futures. A complete training list is the test list too, unless there is another.
        training_prices, test_prices: (S, T) indexes on those paths, by the price's name.
        training_availability, test_availability: (S, T) shares likewise, by the facility's name.
        margin_escalation, penalty_escalation, cost_escalation, running_escalation: rates per
            period. An amount due at time t is multiplied by ``(1 + rate) ** t``.
        service_level: the share of average demand to serve in every period.
        cost_basis: "order" prices an order by its size, and "total" by the levels that it spans.
        cash_timing: "end", "middle" or "start": when in a period its cash is discounted from.
        loss_relief: a taxable loss is refunded "now", carried forward ("carry") or lost ("none").
        notes: remarks on the inputs, to be shown with the results.
        places: the sheet and cell of an input, by its defined name, for faults found later.
    """

    facilities: Sequence[Facility]
    customers: Sequence[Customer]
    margins: Floats
    periods: int
    discount_factor: float
    days_per_period: float = 1.0
    penalties: Floats | None = None
    weights: Floats | None = None
    cost_curve: Sequence[CostPoint] = ()
    demand_model: str = "normal"
    correlation: Floats | None = None
    forecast: Floats | None = None
    training_paths: Floats | None = None
    test_paths: Floats | None = None
    margin_escalation: float = 0.0
    penalty_escalation: float = 0.0
    cost_escalation: float = 0.0
    training_probabilities: Floats | None = None
    test_probabilities: Floats | None = None
    training_prices: Mapping[str, Floats] | None = None
    test_prices: Mapping[str, Floats] | None = None
    training_availability: Mapping[str, Floats] | None = None
    test_availability: Mapping[str, Floats] | None = None
    prices: Sequence[Price] = ()
    seasons: Sequence[Season] = ()
    limits: Sequence[Limit] = ()
    service_level: float | None = None
    cost_basis: str = "order"
    running_escalation: float = 0.0
    other_cash: Sequence[OtherCash] = ()
    cash_timing: str = "end"
    tax_rate: float = 0.0
    depreciation_periods: int | None = None
    loss_relief: str = "now"
    settings: Settings = field(default_factory=Settings)
    labels: Labels = field(default_factory=Labels)
    questions: Questions = field(default_factory=Questions)
    notes: Sequence[str] = ()
    places: Mapping[str, tuple[str, str]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        for name, kind in _ROWS.items():
            object.__setattr__(self, name, records(name, kind, getattr(self, name)))
        object.__setattr__(self, "notes", tuple(self.notes))
        validate_figures(self)
        vars(self).update(list(aligned_inputs(self)))
        validate_tables(self)

    def __repr__(self) -> str:
        def few(names: Sequence[str]) -> str:
            more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
            return ", ".join(names[:_MOST_NAMED]) + more

        title = f' "{self.labels.title}"' if self.labels.title else ""
        given = set(_given(self))
        optional = [f.name for f in fields(self) if f.name in given and f.default is not MISSING]
        return (
            f"<Problem{title}: periods: {self.periods}; facilities: {few(self.facility_names)}; "
            f"customers: {few(self.customer_names)}{'; with ' * bool(optional)}"
            f"{', '.join(optional)}>"
        )

    @property
    def facility_names(self) -> tuple[str, ...]:
        return tuple(facility.name for facility in self.facilities)

    @property
    def customer_names(self) -> tuple[str, ...]:
        return tuple(customer.name for customer in self.customers)

    @property
    def price_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(price.name for price in self.prices))

    def fault(self, name: str, message: str) -> Fault:
        """A fault in the input with this defined name, with its cell if that is known."""
        return Fault(message, name, *self.places.get(name, ("", "")))

    def with_settings(self, **changes: Any) -> "Problem":
        """A copy with some of its ``Settings`` changed, such as ``mean_weight=0.99``."""
        known = [item.name for item in fields(Settings)]
        if unknown := [key for key in changes if key not in known]:
            raise TypeError(
                f"Settings has no {unknown[0]}. Choose from {', '.join(known)}. Change the "
                "problem's other inputs with dataclasses.replace."
            )
        changed = copy.copy(self)  # Keeps what has been worked out from the other inputs.
        object.__setattr__(changed, "settings", replace(self.settings, **changes))
        validate_settings(changed)
        return changed

    def annotated(self, **changes: Any) -> "Problem":
        """A copy with other ``questions``, ``notes`` or ``places``, on which no check depends."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def customer_column(self, name: str) -> Floats:
        """(I,) one attribute of every customer."""
        return frozen([getattr(customer, name) for customer in self.customers])

    @cached_property
    def own_training(self) -> Futures | None:
        """The user's own futures to choose policies on, if they gave any."""
        return self._own("training")

    @cached_property
    def own_test(self) -> Futures | None:
        """The user's own futures to report on, if they gave any."""
        if self.test_paths is None and self.training_probabilities is not None:
            return self.own_training
        return self._own("test")

    def _own(self, use: str) -> Futures | None:
        """A price with no column stays at 1 here. ``simulation.paths`` draws it, if it varies."""
        demand, chances = getattr(self, f"{use}_paths"), getattr(self, f"{use}_probabilities")
        if demand is None:
            return None

        def stacked(kind: str, names: Sequence[str], defaults: Any) -> Floats | None:
            given = getattr(self, f"{use}_{kind}")
            if given is None:
                return None
            values = np.full((*demand.shape[:2], len(names)), defaults)
            for name, column in given.items():
                values[:, :, names.index(name)] = column
            return values

        return Futures(
            demand.copy(),
            EQUAL if chances is None else Weighting(chances / chances.sum(), is_complete=True),
            stacked("prices", self.price_names, 1.0),
            stacked("availability", self.facility_names, self.plant.availability),
        )

    def inputs_in_use(self) -> set[str]:
        """The names of the model's inputs that are required, or that differ from their default."""
        used = {name for row in (self, *self.facilities, *self.customers) for name in _given(row)}
        return used - {"settings", "labels", "questions", "notes", "places"}

    @cached_property
    def plant(self) -> Plant:
        return Plant.of(self.facilities, self.periods)

    @cached_property
    def limit_table(self) -> LimitTable:
        return LimitTable.of(self)

    @cached_property
    def economics(self) -> Economics:
        times = np.arange(self.periods + 1)
        margins = np.broadcast_to(self.margins, (self.periods, *self.margins.shape[-2:]))
        penalties = self.customer_column("penalty") if self.penalties is None else self.penalties
        margin_scale = self.days_per_period * (1.0 + self.margin_escalation) ** times[1:]
        penalty_scale = self.days_per_period * (1.0 + self.penalty_escalation) ** times[1:]
        penalty = penalties * penalty_scale[:, None]
        items = {item.key: item for make in CASH_ITEMS if (item := make(self))}
        seasons = self.seasons or [Season("", 1.0)]
        same = (1.0,) * len(self.customers)
        shares = np.array([season.share for season in seasons], dtype=float)
        return Economics(
            plant=self.plant,
            discount=frozen(float(self.discount_factor) ** times),
            valuation=Valuation.of(self),
            route_gain=frozen(margins * margin_scale[:, None, None] + penalty[:, :, None]),
            penalty=frozen(penalty),
            margin_scale=frozen(margin_scale),
            price_amounts=frozen(price_amounts(self)),
            season_shares=frozen(shares / shares.sum()),
            season_multipliers=frozen([tuple(season.multipliers) or same for season in seasons]),
            weights=frozen(default_weights(margins) if self.weights is None else self.weights),
            items=items,
            costs=Costs.total(self, (item.costs for item in items.values())),
            capital=Costs.total(self, [items["capital"].costs]),
        )

    def fingerprint(self) -> str:
        """A hash that is equal for equal inputs, in any process."""
        return fingerprint(self)


def _given(record: Any) -> Iterator[str]:
    for item in fields(record):
        value = getattr(record, item.name)
        if isinstance(value, np.ndarray) or value != item.default:
            yield item.name


def fingerprint(value: Any) -> str:
    """A hash of any nest of dataclasses, mappings, sequences, arrays and plain values."""
    digest = hashlib.sha256()
    for chunk in _serialise(value):
        digest.update(len(chunk).to_bytes(8, "little") + chunk)
    return digest.hexdigest()


def _serialise(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {item.name: getattr(value, item.name) for item in fields(value) if item.compare}
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray):
        yield f"array{value.shape}".encode()
        yield value.astype(np.float64).tobytes()
    elif isinstance(value, tuple | list):
        yield f"list{len(value)}".encode()
        for item in value:
            yield from _serialise(item)
    elif isinstance(value, float | np.number) and float(value).is_integer():
        yield repr(int(value)).encode()
    else:
        yield repr(value.item() if isinstance(value, np.generic) else value).encode()
