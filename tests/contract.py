"""A plain simulator, written from the description of the inputs and sharing no code with the real.

It reads only the raw fields of a problem. Orders are lists [time 0..T][site].
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog


@dataclass
class Future:
    """Demand is [period - 1][customer]. Prices and availability are {name: [period - 1]}."""

    demand: list
    chance: float
    prices: dict
    availability: dict


def listed_futures(problem, use="training"):
    """The problem's own paths."""
    paths, chances = getattr(problem, f"{use}_paths"), getattr(problem, f"{use}_probabilities")
    chances = [1.0] * len(paths) if chances is None else chances

    def columns(kind, path):
        return {
            name: rows[path] for name, rows in (getattr(problem, f"{use}_{kind}") or {}).items()
        }

    return [
        Future(demand, chances[s] / sum(chances), columns("prices", s), columns("availability", s))
        for s, demand in enumerate(paths)
    ]


def drawn_futures(problem, futures):
    """Futures that the product sampled, as plain lists."""
    price_names = list(dict.fromkeys(price.name for price in problem.prices))
    site_names = [site.name for site in problem.facilities]
    chances = futures.weighting.probabilities

    def columns(names, values, path):
        return {} if values is None else dict(zip(names, values[path].T, strict=True))

    return [
        Future(
            demand,
            1 / len(futures) if chances is None else chances[s],
            columns(price_names, futures.prices, s),
            columns(site_names, futures.availability, s),
        )
        for s, demand in enumerate(futures.demand)
    ]


def serving(site, orders, period):
    """The modules in service in period 1..T, given one site's orders."""
    count = 0
    if site.remaining_life is None or period <= site.remaining_life:
        count += site.existing_modules
    for time, modules in enumerate(orders):
        first = time + 1 + site.lead_time
        if first <= period and (site.life is None or period < first + site.life):
            count += modules
    return count


def holding(site, orders, time):
    """The modules held or on order once that time's order is placed."""
    count = 0
    if site.remaining_life is None or time < site.remaining_life:
        count += site.existing_modules
    for placed, modules in enumerate(orders[: time + 1]):
        if site.life is None or time < placed + site.lead_time + site.life:
            count += modules
    return count


def orders_behind(problem, held):
    """The orders that leave these modules held at times 0..T."""
    columns = []
    for n, site in enumerate(problem.facilities):
        orders = []
        for time, row in enumerate(held):
            orders.append(int(row[n]) - holding(site, orders, time))
        columns.append(orders)
    return [list(row) for row in zip(*columns, strict=True)]


def held_after(problem, orders):
    return [
        [holding(site, _column(orders, n), time) for n, site in enumerate(problem.facilities)]
        for time in range(problem.periods + 1)
    ]


def _column(orders, n):
    return [int(row[n]) for row in orders]


def order_price(problem, site, orders, time):
    """What one site's order at that time costs, undiscounted."""
    if orders[time] == 0:
        return 0.0
    points = []
    for wanted in ((site.name, time), (site.name, None), (None, time), (None, None)):
        points = points or sorted(
            (p.modules, p.cost) for p in problem.cost_curve if (p.facility, p.period) == wanted
        )

    def curve(modules):
        if points:
            return float(np.interp(modules, *zip((0, 0), *points, strict=True)))
        return site.module_cost * modules**site.scale_exponent if modules else 0.0

    after = holding(site, orders, time)
    if problem.cost_basis == "total":
        price = curve(after) - curve(after - orders[time])
    else:
        price = curve(orders[time])
    return (price + (0.0 if points else site.fixed_charge)) * (1 + problem.cost_escalation) ** time


def broken(problem, orders):
    """The names of the limits that these orders break, Max modules among them."""
    names = []
    for n, site in enumerate(problem.facilities):
        mine = _column(orders, n)
        if min(mine) < 0 or any(
            holding(site, mine, t) > site.max_modules for t in range(len(mine))
        ):
            names.append(f"Max modules of {site.name}")
    for limit in problem.limits:
        times = range(limit.start, (problem.periods if limit.end is None else limit.end) + 1)
        spans = [[time] for time in times] if limit.each_period else [times]
        if any(
            _count(problem, limit, orders, span) > limit.at_most * (1 + 1e-11) for span in spans
        ):
            names.append(limit.name)
    return names


def _count(problem, limit, orders, times):
    total = 0.0
    for n, site in enumerate(problem.facilities):
        if limit.facilities and site.name not in limit.facilities:
            continue
        mine = _column(orders, n)
        placed = [time for time in times if mine[time]]
        if limit.counts == "capital":
            total += sum(order_price(problem, site, mine, time) for time in placed)
        elif limit.counts == "modules":
            total += sum(mine[time] for time in placed)
        elif limit.counts == "capacity":
            total += sum(mine[time] * site.module_size for time in placed)
        elif limit.counts == "orders":
            total += len(placed)
        else:
            total += bool(placed)
    return total


def _allocate(margins, penalties, demand, capacity, serve_first):
    """The profit and the demand served in one season. ``margins`` is {(customer, site): margin}."""
    lost = sum(penalty * amount for penalty, amount in zip(penalties, demand, strict=True))
    if not margins or not any(capacity):
        return -lost, 0.0
    rows = [[float(i == customer) for i, _ in margins] for customer in range(len(demand))]
    rows += [[float(n == site) for _, n in margins] for site in range(len(capacity))]
    shared = {"A_ub": rows, "b_ub": [*demand, *capacity]}
    if serve_first:
        most = -linprog([-1.0] * len(margins), **shared).fun
        shared |= {"A_eq": [[1.0] * len(margins)], "b_eq": [most]}
    best = linprog([-(margin + penalties[i]) for (i, _), margin in margins.items()], **shared)
    assert best.success
    return -best.fun - lost, float(best.x.sum())


class Simulator:
    """Values orders on a list of futures, and remembers the allocations that it has solved."""

    def __init__(self, problem, futures=None):
        self.problem, self.futures = problem, futures or listed_futures(problem)
        self._solved = {}

    def operate(self, path, period, modules):
        """A period's margins less penalties, its demand served, and its demand."""
        key = (path, period, tuple(modules))
        if key not in self._solved:
            self._solved[key] = self._operate(self.futures[path], period, modules)
        return self._solved[key]

    def _operate(self, future, period, modules):
        problem = self.problem
        capacity = []
        for site, count in zip(problem.facilities, modules, strict=True):
            given = future.availability.get(site.name)
            works = site.availability if given is None else given[period - 1]
            capacity.append(count * site.module_size * works)
        penalties = [customer.penalty for customer in problem.customers]
        if problem.penalties is not None:
            penalties = problem.penalties[period - 1]
        penalties = [each * (1 + problem.penalty_escalation) ** period for each in penalties]
        margins, serve_first = self._margins(future, period), problem.service_level is not None
        seasons = [(season.share, season.multipliers) for season in problem.seasons] or [(1.0, ())]
        profit = served = wanted = 0.0
        for share, multipliers in seasons:
            weight = share / sum(share for share, _ in seasons)
            demand = [
                amount * (multipliers[i] if multipliers else 1.0)
                for i, amount in enumerate(future.demand[period - 1])
            ]
            earned, delivered = _allocate(margins, penalties, demand, capacity, serve_first)
            profit += weight * earned * problem.days_per_period
            served += weight * delivered
            wanted += weight * sum(demand)
        return profit, served, wanted

    def _margins(self, future, period):
        problem, margins = self.problem, {}
        typed = problem.margins if problem.margins.ndim == 2 else problem.margins[period - 1]
        for i, customer in enumerate(problem.customers):
            for n, site in enumerate(problem.facilities):
                margin = typed[i][n]
                for price in problem.prices:
                    applies = price.customer in (None, customer.name)
                    applies = applies and price.facility in (None, site.name)
                    if applies and price.name in future.prices:
                        margin += price.amount * (future.prices[price.name][period - 1] - 1)
                if not math.isnan(margin):
                    margins[i, n] = margin * (1 + problem.margin_escalation) ** period
        return margins

    def _serving(self, orders, period):
        sites = enumerate(self.problem.facilities)
        return [serving(site, _column(orders, n), period) for n, site in sites]

    def npv(self, path, orders):
        problem = self.problem
        gamma, last = problem.discount_factor, problem.periods
        value = sum(row.amount for row in problem.other_cash if row.period == 0)
        deductions = [0.0] * (last + 1)
        for n, site in enumerate(problem.facilities):
            mine = _column(orders, n)
            for time in range(last + 1):
                price = order_price(problem, site, mine, time)
                value -= price * gamma ** (time + site.payment_delay)
                for year in range(problem.depreciation_periods or 0):
                    period = min(time + 1 + site.lead_time + year, last)
                    deductions[period] += price / problem.depreciation_periods
            salvage = site.salvage * holding(site, mine, last)
            value += salvage * gamma**last
            deductions[last] -= salvage
        earlier, carried = {"end": 0, "middle": 0.5, "start": 1}[problem.cash_timing], 0.0
        for period in range(1, last + 1):
            modules = self._serving(orders, period)
            cash = self.operate(path, period, modules)[0]
            for site, count in zip(problem.facilities, modules, strict=True):
                running = site.upkeep * count + (site.site_cost if count else 0.0)
                cash -= running * (1 + problem.running_escalation) ** period
            cash += sum(row.amount for row in problem.other_cash if row.period == period)
            taxable = cash - deductions[period] - carried
            if problem.loss_relief == "carry":
                carried = max(-taxable, 0.0)
            if problem.loss_relief != "now":
                taxable = max(taxable, 0.0)
            value += (cash - problem.tax_rate * taxable) * gamma ** (period - earlier)
        return value

    def npvs(self, orders_by_path):
        return [self.npv(path, orders) for path, orders in enumerate(orders_by_path)]

    def shares_served(self, orders_by_path):
        """For periods 1..T: average demand served over average demand."""
        shares = []
        for period in range(1, self.problem.periods + 1):
            served = wanted = 0.0
            for path, orders in enumerate(orders_by_path):
                _, delivered, demand = self.operate(path, period, self._serving(orders, period))
                served += self.futures[path].chance * delivered
                wanted += self.futures[path].chance * demand
            shares.append(served / wanted if wanted else 1.0)
        return shares

    def meets_service(self, orders_by_path):
        level = self.problem.service_level
        return level is None or min(self.shares_served(orders_by_path)) >= level - 1e-9

    def metrics(self, npvs):
        """ENPV, VaR, CVaR and the objective."""
        settings, chances = self.problem.settings, [future.chance for future in self.futures]
        enpv = sum(chance * npv for chance, npv in zip(chances, npvs, strict=True))
        left, total, var = 1 - settings.confidence, 0.0, math.nan
        for npv, chance in sorted(zip(npvs, chances, strict=True)):
            if left > 1e-12:
                total, left, var = total + min(chance, left) * npv, left - chance, npv
        cvar = total / (1 - settings.confidence)
        objective = settings.mean_weight * enpv + (1 - settings.mean_weight) * cvar
        return {"enpv": enpv, "var": var, "cvar": cvar, "objective": objective}

    def objective(self, orders):
        """Of one plan, followed in every future."""
        return self.metrics(self.npvs([orders] * len(self.futures)))["objective"]

    def best_plan(self):
        """The best objective and its orders, by brute force. None if no plan gives the service."""
        plans = [p for p in every_plan(self.problem) if self.meets_service([p] * len(self.futures))]
        return max(((self.objective(plan), plan) for plan in plans), default=None)

    def best_with_hindsight(self):
        """The mean over the futures of each one's best NPV, with no regard to the service level."""
        plans = list(every_plan(self.problem))
        return sum(
            future.chance * max(self.npv(path, plan) for plan in plans)
            for path, future in enumerate(self.futures)
        )


def every_plan(problem):
    """All the orders that keep to Max modules and the limits."""
    times = range(problem.periods + 1)
    by_site = [
        [
            orders
            for orders in itertools.product(range(site.max_modules + 1), repeat=len(times))
            if all(holding(site, orders, time) <= site.max_modules for time in times)
        ]
        for site in problem.facilities
    ]
    for columns in itertools.product(*by_site):
        orders = [list(row) for row in zip(*columns, strict=True)]
        if not broken(problem, orders):
            yield orders


def random_orders(problem, random):
    """Orders that keep to Max modules, but not to the limits."""
    columns = []
    for site in problem.facilities:
        orders = []
        for time in range(problem.periods + 1):
            room = site.max_modules - holding(site, orders, time)
            orders.append(int(random.integers(0, room + 1)) if random.random() < 0.6 else 0)
        columns.append(orders)
    return [list(row) for row in zip(*columns, strict=True)]
