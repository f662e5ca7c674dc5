"""The lead of hindsight over a policy when both pay charges: which kind, at what rates."""

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control, Status
from mcep_xl.model.problem import Problem
from mcep_xl.simulation import work
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.tails import for_comparing
from mcep_xl.solvers.bound.charges import Surprises, charged
from mcep_xl.solvers.bound.hindsight import Hindsight, Relaxation
from mcep_xl.solvers.bound.linear_charges import LinearSurprises
from mcep_xl.solvers.bound.one_future import ROUNDS
from mcep_xl.solvers.bound.rates import fit_rates
from mcep_xl.solvers.bound.sampling import BATCH, Followed, Maker, Sampler
from mcep_xl.solvers.bound.site_values import MOST_LEVELS
from mcep_xl.solvers.bound.value_charges import FURTHER_BRANCHES, ValueSurprises

_FEWEST_STEPS, _MOST_STEPS = 5, 20
_FITTING_ROUNDS = 125
_VALUES_WORK, _MOST_VALUES = 1e10, 1e7
_FEWEST_FUTURES, _MOST_FUTURES = 1_000, 12_000
"""For the value functions."""
_ROUND_WORK, _FEWEST_OUTCOMES, _MOST_OUTCOMES = 4e5, 8, 128
_MOST_BRANCHING = 3e8
_SEARCH_EFFORT = 4.0


class ChargedLeads:
    """Value functions where they can be afforded, and otherwise linear charges alone.

    The bound solves ``paths`` futures, could afford so many ``batches``, and one step of its
    prices takes ``round_cost``.

    Attributes:
        count: the leading futures to charge. Value functions cost more, and leave less noise.
        work: rough nanoseconds for all of it.
        surprises: None until they are fitted.
    """

    def __init__(self, problem: Problem, paths: int, batches: float, round_cost: float) -> None:
        effort, sites = problem.settings.effort, len(problem.facilities)
        levels = np.minimum(problem.plant.room + 1, MOST_LEVELS)
        valuing = sum(work.site_levels(problem, int(count)) for count in levels)
        most = min(_VALUES_WORK / valuing, _MOST_VALUES / (problem.periods * levels.max()))
        outcomes = np.clip(_ROUND_WORK / round_cost, _FEWEST_OUTCOMES, _MOST_OUTCOMES)
        branching = (outcomes + FURTHER_BRANCHES) * problem.periods * work.following_path(problem)
        steps, self._futures, self._outcomes = min(_MOST_STEPS, batches), 0, 1
        self.count, self.work = paths, 0.0
        if most >= _FEWEST_FUTURES and branching <= _MOST_BRANCHING:
            self._futures = max(_FEWEST_FUTURES, int(min(most, effort * _MOST_FUTURES)))
            self._outcomes, steps = int(outcomes) // 2 * 2, steps / 2
            self.count = max(2, paths // BATCH // 2) * BATCH
            self.work = self._futures * valuing + self.count * branching
        is_ideal = sites == 1 and self._futures > 0
        self._steps = 0 if is_ideal else max(_FEWEST_STEPS, round(effort * steps))
        rounds = self._steps * BATCH * _FITTING_ROUNDS + self.count * ROUNDS
        self.work += rounds * self._outcomes * round_cost
        self.surprises: Surprises | None = None

    def fit(
        self,
        problem: Problem,
        service_prices: Floats,
        sampler: Sampler,
        random: np.random.Generator,
        control: Control,
    ) -> Status | None:
        """For the problem with its service level priced. Says why it ended early, if it did."""
        self._service_prices = service_prices
        with interruptible(control):
            control.report("Valuing each site's modules")
            self.surprises = None if control.stop() else self._surprises_of(problem, sampler)
        if self.surprises is None:
            self.count = 0
            return control.stop()
        effort = _SEARCH_EFFORT if self._futures else 1.0
        self._hindsight = Hindsight(problem, effort, self.surprises.shares)
        batches = sampler.batches(random, self._steps * BATCH)
        first = self.surprises.first_rates
        self._rates, stopped = fit_rates(first, self._slope, batches, self._steps, control)
        return stopped

    def lead(self, path: Followed) -> float:
        relaxed, floor = self._relax(path, self._rates, ROUNDS)
        return self._hindsight.search(relaxed, floor)[0] - floor

    def _surprises_of(self, problem: Problem, sampler: Sampler) -> Surprises:
        if not self._futures:
            return LinearSurprises(problem)
        futures = for_comparing(problem, "solver", self._futures)[:]
        return ValueSurprises(problem, sampler.policy, futures, self._outcomes)

    def _relax(self, path: Followed, rates: Floats, rounds: int) -> tuple[Relaxation, float]:
        """Also what the policy is left with."""
        assert path.luck is not None
        charges = path.luck.charges(rates)
        floor = path.floor(self._service_prices) - path.paid(charges)
        return self._hindsight.relax(path.luck.outcomes, floor, rounds, charges), floor

    def _slope(self, rates: Floats, make: Maker) -> tuple[float, Floats, Floats]:
        path = make(self.surprises)
        assert path.luck is not None
        relaxed, floor = self._relax(path, rates, _FITTING_ROUNDS)
        kinds, held = path.luck.kinds, path.held
        slope = (charged(kinds, held) - charged(kinds, relaxed.plan)).sum(axis=(1, 2))
        nearby = np.array([charged(kinds, held + step) - charged(kinds, held) for step in (-3, 3)])
        return relaxed.ceiling - floor, slope, np.einsum("sktn,sltn->kl", nearby, nearby)
