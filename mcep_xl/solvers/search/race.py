"""Racing candidate rules against the best so far, on growing parts of the training paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, product

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.policies.base import Policy
from mcep_xl.simulation.allocation import Cells
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.simulation.threads import each
from mcep_xl.simulation.work import CALL_WORK, RULE_STEP
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.sample import Sample

_FIRST_STAGE = 32
"""The fewest paths on which a candidate may be dropped."""
_FIRST_TAIL = 8
"""The fewest paths in the tail, likewise, when the tail matters most."""
_COSTLY_STAGE = 10e6
"""The work past which a stage is worth running on fewer paths than that."""
_BLOCK_WORK = 2e6
_MOST_BLOCKS = 8
_ALLOWED_LAG = 1.0
"""Standard errors by which a candidate may trail and stay in."""
_CLEAR_LEAD = 2.0
"""Standard errors by which a less regular rule must lead."""
_ROUNDING = 1e-11


@dataclass(eq=False)
class _Candidate:
    """A policy and its results so far. Its lead must pass ``margin`` + ``errors`` * error."""

    policy: Policy
    errors: float = 0.0
    margin: float = 0.0
    cells: list[Sequence[Cells]] = field(default_factory=list)
    npv: Floats = field(default_factory=lambda: np.empty(0))
    served: Floats = field(default_factory=lambda: np.empty(0))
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
        self._stages = _stages(sample)
        self._tried: set[bytes] = {_key(start)}
        first = _Candidate(start)
        for stage in range(len(self._stages)):
            self._run([first], stage)
        budget.spend(0.0)
        self._accept(first)

    @property
    def best(self) -> Policy:
        return self._incumbent.policy

    def challenge(self, policies: Sequence[Policy], clearly: bool = False) -> int | None:
        """Adopt the best of these if it beats the best so far, and return its position.

        With ``clearly``, or if it is less regular, its lead must exceed the sampling noise.
        """
        candidates: dict[int, _Candidate] = {}
        for position, policy in enumerate(policies):
            if (key := _key(policy)) not in self._tried:
                self._tried.add(key)
                change = self._irregularity(policy) - self._irregularity(self.best)
                errors = _CLEAR_LEAD if clearly or change > 0 else 0.0
                margin = -self._rounding if change < 0 else self._rounding
                candidates[position] = _Candidate(policy, errors, margin)
        self._budget.spend(0.0, len(candidates))
        for stage in range(len(self._stages)):
            if not candidates or self._budget.control.stop():
                return None
            candidates = self._next_stage(stage, candidates)
        if not candidates:
            return None
        position = next(iter(candidates))
        self._accept(candidates[position])
        return position

    def _next_stage(self, stage: int, candidates: dict[int, _Candidate]) -> dict[int, _Candidate]:
        """Run the next part of the paths. Those that may still win go on, best first."""
        self._run(list(candidates.values()), stage, self._incumbent.cells[stage])
        run_so_far = self._stages[stage][-1].stop / len(self._sample)
        risk, lag = self._sample.risk, _ALLOWED_LAG * (1 - run_so_far)
        for candidate in candidates.values():
            gaps = risk.terms(candidate.npv) - self._terms[stage]
            candidate.lead, candidate.error = risk.weighting.mean(gaps), risk.weighting.error(gaps)
            candidate.lead += self._penalty - self._service_penalty(candidate, lag)
        remaining = [
            position
            for position, candidate in candidates.items()
            if candidate.lead + (lag - candidate.errors * run_so_far**0.5) * candidate.error
            > candidate.margin
        ]
        remaining.sort(key=lambda position: -candidates[position].lead)
        return {
            position: candidates[position] for position in remaining[: max(2, len(candidates) // 2)]
        }

    def _service_penalty(self, candidate: _Candidate, lag: float = 0.0) -> float:
        """On part of the paths, from the paired difference in service, ``lag`` errors higher."""
        service, mean, paths = (
            self._sample.service,
            self._sample.risk.weighting.mean,
            len(candidate.npv),
        )
        if service is None:
            return 0.0
        if paths == len(self._sample):
            return float(service.of(mean(candidate.served)))
        more = candidate.served - self._incumbent.served[:paths]
        hopeful = mean(more) + lag * more.std(axis=0) / np.sqrt(paths)
        return float(service.of(self._mean_served + hopeful))

    def _run(self, candidates: list[_Candidate], stage: int, known: Sequence[Cells] = ()) -> None:
        """Extend the candidates' results over the blocks of a stage."""
        sample, problem, blocks = self._sample, self._sample.problem, self._stages[stage]
        loads = sample.loads

        def run(task: tuple[_Candidate, int]) -> tuple[Cells, Floats]:
            candidate, block = task
            futures = sample.futures[blocks[block]]
            capacities = candidate.policy.follow(problem, loads[blocks[block]], futures.prices)
            capacity = service_capacity(problem, capacities)
            cells = sample.allocator.cells(capacity, futures, known[block] if known else None)
            return cells, settle(problem, capacities, capacity, cells.profit).npv

        results = iter(each(run, list(product(candidates, range(len(blocks))))))
        work = 4 * CALL_WORK * len(candidates)
        for candidate in candidates:
            parts, npvs = zip(*islice(results, len(blocks)), strict=True)
            candidate.cells.append(parts)
            candidate.npv = np.concatenate([candidate.npv, *npvs])
            if sample.service is not None:
                candidate.served = np.concatenate(
                    [c.served for part in candidate.cells for c in part]
                )
            for cells in parts:
                work += RULE_STEP * cells.capacity.size
                work += sample.allocator.cell_cost * int(np.count_nonzero(cells.solved))
        self._budget.spend(work, 0)

    def _accept(self, candidate: _Candidate) -> None:
        self._incumbent = candidate
        risk = self._sample.risk
        self._terms = [risk.terms(candidate.npv[: blocks[-1].stop]) for blocks in self._stages]
        self._rounding = _ROUNDING * float(np.abs(candidate.npv).mean())
        self._penalty = self._service_penalty(candidate)
        if self._sample.service is not None:
            self._mean_served = risk.weighting.mean(candidate.served)
        self.value = risk.objective(candidate.npv) - self._penalty
        self._budget.record(candidate.policy, self.value)


def _stages(sample: Sample) -> list[list[slice]]:
    """Consecutive parts of the paths, which end at a sixteenth, a quarter and the whole.

    Each is split into blocks, for the threads to share.
    """
    paths, risk = len(sample), sample.risk
    fair = max(_FIRST_STAGE, (1 - risk.mean_weight) * _FIRST_TAIL / (1 - risk.confidence))
    path_work = sample.problem.periods * sample.allocator.cell_cost
    least = min(fair, max(_FIRST_TAIL, _COSTLY_STAGE / path_work))
    ends = [end for end in (paths // 16, paths // 4) if end >= least] + [paths]
    stages = []
    for start, end in pairwise([0, *ends]):
        blocks = int(
            np.clip((end - start) * path_work // _BLOCK_WORK, 1, min(_MOST_BLOCKS, end - start))
        )
        cuts = [start + (end - start) * block // blocks for block in range(blocks + 1)]
        stages.append([slice(*pair) for pair in pairwise(cuts)])
    return stages


def _key(policy: Policy) -> bytes:
    return b"".join(getattr(policy, item.key).tobytes() for item in policy.given)
