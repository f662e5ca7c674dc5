"""The inputs that only one study needs."""

from collections.abc import Mapping
from dataclasses import dataclass

from mcep_xl.model.arrays import Floats


@dataclass(frozen=True)
class StressCase:
    """Other demand to try a policy on: a value for each customer, None to keep the model's."""

    name: str
    growth: tuple[float | None, ...]
    volatility: tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan or rule that the user typed: a policy's kind, and its parameters by key."""

    name: str
    kind: str
    parameters: Mapping[str, Floats]


@dataclass(frozen=True)
class Situation:
    """The end of a period: modules held or on order at each site, and the demand just seen.

    Attributes:
        held: once any modules that retire at this time have left.
        prices: the index just seen of each of the problem's ``price_names``.
        past_orders: the modules ordered at each site, for each time before ``period``. Lives need
            them, and so do limits over several periods.
    """

    period: int
    held: tuple[int, ...]
    demand: tuple[float, ...]
    prices: tuple[float, ...] = ()
    past_orders: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Questions:
    """``chosen_policy`` names a kind of policy or a proposal; empty means the recommended one.

    ``stored`` holds the policies read back from a results workbook, each named by its kind, and
    ``stored_choice`` the kind that was recommended there.
    """

    frontier_weights: tuple[float, ...] = (0.01, 0.25, 0.5, 0.75, 0.99)
    stress_cases: tuple[StressCase, ...] = ()
    proposals: tuple[Proposal, ...] = ()
    stored: tuple[Proposal, ...] = ()
    stored_choice: str = ""
    situation: Situation | None = None
    chosen_policy: str = ""
    sensitivity_step: float = 0.1
    sensitivity_reoptimise: bool = False
