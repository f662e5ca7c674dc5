"""The first orders nearest to the recommended one, each with its policy fitted again.

The training futures pick the most promising of each kind of change. The test futures only measure.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.demand import is_certain
from mcep_xl.model.futures import Futures
from mcep_xl.model.limits import broken_limits, capital_of
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation import work
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import for_training, generator, path_counts, weighting_of
from mcep_xl.simulation.service import meets, shares_served
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.race import Race
from mcep_xl.solvers.search.refit import Refit
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.studies.common.scoring import Difference, objective_difference, score
from mcep_xl.studies.common.timing import scoring_seconds

Kind = Literal["more", "fewer", "move", "site", "wait"]

_PHRASE = "Trying other first orders"
_MODULES_PER_STEP = 40
"""A site's first order changes by one module, or by one for each so many that it holds."""
_PATH_SHARE, _FEW_PATHS, _LEAST_PATHS = 0.25, 256, 16
"""Refitting uses this share of the training paths, or all of so few."""
_SCORINGS, _REFIT_WORK = 8, (2e7, 1.5e9)
"""A refit's work is that of scoring its paths so often, within these nominal nanoseconds."""
_SCREENING_WORK = (2e7, 2e9)
_TEST_WORK, _LEAST_TEST_PATHS = 3e9, 100
_TIME_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another first order, and the policy found to follow it.

    Attributes:
        kind: a step "more" or "fewer" at one site, a step that is to "move" to another, one site's
            whole order at another "site", or to "wait" and order nothing now.
        objective_lead: its objective less the recommended policy's, on the same test futures. None
            if no policy was found that meets the service level from there.
    """

    kind: Kind
    policy: Policy
    capital_now: float
    objective_lead: Difference | None


@dataclass(frozen=True, eq=False)
class Alternatives:
    """At most one of each kind, measured on the first ``paths`` test futures."""

    found: tuple[Alternative, ...]
    paths: int


def kinds_of(problem: Problem) -> tuple[Kind, ...]:
    between: tuple[Kind, ...] = ("move", "site") if len(problem.facilities) > 1 else ()
    return ("more", "fewer", *between, "wait")


def alternatives(
    problem: Problem, policy: Policy, npv: Floats, tested: Futures, control: Control
) -> Alternatives | None:
    """For a policy with these NPVs on the ``tested`` futures. None if there is no time for all."""
    control = control.within(_TIME_SHARE * control.seconds_left())
    count, path_work = len(kinds_of(problem)), work.search_path(problem)
    trained = _training_count(problem)
    paths = min(len(npv), max(_LEAST_TEST_PATHS, int(_TEST_WORK / work.scoring_path(problem))))
    if problem.own_test is None and is_certain(problem):
        paths = 1
    each = float(np.clip(_SCORINGS * trained * path_work, *_REFIT_WORK)) * problem.settings.effort
    screening = float(np.clip(each, *_SCREENING_WORK))
    seconds = 1e-9 * (screening + count * each) + count * scoring_seconds(problem, paths + trained)
    if control.stop() or seconds > control.seconds_left():
        return None
    with interruptible(control):
        sample = _sample(problem, policy, trained)
        refit = Refit(sample, policy)
        firsts = _most_promising(sample, refit, policy, screening, control.part(0.0, 0.0))
        fitted: dict[str, Policy] = {}
        for done, (kind, initial) in enumerate(firsts.items()):
            step = control.part(0.5 * done / count, 0.5 * (done + 1) / count)
            fitted[kind] = refit.search(initial, Budget(each, step, _PHRASE))
        eligible = {kind: other for kind, other in fitted.items() if _meets_service(sample, other)}
        npvs = score(problem, eligible, tested[:paths], control.part(0.5, 1.0))
        if control.stop():
            return None
        leads = {kind: objective_difference(problem, v, npv[:paths]) for kind, v in npvs.items()}
        found = (
            Alternative(kind, fitted[kind], _capital(problem, initial), leads.get(kind))
            for kind, initial in firsts.items()
        )
        return Alternatives(tuple(found), paths)
    return None


def _training_count(problem: Problem) -> int:
    """A service level is met on all the training paths or not at all."""
    count, _ = path_counts(problem)
    if problem.service_level is not None:
        return count
    wanted = count if weighting_of(problem, "training").is_complete else int(_PATH_SHARE * count)
    affordable = int(_REFIT_WORK[1] / (_SCORINGS * work.search_path(problem)))
    return min(count, max(wanted, _FEW_PATHS), max(affordable, _LEAST_PATHS))


def _sample(problem: Problem, policy: Policy, count: int) -> Sample:
    futures = for_training(problem)
    if problem.own_training is not None:
        futures = futures[:].shuffled(generator(problem, "solver"))
    return Sample(problem, futures[:count], getattr(policy, "weights", None))


def _most_promising(
    sample: Sample, refit: Refit, policy: Policy, allowed: float, control: Control
) -> dict[Kind, Ints]:
    """Of each kind, the K0 that scores best on some of the paths, before any refitting."""
    problem, path_work = sample.problem, work.search_path(sample.problem)
    options = _neighbours(sample, policy.initial_capacity)
    count = sum(map(len, options.values())) or 1
    paths = max(_LEAST_PATHS, int(allowed / (count * path_work)))
    one_in = math.ceil(count * min(paths, len(sample)) * path_work / _SCREENING_WORK[1])
    some = Sample(problem, sample.futures[:paths], sample.own_weights)
    if some.service is not None:
        some = some.with_service(some.service.softened())
    budget = Budget(allowed, control, _PHRASE)

    def value(initial: Ints) -> float:
        return Race(some, next(refit.starts(initial)), budget).value

    best = {}
    for kind, firsts in options.items():
        if firsts and not control.stop():
            best[kind] = max(firsts[::one_in], key=value) if len(firsts) > 1 else firsts[0]
    return best


def _neighbours(sample: Sample, initial: Ints) -> dict[Kind, list[Ints]]:
    """Each K0 once, if it keeps within Max modules and the limits."""
    problem = sample.problem
    options: dict[Kind, list[Ints]] = {kind: [] for kind in kinds_of(problem)}
    seen = {tuple(initial.tolist())}
    for kind, changed in _changes(sample, initial):
        key = tuple(changed.tolist())
        if key not in seen and _is_allowed(problem, changed):
            seen.add(key)
            options[kind].append(changed.astype(np.int32))
    return options


def _changes(sample: Sample, initial: Ints) -> Iterator[tuple[Kind, Ints]]:
    plant = sample.problem.plant
    ordered, room = initial - plant.existing, plant.max_modules - initial
    steps = np.maximum(1, initial // _MODULES_PER_STEP)
    working = plant.module_size * np.maximum(plant.availability, 0.01)

    def moved(*changes: tuple[int, int]) -> Ints:
        changed = initial.copy()
        for site, count in changes:
            changed[site] += count
        return changed

    yield "wait", plant.existing
    for site in range(len(initial)):
        yield "more", moved((site, min(steps[site], room[site])))
        part = min(steps[site], ordered[site])
        yield "fewer", moved((site, -part))
        handovers: tuple[tuple[Kind, int], ...] = (("site", ordered[site]), ("move", part))
        for other in sample.partners(site) if part else ():
            for kind, given in handovers if room[other] else ():
                taken = min(max(1, round(given * working[site] / working[other])), room[other])
                yield kind, moved((site, -given), (other, taken))


def _first_orders(problem: Problem, initial: Ints) -> Ints:
    """(T + 1, N) with nothing after time 0."""
    orders = np.zeros_like(problem.plant.arrival)
    orders[0] = initial - problem.plant.existing
    return orders


def _is_allowed(problem: Problem, initial: Ints) -> bool:
    return not (problem.limits and broken_limits(problem, _first_orders(problem, initial)).any())


def _capital(problem: Problem, initial: Ints) -> float:
    return float(capital_of(problem, _first_orders(problem, initial)).sum())


def _meets_service(sample: Sample, policy: Policy) -> bool:
    problem, futures = sample.problem, sample.futures
    if problem.service_level is None:
        return True
    return meets(problem, shares_served(problem, policy.capacities(problem, futures), futures))
