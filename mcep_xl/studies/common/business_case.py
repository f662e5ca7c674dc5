"""What a policy adds over ordering nothing: its value, its rate of return and its payback."""

import math
from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.limits import capital_of
from mcep_xl.model.problem import Problem
from mcep_xl.model.valuation import EARLIER_BY
from mcep_xl.simulation.paths import weighting_of
from mcep_xl.studies.common.outcome import Outcome, Run
from mcep_xl.studies.common.scoring import Difference, enpv_difference

_ROUNDING = 1e-9
_LOG_GROWTH = (math.log(1e-3), math.log(1e6))
"""The rates of return looked for, as log(1 + rate)."""
_GRID, _REFINEMENTS = 128, 8
_CHUNK_VALUES = 1 << 20


@dataclass(frozen=True)
class BusinessCase:
    """A policy against ordering nothing, on the test futures.

    Attributes:
        added_value: its ENPV less that of ordering nothing.
        irr: the discount rate per period at which that falls to 0. None if there is none.
        payback: the period from whose end the added cash so far, undiscounted, stays at or above
            0. None if it ends below, or if nothing is added.
    """

    added_value: Difference
    irr: float | None
    payback: int | None


def business_case(problem: Problem, outcome: Outcome, nothing: Run) -> BusinessCase:
    """``nothing`` is the run of ordering nothing, on the same futures as the outcome."""
    added = {key: cash - nothing.cash[key] for key, cash in outcome.outlook.cash.items()}
    paid = _when_paid(problem, added.pop("capital"), outcome.capacities)
    at_end, during = np.zeros((2, len(paid)))
    at_end[: problem.periods + 1] = added.pop("salvage")
    during[: problem.periods + 1] = sum(added.values())
    times = np.arange(len(paid), dtype=float)
    dates: Floats = np.concatenate([times, times[1:] - EARLIER_BY[problem.cash_timing]])
    amounts = np.concatenate([paid + at_end, during[1:]])
    return BusinessCase(
        enpv_difference(problem, outcome.npv, nothing.npv),
        internal_rate(amounts, dates, 1 / problem.discount_factor - 1),
        payback(paid + at_end + during),
    )


def internal_rate(amounts: Floats, dates: Floats, discount_rate: float) -> float | None:
    """The rate at which the present value of dated amounts turns from a gain to a loss.

    Amounts that change sign more than once can have several. This is the first above the discount
    rate if they gain there, and else the first below, so it never contradicts their present value.
    """
    dates, position = np.unique(dates, return_inverse=True)
    amounts = np.bincount(position, amounts).astype(float)
    counted = np.abs(amounts) > _ROUNDING * np.abs(amounts).max()
    amounts, dates = amounts[counted], dates[counted]
    if not (amounts < 0).any() or not (amounts > 0).any():
        return None

    def gains(log_growth: Floats) -> np.ndarray:
        powers = -np.outer(log_growth, dates)
        scaled = np.exp(powers - powers.max(axis=1, keepdims=True))
        return np.einsum("rt,t->r", scaled, amounts) >= 0

    near = math.log1p(discount_rate)
    far = _LOG_GROWTH[int(gains(np.array([near]))[0])]
    steps = np.linspace(0.0, 1.0, _GRID) ** 2  # Finest near the discount rate.
    for refinement in range(_REFINEMENTS):
        grid = near + (far - near) * steps
        signs = gains(grid)
        turn = int((signs != signs[0]).argmax())
        if not turn:
            return math.expm1(near) if refinement else None
        near, far = grid[turn - 1], grid[turn]
    return math.expm1((near + far) / 2)


def payback(cash: Floats) -> int | None:
    """The first time from which the sum so far of amounts at times 0, 1, ... is never negative."""
    behind = np.flatnonzero(np.cumsum(cash) < -_ROUNDING * np.abs(cash).max())
    time = int(behind[-1]) + 1 if len(behind) else 0
    return time if cash.any() and time < len(cash) else None


def _when_paid(problem: Problem, capital: Floats, held: Ints) -> Floats:
    """Average capital (T + 1,), moved from when it is ordered to when it is paid."""
    delays = np.array([site.payment_delay for site in problem.facilities])
    if not delays.any():
        return capital
    shares, by_site = weighting_of(problem).shares(len(held)), np.zeros(held.shape[1:])
    step = max(1, _CHUNK_VALUES // by_site.size)
    for start in range(0, len(held), step):
        spent = capital_of(problem, problem.plant.orders(held[start : start + step]))
        by_site += np.einsum("s,stn->tn", shares[start : start + step], spent)
    due = np.arange(len(capital))[:, None] + delays
    return -np.bincount(due.ravel(), by_site.ravel()).astype(float)
