"""What every policy can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np

from mcep_xl.model.alignment import in_order, past_orders_in_order
from mcep_xl.model.arrays import Floats, Ints, frozen
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.labelled import has_labels
from mcep_xl.model.problem import Problem
from mcep_xl.policies.loads import site_loads
from mcep_xl.simulation.cash import simulate

Axis = Literal["facility", "customer", "period", "time", "price"]
"""A period runs 1..T and a time 0..T."""
HALF = 0.5 + 1e-9
"""Added before rounding down, so that a half goes up even when floating point falls short of it."""


@dataclass(frozen=True)
class Parameter:
    """One field of a policy, described so that sheets and JSON need no code for each policy.

    ``key`` is the field's name and its JSON key. Infinity, allowed where ``may_be_never``, is
    shown as "never" and written to JSON as null.
    """

    key: str
    title: str
    axes: tuple[Axis, ...]
    whole: bool = True
    may_be_never: bool = False
    least: float = -np.inf

    def shape(self, problem: Problem) -> tuple[int, ...]:
        lengths = {
            "facility": len(problem.facilities),
            "customer": len(problem.customers),
            "price": len(problem.price_names),
            "period": problem.periods,
            "time": problem.periods + 1,
        }
        return tuple(lengths[axis] for axis in self.axes)

    def checked(self, problem: Problem, values: Any) -> Floats:
        """Its values in the problem's order. Raises ``InputError`` if it cannot have them."""
        array, shape = in_order(problem, self.key, values, *self.axes), self.shape(problem)
        figures = array[np.isfinite(array)]
        if array.shape != shape:
            fault = f"the shape is {array.shape}; it must be {shape}: {' x '.join(self.axes)}."
        elif figures.size < array.size and not self.may_be_never:
            fault = "every value must be a finite number."
        elif self.whole and not self.may_be_never and (figures % 1).any():
            fault = "every value must be a whole number."
        elif (array < self.least).any():
            fault = f"no value may be below {self.least:g}."
        else:
            return array
        raise InputError(Fault(fault, self.key))

    def held(self, values: Any) -> np.ndarray:
        """Its values as a policy holds them. Raises ``ValueError`` for any that none can have."""
        is_count, array = self.whole and not self.may_be_never, np.asarray(values)
        if is_count and array.dtype.kind == "f":
            whole = np.rint(array)
            if not (np.isfinite(array).all() and np.allclose(array, whole, 0.0, 1e-6)):
                raise ValueError(f"Each {self.key} must be a whole number.")
            array = whole
        array = frozen(array, np.int32 if is_count else np.float64)
        if np.count_nonzero(array >= self.least) < array.size:
            raise ValueError(f"Each {self.key} must be a number, at least {self.least:g}.")
        return array

    def plain(self, values: np.ndarray, never: str | None) -> Any:
        """Its values as nested lists of Python's own numbers, with ``never`` for infinity."""
        is_never = np.isinf(values)
        numbers = np.where(is_never, 0, values).astype(int if self.whole else float).astype(object)
        numbers[is_never] = never
        return numbers.tolist()


INITIAL_CAPACITY = Parameter(
    "initial_capacity", "Modules at the start (K0)", ("facility",), least=0
)


@dataclass(frozen=True)
class Decision:
    """The modules to order at each site, and the working that leads there, step by step."""

    order: tuple[int, ...]
    reasons: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Policy(ABC):
    """A map from the demand seen so far to the modules held or on order."""

    name: ClassVar[str]
    title: ClassVar[str]
    gist: ClassVar[str]
    """How it works, in a phrase."""
    parameters: ClassVar[tuple[Parameter, ...]]
    extras: ClassVar[tuple[Parameter, ...]] = ()
    """Parameters that only some problems need. Each is None unless it is in use."""

    @property
    def given(self) -> tuple[Parameter, ...]:
        """The parameters, and the extras that this policy has."""
        extras = (item for item in self.extras if getattr(self, item.key) is not None)
        return (*self.parameters, *extras)

    def __post_init__(self) -> None:
        for item in self.given:
            values = getattr(self, item.key)
            self._refuse_labels(item.key, values)
            object.__setattr__(self, item.key, item.held(values))

    @classmethod
    def from_parameters(cls, values: Mapping[str, Any], problem: Problem | None = None) -> Self:
        """The inverse of ``to_json``. None and NaN mean never.

        With a ``problem``, each parameter is checked against it, and may be a frame, a series or a
        dict, which is put in order by its labels.
        """
        arrays = {}
        for item in (*cls.parameters, *(item for item in cls.extras if item.key in values)):
            if item.key not in values:
                raise InputError(Fault(f"the {cls.title.lower()} needs this parameter.", item.key))
            if problem is None:
                cls._refuse_labels(item.key, values[item.key])
                arrays[item.key] = np.array(values[item.key], dtype=float)
            else:
                arrays[item.key] = item.checked(problem, values[item.key])
        return cls(**{key: np.where(np.isnan(a), np.inf, a) for key, a in arrays.items()})

    @classmethod
    def _refuse_labels(cls, key: str, values: Any) -> None:
        if has_labels(values):
            message = (
                "only a problem can put labelled values in order. Call "
                f'{cls.__name__}.from_parameters({{"{key}": ...}}, problem).'
            )
            raise InputError(Fault(message, key))

    if TYPE_CHECKING:  # A field of each rule, and derived from a plan.

        @property
        def initial_capacity(self) -> Ints:
            """(N,) K0: the modules held or on order at time 0, existing ones included."""

    def to_json(self) -> dict[str, Any]:
        document = {"initial_capacity": self.initial_capacity.tolist()}
        for item in self.given:
            document[item.key] = item.plain(getattr(self, item.key), None)
        return document

    def capacities(self, problem: Problem, demand: Futures | Floats) -> Ints:
        """(S, T + 1, N) modules held or on order at the end of times 0..T.

        ``demand`` is an array (S, T, I), labelled or not, or the futures that it is part of.
        """
        futures = _futures(problem, demand)
        for item in self.given:
            if getattr(self, item.key).shape != item.shape(problem):
                raise ValueError(f"This problem needs {item.key} of shape {item.shape(problem)}.")
        if futures.demand.shape[1:] != (problem.periods, len(problem.customers)):
            raise ValueError("The demand must be (futures, periods, customers).")
        return self._capacities(problem, futures)

    def _capacities(self, problem: Problem, futures: Futures) -> Ints:
        return self.follow(problem, self.loads(problem, futures.demand), futures.prices)

    def loads(self, problem: Problem, demand: Floats) -> Floats:
        """(..., N) the demand (..., I) that each site watches, in its own modules."""
        return site_loads(problem, demand)

    def npv(self, problem: Problem, demand: Futures | Floats) -> Floats:
        """(S,) the NPV of following the policy on each path."""
        futures = _futures(problem, demand)
        return simulate(problem, self.capacities(problem, futures), futures)

    @abstractmethod
    def follow(self, problem: Problem, loads: Floats, prices: Floats | None = None) -> Ints:
        """The capacities for its ``loads`` (S, T, N), which a search works out only once."""

    def decide(
        self,
        problem: Problem,
        period: int,
        held: Ints,
        demand: Floats,
        prices: Floats | None = None,
        past_orders: Ints | None = None,
    ) -> Decision:
        """What to order at the end of ``period`` (1..T), holding (N,) and having seen (I,).

        ``prices`` (P,) are the indexes just seen, and ``past_orders`` is (period, N). Labelled
        figures are put in order by their labels.
        """
        held = in_order(problem, "held", held, "facility").astype(np.int32)
        demand = in_order(problem, "demand", demand, "customer")
        if prices is not None:
            prices = in_order(problem, "prices", prices, "price")
        if past_orders is not None:
            past_orders = past_orders_in_order(problem, period, past_orders).astype(np.int32)
        return self._decide(problem, period, held, demand, prices, past_orders)

    @abstractmethod
    def _decide(
        self,
        problem: Problem,
        period: int,
        held: Ints,
        demand: Floats,
        prices: Floats | None,
        past_orders: Ints | None,
    ) -> Decision: ...

    @abstractmethod
    def describe(self, problem: Problem) -> tuple[str, ...]:
        """The policy in words, a paragraph to each site or step."""


def _futures(problem: Problem, demand: Futures | Floats) -> Futures:
    if isinstance(demand, Futures):
        return demand
    return Futures(in_order(problem, "demand", demand, "future", "period", "customer"))
