"""Putting a problem's amounts within the range that HiGHS resolves, and keeping its bounds true.

A prohibitive penalty can be capped, which keeps the ordinary amounts exact and gives a relaxation.
Or the unit of money can be raised, which keeps the penalties exact and blurs the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from mcep_xl.model.arrays import Floats
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.solvers.common.scales import (
    SOLVER_RANGE,
    is_ill_scaled,
    money_unit,
    rounding_error,
    solver_unit,
)

_RESOLUTION = 1e-4
"""What HiGHS's tolerances may hide, in a unit of money that had to be raised."""


@dataclass(frozen=True, eq=False)
class View:
    """A problem for HiGHS to solve in place of the user's.

    Attributes:
        offset: a bound on this problem, plus this, bounds the user's.
        options: for HiGHS, so that it does not chase differences that it cannot resolve.
    """

    problem: Problem
    offset: float
    options: dict[str, float]


def views(problem: Problem, futures: Futures) -> list[View]:
    """The problem itself, and its relaxation if a penalty needs a cap. Likeliest to prove first."""
    whole = _view(problem, futures, 0.0)
    capped = _capped(problem, futures)
    if capped is None:
        return [whole]
    beyond = _least_penalty_beyond(problem, capped, futures)
    # Under the paths' weights that the capped NPV gets, ``beyond`` weighs at least this much.
    certain = problem.settings.risk(futures.weighting).objective(beyond)
    relaxed = _view(capped, futures, -certain)
    return [whole, relaxed] if beyond.any() else [relaxed, whole]


def _view(problem: Problem, futures: Futures, offset: float) -> View:
    if not is_ill_scaled(problem, futures):
        return View(problem, offset, {})
    return View(
        problem, offset + _RESOLUTION * solver_unit(problem, futures), {"mip_abs_gap": _RESOLUTION}
    )


def _capped(problem: Problem, futures: Futures) -> Problem | None:
    """The problem with its prohibitive penalties lowered, or None if it has none."""
    penalty = problem.economics.penalty
    volume = futures.demand.max(axis=0) * problem.economics.valuation.period_discount[:, None]
    volume *= problem.economics.season_multipliers.max(axis=0)
    most = SOLVER_RANGE * money_unit(problem, futures)
    prohibitive = penalty * volume > most
    if not prohibitive.any():
        return None
    # One cap for all, so that customers with equal penalties stay equal.
    cap = most / 2 / volume[prohibitive].max()
    kept = np.divide(cap, penalty, out=np.ones_like(penalty), where=prohibitive)
    typed = problem.customer_column("penalty") if problem.penalties is None else problem.penalties
    return replace(problem, penalties=typed * kept)


def _least_penalty_beyond(problem: Problem, capped: Problem, futures: Futures) -> Floats:
    """(S,) the discounted penalties above the caps that no policy escapes.

    That is what they come to with every module built at once and used only to avoid them.
    """
    economics = problem.economics
    plant = problem.plant
    excess = replace(
        problem,
        margins=0.0 * problem.margins,
        penalties=economics.penalty - capped.economics.penalty,
        penalty_escalation=0.0,
        days_per_period=1.0,
        prices=[replace(price, amount=0.0) for price in problem.prices],
    )
    full = np.where(plant.last_order < 0, plant.existing, plant.max_modules) * plant.module_size
    profit = Allocator(excess).cells(np.tile(full, (len(futures), 1, 1)), futures).profit
    paid = -np.einsum("st,t->s", profit, economics.valuation.operating)
    return np.where(paid > rounding_error(problem, futures), paid, 0.0)
