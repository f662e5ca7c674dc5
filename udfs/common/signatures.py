"""The worksheet functions as Excel sees them. ``functions`` has the Python of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_POLICY = {"policy": '"threshold", "pooled" or "fixed". If left out, the recommended one.'}
AFTER_HELP = "Cells that Excel must calculate first, such as inputs that are formulas."


@dataclass(frozen=True)
class Function:
    """The arguments map their names to their help.

    One that ``reads_model`` is volatile, and takes cells to wait for as its last arguments.
    """

    name: str
    purpose: str
    required: Mapping[str, str] = field(default_factory=dict)
    optional: Mapping[str, str] = field(default_factory=dict)
    reads_model: bool = True

    @property
    def usage(self) -> str:
        arguments = [*self.required, *(f"[{name}]" for name in self.optional)]
        return f"{self.name}({', '.join(arguments)})"


FUNCTIONS = (
    Function(
        "MCEP_SOLVE",
        "Solves the model in this workbook, and shows each policy's risk metrics, K0 and theta1.",
    ),
    Function("MCEP_K0", "The modules to hold now (K0), a row for each facility.", optional=_POLICY),
    Function("MCEP_THETA1", "The threshold rule's headroom (theta1), a row for each facility."),
    Function(
        "MCEP_THETA2",
        "The threshold rule's triggers (theta2): facilities down, periods across.",
    ),
    Function(
        "MCEP_METRIC",
        "One measure of a policy's NPV on the test futures.",
        required={
            "metric": '"objective", "enpv", "enpv_error", "min", "p5", "p95", "max", "var", '
            '"cvar" or "loss_chance".'
        },
        optional=_POLICY,
    ),
    Function(
        "MCEP_ADVISE",
        "The modules to order at each facility at the end of a period, and why. Any prices seen "
        "and past orders come from the Today and Past orders tables.",
        required={
            "period": "The period that has just ended, or its calendar year.",
            "held": "The modules held or on order, in the order of the facilities table.",
            "demand": "The demand just seen, in the order of the customers table.",
        },
        optional={"policy": "A policy or one of your proposals. If left out, the chosen one."},
    ),
    Function(
        "MCEP_CVAR",
        "The average of the lowest values in a range: by default, of the worst 5%.",
        required={"values": "Equally likely outcomes, where more is better."},
        optional={"confidence": "0.95, the default, averages the worst 5%."},
        reads_model=False,
    ),
)
