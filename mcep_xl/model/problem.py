"""The planning problem: everything that a workbook says, frozen."""

import copy
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, frozen
from mcep_xl.model.cash_items import CASH_ITEMS, Costs
from mcep_xl.model.economics import Economics, default_weights
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.network import CostPoint, Customer, Facility
from mcep_xl.model.plant import Plant
from mcep_xl.model.questions import Questions
from mcep_xl.model.settings import Labels, Settings
from mcep_xl.model.validation import validate, validate_settings

_ARRAYS = (
    "margins",
    "penalties",
    "weights",
    "correlation",
    "forecast",
    "training_paths",
    "test_paths",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Facilities, customers and the money between them, over ``periods`` periods.

    Arrays may be given as nested lists. Inconsistent values raise ``InputError``.

    Attributes:
        margins: (I, N) or (T, I, N), per unit of demand per day. NaN closes a route.
        discount_factor: gamma, per period.
        penalties: (T, I), in place of the customers' constant penalties.
        weights: (I, N), the paper's W. By default each customer's best route.
        cost_curve: points that replace the facilities' cost columns.
        correlation: (I, I) between the customers' shocks, or one number for every pair.
        forecast: (T, I) mean demand, in place of constant growth.
        training_paths, test_paths: (S, T, I) equally likely demand, in place of sampling.
        margin_escalation, penalty_escalation, cost_escalation: rates per period. An amount due
            at time t is multiplied by ``(1 + rate) ** t``.
        notes: remarks on the inputs, to be shown with the results.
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
    settings: Settings = field(default_factory=Settings)
    labels: Labels = field(default_factory=Labels)
    questions: Questions = field(default_factory=Questions)
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("facilities", "customers", "cost_curve", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if self.correlation is not None and np.ndim(self.correlation) == 0:
            same = np.eye(len(self.customers), dtype=bool)
            object.__setattr__(self, "correlation", np.where(same, 1.0, self.correlation))
        for name in _ARRAYS:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _array(name, getattr(self, name)))
        validate(self)

    @property
    def facility_names(self) -> tuple[str, ...]:
        return tuple(facility.name for facility in self.facilities)

    @property
    def customer_names(self) -> tuple[str, ...]:
        return tuple(customer.name for customer in self.customers)

    def with_settings(self, **changes: Any) -> "Problem":
        """A copy with some settings changed, such as ``mean_weight=0.99``."""
        changed = copy.copy(self)  # Keeps what has been worked out from the other inputs.
        object.__setattr__(changed, "settings", replace(self.settings, **changes))
        validate_settings(changed)
        return changed

    def customer_column(self, name: str) -> Floats:
        """(I,) one attribute of every customer."""
        return frozen([getattr(customer, name) for customer in self.customers])

    @cached_property
    def own_training(self) -> Futures | None:
        """The user's own futures to choose policies on, if they gave any."""
        return None if self.training_paths is None else Futures(self.training_paths.copy())

    @cached_property
    def own_test(self) -> Futures | None:
        """The user's own futures to report on, if they gave any."""
        return None if self.test_paths is None else Futures(self.test_paths.copy())

    def inputs_in_use(self) -> set[str]:
        """The names of the model's inputs that are required, or that differ from their default."""
        used = {name for row in (self, *self.facilities, *self.customers) for name in _given(row)}
        return used - {"settings", "labels", "questions", "notes"}

    @cached_property
    def plant(self) -> Plant:
        return Plant.of(self.facilities, self.periods)

    @cached_property
    def economics(self) -> Economics:
        times = np.arange(self.periods + 1)
        margins = np.broadcast_to(self.margins, (self.periods, *self.margins.shape[-2:]))
        penalties = self.customer_column("penalty") if self.penalties is None else self.penalties
        margin_scale = self.days_per_period * (1.0 + self.margin_escalation) ** times[1:]
        penalty_scale = self.days_per_period * (1.0 + self.penalty_escalation) ** times[1:]
        penalty = penalties * penalty_scale[:, None]
        items = [make(self) for make in CASH_ITEMS]
        return Economics(
            plant=self.plant,
            discount=frozen(float(self.discount_factor) ** times),
            gain=frozen(np.fmax(margins * margin_scale[:, None, None] + penalty[:, :, None], 0.0)),
            penalty=frozen(penalty),
            weights=frozen(default_weights(margins) if self.weights is None else self.weights),
            items={item.key: item for item in items},
            costs=Costs.total(self, (item.costs for item in items)),
        )

    def fingerprint(self) -> str:
        """A hash that is equal for equal inputs, in any process."""
        return fingerprint(self)


def _given(record: Any) -> Iterator[str]:
    for item in fields(record):
        value = getattr(record, item.name)
        if isinstance(value, np.ndarray) or value != item.default:
            yield item.name


def _array(name: str, values: Any) -> Floats:
    try:
        return frozen(values)
    except (TypeError, ValueError) as error:
        raise InputError(Fault("give numbers, in rows of equal length.", name)) from error


def fingerprint(value: Any) -> str:
    """A hash of any nest of dataclasses, mappings, sequences, arrays and plain values."""
    digest = hashlib.sha256()
    for chunk in _serialise(value):
        digest.update(len(chunk).to_bytes(8, "little") + chunk)
    return digest.hexdigest()


def _serialise(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {item.name: getattr(value, item.name) for item in fields(value)}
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
