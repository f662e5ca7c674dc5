"""The paper's subgradient decomposition for the threshold rule, and its multi-cut improvement."""

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.interruption import interruptible
from mcep_xl.simulation.paths import generator
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.single_scenario import MOST_PATHS, approximate_triggers
from mcep_xl.solvers.common.starting_policies import plain_rule
from mcep_xl.solvers.common.support import CONCAVE_INPUTS, WITHOUT_THE_RULE, Support
from mcep_xl.solvers.decomposition.subgradient_cuts import Cut, Recourse

SUPPORT = Support("the decomposition of the threshold rule", CONCAVE_INPUTS, WITHOUT_THE_RULE)
FULL_ROUNDS = 60
_STEP_WORK = (2e7, 5e8)
"""The least and the most nanoseconds that Step 1 is allowed in one round."""
_TOLERANCE = 1e-7


def decompose(
    problem: Problem,
    futures: Futures,
    control: Control,
    *,
    rounds: int = FULL_ROUNDS,
    multi_cut: bool = True,
    start: ThresholdPolicy | None = None,
) -> Fitted:
    """The best rule among at most ``rounds`` points, never worse than ``start``.

    The plain algorithm ends when the master promises no gain. With ``multi_cut`` it then spends
    the remaining rounds on points that a subgradient cut may have ruled out wrongly.
    """
    run = _Run(problem, futures, control, rounds, start or plain_rule(problem, futures))
    with interruptible(control):
        if not control.stop():
            run.visit(run.centre)
        if not run.is_over():
            run.descend(multi_cut)
    route = "the paper's decomposition" + (" with multi-cut" if multi_cut else "")
    status = control.stop() or "converged"
    return Fitted(run.best, run.value, status, route, tuple(run.history))


class _Run:
    """The rounds so far. The master is centred on the best of the points that Step 1 completed."""

    def __init__(
        self,
        problem: Problem,
        futures: Futures,
        control: Control,
        rounds: int,
        start: ThresholdPolicy,
    ) -> None:
        self._problem, self._futures, self._control, self._rounds = (
            problem,
            futures,
            control,
            rounds,
        )
        self._recourse = Recourse(problem, futures)
        self._sample = futures[generator(problem, "solver").permutation(len(futures))[:MOST_PATHS]]
        scoring = Allocator(problem).cell_cost * len(futures) * problem.periods
        self._step_work = float(np.clip(rounds * scoring, *_STEP_WORK))
        self._start = self.best = start
        self.value, cut = self._recourse.cut(start)
        self.centre, self._centre_value = cut.point, -np.inf
        self._cuts: list[Cut] = []
        self.history = [(0, self.value)]

    def is_over(self) -> bool:
        return len(self._cuts) >= self._rounds or self._control.stop() is not None

    def visit(self, point: Ints) -> None:
        """Steps 1 and 2: find triggers for this K0 and theta1, then score the rule."""
        self._control.report("Decomposing the threshold rule", len(self._cuts) / self._rounds)
        rule = ThresholdPolicy(point[0], point[1], self._start.trigger)
        rule = approximate_triggers(
            self._problem, self._sample, rule, self._step_work, self._control
        )
        if self._control.stop():
            return
        value, cut = self._recourse.cut(rule)
        self._cuts.append(cut)
        if value > self._centre_value:
            self.centre, self._centre_value = point, value
        if value > self.value:
            self.best, self.value = rule, value
        self.history.append((len(self._cuts), self.value))

    def descend(self, multi_cut: bool) -> None:
        """Step 3 and the next visit, over and over."""
        from mcep_xl.solvers.decomposition.subgradient_master import Master

        master = Master(self._problem, self._futures)
        master.planes += self._cuts
        master.visited = self._cuts if multi_cut else []
        radius = np.clip(self.centre[0] // 4, 1, 12)
        adding = True
        while not self.is_over():
            proposal = master.propose(self.centre, radius, self._control)
            if proposal is None:
                return
            point, promise = proposal
            is_new = not any(np.array_equal(point, cut.point) for cut in self._cuts)
            if is_new and promise > self._centre_value + _TOLERANCE * abs(self._centre_value):
                self.visit(point)
                master.planes += self._cuts[-1:] if adding else []
            elif multi_cut and master.planes:
                adding = False
                master.drop_tightest(point)
            else:
                return
