"""The trade between average NPV and CVaR: the best policies for a list of mean weights."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.errors import Fault, InputError
from mcep_xl.model.problem import Problem
from mcep_xl.model.ranges import RANGES
from mcep_xl.model.risk import Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import for_reporting, path_counts
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.studies.common.cautions import model_cautions
from mcep_xl.studies.common.fitting import Choice, choose, fit_policies, stop_of
from mcep_xl.studies.common.scoring import measure, score, score_training, stop_in_scoring
from mcep_xl.studies.common.timing import leave_time, timed, turn

_Found = dict[float, Mapping[str, Fitted]]
_PROOF_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Entry:
    """One kind of policy at one weight. ``npv`` (S,) is on the test paths."""

    fitted: Fitted
    training: Metrics
    test: Metrics
    npv: Floats


@dataclass(frozen=True, eq=False)
class Frontier:
    """The best policies at each of several mean weights.

    ``points`` maps each weight, in rising order, to an entry for each kind of policy.

    ``recommended`` is the kind recommended at ``anchor``, the weight nearest the problem's own.
    ``paths`` counts the test paths.
    """

    problem: Problem
    points: Mapping[float, Mapping[str, Entry]]
    anchor: float
    recommended: str
    paths: int
    warnings: tuple[str, ...]
    stopped: Status | None


@timed
def frontier(problem: Problem, control: Control = UNLIMITED) -> Frontier:
    """Solve for each of the problem's frontier weights, on the same paths.

    Each point is searched exactly as ``solve`` would search it, and then takes the best of all the
    policies of a kind found for any point. So on the training paths no point is worse than a solve,
    and as the weight grows ENPV never falls and CVaR never rises.
    """
    weights = sorted({float(weight) for weight in problem.questions.frontier_weights})
    if not weights or not all(weight in RANGES["frontier_weights"] for weight in weights):
        raise InputError(Fault("give at least one weight, each from 0 to 1.", "frontier_weights"))
    search = leave_time(problem, control, len(weights) * sum(path_counts(problem)))
    anchor = min(weights, key=lambda weight: abs(weight - problem.settings.mean_weight))
    first = search.within(search.seconds_left() / min(2, len(weights))).part(0.0, 0.4)
    choice = choose(problem.with_settings(mean_weight=anchor), first)
    found = _search_outwards(problem, weights, anchor, choice, search.part(0.4, 0.85))
    fitted = [fit for fits in found.values() for fit in fits.values()]
    pool = {_key(fit.policy): fit.policy for fit in fitted}
    training = score_training(problem, pool, control.part(0.85, 0.9))
    points = _report_best(problem, found, training, control.part(0.9, 1.0))
    scored = len(points[anchor][choice.recommended].npv)
    trained = min(map(len, training.values()))
    stops = [choice.stopped, *map(stop_of, found.values())]
    stops.append(stop_in_scoring(problem, control, scored, trained))
    cautions = model_cautions(problem.with_settings(mean_weight=weights[0]), scored, trained)
    stopped = next(filter(None, stops), None)
    warnings = (*cautions, *problem.notes)
    return Frontier(problem, points, anchor, choice.recommended, scored, warnings, stopped)


def _key(policy: Policy) -> str:
    """Equal for equal policies, so that each is scored once."""
    return f"{policy.name}{policy.to_json()}"


def _search_outwards(
    problem: Problem,
    weights: list[float],
    anchor: float,
    choice: Choice,
    control: Control,
) -> _Found:
    """Nearest weights first. Once time is up, a point takes its neighbour's policies."""
    found: _Found = {anchor: choice.fitted}
    others = sorted(weights, key=lambda weight: abs(weight - anchor))[1:]
    for done, weight in enumerate(others):
        nearest = found[min(found, key=lambda solved: abs(solved - weight))]
        if stop := control.stop():
            route = "taken from a neighbouring weight"
            found[weight] = {
                name: Fitted(fit.policy, -math.inf, stop, route, meets_service=fit.meets_service)
                for name, fit in nearest.items()
            }
            continue
        point = problem.with_settings(mean_weight=weight)
        found[weight] = fit_policies(point, turn(control, done, len(others)))
    return dict(sorted(found.items()))


def _report_best(
    problem: Problem,
    found: _Found,
    training: Mapping[str, Floats],
    control: Control,
) -> dict[float, dict[str, Entry]]:
    at = {weight: problem.with_settings(mean_weight=weight) for weight in found}
    fitted = [fit for fits in found.values() for fit in fits.values()]
    meeting = {_key(fit.policy): fit.policy for fit in fitted if fit.meets_service}
    best = {
        (weight, name): _best_of(at[weight], fit, meeting, training)
        for weight, fits in found.items()
        for name, fit in fits.items()
    }
    used = {_key(fit.policy): fit.policy for fit in best.values()}
    test = score(problem, used, for_reporting(problem), control)
    points: dict[float, dict[str, Entry]] = {weight: {} for weight in found}
    for (weight, name), fit in best.items():
        key = _key(fit.policy)
        metrics = measure(at[weight], training[key], "training"), measure(at[weight], test[key])
        points[weight][name] = Entry(fit, *metrics, test[key])
    return points


def _best_of(
    problem: Problem, own: Fitted, pool: Mapping[str, Policy], training: Mapping[str, Floats]
) -> Fitted:
    """The pool's best policy of ``own``'s kind. Ties go to one that is not dominated."""
    rivals = {
        key: measure(problem, training[key], "training")
        for key, policy in pool.items()
        if policy.name == own.policy.name
    }
    if not rivals:
        return own
    key = max(rivals, key=lambda key: (rivals[key].objective, rivals[key].enpv + rivals[key].cvar))
    best = replace(own, policy=pool[key], objective=rivals[key].objective, meets_service=True)
    if key != _key(own.policy):
        best = replace(best, route="found for another weight, and at least as good at this one")
    ceiling = own.objective if own.status == "optimal" else own.bound
    if ceiling is not None and best.objective > ceiling + _PROOF_TOLERANCE * abs(ceiling):
        status = "converged" if own.status == "optimal" else own.status
        best = replace(best, status=status, bound=None)
    return best
