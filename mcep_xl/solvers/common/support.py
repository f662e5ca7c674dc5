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
COST_INPUTS = frozenset({
    "payment_delay", "running_escalation", "other_cash", "cash_timing", "cost_basis",
    "tax_rate", "depreciation_periods",
})  # fmt: skip
"""Those that ``OrderCosts`` and the weights on operating profit account for."""
RULE_INPUTS = COST_INPUTS | {"reversion", "training_probabilities", "test_probabilities"}
"""Those under which a threshold rule has only its K0, theta1 and theta2, and is never cut short."""
CONCAVE_INPUTS = RULE_INPUTS | {
    "prices", "training_prices", "test_prices", "seasons",
    "availability", "training_availability", "test_availability",
}  # fmt: skip
"""With these too, a period's profit is concave in capacity, and the sites' costs stay apart."""
PLAN_INPUTS = CONCAVE_INPUTS | {"limits", "life", "remaining_life", "service_level", "loss_relief"}
"""All that bear on a fixed plan."""
WITHOUT_THE_RULE = 'Set the method to "auto", or leave "threshold" out of the policies.'
NO_BOUND = "No bound can be given for it."


def inputs_that_matter(problem: Problem) -> set[str]:
    """Those in use, but for a loss relief with no tax, and lives that outlast the horizon."""
    plant = problem.plant
    has_effect = {
        "loss_relief": problem.tax_rate > 0,
        "life": (plant.stay <= problem.periods).any(),
        "remaining_life": (plant.room > plant.max_modules - plant.existing).any(),
    }
    return {name for name in problem.inputs_in_use() if has_effect.get(name, True)}


@dataclass(frozen=True)
class Support:
    """``method`` is its name in a sentence, and ``inputs`` those it takes beyond the basic ones.

    ``remedy`` ends a refusal.
    """

    method: str
    inputs: frozenset[str] = frozenset()
    remedy: str = 'Set the method to "auto".'

    def lacks(self, problem: Problem) -> list[str]:
        return sorted(inputs_that_matter(problem) - BASIC_INPUTS - self.inputs)

    def covers(self, problem: Problem) -> bool:
        return not self.lacks(problem)

    def require(self, problem: Problem) -> None:
        """Raise ``InputError`` if the problem uses an input that the method cannot take."""
        if lacking := [name.replace("_", " ") for name in self.lacks(problem)]:
            method = self.method[0].upper() + self.method[1:]
            raise InputError(f"{method} cannot take this model's {listed(lacking)}. {self.remedy}")
