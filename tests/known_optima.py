"""Generated models whose best policy is known from a dynamic programme over one site's demand.

Networks reduce to such sites: they are unconnected, or one site is at least as good as the rest.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from mcep_xl import Customer, Facility, Limit, Price, Problem, Settings, bound, solve
from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.simulation.cash import item_cash, simulate
from mcep_xl.simulation.paths import reporting_futures

FAMILIES = (
    "One site",
    "One site, a lead time and existing plant",
    "One site, a large penalty",
    "One site, a limit on modules a period",
    "One site, a limit on its orders",
    "One site, a volatile price",
    "Two unlike regions",
    "Three candidate sites",
)
_LEVELS, _PRICES, _REACH = 241, 41, 6.0


def _forecast(random, periods):
    t, size = np.arange(1, periods + 1) / periods, random.uniform(600, 1500)
    shapes = [
        np.exp(random.uniform(0.2, 1.0) * (t - 1)),
        np.clip((t - random.uniform(0.15, 0.4)) * 2.5, 0, 1),
        1 / (1 + np.exp(-random.uniform(7, 12) * (t - 0.45))),
        0.15 + 0.85 * np.exp(-(((t - random.uniform(0.35, 0.6)) / 0.25) ** 2)),
        (0.5 + 0.5 * t) * np.where(np.abs(t - 0.4) < 0.1, 0.4, 1.0),
    ]
    return size * shapes[random.integers(len(shapes))][:, None]


def one_site(family, seed, periods=None):
    random = np.random.default_rng(seed)
    periods = periods or int(random.integers(8, 15))
    site = Facility("Works", 100.0, 36, random.uniform(3e6, 6e6), random.uniform(0.75, 1.0))
    site = replace(site, fixed_charge=float(random.choice([0, 5e5, 3e6])))
    town = Customer(
        "Town", 500.0, 0.0, random.uniform(0.08, 0.2), float(random.choice([0, 20, 60]))
    )
    further = {}
    if "lead time" in family:
        plant = {"existing_modules": int(random.integers(1, 5)), "upkeep": 1e5, "salvage": 8e5}
        site = replace(site, lead_time=int(random.integers(1, 3)), **plant)
    elif "penalty" in family:
        site, town = (
            replace(site, max_modules=70),
            replace(town, penalty=10 ** random.uniform(3, 5)),
        )
        town = replace(town, volatility=min(town.volatility, 0.12))
    elif "modules a period" in family:
        further["limits"] = [
            Limit("Rate", "modules", int(random.integers(2, 4)), (), 1, None, True)
        ]
    elif "orders" in family:
        further["limits"] = [Limit("Works", "orders", int(random.integers(1, 3)), start=1)]
    elif "price" in family:
        further["prices"] = [Price("Fee", 40.0, volatility=random.uniform(0.1, 0.25))]
    return Problem(
        facilities=[site],
        customers=[town],
        margins=[[random.uniform(35, 55)]],
        periods=periods,
        discount_factor=0.92,
        days_per_period=365,
        demand_model="lognormal",
        forecast=_forecast(random, periods),
        settings=Settings(mean_weight=1.0, seed=seed),
        **further,
    )


def model(family, seed):
    """The problem, and the one-site problems whose optima add up to its own."""
    first = one_site(family, seed)
    (site,), (town,) = first.facilities, first.customers
    if "regions" in family:
        other = one_site("lead time", seed + 10**6, first.periods)
        (far,), (village,) = other.facilities, other.customers
        other = replace(
            other,
            facilities=[replace(far, name="Far works", module_size=2.0)],
            customers=[replace(village, name="Village", penalty=50 * village.penalty)],
            margins=50 * other.margins,
            forecast=other.forecast / 50,
        )
        both = replace(
            first,
            facilities=[site, *other.facilities],
            customers=[town, *other.customers],
            margins=[[first.margins[0, 0], np.nan], [np.nan, other.margins[0, 0]]],
            forecast=np.hstack([first.forecast, other.forecast]),
        )
        return both, [first, other]
    if "candidate" in family:
        # Economies of scale and a site cost make one site best, though each is nearest to a third.
        site = replace(site, site_cost=2e6, max_modules=60)
        first = replace(first, facilities=[site])
        three = replace(
            first,
            facilities=[replace(site, name=f"Site {n}") for n in range(3)],
            customers=[replace(town, name=f"Town {n}") for n in range(3)],
            margins=first.margins + 0.03 * np.eye(3) - 0.01,
            forecast=np.tile(first.forecast / 3, 3),
            correlation=1.0,
        )
        return three, [first]
    return first, [first]


def _walk(volatility, periods, points):
    """Levels of a lognormal walk with mean 1, and the chances of moving between them."""
    if not volatility:
        return np.ones(1), np.ones((1, 1))
    logs = np.linspace(-1, 1, points) * _REACH * volatility * np.sqrt(periods)
    edges = ((logs[1:] + logs[:-1]) / 2 - logs[:, None]) / volatility + volatility / 2
    return np.exp(logs), np.diff(ndtr(edges), axis=1, prepend=0.0, append=1.0)


def best_capacities(problem, demand_levels, price_levels):
    """(S, T + 1, 1) under the best policy, for the levels (S, T) of demand and the price."""
    (site,), (town,), periods = problem.facilities, problem.customers, problem.periods
    volatility = problem.prices[0].volatility if problem.prices else 0.0
    demands, demand_moves = _walk(town.volatility, periods, _LEVELS)
    prices, price_moves = _walk(volatility, periods, _PRICES)
    held, gamma = np.arange(site.max_modules + 1), problem.discount_factor
    added = held - held[:, None]
    cost = site.fixed_charge + site.module_cost * np.abs(added) ** site.scale_exponent
    cost = np.select([added > 0, added < 0], [cost, np.inf])
    limit = problem.limits[0] if problem.limits else Limit("", "modules", np.inf)
    counted = limit.counts == "orders"
    margin = problem.margins[0, 0] + sum(row.amount for row in problem.prices) * (prices - 1)

    def expected(values):
        return gamma * np.tensordot(demand_moves, price_moves @ values, 1)

    worth = np.zeros(
        (1 + int(limit.at_most) if counted else 1, len(demands), len(prices), len(held))
    )
    worth, choices = worth + site.salvage * held, []
    for time in range(periods, -1, -1):
        if (serves := time + site.lead_time) < periods:
            wanted = (problem.forecast[serves, 0] * demands)[:, None, None]
            gain = np.maximum(margin + town.penalty, 0.0)[:, None] * problem.days_per_period
            profit = gain * np.minimum(wanted, held * site.module_size)
            profit = profit - site.site_cost * (held > 0) - site.upkeep * held
            for _ in range(site.lead_time + 1):
                profit = expected(profit)
            worth = worth + profit
        if time and not problem.forecast[:time].any():
            # No demand has been seen yet, so no policy can know its level.
            chances = np.linalg.matrix_power(demand_moves, time)[len(demands) // 2]
            worth = np.einsum("d,odpk->opk", chances, worth)[:, None] + 0 * worth
        ordering = worth
        if counted and time:
            ordering = np.concatenate([np.full_like(worth[:1], -np.inf), worth[:-1]])
        value, choice = worth.copy(), np.broadcast_to(held, worth.shape).astype(np.int8)
        for count in range(
            1, len(held) if counted or not time else int(min(limit.at_most + 1, len(held)))
        ):
            offer = ordering[..., count:] - cost[0, count]
            better = offer > value[..., :-count]
            value[..., :-count][better] = offer[better]
            choice[..., :-count] = np.where(better, held[count:], choice[..., :-count])
        choices.insert(0, choice)
        worth = np.array([expected(values) for values in value])

    def nearest(grid, levels):
        return np.searchsorted(
            np.sqrt(grid[1:] * grid[:-1]), np.pad(levels, ((0, 0), (1, 0)), constant_values=1)
        )

    at, price = nearest(demands, demand_levels), nearest(prices, price_levels)
    path, left = [np.full(len(at), site.existing_modules)], np.full(len(at), len(worth) - 1)
    for time, choice in enumerate(choices):
        path.append(choice[left, at[:, time], price[:, time], path[-1]].astype(int))
        left = left - (counted and time > 0) * (path[-1] > path[-2])
    return np.array(path[1:], np.int32).T[:, :, None]


def loss_of(family, seed, paths=40_000, **settings):
    """What the recommended policy gives up, as a share of the best policy's capital."""
    problem, parts = model(family, seed)
    policy, random = (
        solve(problem.with_settings(**settings)).best.policy,
        np.random.default_rng([seed, 7]),
    )
    shocks, chances = random.standard_normal((len(parts) + 1, paths, problem.periods)), None
    if "penalty" in family:
        # Rare surges decide, so half the futures get one, and all are weighted to undo that.
        shocks[0, np.arange(0, paths, 2), random.integers(0, problem.periods, paths // 2)] += 3
        chances = 1 / (1 + np.exp(3 * shocks[0] - 4.5).mean(axis=1))
    weighting = Weighting(None if chances is None else chances / chances.sum())

    def levels(volatility, normal):
        return np.exp(np.cumsum(volatility * normal - volatility**2 / 2, axis=1))

    index = levels(problem.prices[0].volatility if problem.prices else 0.0, shocks[-1])
    prices, best, capital, demands = index[..., None] if problem.prices else None, 0.0, 0.0, []
    for part, normal in zip(parts, shocks, strict=False):
        walk = levels(part.customers[0].volatility, normal)
        demands.append(walk[..., None] * part.forecast)
        held = best_capacities(part, walk, index)
        best += weighting.mean(simulate(part, held, Futures(demands[-1], prices=prices)))
        capital -= weighting.mean(item_cash(part, "capital", held)).sum()
    demand = (
        np.tile(demands[0] / 3, 3) if "candidate" in family else np.concatenate(demands, axis=2)
    )
    found = weighting.mean(policy.npv(problem, Futures(demand, prices=prices)))
    return (best - found) / max(capital, problem.facilities[0].module_cost)


def gap_of(family, seed):
    """The bound's lead over the recommended policy, as a share of that policy's capital."""
    problem, _ = model(family, seed)
    result = bound(problem)
    policy = result.choice.policies[result.choice.recommended]
    held = policy.capacities(problem, reporting_futures(problem))
    capital = -item_cash(problem, "capital", held).sum(axis=1).mean()
    return result.upper_bound.gap / max(capital, problem.facilities[0].module_cost)
