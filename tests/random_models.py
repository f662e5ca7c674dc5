"""Seeded tiny problems with any choice of the optional inputs turned on."""

from dataclasses import replace

import numpy as np

from mcep_xl.model.network import CostPoint, Limit, OtherCash, Price, Season
from mcep_xl.model.settings import LIMIT_COUNTS
from tests.problems import tiny_problem

PATHS = 4


def random_model(seed, inputs=None, *, sampled=False, periods=3, most=2, sites=2, **settings):
    """A problem with the ``inputs`` named in ``INPUTS``, or with all of them.

    Its training paths are a tree, in which pairs of futures agree until the last period. With
    ``sampled`` it lists no paths, and so has no probabilities.
    """
    problem = tiny_problem(seed, plant=True, periods=periods, most=most, sites=sites, **settings)
    problem = replace(problem, days_per_period=1.0 + seed % 2)
    if not sampled:
        start = problem.customer_column("demand")
        paths = _tree(np.random.default_rng([seed, 99]), periods, 0.7, 1.5, len(start))
        problem = replace(problem, training_paths=start * paths.cumprod(axis=1))
    for number, (name, change) in enumerate(_CHANGES.items()):
        if inputs is None or name in inputs:
            problem = replace(problem, **change(problem, np.random.default_rng([seed, number])))
    return problem


def some_inputs(seed, among=None):
    """About half of them."""
    random = np.random.default_rng([seed, 98])
    return [name for name in among or INPUTS if random.random() < 0.5]


def all_but(*names):
    return [name for name in INPUTS if name not in names]


def _tree(random, periods, low, high, *more):
    values = random.uniform(low, high, (PATHS, periods, *more))
    values[1::2, :-1] = values[::2, :-1]
    return values


def _at_sites(problem, draw):
    return {"facilities": [replace(site, **draw()) for site in problem.facilities]}


def _probabilities(problem, random):
    if problem.training_paths is None:
        return {}
    return {"training_probabilities": random.dirichlet(np.full(PATHS, 2.0))}


def _reversion(problem, random):
    return {"customers": [replace(c, reversion=random.uniform(0.1, 1)) for c in problem.customers]}


def _prices(problem, random):
    law = {"volatility": 0.3, "reversion": random.uniform(0, 1), "demand_correlation": 0.4}
    prices = [
        Price("Fuel", -random.uniform(2, 8), facility="F1", **law),
        Price("Fuel", -random.uniform(0, 2), customer="C2"),
        Price("Fee", random.uniform(1, 5), customer="C1", volatility=0.2),
    ]
    if problem.training_paths is None:
        return {"prices": prices}
    columns = {name: _tree(random, problem.periods, 0.3, 1.9) for name in ("Fuel", "Fee")}
    return {"prices": prices, "training_prices": columns}


def _availability(problem, random):
    changes = _at_sites(problem, lambda: {"availability": random.uniform(0.7, 1.0)})
    if problem.training_paths is not None:
        changes["training_availability"] = {"F1": _tree(random, problem.periods, 0.5, 1.0)}
    return changes


def _seasons(problem, random):
    share, peak = random.uniform(0.2, 0.6), random.uniform(0.6, 1.6, len(problem.customers))
    return {"seasons": [Season("Peak", share, tuple(peak)), Season("Rest", 1 - share)]}


def _lives(problem, random):
    def life():
        return None if random.random() < 0.25 else int(random.integers(1, problem.periods + 1))

    return _at_sites(problem, lambda: {"life": life(), "remaining_life": life()})


def _payment_delay(problem, random):
    return _at_sites(problem, lambda: {"payment_delay": int(random.integers(0, 3))})


def _total_basis(problem, random):
    steps = random.uniform(15, 70, problem.facilities[0].max_modules).cumsum()
    curve = [CostPoint(k, cost, "F1") for k, cost in enumerate(steps, start=1)]
    return {"cost_basis": "total", "cost_curve": curve}


def _other_cash(problem, random):
    times = [0, *random.integers(1, problem.periods + 1, 3).tolist()]
    return {"other_cash": [OtherCash(time, random.uniform(-40, 25)) for time in times]}


def _tax(problem, random):
    return {
        "tax_rate": random.uniform(0.1, 0.5),
        "depreciation_periods": int(random.integers(1, 5)),
    }


def _loss_relief(problem, random):
    return _tax(problem, random) | {"loss_relief": str(random.choice(["carry", "none"]))}


def _limits(problem, random):
    sizes = {"capital": (60, 220), "modules": (1, 4), "capacity": (10, 40)}
    limits = []
    for counts in random.choice(LIMIT_COUNTS, 2, replace=False).tolist():
        start = int(random.integers(0, 2))
        limit = Limit(
            counts.title(),
            counts,
            float(random.integers(*sizes.get(counts, (1, 3)))),
            facilities=("F1",) if random.random() < 0.25 else (),
            start=start,
            end=None if random.random() < 0.6 else int(random.integers(start, problem.periods + 1)),
            each_period=bool(random.random() < 0.3),
        )
        limits.append(limit)
    return {"limits": limits}


def _service_level(problem, random):
    """One site can always serve period 1, and a low level is within reach of most models."""
    first, *others = problem.facilities
    margins = np.array(problem.margins)
    margins[:, 0] = np.nan_to_num(margins[:, 0], nan=-5.0)
    margins[-1, -1] = -6.0
    return {
        "service_level": random.uniform(0.25, 0.65),
        "facilities": [replace(first, lead_time=0), *others],
        "margins": margins,
    }


_CHANGES = {
    "probabilities": _probabilities,
    "reversion": _reversion,
    "prices": _prices,
    "availability": _availability,
    "seasons": _seasons,
    "lives": _lives,
    "payment_delay": _payment_delay,
    "total_basis": _total_basis,
    "running_escalation": lambda _, random: {"running_escalation": random.uniform(-0.05, 0.15)},
    "other_cash": _other_cash,
    "cash_timing": lambda _, random: {"cash_timing": str(random.choice(["middle", "start"]))},
    "tax": _tax,
    "loss_relief": _loss_relief,
    "limits": _limits,
    "service_level": _service_level,
}
INPUTS = tuple(_CHANGES)
