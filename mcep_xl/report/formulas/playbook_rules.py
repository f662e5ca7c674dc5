"""Each policy's ``decide`` in formulas. Each function gives every site's order."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mcep_xl.policies.base import HALF
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.ordering import order_rules
from mcep_xl.policies.pooled import PooledPolicy, tie_width
from mcep_xl.policies.price_response import LEAST_INDEX
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.report.formats import WHOLE
from mcep_xl.report.formulas.grid import Grid, Line, Ref, column, span
from mcep_xl.report.formulas.playbook_inputs import Today, at_site
from mcep_xl.report.formulas.playbook_limits import Turns
from mcep_xl.report.formulas.terms import (
    AND,
    COUNT,
    IF,
    INDEX,
    INT,
    ISNUMBER,
    LOG,
    MAX,
    MIN,
    SUMIF,
    SUMPRODUCT,
    Term,
    total,
)

NOT_IN_PLAY = "-"
Rule = ThresholdPolicy | PooledPolicy
Working = tuple[Sequence[Term], list[Grid]]
"""The orders, and any tables of steps besides those of ``Today`` and ``Turns``."""


def fixed_orders(policy: FixedPolicy, today: Today, turns: Turns) -> Working:
    plan = today.in_period("Modules that the plan calls for", policy.plan[1:], WHOLE)
    wanted = (MAX(0, plan[n] - today.held[n]) for n in today.sites)
    return _in_priority(today, turns, today.step("Modules wanted", wanted, WHOLE)), []


def threshold_orders(policy: ThresholdPolicy, today: Today, turns: Turns) -> Working:
    sites, most = today.sites, today.most
    headroom = today.facts.line("Headroom (theta1)", policy.headroom)
    watched: list[Term] = list(_own_demand(today, today.problem.economics.weights))
    if policy.cover is not None:
        cover = today.facts.line("Cover", policy.cover)
        watched = [watched[n] * cover[n] for n in sites]
    added, is_open = _price_steps(policy, today)
    watched = [watched[n] + added[n] for n in sites] if added else watched
    loads: list[Term] = list(
        today.step("In modules", (watched[n] / today.size[n] for n in sites), "0.00")
    )
    if policy.given != policy.parameters:
        loads = [MAX(0, MIN(loads[n], most[n] - headroom[n])) for n in sites]
    target = today.step("Rounded, halves up", (INT(load + HALF) for load in loads), WHOLE)
    counted = today.staying()
    gap = today.step("Shortfall", (target[n] - counted[n] for n in sites), WHOLE)
    trigger = today.in_period("Trigger (theta2)", policy.trigger.T, WHOLE)
    wanted = []
    for n in sites:
        tests = [ISNUMBER(trigger[n]), gap[n] >= trigger[n], target[n] + headroom[n] <= most[n]]
        fires = AND(*tests, *is_open[n : n + 1])
        wanted.append(IF(fires, MIN(gap[n] + headroom[n], most[n] - today.held[n]), 0))
    return _in_priority(today, turns, today.step("Modules wanted", wanted, WHOLE)), []


def pooled_orders(policy: PooledPolicy, today: Today, turns: Turns) -> Working:
    problem, sites, names = today.problem, today.sites, today.problem.facility_names
    own = _own_demand(
        today, problem.economics.weights if policy.weights is None else policy.weights
    )
    ahead, counted = today.in_period("Look-ahead", policy.look_ahead.T, "0.000"), today.staying()
    gaps = (own[n] * ahead[n] - counted[n] * today.size[n] for n in sites)
    shortfall = span(today.step("Shortfall", gaps))
    title = "Sharing: how much of each column's shortfall counts for the site in the row"
    sharing = today.lookup(title, ("Facility", *names), names, policy.sharing)
    added, is_open = _price_steps(policy, today)
    shared = (total([SUMPRODUCT(span(sharing[n]), shortfall), *added[n : n + 1]]) for n in sites)
    pressure = today.step("Pressure", shared)
    trigger = today.in_period("Trigger", policy.trigger.T)
    headroom = today.in_period("Headroom", policy.headroom.T)
    room = today.step("Room for modules", (today.most[n] - today.held[n] for n in sites), WHOLE)
    share = today.facts.line("Order share, at all sites", [float(policy.order_share)])[0]
    top_up = today.facts.line("Top-up, at all sites", [int(policy.top_up)])[0]

    grid = Grid(
        "excess", "Pressure less trigger, at the sites that may still order", ("Before", *names)
    )
    excess: list[Term] = [
        IF(
            AND(ISNUMBER(trigger[n]), room[n] > 0, *is_open[n : n + 1]),
            pressure[n] - trigger[n],
            NOT_IN_PLAY,
        )
        for n in sites
    ]
    chosen, orders = [], []
    for turn in sites:
        line = grid.line(f"Turn {turn + 1}", excess, today.amounts)
        site, fires = _most_pressed(today, turns, span(line))
        pressed = at_site(line, site) + at_site(trigger, site)
        size, left = at_site(today.size, site), at_site(room, site)
        exact = IF(fires, (share * pressed + at_site(headroom, site)) / size, 0)
        exact = turns.put("Pressure and headroom, in modules", exact, "0.00")
        whole = turns.put(
            "Rounded: at least 1, and within the room",
            IF(fires, MIN(left, INT(MAX(1, exact + HALF))), 0),
        )
        wanted = turns.put(
            "Modules wanted, after any top-up", IF(AND(fires, left - whole <= top_up), left, whole)
        )
        order = turns.place(site, wanted)
        chosen.append(site)
        orders.append(order)
        excess = [
            IF(
                AND(ISNUMBER(line[n]), (site * fires).differs(today.number[n])),
                line[n] - at_site(sharing[n], site) * order * size,
                NOT_IN_PLAY,
            )
            for n in sites
        ]
    return [SUMIF(span(chosen), number, span(orders)) for number in today.number], [grid]


def _most_pressed(today: Today, turns: Turns, excess: Term) -> tuple[Ref, Ref]:
    """The first of the sites that are furthest past their trigger, and whether there is one."""
    tie, after_last = tie_width(today.problem), len(today.sites) + 1
    lead = turns.put("Furthest past a trigger by", MAX(excess), today.amounts)
    fires = turns.put(
        "A site orders (1) or none (0)", IF(AND(COUNT(excess) > 0, lead > -tie), 1, 0)
    )
    leaders = ISNUMBER(excess) * (excess >= lead - tie) * (after_last - span(today.number))
    site = turns.put("Site number", after_last - MAX(1, SUMPRODUCT(MAX(leaders))))
    names = span([line.label for line in today.answer.lines])
    turns.put("Site", IF(fires, INDEX(names, site), NOT_IN_PLAY))
    return site, fires


def _own_demand(today: Today, weights: np.ndarray) -> Line:
    problem, title = today.problem, "Own demand: the share of each customer that a site watches"
    shares = today.lookup(
        title, ("Customer", *problem.facility_names), problem.customer_names, weights
    )
    return today.step(
        "Own demand", (SUMPRODUCT(column(shares, n), span(today.demand)) for n in today.sites)
    )


def _price_steps(policy: Rule, today: Today) -> tuple[Sequence[Term], Sequence[Term]]:
    """What prices add at each site, and whether they let it order. Either may be empty."""
    problem, sites = today.problem, today.sites
    header, names = ("Price", *problem.facility_names), problem.price_names
    added: Sequence[Term] = []
    is_open: Sequence[Term] = []
    if names and policy.price_response is not None:
        title = "Price response: demand to add for each doubling of a price"
        response = today.lookup(title, header, names, policy.price_response.T)
        doublings = [LOG(MAX(index, LEAST_INDEX), 2) for index in today.prices]
        parts = (
            total(line[n] * log for line, log in zip(response, doublings, strict=True))
            for n in sites
        )
        added = today.step("Added for prices", parts)
    if names and policy.price_stop is not None:
        title = "The part of each site's margin that moves with a price"
        amounts = today.lookup(title, header, names, problem.economics.site_amounts.T)
        cuts = (SUMPRODUCT(column(amounts, n) * (1 - span(today.prices))) for n in sites)
        cut = today.step("Prices have cut the margin by", cuts, "#,##0.000")
        stop = today.in_period("Price stop", policy.price_stop.T, "#,##0.000")
        tests = (IF(AND(ISNUMBER(stop[n]), cut[n] > stop[n]), 0, 1) for n in sites)
        is_open = today.step("Prices allow an order (1) or stop it (0)", tests, WHOLE)
    return added, is_open


def _in_priority(today: Today, turns: Turns, wanted: Line) -> Sequence[Term]:
    if not today.problem.limits:
        return wanted
    orders = {}
    for site in order_rules(today.problem).priority.tolist():
        turns.put("Site", today.problem.facility_names[site])
        orders[site] = turns.place(site, turns.put("Modules wanted", wanted[site]))
    return [orders[site] for site in today.sites]


ORDERS: dict[str, Callable[[Any, Today, Turns], Working]] = {
    "fixed": fixed_orders,
    "threshold": threshold_orders,
    "pooled": pooled_orders,
}
