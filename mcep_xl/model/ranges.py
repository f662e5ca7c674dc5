"""The range of every numeric input. Python's checks and the workbook's fields both read it here.

A range holds every value that has a meaning. A workbook adds size limits and guards against typing
slips, which are its own. A bound that depends on another input, such as a period within the
horizon, is checked where both are known.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Range:
    """The numbers from ``least`` to ``most``.

    Attributes:
        exclusive: the ends that a value may approach but not equal.
        whole: the input is an integer. ``in`` tests only the ends.
        may_be_infinite: infinity is allowed, and stands for "none" or "never".
    """

    least: float = -math.inf
    most: float = math.inf
    exclusive: tuple[float, ...] = ()
    whole: bool = False
    may_be_infinite: bool = False

    def __contains__(self, value: float) -> bool:
        if value in (-math.inf, math.inf) and not self.may_be_infinite:
            return False
        return self.least <= value <= self.most and value not in self.exclusive

    def __str__(self) -> str:
        """In interval notation, such as ``(0, 1]``."""
        opening = "[" if self.least in self else "("
        closing = "]" if self.most in self else ")"
        return f"{opening}{self.least:g}, {self.most:g}{closing}"


_ANY = Range()
_NOT_NEGATIVE = Range(0)
_POSITIVE = Range(0, exclusive=(0,))
_SHARE = Range(0, 1)
_CORRELATION = Range(-1, 1)
_ESCALATION = Range(-1, exclusive=(-1,))
_WHOLE = Range(whole=True)
_WHOLE_FROM_0 = Range(0, whole=True)
_WHOLE_FROM_1 = Range(1, whole=True)

RANGES = {
    # Time and money
    "periods": _WHOLE_FROM_1,
    "discount_rate": _NOT_NEGATIVE,
    "discount_factor": Range(0, 1, exclusive=(0,)),
    "days_per_period": _POSITIVE,
    "margin": _ANY,
    "margin_escalation": _ESCALATION,
    "penalty_escalation": _ESCALATION,
    "cost_escalation": _ESCALATION,
    "running_escalation": _ESCALATION,
    "first_year": _WHOLE,
    "tax_rate": Range(0, 1, exclusive=(1,)),
    "depreciation_periods": _WHOLE_FROM_1,
    "amount": _ANY,
    # Facilities
    "module_size": _POSITIVE,
    "max_modules": _WHOLE_FROM_0,
    "module_cost": _NOT_NEGATIVE,
    "scale_exponent": _NOT_NEGATIVE,
    "fixed_charge": _NOT_NEGATIVE,
    "existing_modules": _WHOLE_FROM_0,
    "lead_time": _WHOLE_FROM_0,
    "site_cost": _NOT_NEGATIVE,
    "upkeep": _NOT_NEGATIVE,
    "salvage": _ANY,
    "availability": _SHARE,
    "life": _WHOLE_FROM_1,
    "remaining_life": _WHOLE_FROM_1,
    "payment_delay": _WHOLE_FROM_0,
    # Customers
    "demand": _NOT_NEGATIVE,
    "growth": Range(-1),
    "volatility": _NOT_NEGATIVE,
    "penalty": _NOT_NEGATIVE,
    "growth_uncertainty": _NOT_NEGATIVE,
    "correlation": _CORRELATION,
    "common_correlation": _CORRELATION,
    "weight": _NOT_NEGATIVE,
    "reversion": _SHARE,
    # Futures and seasons
    "probability": _SHARE,
    "price_index": _NOT_NEGATIVE,
    "demand_correlation": _CORRELATION,
    "share": _SHARE,
    "multiplier": _NOT_NEGATIVE,
    # Constraints
    "service_level": _SHARE,
    "at_most": _NOT_NEGATIVE,
    # Cost curve
    "modules": _NOT_NEGATIVE,
    "cost": _NOT_NEGATIVE,
    # Risk and the solver
    "confidence": Range(0, 1, exclusive=(1,)),
    "mean_weight": _SHARE,
    "training_scenarios": _WHOLE_FROM_1,
    "test_scenarios": _WHOLE_FROM_1,
    "seed": _WHOLE_FROM_0,
    "time_limit": Range(0, may_be_infinite=True),
    "effort": _POSITIVE,
    "format": _WHOLE_FROM_1,
    # Further studies
    "frontier_weights": _SHARE,
    "sensitivity_step": Range(0, 1, exclusive=(0, 1)),
    "held": _WHOLE_FROM_0,
    "ordered": _WHOLE_FROM_0,
    "initial_capacity": _WHOLE_FROM_0,
    "headroom": _WHOLE_FROM_0,
    "trigger": Range(0, whole=True, may_be_infinite=True),
    "history_from": _WHOLE,
    "history_to": _WHOLE,
}
"""By the input's key: the name of its attribute in the model, and of its field in a workbook."""
