"""The same problem under other demand, and scoring such variants on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.cash import cash_flows, total_demand
from mcep_xl.simulation.paths import FutureSource, for_reporting, path_counts, weighting_of
from mcep_xl.simulation.service import shares
from mcep_xl.studies.common.scoring import batches


class Trial(NamedTuple):
    """Policies made for the problem ``designed_for``, to be run in the world of ``problem``."""

    problem: Problem
    policies: Mapping[str, Policy]
    designed_for: Problem


class Scores(NamedTuple):
    """A policy's NPVs (S,), and under a service level the share served in its worst period."""

    npv: Floats
    service: float | None


def score_trials(trials: Sequence[Trial], control: Control) -> list[dict[str, Scores]]:
    """Each trial's scores on its own test paths, which all come from the same random shocks.

    If time is short, the first trial settles how many of the paths every trial gets.
    """
    count = path_counts(trials[0].problem)[1]
    results = []
    for index, trial in enumerate(trials):
        step = control.part(index / len(trials), (index + 1) / len(trials))
        if index == 0:
            step = step.within(0.7 * control.seconds_left() / len(trials))
        futures = for_reporting(trial.problem.with_settings(test_scenarios=count))
        futures = futures if len(futures) == count else futures[:count]
        results.append(_run(trial, futures, step))
        count = min(len(npv) for npv, _, _ in results[-1].values())
    mean = weighting_of(trials[0].problem).mean

    def scores(npv: Floats, served: Floats, demand: Floats) -> Scores:
        if not served.size:
            return Scores(npv[:count], None)
        return Scores(npv[:count], float(shares(mean(served[:count]), mean(demand[:count])).min()))

    return [{name: scores(*arrays) for name, arrays in result.items()} for result in results]


def _run(trial: Trial, futures: FutureSource, control: Control) -> dict[str, list[Floats]]:
    """Each policy's NPVs (S,), then the demand served and all demand, (S, T) or else (S, 0)."""
    problem, policies, designed_for = trial
    parts: dict[str, list[tuple[Floats, ...]]] = {name: [] for name in policies}
    for batch in batches(problem, futures, control, "Testing the policies"):
        seen = _as_seen(trial, batch)
        for name, policy in policies.items():
            flows = cash_flows(problem, policy.capacities(designed_for, seen), batch)
            demand = total_demand(problem, batch) if flows.served.size else flows.served
            parts[name].append((flows.npv, flows.served, demand))
    return {name: [*map(np.concatenate, zip(*rows, strict=True))] for name, rows in parts.items()}


def _as_seen(trial: Trial, futures: Futures) -> Futures:
    """With each price index measured from the level that the policies were designed for."""
    if futures.prices is None:
        return futures
    both = (trial.problem, trial.designed_for)
    levels = (np.abs(problem.economics.price_amounts).sum(axis=(1, 2)) for problem in both)
    return replace(futures, prices=futures.prices * _ratio(*levels))


def growth_of(problem: Problem) -> Floats:
    """(I,) growth per period: as typed, or the compound rate of the forecast or the test paths."""
    own = problem.own_test
    series = problem.forecast if own is None else own.weighting.mean(own.demand)
    if series is None:
        return problem.customer_column("growth")
    if problem.periods == 1:
        series = np.vstack([problem.customer_column("demand"), series])
    return np.array([_compound_rate(values) for values in series.T])


def volatility_of(problem: Problem) -> Floats:
    """(I,) as typed, or the root mean square of the test paths' steps about their mean path."""
    own = problem.own_test
    if own is None:
        return problem.customer_column("volatility")
    relative = _ratio(own.demand, own.weighting.mean(own.demand))
    before = np.concatenate([np.ones_like(relative[:, :1]), relative[:, :-1]], axis=1)
    measured = np.sqrt(own.weighting.mean((_ratio(relative, before) - 1) ** 2).mean(axis=0))
    return np.where(measured > 1e-12, measured, 0.0)


def with_demand(
    problem: Problem,
    *,
    level: float = 1.0,
    growth: Floats | None = None,
    volatility: Floats | None = None,
) -> Problem:
    """All demand times ``level``, with each customer's growth and volatility (I,) as given.

    A forecast keeps its shape, and is tilted to the new compound rate. The user's own paths are
    tilted likewise, and spread or narrowed about their mean path in step with the volatility.
    """
    old_growth, old_volatility = growth_of(problem), volatility_of(problem)
    growth = old_growth if growth is None else growth
    volatility = old_volatility if volatility is None else volatility
    tilt, power = _ratio(1 + growth, 1 + old_growth), _ratio(volatility, old_volatility)
    if problem.own_test is not None:
        growth = (1 + problem.customer_column("growth")) * tilt - 1
        volatility = problem.customer_column("volatility") * power
    customers = [
        replace(customer, demand=level * customer.demand, growth=rate, volatility=swing)
        for customer, rate, swing in zip(problem.customers, growth, volatility, strict=True)
    ]
    scale = level * tilt ** np.arange(1, problem.periods + 1)[:, None]

    def moved(own: Futures | None) -> Floats | None:
        return None if own is None else scale * spread(own.demand, power, own.weighting)

    training = moved(problem.own_training)
    test = None if problem.test_paths is None else moved(problem.own_test)
    forecast = None if problem.forecast is None else scale * problem.forecast
    return replace(
        problem, customers=customers, forecast=forecast, training_paths=training, test_paths=test
    )


def demand_notes(problem: Problem) -> tuple[str, ...]:
    """How other growth and volatility are applied, where the model does not simply state them."""
    if problem.own_test is not None:
        return (
            "Growth and volatility are measured from your own futures. Other growth tilts "
            "every future to that compound rate. Other volatility spreads or narrows them "
            "about their average, so it cannot move a customer who is the same in all.",
        )
    if problem.forecast is not None:
        return (
            "Growth here is the compound rate of your forecast from its first period to its "
            "last. Other growth tilts the forecast to that rate, and keeps its shape.",
        )
    return ()


def _compound_rate(values: Floats) -> float:
    (active,) = np.nonzero(values)
    if len(active) < 2:
        return 0.0
    return float((values[active[-1]] / values[active[0]]) ** (1 / (active[-1] - active[0])) - 1)


def spread(paths: Floats, power: Floats | float, weighting: Weighting) -> Floats:
    """Raise each path's ratio to the mean path to a power, keeping the mean path."""
    mean = weighting.mean(paths)
    relative = _ratio(paths, paths.max(axis=0)) ** power
    return np.where(power == 1, paths, mean * _ratio(relative, weighting.mean(relative)))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """1 where the bottom is 0."""
    return np.divide(top, bottom, out=np.ones(top.shape), where=bottom > 0)
