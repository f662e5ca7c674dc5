"""Which way each future is solved with hindsight, and what that leaves relaxed."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import Control
from mcep_xl.model.demand import mean_path
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.threads import each
from mcep_xl.solvers.bound import hindsight_milp
from mcep_xl.solvers.bound.hindsight import Hindsight
from mcep_xl.solvers.common.order_costs import refunds_losses
from mcep_xl.solvers.common.support import inputs_that_matter
from mcep_xl.solvers.milp.solve import Size

Item = TypeVar("Item")
Result = TypeVar("Result")

ROUNDS = 250
_FEW_FUTURES = 32
_SMALL_MILP = Size(flows=2_000, binaries=200)


class FutureSolver:
    """For a problem with no service level, of which ``supply`` futures can be had.

    Attributes:
        hindsight: the dynamic programmes. None where new modules retire, which only a MILP follows.
        relaxed: the inputs that a plan made with hindsight may get round.
        round_cost: rough nanoseconds for a future, over ``ROUNDS``.
    """

    def __init__(self, problem: Problem, supply: float, effort: float) -> None:
        self._problem, self.hindsight, self.relaxed = problem, None, list[str]()
        if "life" in inputs_that_matter(problem):
            size, self._uses_milp = self._milp_size(), True
            if not size.within(hindsight_milp.LARGEST):
                raise InputError(_too_large(size))
            self.round_cost = hindsight_milp.VARIABLE_COST * (size.flows + size.binaries) / ROUNDS
            return
        self.hindsight = Hindsight(problem, effort)
        self.round_cost = self.hindsight.round_cost
        if self.hindsight.prices_limits:
            self.relaxed.append("limits")
        if not refunds_losses(problem):
            self.relaxed.append("loss_relief")
        is_worth_it = bool(self.relaxed) and supply <= _FEW_FUTURES
        self._uses_milp = is_worth_it and self._milp_size().within(_SMALL_MILP)

    def each(self, solve: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """On all threads, unless HiGHS may run: it has one scheduler for the whole process."""
        return [solve(item) for item in items] if self._uses_milp else each(solve, items)

    def estimate(self, future: Futures, floor: float, rounds: int) -> tuple[float, Floats]:
        """A quick ceiling on the NPV, and the demand (T,) that goes unserved under it."""
        if self.hindsight is None:
            return hindsight_milp.linear_ceiling(self._problem, future)
        relaxed = self.hindsight.relax(future, floor, rounds)
        return relaxed.ceiling, relaxed.unserved

    def solve(self, future: Futures, floor: float, control: Control) -> tuple[float, bool]:
        """A ceiling on the NPV, no lower than ``floor``, and whether a plan reaches it."""
        ceiling, is_exact = math.inf, False
        if self._uses_milp:
            ceiling, is_exact = hindsight_milp.whole_ceiling(self._problem, future, floor, control)
        if self.hindsight is not None and not is_exact:
            found, is_exact = self.hindsight.search(
                self.hindsight.relax(future, floor, ROUNDS), floor
            )
            ceiling, is_exact = min(ceiling, found), is_exact and not self.relaxed
        if math.isinf(ceiling):
            ceiling = max(floor, self.estimate(future, floor, ROUNDS)[0])
        return ceiling, is_exact

    def _milp_size(self) -> Size:
        problem = self._problem
        own = problem.own_test
        peak = mean_path(problem) if own is None else own.demand.max(axis=0)
        return Size.of(problem, Futures(peak[None]), "fixed")


def _too_large(size: Size) -> str:
    most = hindsight_milp.LARGEST
    return (
        "The bound cannot take this model's life at this size. Where new modules retire, each "
        f"future needs a MILP: here about {size.binaries:,} binary and {size.flows:,} flow "
        f"variables, against limits of {most.binaries:,} and {most.flows:,}. No bound can be given "
        "for it. Use fewer periods and facilities, or lower Max modules."
    )
