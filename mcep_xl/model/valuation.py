"""What each kind of cash is worth today: discounting, payment delays and tax."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from mcep_xl.model.arrays import Floats, frozen

if TYPE_CHECKING:
    from mcep_xl.model.problem import Problem

EARLIER_BY = {"end": 0.0, "middle": 0.5, "start": 1.0}


@dataclass(frozen=True, eq=False)
class Valuation:
    """The present value of 1 of each kind of cash.

    The last four are after tax, with any loss refunded at once. They are exact under that loss
    relief. Under another, tax is never less, so the NPV that they give is an upper bound.

    Attributes:
        period_discount: (T,) for a period's margins, running costs, other cash and tax.
        payment: (N,) the further discount on an order that is paid for later.
        operating: (T,) for margins, penalties and running costs.
        order: (T + 1, N) for the cost of an order, less the tax that writing it off saves.
        final: for salvage.
        fixed: (T + 1,) for other cash, which is not taxed at time 0.
    """

    period_discount: Floats
    payment: Floats
    operating: Floats
    order: Floats
    final: float
    fixed: Floats

    @classmethod
    def of(cls, problem: "Problem") -> Self:
        gamma, tax, periods = float(problem.discount_factor), problem.tax_rate, problem.periods
        times = np.arange(periods + 1)
        discount = gamma**times
        in_period = gamma ** (times[1:] - EARLIER_BY[problem.cash_timing])
        payment = gamma ** np.array([site.payment_delay for site in problem.facilities])
        order = discount[:, None] * payment
        if tax:
            order -= tax * _write_off(problem, in_period)
        operating = in_period * (1.0 - tax)
        final = float(discount[-1] - tax * in_period[-1])
        return cls(
            period_discount=frozen(in_period),
            payment=frozen(payment),
            operating=frozen(operating),
            order=frozen(order),
            final=final,
            fixed=frozen(np.append(1.0, operating)),
        )


def _write_off(problem: "Problem", in_period: Floats) -> Floats:
    """(T + 1, N) the discounted depreciation of an order of 1, with what is left at period T."""
    length, first = problem.depreciation_periods or 1, problem.plant.arrival
    last = np.minimum(first + length, problem.periods)
    before = np.append(0.0, np.cumsum(in_period))
    return (before[last] - before[first] + (length - (last - first)) * in_period[-1]) / length
