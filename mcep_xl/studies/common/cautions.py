"""Warnings about a model that is valid but probably not what its author meant."""

from collections.abc import Iterable, Iterator

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.demand import is_certain
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted, percent
from mcep_xl.simulation.paths import path_counts

_LEAST_IN_TAIL = 10


def plant_cautions(problem: Problem, futures: Futures, capacities: Iterable[Ints]) -> Iterator[str]:
    """From some futures and the modules (S, T + 1, N) that each policy holds."""
    plant = problem.plant
    if (plant.existing == plant.max_modules).all():
        yield "Nothing can be built: every facility is already at its Max modules."
    elif all((held[:, -1] == plant.existing).all() for held in capacities):
        yield (
            "Nothing is ever worth building: no policy adds a module in any future. If you did "
            "not expect that, check that costs and margins are in the same currency and scale, "
            "and check the days per period."
        )
    limit = float((plant.max_modules * plant.module_size).sum())
    (beyond,) = np.nonzero(futures.weighting.mean(futures.demand.sum(axis=2)) > limit * (1 + 1e-9))
    if len(beyond):
        yield (
            "Demand outgrows every limit: in "
            f"{problem.labels.period_phrase(int(beyond[0]) + 1)} average demand passes what all "
            "the facilities can serve at their Max modules, so some goes unmet whatever is "
            "built. Check the growth, the module sizes and the limits."
        )


def sample_cautions(problem: Problem, tested: int, trained: int | None = None) -> Iterator[str]:
    """Samples too small for the tail that they must measure, or that do not belong together.

    ``tested`` and ``trained`` count the test and training paths that there was time to score.
    """
    settings = problem.settings
    training, test = path_counts(problem)
    for kind, scored, count in (("test", tested, test), ("training", trained, training)):
        if scored is not None and scored < count:
            yield (
                f"Only {scored:,} of the {count:,} {kind} futures were scored before the run "
                "stopped."
            )
    tail = 1 - settings.confidence
    for kind, given, count, effect in (
        ("training", problem.training_paths, training, "may be fitted to luck"),
        ("test", problem.test_paths, test, "have only a rough CVaR and VaR"),
    ):
        varies = not is_certain(problem) if given is None else np.ptp(given, axis=0).any()
        matters = kind == "test" or settings.mean_weight < 1
        if varies and matters and tail * count < _LEAST_IN_TAIL - 1e-9:
            yield (
                f"Too few {kind} futures: the worst {percent(tail)} of {counted(count, 'future')} "
                f"is only {tail * count:.3g} of them, so the policies {effect}. Use at least "
                f"{np.ceil(_LEAST_IN_TAIL / tail - 1e-6):,.0f}, or a lower confidence."
            )
    if problem.training_paths is not None and problem.test_paths is None:
        yield (
            "The policies were designed on your own training paths, but are reported on futures "
            "drawn from the customers' growth and volatility. If those describe other demand, "
            "give test paths too."
        )
