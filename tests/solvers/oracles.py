"""Brute force that shares nothing with the exact methods but the simulator."""

import itertools
from dataclasses import replace

import numpy as np

from mcep_xl.model.futures import Futures
from mcep_xl.model.network import CostPoint
from mcep_xl.policies.threshold import targets
from mcep_xl.simulation.cash import simulate
from tests.problems import tiny_problem


def score(problem, npv):
    return problem.settings.risk().objective(npv)


def best_objective(problem, demand, kind):
    """The optimum over every threshold rule or fixed plan."""
    histories = rule_histories if kind == "threshold" else plan_histories
    options = [histories(problem, demand, site) for site in range(len(problem.facilities))]
    joint = np.array(list(itertools.product(*options))).transpose(0, 2, 3, 1)
    repeated = np.tile(demand, (len(joint), 1, 1))
    npv = simulate(problem, joint.reshape(-1, *joint.shape[2:]), Futures(repeated))
    return max(score(problem, row) for row in npv.reshape(len(joint), -1))


def plan_histories(problem, demand, site):
    facility = problem.facilities[site]
    levels = range(facility.existing_modules, facility.max_modules + 1)
    plans = itertools.combinations_with_replacement(levels, problem.periods + 1)
    return [[plan] * len(demand) for plan in plans]


def rule_histories(problem, demand, site):
    facility, paths = problem.facilities[site], targets(problem, demand)[..., site].tolist()
    most = facility.max_modules

    def follow(held, headroom, triggers, path):
        yield held
        for target, trigger in zip(path, triggers, strict=True):
            if target - held >= trigger and target + headroom <= most:
                held = target + headroom
            yield held

    rules = itertools.product(
        range(facility.existing_modules, most + 1),
        range(most + 1),
        itertools.product([*range(most + 1), np.inf], repeat=problem.periods),
    )
    return sorted({tuple(tuple(follow(*rule, path)) for path in paths) for rule in rules})


def awkward_problem(seed, **settings):
    """A tiny problem with any cost table, long lead times, rich salvage and odd risk settings."""
    random = np.random.default_rng([seed, 1])
    shape = {"sites": int(random.integers(1, 3)), "periods": int(random.integers(1, 4))}
    risk = {
        "mean_weight": float(random.choice([0, 0.4, 1])),
        "confidence": float(random.choice([0, 0.5, 0.7, 0.95])),
        "training_scenarios": int(random.choice([1, 3, 5])),
    }
    problem = tiny_problem(seed, plant=True, **shape, **risk | settings)
    facilities = []
    for facility in problem.facilities:
        most = int(random.choice([0, 1, 2, 3, 3, 3, 3]))
        facilities.append(
            replace(
                facility,
                max_modules=most,
                existing_modules=int(random.integers(0, most + 1) * random.integers(2)),
                lead_time=int(random.choice([0, 0, 0, 1, 2, 5])),
                salvage=float(random.choice([-10, 0, 20, 70])),
                scale_exponent=float(random.choice([0.6, 1, 1.5])),
            )
        )
    jagged = [
        CostPoint(modules, random.uniform(0, 120), "F1", time)
        for modules in (1, 2, 3)
        for time in range(problem.periods + 1)
    ]
    return replace(problem, facilities=facilities, cost_curve=jagged * int(random.integers(2)))


def varied_problem(seed):
    """Plain, with every plant option, or awkward, by turns."""
    if seed % 3 == 2:
        return awkward_problem(seed)
    return tiny_problem(seed, plant=seed % 3 == 1, mean_weight=(0, 0.5, 0.9, 1)[seed % 4])


def lopsided_problem(seed):
    """A tiny problem whose amounts span many powers of ten, each customer and site on its own."""
    random, problem = np.random.default_rng([seed, 2]), varied_problem(seed)
    customers, sites = problem.margins.shape

    def factors(count, low, high, chance):
        drawn = 10 ** random.uniform(low, high, count if random.integers(2) else 1)
        return np.broadcast_to(drawn if random.random() < chance else 1.0, count)

    (money,), (volume,) = factors(1, -9, 9, 0.5), factors(1, -6, 6, 0.5)
    penalties, demands = factors(customers, 3, 15, 0.75), factors(customers, -7, 7, 0.2)
    sizes, prices = factors(sites, -7, 7, 0.2), factors(sites, -8, 8, 0.2)
    margins = problem.margins * factors(customers, -8, 8, 0.2)[:, None]
    slack = random.choice([0.3, 1])
    costs = ("module_cost", "fixed_charge", "site_cost", "upkeep", "salvage")
    return replace(
        problem,
        facilities=[
            replace(
                facility,
                module_size=facility.module_size * volume * size,
                **{name: getattr(facility, name) * money * price for name in costs},
            )
            for facility, size, price in zip(problem.facilities, sizes, prices, strict=True)
        ],
        customers=[
            replace(
                customer,
                demand=customer.demand * volume * demand * slack,
                penalty=customer.penalty * penalty * money / volume,
            )
            for customer, demand, penalty in zip(problem.customers, demands, penalties, strict=True)
        ],
        margins=margins * money / volume,
        cost_curve=[replace(p, cost=p.cost * money * prices[0]) for p in problem.cost_curve],
    )
