"""What every policy's orders share: the limits, and the modules that are about to retire."""

from weakref import WeakKeyDictionary

import numpy as np

from mcep_xl.model.arrays import Ints, frozen
from mcep_xl.model.problem import Problem
from mcep_xl.model.wording import listed, modules
from mcep_xl.policies.order_step import FIRST_SITE, OrderRules, place_order

_RULES: WeakKeyDictionary[Problem, OrderRules] = WeakKeyDictionary()
_MOST_NAMED = 8


def order_rules(problem: Problem) -> OrderRules:
    if problem not in _RULES:
        plant, economics = problem.plant, problem.economics
        as_listed = frozen(np.arange(len(problem.facilities)), np.int32)
        _RULES[problem] = OrderRules(
            *problem.limit_table,
            per_order=economics.capital.per_order,
            per_level=economics.capital.per_level,
            size=plant.module_size,
            most=plant.max_modules,
            existing=plant.existing,
            delay=plant.delay,
            stay=plant.stay,
            remaining_life=plant.remaining_life,
            priority=economics.priority if problem.limits else as_listed,
            has_lives=plant.has_lives,
        )
    return _RULES[problem]


def needs_past_orders(problem: Problem) -> bool:
    """Whether a decision can depend on when the modules held were ordered."""
    table = problem.limit_table
    spans_times = (table.times.sum(axis=1) > 1) & ~table.each_period
    return bool((problem.plant.stay <= problem.periods).any() or spans_times.any())


class OrderBook:
    """The orders of one future so far. It takes the same steps as the kernels, in words."""

    def __init__(self, problem: Problem, past_orders: Ints | None = None) -> None:
        self._problem, self.rules = problem, order_rules(problem)
        self.orders = np.zeros((problem.periods + 1, len(problem.facilities)), np.int32)
        self._tally = np.zeros((len(problem.limits), FIRST_SITE + len(problem.facilities)))
        if past_orders is not None and len(past_orders):
            self.orders[: len(past_orders)] = past_orders
            before = problem.plant.held(self.orders) - self.orders
            whatever = self.rules._replace(at_most=np.full(len(problem.limits), np.inf))
            for time, site in np.argwhere(self.orders).tolist():
                count = self.orders[time, site]
                place_order(whatever, self._tally, time, site, before[time, site], count)

    def retiring(self, time: int) -> Ints:
        """(N,) the modules still held that leave before an order placed now would serve."""
        plant, times = self._problem.plant, np.arange(len(self.orders))[:, None]
        soon = (times > time) & (times <= time + plant.delay)
        return (plant.leaving(self.orders) * soon).sum(axis=0)

    def place(self, time: int, site: int, held: int, wanted: int) -> tuple[int, str]:
        """The modules that fit the limits, and a sentence on why, if those are fewer."""
        order, limit = place_order(self.rules, self._tally, time, site, int(held), int(wanted))
        self.orders[time, site] += order
        if order == wanted:
            return order, ""
        outcome = f"only {modules(order)}: order that" if order else "none: order nothing"
        return (
            order,
            f' But the limit "{self._problem.limits[limit].name}" leaves room for {outcome}.',
        )


def within_limits(problem: Problem, plan: Ints) -> Ints:
    """(T + 1, N) what is held when each time tops the sites up to a plan, as the limits allow."""
    plant, book = problem.plant, OrderBook(problem)
    held, plan = plant.existing.copy(), np.minimum(plan, plant.max_modules)
    for time, levels in enumerate(plan):
        held -= plant.leaving(book.orders)[time] if plant.has_lives else 0
        for site in book.rules.priority[(levels > held)[book.rules.priority]]:
            held[site] += book.place(time, site, held[site], levels[site] - held[site])[0]
    return plant.held(book.orders).astype(np.int32)


def first_order_within_limits(problem: Problem, initial: Ints) -> Ints:
    """(N,) K0, cut as the policies would cut it."""
    if not problem.limits:
        return initial
    plan = np.zeros((1, len(initial)), np.int32) + initial
    return within_limits(problem, plan)[0]


def retiring_words(held: int, retiring: int) -> str:
    """The modules that a rule counts, inside a sentence."""
    words = f"{held} held or on order"
    return f"{words}, less {retiring} that will retire first" if retiring else words


def describe_constraints(problem: Problem, in_priority: bool) -> tuple[str, ...]:
    """How a rule treats retirement and the limits; empty for a problem with neither."""
    paragraphs = []
    if problem.plant.has_lives:
        paragraphs.append(
            "Retirement. Leave out of the capacity any modules that will retire before an order "
            "placed now would serve, so that they are replaced in time. Until they leave they "
            "still count toward Max modules."
        )
    if problem.limits:
        names = [problem.facility_names[site] for site in order_rules(problem).priority]
        turn = "Sites order in the sequence above."
        if in_priority:
            more = ", and so on" if len(names) > _MOST_NAMED else ""
            turn = (
                "Sites order in turn, starting with the one that does most for its cost: "
                f"{listed(names[:_MOST_NAMED])}{more}."
            )
        paragraphs.append(
            "Limits. An order that would break a limit is cut to the modules that still fit, which "
            f"may be none. {turn}"
        )
    return tuple(paragraphs)
