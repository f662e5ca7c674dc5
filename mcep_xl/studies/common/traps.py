"""Warnings about inputs that are valid, but that make the answer mean less than it seems to."""

from collections.abc import Iterator

import numpy as np

from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import counted, some_of

_SMALL_TREE = 100
_MOST_PENALTY_PER_MARGIN = 1e12
_ROUNDING = 1e-6


def traps(problem: Problem) -> Iterator[str]:
    for check in (_rising_costs, _unserved_at_no_cost, _revealing_tree, _blurred_margins):
        yield from check(problem)


def _rising_costs(problem: Problem) -> Iterator[str]:
    """Sites where a module costs more in a large order than in a smaller one."""
    if problem.cost_basis != "order":
        return
    table, names = problem.limit_table, []
    builds_once = np.zeros(len(problem.facilities), bool)
    for limit, sites, times in zip(problem.limits, table.sites, table.times, strict=True):
        if limit.counts == "orders" and limit.at_most < 2 and times.all() and not limit.each_period:
            builds_once |= sites
    for site in np.flatnonzero(~builds_once):
        sizes = np.arange(1, problem.plant.room[site] + 1)
        each = problem.economics.capital.per_order[:, site, sizes] / sizes
        if (each > np.minimum.accumulate(each, axis=1) * (1 + _ROUNDING)).any():
            names.append(problem.facility_names[site])
    if names:
        yield (
            f"Rising costs at {some_of(names)}: a module costs more in a large order than in a "
            "small one, and every order is priced afresh, so a policy can dodge the rise by "
            "building a little at a time. If the Cost curve or Scale exponent describes the size "
            'of the whole site, set the cost basis to "total".'
        )


def _unserved_at_no_cost(problem: Problem) -> Iterator[str]:
    if problem.service_level is not None:
        return
    economics = problem.economics
    best = np.fmax.reduce(economics.route_gain, axis=(0, 2))
    ignored = np.flatnonzero((best < 0) & ~economics.penalty.any(axis=0))
    if names := [problem.customer_names[customer] for customer in ignored]:
        yield (
            f"Nothing makes it worth serving {some_of(names)}: every margin is negative, and "
            "demand left unmet costs nothing. If it must be served, give a Penalty above the cost "
            "of serving it, or a service level."
        )


def _revealing_tree(problem: Problem) -> Iterator[str]:
    tree = problem.own_training
    if tree is None or not tree.weighting.is_complete or {*problem.settings.policies} == {"fixed"}:
        return
    seen = tree.demand if tree.prices is None else np.dstack([tree.demand, tree.prices])
    seen = tree.weighting.possible(seen)
    if problem.periods == 1 or len(seen) > _SMALL_TREE:
        return
    count = len(np.unique(seen, axis=0))
    if count > 1 and len(np.unique(seen[:, 0], axis=0)) == count:
        yield (
            f"Your {counted(count, 'future')} all differ in {problem.labels.period_phrase(1)}, so "
            "from then on a rule can tell which one it is in, and acts as if it had a perfect "
            "forecast. That flatters the rules. Unless the future really is settled so early, "
            "list futures that start alike and branch later."
        )


def _blurred_margins(problem: Problem) -> Iterator[str]:
    sizes = np.abs(problem.margins[np.nan_to_num(problem.margins) != 0])
    economics = problem.economics
    penalty = (economics.penalty / economics.margin_scale[:, None]).max()
    if sizes.size and penalty > _MOST_PENALTY_PER_MARGIN * np.median(sizes):
        yield (
            f"A penalty is {penalty / np.median(sizes):.0e} times the typical margin, so rounding "
            "blurs the margins, and the routes chosen may not be the best. For demand that must be "
            "served, use a service level, or a penalty of about a thousand times the margins."
        )
