"""The most that one future can earn with hindsight, by the MILP of a fixed plan for it alone.

It is far slower than ``hindsight``, but it keeps to limits, lives and any loss relief exactly.
"""

import math

from mcep_xl.model.arrays import Floats
from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.solvers.milp.conditioning import views
from mcep_xl.solvers.milp.solve import Size

LARGEST = Size(flows=20_000, binaries=2_000)
VARIABLE_COST = 1e5
"""Nanoseconds to model one variable and solve the LP."""
_WORK = 60_000
"""HiGHS's steps times the model's size."""
_ROUNDING = 1e-7
"""What HiGHS's tolerances may hide, in the model's unit of money."""


def linear_ceiling(problem: Problem, future: Futures) -> tuple[float, Floats]:
    """The value of the LP relaxation, and the demand (T,) that it leaves unserved."""
    from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
    from mcep_xl.solvers.milp.highs import Highs

    for view in views(problem, future):
        form = ExtensiveForm(view.problem, future, "fixed", UNLIMITED)
        answer = Highs(form.model, **view.options).solve(UNLIMITED, relax=True)
        if math.isfinite(answer.bound):
            return answer.bound * form.unit + view.offset, form.operations.unserved()
    raise InputError(
        "The bound cannot take this model's life: HiGHS gave no answer that can be trusted. No "
        "bound can be given for it."
    )


def whole_ceiling(
    problem: Problem, future: Futures, floor: float, control: Control
) -> tuple[float, bool]:
    """A bound on the best NPV, and whether a plan reaches it. Infinite if HiGHS gave none.

    Some plan is known to earn ``floor``, so a lower bound is false.
    """
    from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
    from mcep_xl.solvers.milp.highs import COUNTED_ONLY, Highs

    size, view = Size.of(problem, future, "fixed"), views(problem, future)[0]
    form = ExtensiveForm(view.problem, future, "fixed", UNLIMITED)
    steps = max(10.0, _WORK / size.step_cost)
    answer = Highs(form.model, **view.options | COUNTED_ONLY).solve(control, work=steps)
    ceiling = answer.bound * form.unit + view.offset
    if ceiling < floor - _ROUNDING * (form.unit + abs(floor)):
        return math.inf, False
    return max(ceiling, floor), answer.proven and view.problem is problem and not view.offset
