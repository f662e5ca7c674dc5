"""How much more than a policy any other could earn, estimated from paths solved with hindsight.

On each path the best plan in hindsight earns at least what any policy does. That still holds on
average when both pay the charges of ``charges``, which make the bound much tighter.
Only the lead over the policy is averaged, since it varies far less than the NPV does.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control, Status
from mcep_xl.model.demand import DemandProcess, is_certain
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.base import Policy
from mcep_xl.simulation import work
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import generator
from mcep_xl.simulation.threads import each
from mcep_xl.solvers.bound.charges import KINDS, Surprises
from mcep_xl.solvers.bound.hindsight import Charges, Hindsight

_BATCH = 16
_FEWEST_BATCHES, _MOST_BATCHES = 2, 24
_FEWEST_STEPS, _MOST_STEPS = 5, 20
_ROUNDS, _FITTING_ROUNDS, _HURRIED_ROUNDS = 250, 125, 60
_BUDGET = 2e10
"""Nanoseconds, by the estimates, for pricing the paths that give the bound."""
_HURRIED_WORK, _FEWEST_PATHS = 5e8, 4
_FITTING_SHARE = 0.35
_REACH = 10
"""Modules are charged up to twice the policy's, and this many more."""


@dataclass(frozen=True, eq=False)
class Leads:
    """For each of some paths, the most by which a plan made with hindsight beats the policy.

    Attributes:
        npv: (S,) the policy's own NPV on them.
        hindsight: (S,) with no charges.
        exact: (S,) whether a plan earns all of ``hindsight``, so that it is no overestimate.
        charged: (S,) with both paying charges, or None if the law of demand allows none.
        stopped: why there are fewer paths, or looser leads, than were planned.
    """

    npv: Floats
    hindsight: Floats
    exact: np.ndarray
    charged: Floats | None
    stopped: Status | None


@dataclass(frozen=True, eq=False)
class _Path:
    """One path, what the policy does on it, and its surprises if it is to be charged."""

    demand: Floats
    held: Ints
    npv: float
    surprises: Floats | None

    @property
    def up_to(self) -> Ints:
        """Uncapped, a negative charge would pay for any number of idle modules."""
        return 2 * self.held + _REACH

    def charges(self, rates: Floats) -> tuple[Charges, float]:
        """The charges at these rates (KINDS,), and the policy's NPV once it has paid them."""
        assert self.surprises is not None
        each_module = np.einsum("k,ktn->tn", rates, self.surprises)
        return Charges(each_module, self.up_to), self.npv - float((each_module * self.held).sum())


class BoundEstimator:
    """Plans the work from the problem's size alone, so that the answer is reproducible."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._process = problem, DemandProcess(problem)
        own, effort = problem.test_paths, problem.settings.effort
        supply = len(own) if own is not None else 1 if is_certain(problem) else np.inf
        self._hindsight = Hindsight(problem, effort=max(1.0, 4 * _BATCH / supply))
        round_cost = self._hindsight.round_cost
        affordable = _BUDGET / (2 * _ROUNDS * round_cost * _BATCH)
        batches = max(_FEWEST_BATCHES, round(effort * min(_MOST_BATCHES, affordable)))
        self._count = int(min(supply, batches * _BATCH))
        self._steps = max(_FEWEST_STEPS, round(effort * min(_MOST_STEPS, affordable)))
        self._surprises = Surprises(problem) if supply == np.inf else None
        rounds = 2 * self._count * _ROUNDS + self._steps * _BATCH * _FITTING_ROUNDS
        self.seconds = 1e-9 * work.bound_estimate(self._count, rounds * round_cost)
        """A generous guess at the time that ``leads`` takes. It only shares out the time limit."""

    def leads(self, policy: Policy, control: Control) -> Leads:
        """Fit the rates of charge on some paths, then solve others with and without them.

        When stopped, a batch under way is dropped whole. The mean of what is kept is then
        unbiased, even if slow paths differ from quick ones (Glynn and Heidelberger, 1991). If that
        leaves none, the first few paths are solved in a hurry, with no charges.
        """
        fitting, estimating = generator(self._problem, "bound").spawn(2)
        rates, stopped = None, None
        if self._surprises is not None:
            early = control.within(_FITTING_SHARE * control.seconds_left())
            rates, stopped = self._fit_rates(policy, fitting, early.part(0.0, _FITTING_SHARE))
        control = control.part(_FITTING_SHARE, 1.0)
        rows: list[tuple[float, float, bool, float]] = []
        with interruptible(control):
            for batch in self._batches(policy, estimating, self._count):
                if control.stop():
                    break
                control.report("Solving futures with hindsight", len(rows) / self._count)
                solved = each(partial(self._solve, rates), batch)
                rows += [] if control.stop() else solved
        if len(rows) < self._count:
            stopped = control.stop()
        if not rows:
            _, same_paths = generator(self._problem, "bound").spawn(2)
            rows, rates = self._hurried(policy, same_paths), None
        npv, hindsight, exact, charged = (np.array(column) for column in zip(*rows, strict=True))
        return Leads(npv, hindsight, exact, None if rates is None else charged, stopped)

    def _hurried(
        self, policy: Policy, random: np.random.Generator
    ) -> list[tuple[float, float, bool, float]]:
        round_cost = self._hindsight.round_cost
        path_cost = _HURRIED_ROUNDS * round_cost + work.scoring_path(self._problem)
        count = min(self._count, int(np.clip(_HURRIED_WORK / path_cost, _FEWEST_PATHS, _BATCH)))
        rounds = min(_HURRIED_ROUNDS, int(_HURRIED_WORK / count / round_cost))

        def solve(make: Callable[..., _Path]) -> tuple[float, float, bool, float]:
            path = make(charged=False)
            lead = max(0.0, self._hindsight.relax(path.demand, path.npv, rounds).ceiling - path.npv)
            return path.npv, lead, False, lead

        return each(solve, next(self._batches(policy, random, count)))

    def _batches(
        self, policy: Policy, random: np.random.Generator, count: int
    ) -> Iterator[list[Callable[..., _Path]]]:
        """Independent paths, or the user's own in a random order, each to be made on its thread."""
        own = self._problem.test_paths
        order = random.permutation(0 if own is None else len(own))
        for start in range(0, count, _BATCH):
            randoms = random.spawn(min(_BATCH, count - start))
            yield [
                partial(self._path, policy, stream, None if own is None else own[order[index]])
                for index, stream in enumerate(randoms, start)
            ]

    def _path(
        self,
        policy: Policy,
        random: np.random.Generator,
        demand: Floats | None,
        charged: bool = True,
    ) -> _Path:
        problem, surprises = self._problem, None
        shocks = random.standard_normal((problem.periods + 1, len(problem.customers)))
        paths = self._process.paths(shocks[None]) if demand is None else np.array([demand])
        held = policy.capacities(problem, paths)
        if charged and self._surprises is not None:
            others = random.standard_normal((self._surprises.draws, *paths.shape[1:]))
            surprises = self._surprises.on(shocks, held[0], others)
        return _Path(
            paths[0], held[0], float(simulate(problem, held, Futures(paths))[0]), surprises
        )

    def _solve(
        self, rates: Floats | None, make: Callable[..., _Path]
    ) -> tuple[float, float, bool, float]:
        path = make(charged=rates is not None)
        plain, exact = self._lead(path.demand, path.npv, None)
        if rates is None:
            return path.npv, plain, exact, plain
        charges, npv = path.charges(rates)
        return path.npv, plain, exact, self._lead(path.demand, npv, charges)[0]

    def _lead(self, demand: Floats, npv: float, charges: Charges | None) -> tuple[float, bool]:
        relaxed = self._hindsight.relax(demand, npv, _ROUNDS, charges)
        best, exact = self._hindsight.search(relaxed, npv)
        return best - npv, exact

    def _fit_rates(
        self, policy: Policy, random: np.random.Generator, control: Control
    ) -> tuple[Floats | None, Status | None]:
        """The rates (KINDS,) that lower the relaxed lead most, by stochastic subgradient steps.

        The mean lead is convex in the rates. Steps are a share of Polyak's that shrinks whenever
        they turn back, and are measured in the surprises' own spread, so that no unit matters.
        """
        trail, stopped = [np.zeros(KINDS)], None
        slope, step_size = np.zeros(KINDS), 0.4
        spread, squares = np.zeros((2, KINDS, KINDS))
        for batch in self._batches(policy, random, self._steps * _BATCH):
            control.report("Pricing the use of hindsight", (len(trail) - 1) / self._steps)
            rows = []
            with interruptible(control):
                rows = [] if control.stop() else each(partial(self._slope, trail[-1]), batch)
            if not rows:
                stopped = control.stop()
                break
            leads, slopes, spreads = (np.array(column) for column in zip(*rows, strict=True))
            spread += spreads.sum(axis=0)
            squares += np.einsum("sk,sl->kl", slopes, slopes)
            metric = _inverse(spread)
            size = (metric * squares).sum() / (len(trail) * _BATCH)
            last, slope = slope, slopes.mean(axis=0)
            step_size *= 0.6 if last @ metric @ slope < 0 else 1.3
            length = step_size * leads.mean() / size if size > 0 else 0.0
            trail.append(trail[-1] - length * metric @ slope)
        rates = np.mean(trail[len(trail) // 2 :], axis=0)
        return rates if rates.any() else None, stopped

    def _slope(self, rates: Floats, make: Callable[[], _Path]) -> tuple[float, Floats, Floats]:
        """A path's relaxed lead, its slope in the rates, and its surprises' sums of products."""
        path = make()
        assert path.surprises is not None
        charges, npv = path.charges(rates)
        relaxed = self._hindsight.relax(path.demand, npv, _FITTING_ROUNDS, charges)
        surprises, beyond = path.surprises, np.minimum(relaxed.plan, path.up_to) - path.held
        slope = -np.einsum("ktn,tn->k", surprises, beyond)
        return relaxed.ceiling - npv, slope, np.einsum("ktn,ltn->kl", surprises, surprises)


def _inverse(products: Floats) -> Floats:
    """Of a matrix of sums of products, steadied against kinds that are alike or always zero."""
    diagonal = products.diagonal()
    return np.linalg.inv(products + np.diag(np.where(diagonal > 0, 0.05 * diagonal, 1.0)))
