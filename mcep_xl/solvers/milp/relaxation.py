"""Fixed plans from the MILP without integrality, which suits small modules at a constant cost."""

import numpy as np

from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.solvers.milp.solve import MILP_SUPPORT, Size

_MOST_FLOWS = 100_000
_ROUNDING = 1e-6


def rounded_plans(problem: Problem, futures: Futures, control: Control) -> list[FixedPolicy]:
    """The LP's plan on as many leading futures as it can hold, to the nearest module and up.

    Empty if the LP is too large for even one, or was not solved.
    """
    if not (MILP_SUPPORT["fixed"].covers(problem) and _has_linear_costs(problem)):
        return []
    flows = Size.of(problem, futures[:1], "fixed").flows
    if not (paths := int(_MOST_FLOWS * problem.settings.effort / flows)):
        return []
    from mcep_xl.solvers.milp.extensive_form import ExtensiveForm
    from mcep_xl.solvers.milp.highs import Highs
    from mcep_xl.solvers.milp.schedule import holdings

    form = ExtensiveForm(problem, futures[:paths], "fixed", control)
    if control.stop() or Highs(form.model).solve(control, relax=True).value is None:
        return []
    held, plant = np.array(holdings(form.policy.schedules)), problem.plant
    plans = (np.rint(held), np.ceil(held - _ROUNDING))
    within = (np.clip(plan, plant.existing, plant.max_modules) for plan in plans)
    return [FixedPolicy(np.maximum.accumulate(plan).astype(np.int32)) for plan in within]


def _has_linear_costs(problem: Problem) -> bool:
    costs, room = problem.economics.costs, problem.plant.room
    modules = np.arange(costs.per_order.shape[2])
    if costs.per_open_site.any() or len(modules) < 2:
        return False
    tables = (table for table in (costs.per_order, costs.per_level) if table.size)
    is_possible = modules <= room[:, None]
    return all(
        (np.isclose(table[0], table[0, :, 1:2] * modules) | ~is_possible).all() for table in tables
    )
