"""Hands a linear Pyomo model to HiGHS: on one thread, in silence, and ready to be stopped.

Pyomo's own interface redirects the process's output streams and offers no way to cancel.
"""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from threading import Event
from typing import Any

import highspy
import numpy as np

from mcep_xl.model.control import Control
from mcep_xl.model.errors import InputError
from mcep_xl.solvers.milp import modelling as pyo

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
}
COUNTED_ONLY = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
"""Options under which the time that a MILP takes follows its count of steps."""
_END = highspy.HighsModelStatus
_CUT_SHORT = (_END.kTimeLimit, _END.kInterrupt, _END.kSolutionLimit)
_FAULTY_RELEASE = "1.14.0"
"""It proves wrong answers and ignores its time limit, so it is never run."""
_LARGEST_FACTOR = 1e7
"""With a larger coefficient, HiGHS's solutions are worth scoring but its bounds are not trusted."""
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.8
"""How long HiGHS has to hand over its best solution once it should have stopped."""


def refuse_faulty_release() -> None:
    """Raise ``InputError`` if the installed HiGHS is one that cannot be used."""
    if highspy.Highs().version() == _FAULTY_RELEASE:
        raise InputError(
            f"This method needs the HiGHS solver, and the installed highspy {_FAULTY_RELEASE} "
            'gives wrong answers. Run "pip install --upgrade highspy", or set the method to "auto".'
        )


@dataclass(frozen=True)
class Answer:
    """What HiGHS vouches for.

    Attributes:
        value: the objective of the solution now in the model's variables. None if there is none.
        bound: no solution's objective is higher. Infinite if HiGHS failed or proved nothing.
        proven: whether ``value`` is the optimum.
        work: a count of HiGHS's steps, the same on every run.
    """

    value: float | None
    bound: float
    proven: bool
    work: int


class Highs:
    """One model to maximise. Constraints, but not variables, may be added between solves."""

    def __init__(self, model: Any, **options: Any) -> None:
        self._model = model
        self._highs = highspy.Highs()
        for name, setting in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, setting)
        self._variables = list(model.component_data_objects(pyo.Var))
        self._column = {id(variable): index for index, variable in enumerate(self._variables)}
        self._whole = np.array([variable.is_integer() for variable in self._variables])
        self._loaded: set[int] = set()
        self._is_usable = self._highs.version() != _FAULTY_RELEASE
        self._largest_factor = 0.0
        self._load_objective()

    def solve(
        self, control: Control, *, work: float = math.inf, relax: bool = False, warm: bool = False
    ) -> Answer:
        """Solve within ``work`` steps, and copy any solution into the model's variables.

        A step is one of HiGHS's checks of its limits: it makes about one for each node and round
        of cuts. ``relax`` drops integrality. ``warm`` starts from the integer variables' values.
        """
        if self._is_usable:
            self._load_variables(relax)
            self._load_new_constraints(control)
        if control.stop() or not self._is_usable:
            return Answer(None, math.inf, False, 0)
        if warm:
            self._suggest()
        steps = self._run(control, work)
        if steps is None:
            return Answer(None, math.inf, False, 0)
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        proven = status == _END.kOptimal
        if not proven and status not in _CUT_SHORT:
            return Answer(None, math.inf, False, steps)
        value = None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            value = info.objective_function_value
            found = self._highs.getSolution().col_value
            for variable, number in zip(self._variables, found, strict=True):
                variable.set_value(number, skip_validation=True)
        if self._largest_factor > _LARGEST_FACTOR:
            return Answer(value, math.inf, False, steps)
        if relax or not self._whole.any():
            bound = value if proven and value is not None else math.inf
        else:
            bound = info.mip_dual_bound if info.mip_node_count >= 0 else math.inf
        return Answer(value, bound if math.isfinite(bound) else math.inf, proven, steps)

    def _run(self, control: Control, work: float) -> int | None:
        """The steps taken, or None if HiGHS did not stop in time and was left to end by itself.

        HiGHS heeds no interrupt during presolve or a MILP's first LP, so it runs on another thread.
        """
        abandoned, pool = Event(), ThreadPoolExecutor(1, "HiGHS")
        watched = replace(control, cancelled=lambda: abandoned.is_set() or bool(control.stop()))
        run = pool.submit(self._run_here, watched, work)
        pool.shutdown(wait=False)
        try:
            while not wait([run], _POLL_SECONDS).done:
                if control.stop() and not wait([run], _GRACE_SECONDS).done:
                    return None
            return run.result()
        finally:
            if not run.done():
                abandoned.set()
                self._is_usable = False

    def _run_here(self, control: Control, work: float) -> int:
        steps = 0

        def check_limits(event: Any) -> None:
            nonlocal steps
            steps += 1
            event.interrupt(steps > work or control.stop() is not None)

        def check_control(event: Any) -> None:
            event.interrupt(control.stop() is not None)

        highs = self._highs
        highs.cbMipInterrupt.subscribe(check_limits)
        highs.cbSimplexInterrupt.subscribe(check_control)
        # HiGHS refuses to run if other code has started its scheduler with more threads.
        highs.resetGlobalScheduler(True)
        highs.setOptionValue("time_limit", highs.getRunTime() + control.seconds_left())
        try:
            highs.run()
        finally:
            highs.clearCallbacks()
            highs.resetGlobalScheduler(True)
        return steps

    def _terms(self, expression: Any) -> tuple[list[int], list[float], float]:
        linear = pyo.generate_standard_repn(expression, quadratic=False)
        columns = [self._column[id(variable)] for variable in linear.linear_vars]
        factors = list(linear.linear_coefs)
        self._largest_factor = max([self._largest_factor, *map(abs, factors)])
        return columns, factors, float(linear.constant)

    def _load_objective(self) -> None:
        count = len(self._variables)
        columns, gains, constant = self._terms(self._model.objective.expr)
        self._highs.addVars(count, np.zeros(count), np.zeros(count))
        self._highs.changeColsCost(
            len(columns), np.array(columns, np.int32), np.array(gains, float)
        )
        self._highs.changeObjectiveOffset(constant)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def _load_variables(self, relax: bool) -> None:
        every = np.arange(len(self._variables), dtype=np.int32)
        low, high = _limits([variable.bounds for variable in self._variables])
        self._highs.changeColsBounds(len(every), every, low, high)
        self._highs.changeColsIntegrality(len(every), every, (self._whole & (not relax)).view("u1"))

    def _load_new_constraints(self, control: Control) -> None:
        starts: list[int] = []
        columns: list[int] = []
        factors: list[float] = []
        ranges, constants = [], []
        for row in self._model.component_data_objects(pyo.Constraint):
            if id(row) in self._loaded:
                continue
            if len(starts) % 1024 == 0 and control.stop():
                break
            self._loaded.add(id(row))
            least, body, most = row.to_bounded_expression(evaluate_bounds=True)
            row_columns, row_factors, constant = self._terms(body)
            starts.append(len(columns))
            columns += row_columns
            factors += row_factors
            ranges.append((least, most))
            constants.append(constant)
        if starts:
            low, high = _limits(ranges) - np.array(constants)
            matrix = (
                np.array(starts, np.int32),
                np.array(columns, np.int32),
                np.array(factors, float),
            )
            status = self._highs.addRows(len(starts), low, high, len(columns), *matrix)
            self._is_usable = status != highspy.HighsStatus.kError

    def _suggest(self) -> None:
        values = np.array([variable.value for variable in self._variables], dtype=float)
        known = np.flatnonzero(self._whole & ~np.isnan(values)).astype(np.int32)
        self._highs.setSolution(len(known), known, values[known].round())


def _limits(pairs: list[tuple[float | None, float | None]]) -> Any:
    """(2, count) lower and upper limits, with None as infinity."""
    limits = np.array(pairs, dtype=float)
    return np.where(np.isnan(limits), [-np.inf, np.inf], limits).T.copy()
