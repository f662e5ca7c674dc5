"""Fitting one site's part of a pooled rule period by period, with the other sites' orders held."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.demand import is_certain
from mcep_xl.model.limits import CAPACITY, CAPITAL, MODULES, ORDERS
from mcep_xl.policies.ordering import first_order_within_limits
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.policies.price_response import price_signal
from mcep_xl.simulation import work
from mcep_xl.simulation.allocation import Cells
from mcep_xl.simulation.cash import service_capacity, settle
from mcep_xl.simulation.tails import for_comparing
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.common.site_levels import profits_by_level
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.solvers.search.site_programme import SiteProgramme, SiteRule

_MOST_LEVELS = 64
_LEAST_PATHS, _MOST_PATHS = 300, 24_000
_ENOUGH_AMONG_MANY = 2_000
"""The more sites are in use, the better they cover for one another, and the fewer paths pay."""
_MOST_VALUES = 25_000_000
_LEAST_TO_OVERRULE = 500
"""With fewer training paths the user has asked for a fit to those, and gets it."""
_CLEAR_LEAD = 2.0
_LEAST_SHARE = 0.25
_MOST_COUNTED_ORDERS = 3


class SiteIteration:
    """Proposes rules from futures of its own where the law is known, so they are no overfit.

    Attributes:
        applies: false for a problem whose periods do not separate, or that is too large.
        may_overfit: the futures are the training ones, so a gain on those proves little.
        proposals: each site's best rule so far, in turn.
    """

    def __init__(self, sample: Sample, budget: Budget, allowed_work: float, used: int) -> None:
        self._training, self._budget, self._problem = sample, budget, sample.problem
        problem, own = sample.problem, sample.problem.own_training
        levels = min(int(problem.plant.room.max()) + 1, _MOST_LEVELS)
        affordable = allowed_work / len(problem.facilities) / work.site_levels(problem, levels)
        affordable = max(affordable / max(used, 1), min(affordable, _ENOUGH_AMONG_MANY))
        most = min(_MOST_PATHS, _MOST_VALUES // (levels * problem.periods))
        self._count = int(min(affordable, most, most if own is None else len(sample)))
        is_exact = own is not None and own.weighting.is_complete
        self.may_overfit = own is not None and not is_exact
        self.applies = (
            self._count >= (min(_LEAST_PATHS, len(sample)) if is_exact else _LEAST_PATHS)
            and not (problem.plant.has_lives or sample.service or problem.periods == 1)
            and not (own is None and is_certain(problem))
        )
        self.proposals: list[PooledPolicy] = []

    def refitted(self, rule: PooledPolicy, site: int) -> list[PooledPolicy]:
        """The rule with one site's first order and periods fitted again; none if it is full."""
        problem, sample, plant = self._problem, self._sample, self._problem.plant
        if not plant.room[site]:
            return []
        held = rule.follow(problem, sample.loads, sample.futures.prices)
        cells = sample.allocator.cells(service_capacity(problem, held), sample.futures)
        weights = sample.risk.scenario_weights(
            settle(problem, held, cells.capacity, cells.profit).npv
        )
        self._budget.spend(len(sample) * work.search_path(problem), 0)
        rule, watched = self._watching(rule, site)
        own, rest = self._signals(rule, held, site, watched)
        modules = self._modules(site, own + rest, held)
        stride = int(modules[1] - modules[0])
        before, after = modules[:, None], np.maximum(modules, modules[:, None])
        times = np.arange(problem.periods + 1)[:, None, None]
        reach, jumps = self._counting_orders(site, self._reach(site, before, after))
        programme = SiteProgramme(
            earned=self._earned(cells, site, modules),
            cost=np.ascontiguousarray(self._order_costs.cost(times, site, before, after)),
            reach=reach,
            jumps=jumps,
            own=own,
            rest=rest,
            step=float(stride * plant.module_size[site] * rule.sharing[site, site]),
            share=float(rule.order_share * rule.sharing[site, site]),
        )
        lead = int(np.argmax(rule.sharing[site] * watched * sample.mean_loads.sum(axis=0)))
        like = SiteRule(0, rule.look_ahead[lead], rule.headroom[site], rule.trigger[site])
        found = programme.fitted(weights, like)
        self._budget.spend(work.LEVEL_VALUE * len(sample) * reach.size, 0)
        self.proposals.append(self._with(rule, site, watched, found, int(modules[found.first])))
        return self.proposals[-1:]

    def sites_by_size(self, rule: PooledPolicy) -> list[int]:
        """The sites that the rule uses, by the demand that they watch, and then the others."""
        own = self._training.mean_loads.sum(axis=0) * self._problem.plant.module_size
        is_unused = np.isinf(rule.trigger).all(axis=1)
        return np.lexsort((-own, is_unused)).tolist()

    def most_robust(self, best: PooledPolicy, others: Sequence[PooledPolicy]) -> PooledPolicy:
        """``best``, unless another rule clearly beats it on many more futures than trained it."""
        is_sampled = self._problem.own_training is None
        is_larger = self._count >= 2 * len(self._training) >= 2 * _LEAST_TO_OVERRULE
        if not (self.applies and is_sampled and is_larger) or self._budget.control.stop():
            return best
        problem, sample = self._problem, self._sample
        terms = [sample.risk.terms(rule.npv(problem, sample.futures)) for rule in (best, *others)]
        mean, error = sample.risk.weighting.mean, sample.risk.weighting.error
        leads = [mean(each - terms[0]) - _CLEAR_LEAD * error(each - terms[0]) for each in terms]
        return [best, *others][int(np.argmax(leads))]

    @cached_property
    def _sample(self) -> Sample:
        problem = self._problem
        if problem.own_training is not None:
            return Sample(
                problem, self._training.futures[: self._count], self._training.own_weights
            )
        return Sample(
            problem, for_comparing(problem, "solver", self._count)[:], self._training.own_weights
        )

    @cached_property
    def _order_costs(self) -> OrderCosts:
        return OrderCosts.of(self._problem)

    def _watching(self, rule: PooledPolicy, site: int) -> tuple[PooledPolicy, np.ndarray]:
        """The rule, fit to start from, and the sites (N,) whose look-ahead this site sets.

        Those are itself, and the sites that never order and count for most here.
        """
        never = np.array(np.isinf(rule.trigger).all(axis=1))
        orders = ~never | (np.arange(len(never)) == site)
        watcher = np.where(orders[:, None], rule.sharing, -1.0).argmax(axis=0)
        watched = never & (watcher == site) & (rule.sharing[site] > 0)
        watched[site] = True
        look_ahead = np.where(rule.look_ahead[site].any(), rule.look_ahead, 1.0)
        look_ahead = np.where(watched[:, None], look_ahead, rule.look_ahead)
        share = np.maximum(rule.order_share, _LEAST_SHARE)
        return replace(rule, look_ahead=look_ahead, order_share=share), watched

    def _signals(
        self, rule: PooledPolicy, held: Ints, site: int, watched: np.ndarray
    ) -> tuple[Floats, Floats]:
        """(T, S) the demand that the site watches, and the rest of its pressure with no modules."""
        problem, sample, plant = self._problem, self._sample, self._problem.plant
        shares = rule.sharing[site] * plant.module_size
        others = held[:, 1:].astype(float)
        others[:, :, site] = plant.existing[site]
        shortfall = np.where(watched, 0.0, rule.look_ahead.T) * sample.loads - others
        rest = np.einsum("stn,n->ts", shortfall, shares)
        added = price_signal(problem, rule.price_response, rule.price_stop, sample.futures.prices)
        rest += 0.0 if added is None else added[:, :, site].T
        own = np.einsum("stn,n->ts", sample.loads, shares * watched)
        return np.ascontiguousarray(own), np.ascontiguousarray(rest)

    def _modules(self, site: int, pressure: Floats, held: Ints) -> Ints:
        """(K,) evenly spaced levels, from the existing modules to well past any likely need."""
        plant = self._problem.plant
        peaks = pressure.max(axis=0).clip(0) * self._sample.cover[site] / plant.module_size[site]
        used = held[:, -1, site] - plant.existing[site]
        most = int(min(plant.room[site], max(1.5 * np.quantile(peaks, 0.999) + 2, used.max())))
        # Coarse steps lose more in every future than a low top does in a rare one.
        usual = self._sample.futures.weighting.quantile(np.maximum(peaks, used), 0.99)
        stride = max(1, math.ceil(min(most, usual) / _MOST_LEVELS))
        most = min(most, stride * _MOST_LEVELS)
        return np.arange(0, most + 1, stride, dtype=np.int32) + plant.existing[site]

    def _reach(self, site: int, before: Ints, after: Ints) -> Ints:
        """(T + 1, K) from modules (K, 1) and (K, K). It allows an order the whole of each limit."""
        problem, table = self._problem, self._problem.limit_table
        times, ordered = np.arange(problem.periods + 1)[:, None, None], after - before
        fits = np.ones((len(times), *after.shape), bool)
        for row in np.flatnonzero(table.sites[:, site]):
            amounts = {
                CAPITAL: problem.economics.capital.of_orders(times, site, before, ordered),
                MODULES: ordered,
                CAPACITY: ordered * problem.plant.module_size[site],
            }.get(table.counts[row], ordered > 0)
            fits &= (amounts <= table.at_most[row]) | ~table.times[row, :, None, None]
        return (np.cumprod(fits, axis=2).sum(axis=2) - 1).astype(np.int32)

    def _counting_orders(self, site: int, reach: Ints) -> tuple[Ints, Ints]:
        """The programme's reach and jumps under the tightest limit on the number of orders."""
        table, (times, levels) = self._problem.limit_table, reach.shape
        counted = table.sites[:, site] & (table.counts == ORDERS) & ~table.each_period
        allowed = np.where(counted & (table.at_most >= 1), np.floor(table.at_most), np.inf)
        if allowed.min(initial=np.inf) > _MOST_COUNTED_ORDERS:
            return reach, np.zeros(times, np.int32)
        is_counted = table.times[allowed.argmin()]
        spent = np.where(is_counted[:, None], np.arange(levels), reach)
        reach = np.hstack([np.tile(reach, int(allowed.min())), spent])
        return reach.astype(np.int32), (levels * is_counted).astype(np.int32)

    def _earned(self, cells: Cells, site: int, modules: Ints) -> np.ndarray:
        """(T + 1, S, K) each level's discounted profit less the top one's, by time of order."""
        problem, sample, plant = self._problem, self._sample, self._problem.plant
        sizes = modules * plant.module_size[site]
        profits, solved = profits_by_level(sample.allocator, cells, sample.futures, site, sizes)
        self._budget.spend(sample.allocator.cell_cost * solved, 0)
        by_period = profits.transpose(2, 0, 1)
        earned = np.zeros((problem.periods + 1, len(sample), len(modules)), np.float32)
        for time, period in enumerate(plant.arrival[:, site]):
            if period < problem.periods:
                by_level = by_period[period].T
                weight = problem.economics.valuation.operating[period]
                earned[time] = weight * (by_level - by_level[:, -1:])
        return earned

    def _with(
        self, rule: PooledPolicy, site: int, watched: np.ndarray, found: SiteRule, first: int
    ) -> PooledPolicy:
        """With a site's new numbers, and the others' shifted to act as before on average."""
        loads = self._sample.mean_loads.T * self._problem.plant.module_size[:, None]
        look_ahead = np.where(watched[:, None], found.look_ahead, rule.look_ahead)
        shift = np.einsum("nm,mt->nt", rule.sharing, (look_ahead - rule.look_ahead) * loads)
        trigger, headroom = rule.trigger + shift, rule.headroom - rule.order_share * shift
        trigger[site], headroom[site] = found.trigger, found.headroom / rule.sharing[site, site]
        initial = rule.initial_capacity.copy()
        initial[site] = first
        return replace(
            rule,
            initial_capacity=first_order_within_limits(self._problem, initial),
            look_ahead=look_ahead,
            trigger=trigger,
            headroom=np.where(np.isinf(trigger), rule.headroom, headroom),
        )
