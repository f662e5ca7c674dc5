"""Risk measures of NPVs, each an array (S,). More is better throughout."""

import math
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import EQUAL, Weighting

Z_95 = 1.959963984540054
"""Standard errors on each side of a 95% confidence interval."""


def _tail(count: int, confidence: float) -> tuple[float, int]:
    """Of equally likely futures, the tail's size and the rank of the one on its boundary."""
    size = (1.0 - confidence) * count
    return size, min(count - 1, max(0, math.ceil(size - 1e-9) - 1))


def value_at_risk(npv: Floats, confidence: float, weighting: Weighting = EQUAL) -> float:
    """The least NPV with at least ``1 - confidence`` of the probability at or below it."""
    if weighting.probabilities is not None:
        return float(weighting.quantile(npv, 1.0 - confidence))
    _, rank = _tail(len(npv), confidence)
    return float(np.partition(npv, rank)[rank])


def cvar(npv: Floats, confidence: float, weighting: Weighting = EQUAL) -> float:
    """The mean of the worst ``1 - confidence`` share, counting the boundary future in part."""
    if weighting.probabilities is not None:
        edge = value_at_risk(npv, confidence, weighting)
        return edge + float(weighting.mean(np.minimum(npv - edge, 0.0))) / (1.0 - confidence)
    size, rank = _tail(len(npv), confidence)
    ordered = np.partition(npv, rank)
    return float(ordered[rank] + (ordered[:rank] - ordered[rank]).sum() / size)


@dataclass(frozen=True)
class Metrics:
    """One policy's NPV on one set of paths. ``enpv_error`` is the standard error of ``enpv``."""

    objective: float
    enpv: float
    enpv_error: float
    min: float
    p5: float
    p95: float
    max: float
    var: float
    cvar: float
    loss_chance: float

    @classmethod
    def of(cls, npv: Floats, mean_weight: float, confidence: float) -> "Metrics":
        """Of equally likely NPVs."""
        return RiskMeasure(mean_weight, confidence).metrics(npv)


@dataclass(frozen=True, eq=False)
class RiskMeasure:
    """``mean_weight * ENPV + (1 - mean_weight) * CVaR``, over futures with this weighting."""

    mean_weight: float
    confidence: float
    weighting: Weighting = EQUAL

    def objective(self, npv: Floats) -> float:
        enpv, tail = float(self.weighting.mean(npv)), cvar(npv, self.confidence, self.weighting)
        return self.mean_weight * enpv + (1.0 - self.mean_weight) * tail

    def terms(self, npv: Floats) -> Floats:
        """(S,) whose mean is the objective and whose spread gives its standard error."""
        shortfall = value_at_risk(npv, self.confidence, self.weighting) - npv
        tail_terms = npv + shortfall - np.maximum(shortfall, 0.0) / (1.0 - self.confidence)
        return self.mean_weight * npv + (1.0 - self.mean_weight) * tail_terms

    def scenario_weights(self, npv: Floats) -> Floats:
        """(S,) q with ``q @ npv`` the objective, and ``q @ other`` at least any other's."""
        tail = np.zeros(len(npv))
        if self.weighting.probabilities is None:
            size, rank = _tail(len(npv), self.confidence)
            worst = np.flatnonzero(npv <= value_at_risk(npv, self.confidence))
            order = worst[np.argsort(npv[worst], kind="stable")]
            tail[order[:rank]] = 1.0 / size
            tail[order[rank]] = 1.0 - rank / size
            return self.mean_weight / len(npv) + (1.0 - self.mean_weight) * tail
        order, shares = np.argsort(npv, kind="stable"), self.weighting.shares(len(npv))
        filled = np.minimum(np.cumsum(shares[order]) / (1.0 - self.confidence), 1.0)
        tail[order] = np.diff(filled, prepend=0.0)
        return self.mean_weight * shares + (1.0 - self.mean_weight) * tail

    def metrics(self, npv: Floats) -> Metrics:
        weighting = self.weighting
        return Metrics(
            objective=self.objective(npv),
            enpv=float(weighting.mean(npv)),
            enpv_error=weighting.error(npv),
            min=float(weighting.possible(npv).min()),
            p5=value_at_risk(npv, 0.95, weighting),
            p95=value_at_risk(npv, 0.05, weighting),
            max=float(weighting.possible(npv).max()),
            var=value_at_risk(npv, self.confidence, weighting),
            cvar=cvar(npv, self.confidence, weighting),
            loss_chance=float(weighting.mean(npv < 0)),
        )
