"""What a method supports. An input that it does not name is one that it cannot take.

So a new input cannot make a false "optimal" or a false bound: until a method has been taught it and
says so here, ``auto`` passes the method over, and asking for it by name is refused.
"""

from dataclasses import dataclass

from mcep_xl.model.errors import InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed

BASIC_INPUTS = frozenset({
    "facilities", "customers", "name", "periods", "discount_factor", "days_per_period",
    "margins", "penalty", "penalties", "weights", "margin_escalation", "penalty_escalation",
    "module_size", "max_modules", "existing_modules", "lead_time",
    "module_cost", "scale_exponent", "fixed_charge", "cost_curve", "cost_escalation",
    "site_cost", "upkeep", "salvage",
    "demand", "growth", "volatility", "growth_uncertainty", "demand_model", "correlation",
    "forecast", "training_paths", "test_paths",
})  # fmt: skip
"""Those that every method takes, because they reach it only through futures, gains and costs."""


@dataclass(frozen=True)
class Support:
    """``method`` is its name in a sentence, and ``inputs`` those it takes beyond the basic ones."""

    method: str
    inputs: frozenset[str] = frozenset()

    def lacks(self, problem: Problem) -> list[str]:
        return sorted(problem.inputs_in_use() - BASIC_INPUTS - self.inputs)

    def covers(self, problem: Problem) -> bool:
        return not self.lacks(problem)

    def require(self, problem: Problem, remedy: str = 'Set the method to "auto".') -> None:
        """Raise ``InputError`` if the problem uses an input that the method cannot take."""
        if lacking := [name.replace("_", " ") for name in self.lacks(problem)]:
            method = self.method[0].upper() + self.method[1:]
            raise InputError(f"{method} cannot take this model's {listed(lacking)}. {remedy}")
