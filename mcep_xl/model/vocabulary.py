"""The two ways of speaking about a result: as an NPV to raise, or as a cost to lower.

Every number in the program has the sign of an NPV. Only what a person reads is turned round.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mcep_xl.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """Words for results. A pair of words is for a worse result, then for a better one.

    Attributes:
        sign: turns an NPV into the ``value`` that is shown.
        worst: the futures that CVaR averages.
        metrics: each risk metric's label and meaning, by its key. ``{tail}`` is 1 - confidence.
        columns: short headings for the same metrics.
        limit: what no strategy can pass.
    """

    sign: int
    value: str
    definition: str
    worth: str
    mean: str
    worst: str
    earn: str
    earned: str
    more: tuple[str, str]
    which_is: tuple[str, str]
    high: tuple[str, str]
    above: tuple[str, str]
    right: tuple[str, str]
    up: tuple[str, str]
    limit: str
    at_most: str
    bound_title: str
    reach: str
    add: str
    add_to: str
    added: str
    lose: str
    added_value: tuple[str, str]
    flexibility: tuple[str, str]
    operating: str
    cash: str
    cash_signs: str
    net_cash: str
    present: str
    metrics: Mapping[str, tuple[str, str]]
    columns: Mapping[str, str]

    @property
    def average(self) -> str:
        return f"average {self.value}"

    @property
    def higher(self) -> tuple[str, str]:
        return f"{self.high[0]}er", f"{self.high[1]}er"

    def shown(self, npv: Any) -> Any:
        """An NPV, a change in one or an array of them, as it is shown. Never minus zero."""
        return self.sign * npv + 0.0


NPV = Vocabulary(
    sign=1,
    value="NPV",
    definition="NPV is all the cash in one future, discounted to today: more is better.",
    worth="what it is worth",
    mean="ENPV",
    worst="worst",
    earn="earn",
    earned="Earned",
    more=("less", "more"),
    which_is=("", ""),
    high=("low", "high"),
    above=("below", "above"),
    right=("left", "right"),
    up=("down", "up"),
    limit="ceiling",
    at_most="at most",
    bound_title="How much could any strategy earn?",
    reach="earn",
    add="add",
    add_to="to",
    added="added to",
    lose="lose",
    added_value=("Value added by building", "Average NPV less that of building nothing"),
    flexibility=("Value of flexibility", "Average NPV less that of the fixed plan"),
    operating="Margins less penalties",
    cash="cash flows",
    cash_signs="Costs are negative.",
    net_cash="Net cash",
    present="Present value",
    metrics={
        "enpv": ("Average NPV (ENPV)", "Net present value, averaged over all the futures"),
        "min": ("Worst future (min)", "The lowest NPV seen"),
        "p5": ("Poor future (P5)", "5% of futures do worse than this"),
        "p95": ("Good future (P95)", "5% of futures do better than this"),
        "max": ("Best future (max)", "The highest NPV seen"),
        "var": ("Edge of the worst {tail} (VaR)", "{tail} of futures are at or below this"),
        "cvar": ("Average of the worst {tail} (CVaR)", "What to expect if it goes badly"),
        "loss_chance": ("Chance of a loss", "The share of futures with an NPV below 0"),
    },
    columns={
        "objective": "Objective",
        "min": "Worst future",
        "cvar": "CVaR",
        "p5": "P5",
        "enpv": "Average NPV",
        "p95": "P95",
        "max": "Best future",
    },
)

COST = Vocabulary(
    sign=-1,
    value="present cost",
    definition=(
        "Present cost is all that is spent in one future, less any income, discounted to today: "
        "less is better."
    ),
    worth="what it costs",
    mean="average cost",
    worst="costliest",
    earn="cost",
    earned="Cost",
    more=("more", "less"),
    which_is=(", which is costlier", ", which is cheaper"),
    high=("high", "low"),
    above=("above", "below"),
    right=("right", "left"),
    up=("up", "down"),
    limit="floor",
    at_most="at least",
    bound_title="How little could any strategy cost?",
    reach="reach",
    add="save",
    add_to="on",
    added="saved on",
    lose="cost",
    added_value=("Saving from building", "The average cost of building nothing, less this one"),
    flexibility=("Saving from flexibility", "The fixed plan's average present cost, less this one"),
    operating="Cost of serving, and penalties",
    cash="costs",
    cash_signs="Income is negative.",
    net_cash="Net cost",
    present="Present cost",
    metrics={
        "enpv": ("Average present cost", "Discounted cost, averaged over all the futures"),
        "min": ("Costliest future", "The highest present cost seen"),
        "p5": ("Costly future (P95)", "5% of futures cost more than this"),
        "p95": ("Cheap future (P5)", "5% of futures cost less than this"),
        "max": ("Cheapest future", "The lowest present cost seen"),
        "var": ("Edge of the costliest {tail} (VaR)", "{tail} of futures cost this or more"),
        "cvar": ("Average of the costliest {tail} (CVaR)", "What to expect if it goes badly"),
    },
    columns={
        "objective": "Objective",
        "min": "Costliest future",
        "cvar": "CVaR",
        "p5": "P95",
        "enpv": "Average present cost",
        "p95": "P5",
        "max": "Cheapest future",
    },
)

VOCABULARIES = {"npv": NPV, "cost": COST}


def vocabulary(problem: Problem) -> Vocabulary:
    return VOCABULARIES[problem.labels.goal]
