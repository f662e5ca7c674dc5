"""Whether a service level can be met, and what the next point of it costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import percent, runs, some_of
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import total_demand
from mcep_xl.simulation.paths import for_reporting, training_futures
from mcep_xl.simulation.service import meets, shares, shares_served, shortfalls
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.optimise import optimise
from mcep_xl.studies.common.scoring import Difference, enpv_difference, score

POINT = 0.01
_NAME = "mcep_service_level"


@dataclass(frozen=True)
class NextPoint:
    """The ENPV given up to reach ``level``, or None if no policy was found that does."""

    level: float
    cost: Difference | None


def require_within_reach(problem: Problem, futures: Futures) -> None:
    """Raise ``InputError`` if even every module, ordered now, would miss the service level."""
    if problem.service_level is None:
        return
    best = _best_shares(problem, futures)
    short = shortfalls(problem, best) > 0
    if not short.any():
        return
    plant = problem.plant
    at_once = _shares_with(problem, futures, np.tile(plant.max_modules, (problem.periods, 1)))
    unlimited = _shares_with(problem, futures, np.full(plant.last_order.shape, 1e30))
    if (shortfalls(problem, unlimited)[short] > 0).any():
        stranded = np.array(np.isnan(problem.economics.route_gain[short]).all(axis=2).any(axis=0))
        names = [name for name, flag in zip(problem.customer_names, stranded, strict=True) if flag]
        why = "No capacity works for part of the demand. Check the availability"
        if names:
            why = f"No route is open to {some_of(names)}. Open one"
    elif (shortfalls(problem, at_once)[short] > 0).any():
        why = "The sites are too small, even at their Max modules. Raise those, add a site"
    else:
        why = "Nothing ordered now arrives in time. Shorten a lead time, add existing modules"
    raise InputError(
        problem.fault(
            _NAME,
            f"nothing that can be built serves {percent(problem.service_level)} of demand "
            f"{_where(problem, best)}. {why}, or lower the service level.",
        )
    )


def refuse_unmet(problem: Problem, fitted: Mapping[str, Fitted], futures: Futures) -> NoReturn:
    """Raise ``InputError`` for searches that all ended with the service level unmet."""
    found = (fit.policy.capacities(problem, futures) for fit in fitted.values())
    best = min(
        (shares_served(problem, held, futures) for held in found),
        key=lambda served: shortfalls(problem, served).sum(),
    )
    causes = [f'the limit "{limit.name}"' for limit in problem.limits]
    if problem.plant.has_lives:
        causes.append("modules that fill a site until they retire")
    why = (
        f"There is room to build enough, but for {some_of(causes)}. Relax that, " if causes else ""
    )
    why = why or "Add the fixed plan to the policies, "
    raise InputError(
        problem.fault(
            _NAME,
            f"no policy was found that serves {percent(problem.service_level or 0)} of demand "
            f"{_where(problem, best)}. {why}or lower the service level.",
        )
    )


def next_point(
    problem: Problem, policy: Policy, known: Mapping[str, Policy], npv: Floats, control: Control
) -> NextPoint | None:
    """Fit a policy's kind again for one more point of service, from the ``known`` policies.

    ``npv`` is the policy's on the test futures. None if there is no next point, or no time.
    """
    if problem.service_level is None or problem.service_level >= 1 or control.stop():
        return None
    level = min(1.0, round(problem.service_level + POINT, 12))
    kinds = tuple(dict.fromkeys(name for name in ("fixed", policy.name) if name in known))
    higher = replace(problem, service_level=level).with_settings(policies=kinds, method="auto")
    futures = training_futures(problem)
    if meets(higher, shares_served(higher, policy.capacities(higher, futures), futures)):
        return NextPoint(level, Difference(0.0, 0.0))
    if not meets(higher, _best_shares(higher, futures)):
        return NextPoint(level, None)
    starts = [known[name] for name in kinds]
    fitted = optimise(higher, futures, control.part(0.0, 0.9), starts)[policy.name]
    if fitted.status in ("time_limit", "cancelled"):
        return None
    if not fitted.meets_service:
        return NextPoint(level, None)
    tested = for_reporting(problem)[: len(npv)]
    (other,) = score(higher, {"": fitted.policy}, tested, control.part(0.9, 1.0)).values()
    return NextPoint(level, enpv_difference(problem, npv[: len(other)], other))


def _best_shares(problem: Problem, futures: Futures) -> Floats:
    """(T,) with every site full from the first period that an order can reach."""
    plant = problem.plant
    existing = plant.in_service(plant.held(np.zeros(plant.arrival.shape, np.int32)))
    return _shares_with(
        problem, futures, np.where(plant.last_order < 0, existing, plant.max_modules)
    )


def _shares_with(problem: Problem, futures: Futures, modules: np.ndarray) -> Floats:
    """(T,) the shares served with these modules (T, N) in service."""
    allocator, demand = Allocator(problem), total_demand(problem, futures)
    capacity = np.minimum(modules * problem.plant.module_size, 1e6 * demand.max())
    served = np.empty(demand.shape)
    step = max(1, (1 << 20) // capacity.size)
    for start in range(0, len(futures), step):
        part = futures[start : start + step]
        cells = allocator.cells(np.tile(capacity, (len(part), 1, 1)), part)
        served[start : start + step] = cells.served
    return shares(futures.weighting.mean(served), futures.weighting.mean(demand))


def _where(problem: Problem, served: Floats) -> str:
    """The periods that fall short, and by how much at worst."""
    short = (shortfalls(problem, served) > 0).tolist()
    spans = [span for is_short, span in runs(problem, short) if is_short]
    worst = np.floor(1000 * served.min()) / 1000
    return f"in {some_of(spans)} (as little as {worst:.1%})"
