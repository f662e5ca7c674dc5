"""Racing candidate rules against the best so far, on growing parts of the training paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, product

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.risk import objective_terms, standard_error
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.allocation import Cells
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.simulation.threads import each
from mcep_xl.simulation.work import RULE_STEP
from mcep_xl.solvers.sample import CALL_WORK, Budget, Sample

_FIRST_HEAT = 32
"""The fewest paths on which a candidate may be dropped."""
_FIRST_TAIL = 8
"""The fewest paths in the tail, likewise, when the tail matters most."""
_DEAR_HEAT = 10e6
"""The work past which a heat is worth holding on fewer paths than that."""
_LANE = 1e6
_MOST_LANES = 8
_BENEFIT_OF_DOUBT = 1.0
"""Standard errors by which a candidate may trail and stay in the race."""
_CLEAR_LEAD = 2.0
"""Standard errors by which a less regular rule must lead."""
_ROUNDING = 1e-11


@dataclass(eq=False)
class _Runner:
    """A policy and its results so far. Its lead must pass ``margin`` + ``errors`` * error."""

    policy: Policy
    errors: float = 0.0
    margin: float = 0.0
    cells: list[Sequence[Cells]] = field(default_factory=list)
    npv: Floats = field(default_factory=lambda: np.empty(0))
    lead: float = 0.0
    error: float = 0.0


class Race:
    """Holds the best policy so far. A challenger solves only the cells in which it differs."""

    def __init__(
        self,
        sample: Sample,
        start: Policy,
        budget: Budget,
        irregularity: Callable[[Policy], int] = lambda _: 0,
    ) -> None:
        self._sample, self._budget, self._irregularity = sample, budget, irregularity
        self._heats = _heats(sample)
        self._tried: set[bytes] = {_key(start)}
        first = _Runner(start)
        for stage in range(len(self._heats)):
            self._run([first], stage)
        budget.spend(0.0)
        self._crown(first)

    @property
    def best(self) -> Policy:
        return self._leader.policy

    def challenge(self, policies: Sequence[Policy], clearly: bool = False) -> int | None:
        """Adopt the best of these if it beats the best so far, and return its position.

        With ``clearly``, or if it is less regular, its lead must exceed the sampling noise.
        """
        runners: dict[int, _Runner] = {}
        for position, policy in enumerate(policies):
            if (key := _key(policy)) not in self._tried:
                self._tried.add(key)
                change = self._irregularity(policy) - self._irregularity(self.best)
                errors = _CLEAR_LEAD if clearly or change > 0 else 0.0
                margin = -self._rounding if change < 0 else self._rounding
                runners[position] = _Runner(policy, errors, margin)
        self._budget.spend(0.0, len(runners))
        for stage in range(len(self._heats)):
            if not runners or self._budget.control.stop():
                return None
            runners = self._heat(stage, runners)
        if not runners:
            return None
        position = next(iter(runners))
        self._crown(runners[position])
        return position

    def _heat(self, stage: int, runners: dict[int, _Runner]) -> dict[int, _Runner]:
        """Run the next part of the paths. Those that may still win go on, best first."""
        self._run(list(runners.values()), stage, self._leader.cells[stage])
        for runner in runners.values():
            gaps = objective_terms(runner.npv, *self._sample.appetite) - self._terms[stage]
            runner.lead, runner.error = float(gaps.mean()), standard_error(gaps)
        run_so_far = self._heats[stage][-1].stop / len(self._sample)
        doubt = _BENEFIT_OF_DOUBT * (1 - run_so_far)
        hopeful = [
            position
            for position, runner in runners.items()
            if runner.lead + (doubt - runner.errors * run_so_far**0.5) * runner.error
            > runner.margin
        ]
        hopeful.sort(key=lambda position: -runners[position].lead)
        return {position: runners[position] for position in hopeful[: max(2, len(runners) // 2)]}

    def _run(self, runners: list[_Runner], stage: int, known: Sequence[Cells] = ()) -> None:
        """Extend the runners' results over the lanes of a heat."""
        sample, problem, lanes = self._sample, self._sample.problem, self._heats[stage]
        loads = sample.loads

        def run(task: tuple[_Runner, int]) -> tuple[Cells, Floats]:
            runner, lane = task
            capacities = runner.policy.follow(problem, loads[lanes[lane]])
            capacity, demand = service_capacity(problem, capacities), sample.demand[lanes[lane]]
            cells = sample.allocator.cells(capacity, demand, known[lane] if known else None)
            return cells, settle(problem, capacities, capacity, cells.profit).npv

        results = iter(each(run, list(product(runners, range(len(lanes))))))
        work = 4 * CALL_WORK * len(runners)
        for runner in runners:
            parts, npvs = zip(*islice(results, len(lanes)), strict=True)
            runner.cells.append(parts)
            runner.npv = np.concatenate([runner.npv, *npvs])
            for cells in parts:
                work += RULE_STEP * cells.capacity.size
                work += sample.allocator.cell_cost * int(np.count_nonzero(cells.solved))
        self._budget.spend(work, 0)

    def _crown(self, runner: _Runner) -> None:
        self._leader = runner
        appetite = self._sample.appetite
        self._terms = [
            objective_terms(runner.npv[: lanes[-1].stop], *appetite) for lanes in self._heats
        ]
        self._rounding = _ROUNDING * float(np.abs(runner.npv).mean())
        self.value = self._sample.objective(runner.npv)
        self._budget.record(runner.policy, self.value)


def _heats(sample: Sample) -> list[list[slice]]:
    """Consecutive parts of the paths, which end at a sixteenth, a quarter and the whole.

    Each is split into lanes, for the threads to share.
    """
    paths, (mean_weight, confidence) = len(sample), sample.appetite
    fair = max(_FIRST_HEAT, (1 - mean_weight) * _FIRST_TAIL / (1 - confidence))
    path_work = sample.problem.periods * sample.allocator.cell_cost
    least = min(fair, max(_FIRST_TAIL, _DEAR_HEAT / path_work))
    ends = [end for end in (paths // 16, paths // 4) if end >= least] + [paths]
    heats = []
    for start, end in pairwise([0, *ends]):
        lanes = int(np.clip((end - start) * path_work // _LANE, 1, min(_MOST_LANES, end - start)))
        cuts = [start + (end - start) * lane // lanes for lane in range(lanes + 1)]
        heats.append([slice(*pair) for pair in pairwise(cuts)])
    return heats


def _key(policy: Policy) -> bytes:
    return b"".join(getattr(policy, item.key).tobytes() for item in policy.parameters)
