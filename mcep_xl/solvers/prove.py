"""Proving a policy optimal, or replacing it with the optimum, where that is cheap.

Each method judges from the problem's size alone whether to try, and gives up after a fixed amount
of work, so the outcome does not depend on the machine.
"""

from dataclasses import replace

from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.milp.solve import MILP_ROUTE, MILP_SUPPORT, Size, improve_by_milp
from mcep_xl.solvers.proofs.tabulated import Method, table_methods, try_in_turn

_SMALL_MILP = Size(flows=12_000, binaries=200)
_MILP_WORK = 800_000
"""HiGHS's steps times the model's size."""


def prove(problem: Problem, futures: Futures, fitted: Fitted, control: Control) -> Fitted:
    """The optimum of the policy's kind on these paths, or else nothing worse than ``fitted``."""
    methods = _methods(problem, fitted.policy.name, len(futures))
    return try_in_turn(methods, Verifier(problem, futures), fitted, control)


def _methods(problem: Problem, kind: str, paths: int) -> list[Method]:
    """The methods that apply, likeliest to be quick first."""
    if kind not in ("threshold", "fixed"):
        return []
    methods = table_methods(kind, paths)
    methods.append((_solve_small_milp, replace(MILP_SUPPORT[kind], method=MILP_ROUTE)))
    is_location_problem = problem.periods == 1 and len(problem.facilities) > 10
    return methods[::-1] if is_location_problem else methods


def _solve_small_milp(verifier: Verifier, fitted: Fitted, control: Control) -> Fitted:
    problem, futures = verifier.problem, verifier.futures
    size = Size.of(problem, futures, fitted.policy.name)
    if not size.within(_SMALL_MILP):
        return fitted
    return improve_by_milp(problem, futures, fitted, control, _MILP_WORK / size.step_cost)
