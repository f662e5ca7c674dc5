"""How a problem is solved and how its results are labelled."""

from dataclasses import dataclass

from mcep_xl.model import demand_models
from mcep_xl.model.futures import EQUAL, Weighting
from mcep_xl.model.risk import RiskMeasure

POLICY_NAMES = ("threshold", "pooled", "fixed")
METHODS = ("auto", "decomposition", "milp")
GOALS = ("npv", "cost")
COST_BASES = ("order", "total")
CASH_TIMINGS = ("end", "middle", "start")
LOSS_RELIEFS = ("now", "carry", "none")
LIMIT_COUNTS = ("capital", "modules", "capacity", "orders", "sites")
SAMPLINGS = ("random", "sobol")
DEMAND_MODELS = tuple(demand_models.DEMAND_MODELS)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The appetite for risk, the sample sizes and the solver's options.

    The objective is ``mean_weight * ENPV + (1 - mean_weight) * CVaR`` (the paper's beta), where
    CVaR averages the worst ``1 - confidence`` (alpha) of the NPVs. ``effort`` multiplies the work
    that the searches may do. ``sampling`` applies to the training paths only.
    """

    confidence: float = 0.95
    mean_weight: float = 0.5
    training_scenarios: int = 4000
    test_scenarios: int = 12000
    seed: int = 1
    policies: tuple[str, ...] = POLICY_NAMES
    method: str = "auto"
    time_limit: float = 300.0
    effort: float = 1.0
    sampling: str = "random"

    def risk(self, weighting: Weighting = EQUAL) -> RiskMeasure:
        """The objective, over futures with this weighting."""
        return RiskMeasure(self.mean_weight, self.confidence, weighting)


@dataclass(frozen=True, kw_only=True)
class Labels:
    """The user's words for the results. ``first_year`` is the calendar year of period 1.

    With a ``goal`` of "cost", results are worded as costs. Every number keeps the sign of an NPV.
    """

    title: str = ""
    currency: str = ""
    demand_unit: str = ""
    first_year: int | None = None
    goal: str = "npv"

    def __post_init__(self) -> None:
        year: object = self.first_year
        if isinstance(year, float) and year.is_integer():
            object.__setattr__(self, "first_year", int(year))

    def period(self, time: int) -> str:
        """A heading for time 0..T: "Now", then the year or the period's number."""
        if time == 0:
            return "Now"
        return str(time if self.first_year is None else self.first_year + time - 1)

    def period_phrase(self, time: int) -> str:
        """Period 1..T inside a sentence: "2031" or "period 5"."""
        return f"period {time}" if self.first_year is None else self.period(time)
