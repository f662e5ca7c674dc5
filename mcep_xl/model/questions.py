"""The inputs that only one study needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mcep_xl.model.arrays import Floats
from mcep_xl.model.errors import Fault


@dataclass(frozen=True)
class StressCase:
    """Other demand to try a policy on: a value for each customer, None to keep the model's.

    Give one value for all, a list, or a dict or series by customer. A problem holds them as tuples.
    """

    name: str
    growth: Any = None
    volatility: Any = None


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan or rule that the user typed: a policy's kind, and its parameters by key."""

    name: str
    kind: str
    parameters: Mapping[str, Floats]


@dataclass(frozen=True)
class Situation:
    """The end of a period: modules held or on order at each site, and the demand just seen.

    A problem takes the period's year too, and puts dicts, series and frames in its own order.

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
class SetAside:
    """What a workbook holds for one study, kept when it is read before the study is known.

    Attributes:
        faults: in the study's own tables.
        stored, stored_choice, stored_faults, notes: from reading the Policy sheet.
    """

    faults: tuple[Fault, ...] = ()
    stored: tuple[Proposal, ...] = ()
    stored_choice: str = ""
    stored_faults: tuple[Fault, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Questions:
    """What the studies are asked, where a call does not say.

    ``chosen_policy`` names a kind of policy or a proposal; empty means the recommended one.

    ``stored`` holds the policies read back from a results workbook, each named by its kind, and
    ``stored_choice`` the kind that was recommended there. ``set_aside`` is by study.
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
    set_aside: Mapping[str, SetAside] = field(default_factory=dict, compare=False, repr=False)
