"""Holding an exact method's claims against the simulator."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.model.risk import RiskMeasure
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.cash import cash_flows, total_demand
from mcep_xl.simulation.service import shares, shortfalls
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.scales import money_unit, rounding_error

_TIE = 1e-10
"""Objectives closer than this share are equal, and the policy in hand is kept."""
_AGREEMENT = 5e-7
"""A bound within this share of an objective proves it."""
_SCALES = (0.01, 1000.0)
"""Those shares are of no fewer and no more units of money than this, whatever the objective. So an
unavoidable penalty cannot make real differences between policies look like ties."""


@dataclass(frozen=True, eq=False)
class Verifier:
    """Scores policies on the training paths, and says what a bound proves of them."""

    problem: Problem
    futures: Futures

    @cached_property
    def risk(self) -> RiskMeasure:
        return self.problem.settings.risk(self.futures.weighting)

    def score(self, policy: Policy) -> tuple[float, float]:
        """Its objective, and the sum over the periods of its shortfall from the service level."""
        problem, futures = self.problem, self.futures
        flows = cash_flows(problem, policy.capacities(problem, futures), futures)
        shortfall = 0.0
        if problem.service_level is not None:
            mean = futures.weighting.mean
            served = shares(mean(flows.served), mean(total_demand(problem, futures)))
            shortfall = float(shortfalls(problem, served).sum())
        return self.risk.objective(flows.npv), shortfall

    def tie(self, value: float) -> float:
        """The gain over ``value`` that counts as none."""
        return _TIE * self._scale(value)

    def opening(self, policy: Policy, route: str) -> Fitted:
        policy = self._as_followed(policy)
        value, shortfall = self.score(policy)
        return Fitted(policy, value, "converged", route, ((0, value),), meets_service=not shortfall)

    def better(self, fitted: Fitted, policy: Policy) -> Fitted:
        """``fitted``, with ``policy`` in its place if that is really better.

        The smaller shortfall from the service level wins, and then the higher objective.
        """
        policy = self._as_followed(policy)
        value, shortfall = self.score(policy)
        to_beat = 0.0 if fitted.meets_service else self.score(fitted.policy)[1]
        if (-shortfall, value) <= (-to_beat, fitted.objective + self.tie(fitted.objective)):
            return fitted
        step = fitted.history[-1][0] + 1 if fitted.history else 0
        history = (*(fitted.history if value > fitted.objective else ()), (step, value))
        return replace(
            fitted, policy=policy, objective=value, history=history, meets_service=not shortfall
        )

    def bounded(self, fitted: Fitted, bound: float) -> Fitted:
        """Optimal if the policy meets the bound. A bound that it beats is false, and is dropped.

        Where rounding could hide more than the widest agreement, nothing is optimal. A policy that
        misses the service level is not among those bounded.
        """
        if not fitted.meets_service:
            return replace(fitted, bound=None)
        value, error = fitted.objective, self._rounding_error
        is_resolved = error <= _AGREEMENT * _SCALES[1] * self._unit
        slack = max(_AGREEMENT * self._scale(value), error)
        claims = (bound if is_resolved else bound + error, fitted.bound)
        least = min((c for c in claims if c is not None and c >= value - slack), default=inf)
        if is_resolved and least <= value + slack:
            return replace(fitted, status="optimal", bound=max(least, value))
        return replace(fitted, bound=max(least, value) if least < inf else None)

    def _as_followed(self, policy: Policy) -> Policy:
        """A plan is replaced by what the limits and lives leave of it."""
        if not isinstance(policy, FixedPolicy):
            return policy
        held = policy.capacities(self.problem, self.futures[:1])[0]
        return policy if (held == policy.plan).all() else FixedPolicy(held)

    def _scale(self, value: float) -> float:
        least, most = _SCALES
        return min(max(abs(value), least * self._unit), most * self._unit)

    @cached_property
    def _rounding_error(self) -> float:
        return rounding_error(self.problem, self.futures)

    @cached_property
    def _unit(self) -> float:
        return money_unit(self.problem, self.futures)
