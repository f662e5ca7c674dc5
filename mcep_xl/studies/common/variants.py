"""The same problem under other demand, and scoring such variants on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import for_reporting, path_counts
from mcep_xl.studies.common.scoring import score


class Trial(NamedTuple):
    """Policies made for the problem ``designed_for``, to be run in the world of ``problem``."""

    problem: Problem
    policies: Mapping[str, Policy]
    designed_for: Problem


def score_trials(trials: Sequence[Trial], control: Control) -> list[dict[str, Floats]]:
    """Each trial's NPVs on its own test paths, which all come from the same random shocks.

    If time is short, the first trial settles how many of the paths every trial gets.
    """
    count = path_counts(trials[0].problem)[1]
    results = []
    for index, (problem, policies, designed_for) in enumerate(trials):
        step = control.part(index / len(trials), (index + 1) / len(trials))
        if index == 0:
            step = step.within(0.7 * control.seconds_left() / len(trials))
        futures = for_reporting(problem.with_settings(test_scenarios=count))
        futures = futures if len(futures) == count else futures[:count]
        results.append(score(problem, policies, futures, step, designed_for))
        count = min(map(len, results[-1].values()))
    return [{name: npv[:count] for name, npv in result.items()} for result in results]


def growth_of(problem: Problem) -> Floats:
    """(I,) growth per period: as typed, or the compound rate of the forecast or the test paths."""
    series = problem.forecast if problem.test_paths is None else problem.test_paths.mean(axis=0)
    if series is None:
        return problem.customer_column("growth")
    if problem.periods == 1:
        series = np.vstack([problem.customer_column("demand"), series])
    return np.array([_compound_rate(values) for values in series.T])


def volatility_of(problem: Problem) -> Floats:
    """(I,) as typed, or the root mean square of the test paths' steps about their mean path."""
    paths = problem.test_paths
    if paths is None:
        return problem.customer_column("volatility")
    relative = _ratio(paths, paths.mean(axis=0))
    before = np.concatenate([np.ones_like(relative[:, :1]), relative[:, :-1]], axis=1)
    measured = np.sqrt(((_ratio(relative, before) - 1) ** 2).mean(axis=(0, 1)))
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
    tilt, spread = _ratio(1 + growth, 1 + old_growth), _ratio(volatility, old_volatility)
    if problem.test_paths is not None:
        growth = (1 + problem.customer_column("growth")) * tilt - 1
        volatility = problem.customer_column("volatility") * spread
    customers = [
        replace(customer, demand=level * customer.demand, growth=rate, volatility=swing)
        for customer, rate, swing in zip(problem.customers, growth, volatility, strict=True)
    ]
    scale = level * tilt ** np.arange(1, problem.periods + 1)[:, None]
    training, test = (
        None if paths is None else scale * _spread(paths, spread)
        for paths in (problem.training_paths, problem.test_paths)
    )
    forecast = None if problem.forecast is None else scale * problem.forecast
    return replace(
        problem, customers=customers, forecast=forecast, training_paths=training, test_paths=test
    )


def demand_notes(problem: Problem) -> tuple[str, ...]:
    """How other growth and volatility are applied, where the model does not simply state them."""
    if problem.test_paths is not None:
        return (
            "Growth and volatility are measured from your own test paths. Other growth tilts "
            "every path to that compound rate. Other volatility spreads or narrows the paths "
            "about their average, so it cannot move a customer whose paths are all alike.",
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


def _spread(paths: Floats, power: Floats) -> Floats:
    """Raise each path's ratio to the mean path to a power (I,), keeping the mean path."""
    mean = paths.mean(axis=0)
    relative = _ratio(paths, paths.max(axis=0)) ** power
    return np.where(power == 1, paths, mean * _ratio(relative, relative.mean(axis=0)))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """1 where the bottom is 0."""
    return np.divide(top, bottom, out=np.ones(top.shape), where=bottom > 0)
