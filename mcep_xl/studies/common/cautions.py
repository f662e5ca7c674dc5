"""Warnings about a model that is valid but probably not what its author meant."""

from collections.abc import Iterable, Iterator

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.demand import is_certain
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.vocabulary import vocabulary
from mcep_xl.model.wording import counted, percent
from mcep_xl.simulation.paths import path_counts
from mcep_xl.studies.common.traps import traps

_LEAST_IN_TAIL = 10


def plant_cautions(problem: Problem, futures: Futures, capacities: Iterable[Ints]) -> Iterator[str]:
    """From some futures and the modules (S, T + 1, N) that each policy holds."""
    plant = problem.plant
    if not plant.room.any():
        yield "Nothing can be built: every facility is already at its Max modules."
    elif problem.service_level is None and not any(plant.orders(held).any() for held in capacities):
        limits = " and the limits" if problem.limits else ""
        yield (
            "Nothing is ever worth building: no policy adds a module in any future. If you did "
            "not expect that, check that costs and margins are in the same currency and scale, "
            f"and check the days per period{limits}."
        )
    mean, economics = futures.weighting.mean, problem.economics
    working = plant.availability if futures.availability is None else mean(futures.availability)
    limit = (working * plant.max_modules * plant.module_size).sum(axis=-1)
    multipliers = economics.season_multipliers[economics.season_shares > 0]
    peak = (mean(futures.demand) @ multipliers.T).max(axis=1)
    (beyond,) = np.nonzero(peak > limit * (1 + 1e-9))
    if len(beyond):
        demand = "average demand in the peak season" if problem.seasons else "average demand"
        yield (
            "Demand outgrows every limit: in "
            f"{problem.labels.period_phrase(int(beyond[0]) + 1)} {demand} passes what all "
            "the facilities can serve at their Max modules, so some goes unmet whatever is "
            "built. Check the growth, the module sizes and the limits."
        )


def model_cautions(problem: Problem, tested: int, trained: int | None = None) -> Iterator[str]:
    """What every study warns of: the samples, then the traps in the inputs.

    ``tested`` and ``trained`` count the test and training paths that there was time to score.
    """
    yield from _sample_cautions(problem, tested, trained)
    yield from traps(problem)


def _sample_cautions(problem: Problem, tested: int, trained: int | None) -> Iterator[str]:
    """Samples too small for the tail that they must measure, or that do not belong together."""
    settings = problem.settings
    training, test = path_counts(problem)
    for kind, scored, count in (("test", tested, test), ("training", trained, training)):
        if scored is not None and scored < count:
            yield (
                f"Only {scored:,} of the {count:,} {kind} futures were simulated before the run "
                "stopped."
            )
    tail = 1 - settings.confidence
    for kind, given, count, effect in (
        ("training", problem.own_training, training, "may be fitted to luck"),
        ("test", problem.own_test, test, "have only a rough CVaR and VaR"),
    ):
        matters = kind == "test" or settings.mean_weight < 1
        if _is_sample(problem, given) and matters and tail * count < _LEAST_IN_TAIL - 1e-9:
            yield (
                f"Too few {kind} futures: the {vocabulary(problem).worst} {percent(tail)} of "
                f"{counted(count, 'future')} is only {tail * count:.3g} of them, so the policies "
                f"{effect}. Use at least {np.ceil(_LEAST_IN_TAIL / tail - 1e-6):,.0f}, or a "
                "lower confidence."
            )
    if problem.own_training is not None and problem.own_test is None:
        yield (
            "The policies were designed on your own training futures, but are reported on futures "
            "drawn from the customers' growth and volatility. If those describe other demand, "
            "fill in Test paths too."
        )


def _is_sample(problem: Problem, own: Futures | None) -> bool:
    """Whether these futures, or those drawn in their place, are some of many."""
    if own is None:
        return not is_certain(problem)
    if own.weighting.is_complete:
        return False
    given = (values for values in (own.demand, own.prices, own.availability) if values is not None)
    prices_vary = any(price.volatility for price in problem.prices)
    return prices_vary or any(np.ptp(values, axis=0).any() for values in given)
