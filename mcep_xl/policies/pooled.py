"""The pooled rule: each site also counts the shortfall or spare room of the sites it can help."""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints, writable
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import amount, listed, modules, opening, runs
from mcep_xl.policies.base import HALF, INITIAL_CAPACITY, Axis, Decision, Parameter, Policy
from mcep_xl.policies.loads import site_loads
from mcep_xl.policies.ordering import OrderBook, describe_constraints, order_rules, retiring_words
from mcep_xl.policies.price_response import (
    PRICE_RESPONSE,
    PRICE_STOP,
    describe_response,
    price_signal,
    signal_now,
)
from mcep_xl.simulation.transport import NOTHING

_BY_PERIOD: tuple[Axis, ...] = ("facility", "period")
_OWN_WEIGHTS = (
    "Own demand. Some sites are not worth building at, so this rule gives their customers to the "
    "others: take each site's own demand from the rule's own table below."
)
_MOST_TERMS = 8
"""A worked example spells out a sum over this many sites at most."""


@dataclass(frozen=True, eq=False)
class PooledPolicy(Policy):
    """In demand units: ``pressure = sharing @ (look_ahead * own demand - capacity)``.

    Of the sites with room, the one whose pressure is furthest past its trigger orders
    ``order_share * pressure + headroom`` in whole modules, at least one. It fills up to its limit
    if ``top_up`` modules or fewer would be left. The pressures fall, and the step repeats for the
    sites that have not yet ordered. Prices add their ``price_signal`` to the pressures.
    Own demand is by the rule's ``weights`` (I, N) if it has any, and else by the problem's.
    """

    name = "pooled"
    title = "Pooled rule"
    gist = "sites add modules when they and the sites that share their demand run short"
    parameters = (
        INITIAL_CAPACITY,
        Parameter(
            "look_ahead",
            "Look-ahead: multiply the demand just seen by this",
            _BY_PERIOD,
            whole=False,
            least=0,
        ),
        Parameter(
            "sharing",
            "Sharing: how much of each column's shortfall counts for the site in the row",
            ("facility", "facility"),
            whole=False,
            least=0,
        ),
        Parameter(
            "trigger",
            "Trigger: the pressure that sets off an order, in units of demand",
            _BY_PERIOD,
            whole=False,
            may_be_never=True,
        ),
        Parameter(
            "headroom", "Headroom: added to an order, in units of demand", _BY_PERIOD, whole=False
        ),
        Parameter("order_share", "Order share: of the pressure", (), whole=False, least=0),
        Parameter(
            "top_up", "Top-up: fill a site if this many modules or fewer remain", (), least=0
        ),
    )
    extras = (
        PRICE_RESPONSE,
        PRICE_STOP,
        Parameter(
            "weights",
            "Own demand: the share of each customer that a site watches",
            ("customer", "facility"),
            whole=False,
            least=0,
        ),
    )

    initial_capacity: Ints
    look_ahead: Floats
    sharing: Floats
    trigger: Floats
    headroom: Floats
    order_share: Floats
    top_up: Ints
    price_response: Floats | None = None
    price_stop: Floats | None = None
    weights: Floats | None = None

    def loads(self, problem: Problem, demand: Floats) -> Floats:
        return site_loads(problem, demand, self.weights)

    def follow(self, problem: Problem, loads: Floats, prices: Floats | None = None) -> Ints:
        from mcep_xl.policies.rule_kernel import follow_pooled

        added = price_signal(problem, self.price_response, self.price_stop, prices)
        return follow_pooled(
            writable(loads), NOTHING if added is None else writable(added), HALF,
            tie_width(problem), self.initial_capacity, self.look_ahead, self.sharing, self.trigger,
            self.headroom, float(self.order_share), int(self.top_up), order_rules(problem),
        )  # fmt: skip

    def _decide(
        self,
        problem: Problem,
        period: int,
        held: Ints,
        demand: Floats,
        prices: Floats | None,
        past_orders: Ints | None,
    ) -> Decision:
        plant, names, t = problem.plant, problem.facility_names, period - 1
        size, room = plant.module_size, plant.max_modules - held
        book, own = OrderBook(problem, past_orders), self.loads(problem, demand) * size
        added, notes = signal_now(problem, self.price_response, self.price_stop, period, prices)
        retiring = book.retiring(period)
        capacity = (held - retiring) * size
        shortfall = self.look_ahead[:, t] * own - capacity
        shared = (self.sharing * shortfall).sum(axis=1)
        pressure = shared + added
        bar = np.where((room > 0) & np.isfinite(added), self.trigger[:, t], np.inf)
        reasons = [
            f"{name}: demand of {amount(own[n])} x {self.look_ahead[n, t]:g}, less capacity of "
            f"{amount(capacity[n])}{_retiring_note(held[n], retiring[n])}, is a shortfall of "
            f"{amount(shortfall[n])}. Its pressure is {_sum_words(self.sharing[n], shortfall)}"
            f"{amount(shared[n])}{_bar_words(bar[n], room[n])}."
            f"{notes[n]}"
            for n, name in enumerate(names)
        ]
        order = [0] * len(names)
        while (site := _most_pressed(pressure - bar, tie_width(problem))) is not None:
            wanted = (self.order_share * pressure[site] + self.headroom[site, t]) / size[site]
            order[site], why = _whole_order(wanted, int(room[site]), int(self.top_up))
            share = "" if self.order_share == 1 else f"{self.order_share:g} x "
            step = (
                f"{names[site]} is furthest past its trigger. ({share}{amount(pressure[site])} + "
                f"headroom of {amount(self.headroom[site, t])}) / {size[site]:g} a module is "
                f"{wanted:.2f}{why}: order {modules(order[site])}."
            )
            order[site], cut = book.place(period, site, held[site], order[site])
            step += cut
            pressure = pressure - self.sharing[:, site] * order[site] * size[site]
            bar[site] = np.inf
            left = [f"{names[n]} {amount(pressure[n])}" for n in np.flatnonzero(np.isfinite(bar))]
            shown = 0 < len(left) <= _MOST_TERMS
            reasons.append(
                step + (f" The other pressures are now {listed(left)}." if shown else "")
            )
        other = "other " if any(order) else ""
        reasons.append(f"No {other}site that may expand has reached its trigger: add nothing more.")
        return Decision(tuple(order), tuple(reasons))

    def describe(self, problem: Problem) -> tuple[str, ...]:
        share = "its pressure" if self.order_share == 1 else f"{self.order_share:g} x its pressure"
        top_up = f" If that leaves room for {modules(int(self.top_up))} or fewer, fill the site."
        steps = (
            "Step 1, shortfall. At the end of each period, multiply each site's own demand by its "
            "look-ahead, and take away the capacity held or on order. Spare room gives a negative "
            "shortfall.",
            "Step 2, pressure. For each site, multiply the shortfalls by its row of the sharing "
            "table and add them up. So a neighbour's shortfall adds pressure, and a neighbour's "
            "spare room eases it.",
            "Step 3, order. Among the sites with room whose pressure has reached their trigger, "
            f"take the one furthest past it. Order {share}, plus its headroom, rounded to whole "
            f"modules: at least one, and no more than fit.{top_up if self.top_up else ''}",
            "Step 4, repeat. Work out the pressures again with that order counted, and repeat step "
            "3 for the sites that have not ordered in this period.",
        )
        return (
            *steps,
            *(() if self.weights is None else (_OWN_WEIGHTS,)),
            *describe_response(problem, self.price_response, self.price_stop, "pressure"),
            *describe_constraints(problem, in_priority=False),
            *(self._site_words(problem, n) for n in range(len(problem.facilities))),
        )

    def _site_words(self, problem: Problem, site: int) -> str:
        start = opening(problem, site, self.initial_capacity[site])
        is_full = self.initial_capacity[site] >= problem.facilities[site].max_modules
        if is_full and not problem.plant.retires[site]:
            return f"{start} It is then full."
        active = np.isfinite(self.trigger[site]).tolist()
        spans = [span for may_expand, span in runs(problem, active) if may_expand]
        return f"{start} It may expand in {listed(spans)}." if spans else f"{start} Never expand."


def tie_width(problem: Problem) -> float:
    """Pressures closer than this are equal, whatever the order in which they were summed."""
    return 1e-9 * float(problem.plant.module_size.min())


def _most_pressed(excess: Floats, tie: float) -> int | None:
    site, lead = None, -2 * tie
    for candidate, value in enumerate(excess):
        if value > lead + tie:
            site, lead = candidate, value
    return site


def _whole_order(wanted: float, room: int, top_up: int) -> tuple[int, str]:
    """The modules to order, and why that is not simply ``wanted`` rounded."""
    if wanted + HALF >= room + 1:
        return room, f", but only {room} will fit"
    order = int(max(1.0, wanted + HALF))
    if 0 < room - order <= top_up:
        return room, f", which would leave room for only {room - order}, so fill the site"
    return order, ", and the least order is 1" if wanted + HALF < 1 else ""


def _sum_words(shares: Floats, shortfall: Floats) -> str:
    counted = np.flatnonzero(shares)
    if not 1 < len(counted) <= _MOST_TERMS:
        return ""
    return " + ".join(f"{shares[m]:g} x {amount(shortfall[m])}" for m in counted) + " = "


def _retiring_note(held: int, retiring: int) -> str:
    return f" ({retiring_words(held, retiring)})" if retiring else ""


def _bar_words(trigger: float, room: int) -> str:
    if room <= 0:
        return ", but it is full"
    if np.isinf(trigger):
        return ", but it does not expand in this period"
    return f", against a trigger of {amount(trigger)}"
