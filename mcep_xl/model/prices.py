"""The law of the price indexes, and what each does to the margins."""

from typing import TYPE_CHECKING

import numpy as np

from mcep_xl.model.arrays import Floats

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

LAW_KEYS = ("volatility", "reversion", "demand_correlation")


def price_column(problem: "Problem", key: str) -> Floats:
    """(P,) one of ``LAW_KEYS`` for each price, from whichever of its rows gives it."""
    given = {row.name: getattr(row, key) for row in problem.prices if getattr(row, key)}
    return np.array([given.get(name, 0.0) for name in problem.price_names], dtype=float)


def price_amounts(problem: "Problem") -> Floats:
    """(P, I, N) the part of each route's margin that is each price, before escalation."""
    customers, sites = problem.customer_names, problem.facility_names
    amounts = np.zeros((len(problem.price_names), len(customers), len(sites)))
    for row in problem.prices:
        customer = slice(None) if row.customer is None else customers.index(row.customer)
        site = slice(None) if row.facility is None else sites.index(row.facility)
        amounts[problem.price_names.index(row.name), customer, site] += row.amount
    return amounts


def log_changes(problem: "Problem", shocks: Floats, demand_shocks: Floats | None) -> Floats:
    """(S, T, P) the ``volatility * z`` of ``price_paths``."""
    if demand_shocks is not None:
        link = price_column(problem, "demand_correlation")
        shocks = link * demand_shocks[:, :, None] + np.sqrt(1.0 - link**2) * shocks
    return price_column(problem, "volatility") * shocks


def price_paths(problem: "Problem", shocks: Floats, demand_shocks: Floats | None = None) -> Floats:
    """(S, T, P) indexes from independent standard normal shocks (S, T, P).

    Each period the logarithm keeps ``1 - reversion`` of its distance from its mean, and gains
    ``volatility * z``. The mean is minus half the variance, so the index has mean 1.
    ``demand_shocks`` (S, T) are standard normal, and z has the demand correlation with them.
    """
    volatility, reversion = price_column(problem, "volatility"), price_column(problem, "reversion")
    logs = log_changes(problem, shocks, demand_shocks)
    variance = np.tile(volatility**2, (problem.periods, 1))
    for t in range(1, problem.periods):
        logs[:, t] += (1.0 - reversion) * logs[:, t - 1]
        variance[t] += (1.0 - reversion) ** 2 * variance[t - 1]
    return np.exp(logs - variance / 2)
