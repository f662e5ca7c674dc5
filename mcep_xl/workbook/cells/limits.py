"""The largest inputs that are accepted. Past a limit the refusal is quick and names it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    what: str
    most: int
    remedy: str

    def violation(self, count: int) -> str | None:
        """The message for a count beyond the limit."""
        if count <= self.most:
            return None
        return (
            f"the limit on {self.what} is {self.most:,}, and this reaches {count:,}. {self.remedy}"
        )


LARGEST_NUMBER = 1e15

UNZIPPED_BYTES = Limit(
    "a workbook's unzipped size in bytes",
    1_000_000_000,
    "Move other data to another workbook, and delete the unused rows.",
)
CELLS = Limit(
    "cells in a table or a sheet of inputs",
    10_000_000,
    "Move other data to another sheet, and clear any stray cells far from the table.",
)
PERIODS = Limit("periods", 600, "Use longer periods.")
FACILITIES = Limit("facilities", 500, "Leave out the least likely sites.")
CUSTOMERS = Limit("customers", 2_000, "Group neighbouring customers.")
MODULES = Limit("Max modules", 100_000, "Use larger modules.")
SCENARIOS = Limit("futures in a sample", 5_000_000, "Use fewer futures.")
PATH_VALUES = Limit(
    "futures x periods x customers (or facilities, if more)", 150_000_000, "Use fewer futures."
)
ROUTE_VALUES = Limit(
    "periods x customers x facilities", 20_000_000, "Use longer periods, or group customers."
)
COST_VALUES = Limit(
    "periods x facilities x the largest Max modules",
    20_000_000,
    "Use larger modules, or lower Max modules to what could really be built.",
)
LIMITS = (
    UNZIPPED_BYTES,
    CELLS,
    PERIODS,
    FACILITIES,
    CUSTOMERS,
    MODULES,
    SCENARIOS,
    PATH_VALUES,
    ROUTE_VALUES,
    COST_VALUES,
)
