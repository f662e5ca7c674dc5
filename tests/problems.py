"""Problems that the tests and benchmarks share."""

from pathlib import Path

import numpy as np
import pytest

from mcep_xl.model.network import CostPoint, Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.model.settings import Settings

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_shared_data = pytest.mark.needs_shared_data
"""Skips a test where the folder is absent: see ``tests/shared_data.py``."""


def case_study(**settings):
    """The waste-to-energy case, typed here apart from the template that it checks."""
    names = ["Sector 1", "Sector 2", "Sector 3", "Sector 4", "Sector 5"]
    return Problem(
        facilities=[
            Facility(f"Site {n + 1}", 100.0, most, 7e6, 0.9)
            for n, most in enumerate([16, 10, 10, 10, 10])
        ],
        customers=[
            Customer(name, demand, 0.04, 0.16, 77.0)
            for name, demand in zip(names, [498, 518, 293, 460, 382], strict=True)
        ],
        margins=[
            [59.9, 42.9, 30.4, 34.9, 21.9],
            [42.9, 59.9, 40.9, 52.1, 38.9],
            [30.4, 40.9, 59.9, 49.8, 34.4],
            [34.9, 52.1, 49.9, 59.9, 44.4],
            [21.9, 38.9, 34.4, 44.4, 59.9],
        ],
        cost_curve=[CostPoint(k, 7e6 * k**0.9) for k in (1, 2, 4, 8, 16)],
        periods=15,
        discount_factor=0.926,
        days_per_period=365,
        settings=Settings(**settings),
    )


def tiny_problem(seed, *, sites=2, customers=2, periods=3, most=3, plant=False, **settings):
    """A random problem small enough to enumerate. ``plant`` turns on every plant option."""
    random = np.random.default_rng(seed)
    facilities = []
    for site in range(sites):
        extras = {
            "existing_modules": int(random.integers(0, 2)),
            "lead_time": int(random.integers(0, 2)),
            "site_cost": random.uniform(0, 15),
            "upkeep": random.uniform(0, 8),
            "salvage": random.uniform(0, 20),
        }
        facilities.append(
            Facility(
                f"F{site + 1}",
                module_size=float(random.choice([8, 10, 14])),
                max_modules=most,
                module_cost=random.uniform(25, 70),
                scale_exponent=random.uniform(0.7, 1.0),
                fixed_charge=float(random.choice([0, 15])),
                **(extras if plant else {}),
            )
        )
    margins = random.uniform(-1, 6, (customers, sites))
    margins[random.random(margins.shape) < 0.15] = np.nan
    scale = 12 * sites / customers
    return Problem(
        facilities=facilities,
        customers=[
            Customer(f"C{i + 1}", scale * random.uniform(0.5, 1.5), 0.2, 0.35, random.uniform(0, 4))
            for i in range(customers)
        ],
        margins=margins,
        periods=periods,
        discount_factor=0.9,
        margin_escalation=0.03 * plant,
        penalty_escalation=0.05 * plant,
        cost_escalation=0.02 * plant,
        settings=Settings(
            **{"training_scenarios": 4, "test_scenarios": 200, "confidence": 0.7} | settings
        ),
    )
