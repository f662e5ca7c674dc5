"""The example of a public body: a town must keep its heat network supplied at the least cost.

Every name and figure is invented. A margin here is minus the cost of making and piping a MWh.
"""

import numpy as np

from mcep_xl.model.network import Customer, Facility, Limit, Price, Season
from mcep_xl.model.problem import Problem
from mcep_xl.model.settings import Labels, Settings

_FACILITIES = (
    Facility("Old boiler house", 120, 12, 1.6e6, existing_modules=9, upkeep=60e3, remaining_life=5),
    Facility("River heat pumps", 120, 10, 5.5e6, 0.9, lead_time=1, upkeep=90e3, salvage=2.2e6),
    Facility("Wood-chip plant", 120, 8, 3.6e6, 0.9, lead_time=1, upkeep=110e3, salvage=1.2e6),
)
_CUSTOMERS = (
    Customer("Town centre", 260, 0.015, 0.04, 160),
    Customer("Hospital", 110, 0.02, 0.04, 400),
    Customer("Campus", 120, 0.03, 0.07, 160),
    Customer("New housing", 90, 0.10, 0.12, 160),
)


def problem() -> Problem:
    return Problem(
        facilities=_FACILITIES,
        customers=_CUSTOMERS,
        margins=np.array([[-58, -31, -44], [-59, -34, -45], [-61, -33, -41], [-63, -36, -40]]),
        periods=12,
        discount_factor=1 / 1.04,
        days_per_period=365,
        demand_model="lognormal",
        correlation=0.4,
        service_level=0.98,
        limits=[Limit("Capital budget", "capital", 54e6)],
        prices=[Price("Gas", -48, facility="Old boiler house", volatility=0.25, reversion=0.2)],
        seasons=[
            Season("Winter", 0.25, (1.75, 1.45, 1.75, 1.9)),
            Season("Rest of year", 0.75, (0.75, 0.85, 0.75, 0.7)),
        ],
        settings=Settings(
            training_scenarios=1000, test_scenarios=5000, effort=0.25, sampling="sobol"
        ),
        labels=Labels(
            title="District heating for a town (invented data)",
            currency="EUR",
            demand_unit="MWh a day",
            first_year=2028,
            goal="cost",
        ),
    )
