"""Cutting an order to fit the limits: one function, which the kernels compile and advice calls."""

from typing import NamedTuple

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.limits import CAPACITY, CAPITAL, MODULES, ORDERS

USED, TIME, FIRST_SITE = range(3)
"""The columns of a tally (L, 2 + N): a limit's count, its last time, and who has ordered."""


class OrderRules(NamedTuple):
    """A ``LimitTable``, the capital tables that a budget counts, and the plant's arrays."""

    counts: Ints
    at_most: Floats
    sites: np.ndarray
    times: np.ndarray
    each_period: np.ndarray
    per_order: Floats
    per_level: Floats
    size: Floats
    most: Ints
    existing: Ints
    delay: Ints
    stay: Ints
    remaining_life: Ints
    priority: Ints
    has_lives: bool


def place_order(
    rules: OrderRules, tally: Floats, time: int, site: int, held: int, wanted: int
) -> tuple[int, int]:
    """Count as many of the ``wanted`` modules as fit. Returns them, and the limit that cut, or -1.

    If a smaller order can cost more than a larger one, the order fits but may not be the largest.
    """
    fitting, too_many, trial, cut_by = 0, wanted + 1, wanted, -1
    while True:
        is_final = too_many - fitting <= 1
        trial = fitting if is_final else trial
        if trial == 0:
            return 0, cut_by
        broken = -1
        for limit in range(len(tally)):
            if not (rules.times[limit, time] and rules.sites[limit, site]):
                continue
            if rules.each_period[limit] and tally[limit, TIME] != time:
                tally[limit, :] = 0.0
            tally[limit, TIME], counts = time, rules.counts[limit]
            if counts == CAPITAL:
                amount = rules.per_order[time, site, trial]
                if len(rules.per_level):
                    levels = rules.per_level[time, site]
                    amount += levels[held + trial] - levels[held]
            elif counts == MODULES:
                amount = float(trial)
            elif counts == CAPACITY:
                amount = trial * rules.size[site]
            else:
                amount = 1.0 if counts == ORDERS else 1.0 - tally[limit, FIRST_SITE + site]
            if is_final:
                tally[limit, USED] += amount
                tally[limit, FIRST_SITE + site] = 1.0
            elif tally[limit, USED] + amount > rules.at_most[limit]:
                broken = limit
        if is_final:
            return trial, cut_by
        if broken < 0:
            fitting = trial
        else:
            too_many, cut_by = trial, broken
        trial = (fitting + too_many) // 2
