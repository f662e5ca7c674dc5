"""The best fixed plan, by scoring every one that keeps to the limits.

It needs only the simulator, so it takes every input, but only on tiny problems.
"""

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.model.futures import Futures
from mcep_xl.model.limits import broken_limits
from mcep_xl.model.problem import Problem
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.simulation.work import RULE_STEP, cell
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.support import PLAN_INPUTS, Support
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.proofs.profit_table import period_profits

SUPPORT = Support("trying every plan", PLAN_INPUTS)

_MOST_WORK = 1.5e9
"""Nanoseconds for the allocations, and as many again for the accounts."""
_MOST_STORED = 1_500_000
"""Values in the list of plans."""
_MOST_CELLS = 8_000_000
_CHUNK_VALUES = 1 << 17


def score_plans(verifier: Verifier, fitted: Fitted, control: Control) -> Fitted:
    """The proven best plan, or ``fitted`` untouched if there are too many or none will serve."""
    problem, futures, risk = verifier.problem, verifier.futures, verifier.risk
    values, paths = (problem.periods + 1) * len(problem.facilities), len(futures)
    plans = _plans(problem, min(_MOST_STORED, _MOST_WORK / (RULE_STEP * paths)) / values)
    if plans is None:
        return fitted
    capacity = service_capacity(problem, plans)
    tables = _profits(problem, futures, capacity, control)
    if tables is None:
        return fitted
    is_short = np.any([np.isnan(profit[rows, 0]) for profit, rows in tables], axis=0)
    serving, step = np.flatnonzero(~is_short), max(1, _CHUNK_VALUES // (values * paths))
    best, choice, weights = -np.inf, None, futures.weighting.shares(paths)
    for first in range(0, len(serving), step):
        if control.stop():
            return fitted
        part = serving[first : first + step]
        operating = np.stack([profit[rows[part]].ravel() for profit, rows in tables], axis=1)
        each = np.repeat(part, paths)
        npvs = settle(problem, plans[each], capacity[each], operating).npv.reshape(-1, paths)
        # No objective exceeds its weighted NPV, which rules most of them out at little cost.
        ceilings = np.einsum("rs,s->r", npvs, weights)
        for row in np.argsort(-ceilings, kind="stable"):
            if ceilings[row] <= best:
                break
            if (value := risk.objective(npvs[row])) > best:
                best, choice, weights = value, part[row], risk.scenario_weights(npvs[row])
    if choice is None:
        return fitted
    return verifier.bounded(verifier.better(fitted, FixedPolicy(plans[choice])), best)


def _plans(problem: Problem, most: float) -> Ints | None:
    """(R, T + 1, N) what each plan holds, or None if there are more than ``most``."""
    plant = problem.plant
    orders = np.zeros((1, problem.periods + 1, len(plant.existing)), np.int32)
    for time in range(problem.periods + 1):
        room = plant.max_modules - plant.held(orders)[:, time]
        for site in range(len(plant.existing)):
            counts = room[:, site] + 1
            if counts.sum() > most:
                return None
            orders, room = np.repeat(orders, counts, axis=0), np.repeat(room, counts, axis=0)
            starts = np.repeat(np.cumsum(counts) - counts, counts)
            orders[:, time, site] = np.arange(len(orders)) - starts
        if problem.limits:
            orders = orders[~broken_limits(problem, orders).any(axis=(1, 2))]
    return plant.held(orders).astype(np.int32)


def _profits(
    problem: Problem, futures: Futures, capacity: Floats, control: Control
) -> list[tuple[Floats, np.ndarray]] | None:
    """For each period, the ``period_profits`` of its distinct capacities, and each plan's row."""
    distinct = [np.unique(each, axis=0, return_inverse=True) for each in capacity.swapaxes(0, 1)]
    cells = len(futures) * sum(len(levels) for levels, _ in distinct)
    if cells > min(_MOST_CELLS, _MOST_WORK / cell(problem)):
        return None
    tables = []
    for period, (levels, rows) in enumerate(distinct):
        if control.stop():
            return None
        tables.append((period_profits(problem, futures, period, levels), rows.ravel()))
    return tables
