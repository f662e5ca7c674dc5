"""Four published capacity cases, built from arrays."""

import itertools

import numpy as np

from mcep_xl.model.network import CostPoint, Customer, Facility, Limit, OtherCash, Price
from mcep_xl.model.problem import Problem
from mcep_xl.model.settings import Labels, Settings

BUILD_ONCE = Limit("Build once", "orders", 0, start=1)
RISK_NEUTRAL = Settings(mean_weight=1.0, policies=("fixed",))


def certain(demand):
    return {"training_paths": np.reshape(demand, (1, -1, 1)), "training_probabilities": [1.0]}


def lands():
    """The LandS power plants of Louveaux and Smeers, with modules of a third of a unit.

    See Birge and Louveaux, Introduction to Stochastic Programming, chapter 1.
    """
    building, running = [10, 7, 16, 6], [4, 4.5, 3.2, 5.5]
    return Problem(
        facilities=[
            Facility(name, 1 / 3, 36, cost / 3) for name, cost in zip("ABCD", building, strict=True)
        ],
        customers=[Customer(name, 3.0) for name in ("Base", "Middle", "Peak")],
        margins=-np.outer([10, 6, 1], running),
        periods=1,
        discount_factor=1.0,
        training_paths=[[[base, 3, 2]] for base in (3, 5, 7)],
        training_probabilities=[0.3, 0.4, 0.3],
        limits=[Limit("Budget", "capital", 120)],
        service_level=1.0,
        settings=RISK_NEUTRAL,
        labels=Labels(goal="cost"),
    )


def garage():
    """The parking garage of de Neufville, Scholtes and Wang, with certain demand.

    See "Real Options by Spreadsheet: Parking Garage Case Example" (2006). Some inputs are inferred
    from its results. Each level above the second costs a tenth more than the one below.
    """
    levels = 3.2e6 * 1.1 ** np.maximum(np.arange(9) - 1, 0)
    spaces = [
        750,
        893,
        1015,
        1120,
        1210,
        1287,
        1353,
        1410,
        1458,
        1500,
        1536,
        1566,
        1593,
        1615,
        1634,
    ]
    return Problem(
        facilities=[Facility("Garage", 200, 9, 3.2e6, upkeep=400_000)],
        customers=[Customer("Drivers", 750)],
        margins=[[10_000]],
        periods=15,
        discount_factor=1 / 1.12,
        cost_curve=[CostPoint(k, cost) for k, cost in enumerate(levels.cumsum(), start=1)],
        cost_basis="total",
        other_cash=[OtherCash(time, -3.6e6, "Ground lease") for time in range(16)],
        limits=[BUILD_ONCE],
        settings=RISK_NEUTRAL,
        **certain(spaces),
    )


def taxed_plant():
    """Acron's drug plant, a textbook spreadsheet case. The building cost is inferred."""
    growth = np.cumprod([1.0] + [1.15] * 5 + [1.05] * 14)
    return Problem(
        facilities=[Facility("Plant", 1000, 40, 6000, upkeep=1000 / 1.05, payment_delay=1)],
        customers=[Customer("Market", 10_000)],
        margins=[[3 / 1.05]],
        periods=20,
        discount_factor=1 / 1.1,
        margin_escalation=0.05,
        running_escalation=0.05,
        tax_rate=0.4,
        depreciation_periods=5,
        loss_relief="none",
        limits=[BUILD_ONCE],
        settings=RISK_NEUTRAL,
        **certain(10_000 * growth),
    )


def lease():
    """Trips Logistics' warehouse: Chopra and Meindl, Supply Chain Management, chapter 6."""
    steps = list(itertools.product([-1, 1], repeat=2))
    demand = [np.cumprod([1e5, 1 + 0.2 * first, 1 + 0.2 * second]) for first, second in steps]
    price = [np.cumprod([1.0, 1 + 0.1 * first, 1 + 0.1 * second]) for first, second in steps]
    return Problem(
        facilities=[
            Facility("Lease", 1e5, 1, 0.0, upkeep=1e5),
            Facility("Spot", 1e6, 1, 0.0, existing_modules=1),
        ],
        customers=[Customer("Market", 1e5)],
        margins=[[1.22, 1.22 - 1.2]],
        periods=3,
        discount_factor=1 / 1.1,
        cash_timing="start",
        prices=[Price("Spot", -1.2, facility="Spot")],
        training_paths=np.repeat(demand, 4, axis=0)[:, :, None],
        training_prices={"Spot": np.tile(price, (4, 1))},
        training_probabilities=np.full(16, 1 / 16),
        limits=[BUILD_ONCE],
        service_level=1.0,
        settings=RISK_NEUTRAL,
    )


PUBLISHED = {
    lands: ([8, 12, 10, 6], -381.853, 1e-3),
    garage: ([6], 6_238_417, 1),
    taxed_plant: ([21], 159_377.75, 0.01),
    lease: ([1, 1], 38_364, 1),
}
"""The best K0, its ENPV, and the last digit of that figure."""
