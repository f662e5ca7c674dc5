"""How much any strategy at all could earn, beside the policies that were found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control, Status
from mcep_xl.model.demand import is_certain
from mcep_xl.model.futures import EQUAL, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import Metrics
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.paths import for_reporting, path_counts, weighting_of
from mcep_xl.solvers.bound.estimate import BoundEstimator, Leads
from mcep_xl.studies.common.cautions import model_cautions
from mcep_xl.studies.common.fitting import Choice, choose
from mcep_xl.studies.common.scoring import Difference, enpv_difference, measure, score
from mcep_xl.studies.common.timing import timed

_MOST_TIME_FOR_BOUND = 0.5
_NEUTRAL = "risk-neutral"
_NO_CAUTION = Difference(0.0, 0.0)
_RELAXED = {
    "service_level": (
        "The service level was relaxed: plans made with hindsight paid a price for unserved demand "
        "instead. The bounds hold for any strategy that meets the level on the test futures, but "
        "they may be loose."
    ),
    "limits": (
        "The limits were relaxed: plans made with hindsight paid a price for using them, and could "
        "exceed them. The bounds hold, but they may be loose."
    ),
    "loss_relief": (
        "The loss relief was relaxed: plans made with hindsight had their tax losses refunded at "
        "once. The bounds hold, but they may be loose."
    ),
}


@dataclass(frozen=True)
class Ceiling:
    """An estimated upper bound on ENPV, and its ``gap`` above the recommended policy's ENPV.

    Each has a standard error, and a limit at the top of its 95% interval. The gap is the more
    precise, since luck that lifts the bound lifts the policy too. ``gap_share`` is ``gap_limit``
    over the larger of the two ENPVs in size, or None where they lie on both sides of zero.
    """

    enpv: float
    enpv_error: float
    enpv_limit: float
    gap: float
    gap_error: float
    gap_limit: float
    gap_share: float | None


@dataclass(frozen=True, eq=False)
class Bound:
    """The most that any strategy could earn on average, beside the policies found.

    ``upper_bound`` holds for any policy, and ``hindsight`` even with a perfect forecast.

    They are one and the same unless charging for hindsight gave a lower limit. ``metrics`` are
    those of the fitted policies on ``test_paths`` test futures.

    Under a mean weight below 1 the gap has two parts. ``caution`` is the ENPV that a policy fitted
    at weight 1 gains over the recommended one, and ``missing`` is the gap above that policy.
    """

    problem: Problem
    choice: Choice
    metrics: Mapping[str, Metrics]
    upper_bound: Ceiling
    hindsight: Ceiling
    leads: Leads
    test_paths: int
    warnings: tuple[str, ...]
    stopped: Status | None
    caution: Difference | None = None
    missing: Difference | None = None

    @property
    def tightened(self) -> bool:
        return self.upper_bound is not self.hindsight


@timed
def bound(problem: Problem, control: Control = UNLIMITED) -> Bound:
    """Fit the policies as ``solve`` does, then bound every policy's lead over the recommended."""
    estimator, wanted = BoundEstimator(problem), path_counts(problem)[1]
    left = control.seconds_left()
    early = control.within(left - min(estimator.seconds, _MOST_TIME_FOR_BOUND * left))
    is_cautious = problem.settings.mean_weight < 1 and not is_certain(problem)
    first = early.within(early.seconds_left() / 2) if is_cautious else early
    choice = choose(problem, first.part(0.0, 0.15), wanted)
    policies, stopped = choice.policies, choice.stopped
    if is_cautious and not early.stop():
        policies[_NEUTRAL], cut = _risk_neutral(problem, early.part(0.15, 0.25), wanted)
        stopped = stopped or cut
    npvs = score(problem, policies, for_reporting(problem), early.part(0.25, 0.3))
    leader, caution = choice.recommended, None
    if _NEUTRAL in npvs:
        caution = enpv_difference(problem, npvs[_NEUTRAL], npvs[leader])
        leader, caution = (_NEUTRAL, caution) if caution.value > 0 else (leader, _NO_CAUTION)
    npv = npvs[leader]
    stopped = stopped or (early.stop() if len(npv) < wanted else None)
    leads = estimator.leads(policies[leader], control.part(0.3, 1.0))
    scored, weighting = len(npv), weighting_of(problem)
    is_own, shared = problem.own_test is not None, None
    # The bound's own paths stand in for a smaller sample, and for the first few of a user's
    # paths, which need not be typical of them all.
    if scored < (wanted if is_own else len(leads.npv)):
        npv, weighting, shared = leads.npv, leads.weighting, leads.npv
    elif is_own:
        shared = leads.npv
    samples = (leads.hindsight,) if leads.charged is None else (leads.hindsight, leads.charged)

    def above(lead: Floats, behind: Difference | None) -> Ceiling:
        weightings = (weighting, leads.weighting)
        return ceiling(npv, lead, shared, weightings, leads.surplus, behind or _NO_CAUTION)

    ceilings = [above(lead, caution) for lead in samples]
    lowest = int(np.argmin([item.enpv_limit for item in ceilings]))
    rest = above(samples[lowest], None)
    return Bound(
        problem,
        choice,
        metrics={name: measure(problem, npvs[name]) for name in choice.policies},
        upper_bound=ceilings[lowest],
        hindsight=ceilings[0],
        leads=leads,
        test_paths=len(npv),
        warnings=(
            *model_cautions(problem, scored),
            *(_RELAXED[name] for name in leads.relaxed),
            *problem.notes,
        ),
        stopped=stopped or leads.stopped,
        caution=caution,
        missing=None if caution is None else Difference(rest.gap, rest.gap_error),
    )


def _risk_neutral(problem: Problem, control: Control, scored: int) -> tuple[Policy, Status | None]:
    """The policy that a mean weight of 1 would recommend, and why its search ended early."""
    choice = choose(problem.with_settings(mean_weight=1.0), control, scored)
    return choice.policies[choice.recommended], choice.stopped


def ceiling(
    npv: Floats,
    lead: Floats,
    shared_npv: Floats | None = None,
    weightings: tuple[Weighting, Weighting] = (EQUAL, EQUAL),
    surplus: tuple[float, float] = (0.0, 0.0),
    behind: Difference = _NO_CAUTION,
) -> Ceiling:
    """A policy's mean NPV on some paths plus the mean lead over it on others.

    Where those others are among the first, ``shared_npv`` is the policy's NPV on them, and the
    covariance of the two means counts in the error. ``weightings`` are those of the two sets of
    paths, and ``surplus`` is that of ``Leads``, whose error is added whole. The gap is above a
    policy that is so far ``behind`` this one.
    """
    from scipy.special import stdtrit

    scored, solved = weightings
    enpv, gap, gap_error = float(scored.mean(npv)), float(solved.mean(lead)), solved.error(lead)
    variance = scored.error(npv) ** 2 + gap_error**2
    if shared_npv is not None and len(lead) > 1 and not scored.is_complete:
        variance += 2 * float(np.cov(shared_npv[: len(lead)], lead)[0, 1]) / len(npv)
    error = math.sqrt(max(variance, 0.0)) + surplus[1]
    gap, gap_error = gap + surplus[0], gap_error + surplus[1]
    errors_to_limit = float(stdtrit(max(1, len(lead) - 1), 0.975))
    top, enpv, gap = enpv + gap, enpv - behind.value, gap + behind.value
    is_apart = shared_npv is None
    gap_error = math.hypot(gap_error, behind.error) if is_apart else gap_error + behind.error
    gap_limit = gap + errors_to_limit * gap_error
    share = gap_limit / max(abs(enpv), abs(top)) if enpv * top > 0 else None
    return Ceiling(top, error, top + errors_to_limit * error, gap, gap_error, gap_limit, share)
