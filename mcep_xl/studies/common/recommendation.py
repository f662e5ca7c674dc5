"""Which of the fitted policies to follow, and how strong the evidence is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import EQUAL, Weighting
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import RiskMeasure
from mcep_xl.policies import POLICIES
from mcep_xl.studies.common.scoring import Difference, paired

Basis = Literal["validation", "hold_out", "training", "only_policy", "service_level"]

SIMPLEST_FIRST = ("fixed", "threshold", "pooled")
_SMALL_LOSS = 0.01
"""Of the stakes: the most that may be given up for a simpler policy."""
_HELD_OUT_WEIGHT = 0.632
"""Efron's weight. Held-out scores understate a fit to all the paths, and its own overstate it."""
_LEAST_IN_TAIL = 10
_AMPLE_PATHS = 1000
"""On so many paths, a close result means that the policies are close."""


@dataclass(frozen=True)
class Recommendation:
    """The policy to follow, and the evidence for it.

    Attributes:
        policy: ``leader``, or a simpler one whose loss to it is both small and unproven.
        leader: the one expected to do best, from the ``paths`` paths of the comparison.
        lead: the leader's objective less that of ``policy``, or of the runner-up if they are one.
        basis: "validation" for fresh paths. With the user's own training paths, "hold_out" for
            cross-validation, or "training" for the paths as they are. "only_policy" and
            "service_level" mean that there was nothing to compare it with.
        thin: whether the comparison cannot rule out that another policy is really much better.
    """

    policy: str
    leader: str
    lead: Difference
    basis: Basis
    paths: int
    thin: bool = False

    @property
    def reason(self) -> str:
        """Why this policy, in a sentence or two."""
        if self.basis == "only_policy":
            return "It is the only policy that was asked for."
        if self.basis == "service_level":
            return "It is the only policy found that meets the service level."
        futures = f"{self.paths:,} futures" if self.paths > 1 else "one future"
        where = {
            "validation": f"{futures} used neither to design the policies nor to report them",
            "hold_out": f"{futures} of yours, each held back in turn while the policies were "
            "designed again on the others (the policies shown were designed on all of them)",
            "training": f"the {futures} that the policies were designed on",
        }[self.basis]
        if self.policy != self.leader:
            verdict = (
                f"The {policy_words(self.leader)} did better on {where}, but its lead is small "
                "and within the sampling noise, so the simpler policy is recommended."
            )
        elif self.lead.value == 0:
            verdict = (
                f"It is the simplest of the policies that tied for the best objective on {where}."
            )
        else:
            verdict = f"It had the best objective on {where}."
        if not self.thin:
            return verdict
        return (
            f"{verdict} The evidence is thin: with so few futures, another policy may really be "
            "better. More futures would settle it."
        )


def policy_words(name: str) -> str:
    """A kind of policy inside a sentence, such as "fixed plan"."""
    return POLICIES[name].title.lower()


def recommend(
    problem: Problem,
    npvs: Mapping[str, Floats],
    basis: Basis,
    capital: float,
    fitted_npvs: Mapping[str, Floats] | None = None,
    weighting: Weighting = EQUAL,
) -> Recommendation:
    """Compare two or more policies by their NPVs on common paths.

    With held-out NPVs, ``fitted_npvs`` are those of the policies fitted to all the paths. The
    stakes are the ``capital`` to be spent, or the size of the best objective if that is less.
    """
    names = [name for name in SIMPLEST_FIRST if name in npvs]
    paths = len(npvs[names[0]])
    risk = _steadied(problem.settings.risk(weighting), paths)
    terms = {name: risk.terms(npvs[name]) for name in names}
    for name, npv in (fitted_npvs or {}).items():
        terms[name] += (1 - _HELD_OUT_WEIGHT) * (risk.terms(npv) - terms[name])
    best = max(names, key=lambda name: weighting.mean(terms[name]))
    small = _SMALL_LOSS * min(capital, abs(float(weighting.mean(terms[best]))))
    leads = {name: paired(terms[best], terms[name], weighting) for name in names}
    policy = next(name for name in names if leads[name].low <= 0 and leads[name].value <= small)
    ahead = [paired(terms[policy], terms[name], weighting) for name in names if name != policy]
    thin = any(lead.error and lead.low < -2 * small for lead in ahead) and paths < _AMPLE_PATHS
    thin |= basis == "training" and 1 < paths < _AMPLE_PATHS and not weighting.is_complete
    if leads[policy].value > 0:
        return Recommendation(policy, best, leads[policy], basis, paths, thin)
    runner_up = min(ahead, key=lambda lead: lead.value)
    return Recommendation(policy, policy, runner_up, basis, paths, thin)


def _steadied(risk: RiskMeasure, paths: int) -> RiskMeasure:
    """With its tail widened, if a sample leaves too few paths in it to trust."""
    if paths < 2 * _LEAST_IN_TAIL or risk.weighting.is_complete:
        return risk
    return replace(risk, confidence=min(risk.confidence, 1 - _LEAST_IN_TAIL / paths))
