"""A short search from a fitted policy, with its first order changed and then held."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Ints
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.ordering import within_limits
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.pooled_start import Scales
from mcep_xl.solvers.search.race import Race
from mcep_xl.solvers.search.sample import Sample

_NEAR_ORDERS = 3
_SERVICE_STEP = 0.1


class Refit:
    """Policies of the kind of ``fitted`` that hold another K0 (N,), which must fit the limits."""

    def __init__(self, sample: Sample, fitted: Policy) -> None:
        self._sample, self._fitted, self._plant = sample, fitted, sample.problem.plant

    def starts(self, initial: Ints) -> Iterator[Policy]:
        """Ways to go on from that first order, the likeliest first."""
        fitted = self._fitted
        if isinstance(fitted, FixedPolicy):
            return self._first_plans(fitted, initial)
        return self._first_rules(fitted, initial)

    def search(self, initial: Ints, budget: Budget) -> Policy:
        """The best start, then moves of the changed sites and of their partners.

        The policy was fitted with more work, so a move must gain more than the sampling noise.
        """
        first, *others = self.starts(initial)
        race, changed = Race(self._sample, first, budget), initial != self._fitted.initial_capacity
        race.challenge(others)
        partners = np.zeros_like(changed)
        for site in np.flatnonzero(changed):
            partners[self._sample.partners(int(site))] = True
        groups = [group for group in (changed, partners & ~changed) if group.any()]
        improved = True
        while improved:
            improved = False
            for group in groups:
                for kind in range(3):
                    if budget.is_over():
                        return race.best
                    moves = list(self._moves(race.best, group, kind))
                    improved |= race.challenge(moves, clearly=True) is not None
        return race.best

    def _moves(self, policy: Any, group: np.ndarray, kind: int) -> Iterator[Policy]:
        """Of the sites that ``group`` (N,) flags. Each ``kind`` reaches further ahead."""
        if isinstance(policy, FixedPolicy):
            return self._plan_moves(policy, group, kind)
        periods = self._plant.periods
        cells = group[:, None] & (np.arange(periods) < (1, -(-periods // 3), periods)[kind])
        if isinstance(policy, PooledPolicy):
            return self._pooled_moves(policy, cells)
        return self._threshold_moves(policy, cells)

    def _first_plans(self, fitted: FixedPolicy, initial: Ints) -> Iterator[Policy]:
        """Make up the change at the next order, at once, or never; or put every order off."""
        orders = self._plant.orders(fitted.plan)
        orders[0] = initial - self._plant.existing
        kept = self._plant.held(orders)
        has_ordered = np.cumsum(orders[1:] > 0, axis=0) > 0
        for later in (np.where(has_ordered, fitted.plan[1:], kept[1:]), fitted.plan[1:], kept[1:]):
            yield self._plan(np.vstack([initial, later]))
        lacking = initial < fitted.initial_capacity
        yield self._plan(np.vstack([initial, np.where(lacking, fitted.plan[:-1], kept[1:])]))

    def _plan(self, levels: Ints) -> FixedPolicy:
        return FixedPolicy(within_limits(self._sample.problem, levels))

    def _plan_moves(self, policy: FixedPolicy, group: np.ndarray, kind: int) -> Iterator[Policy]:
        """A site's first, second or third later order: larger, smaller, sooner or later."""
        orders, last = self._plant.orders(policy.plan), self._plant.periods
        for site in np.flatnonzero(group)[:_NEAR_ORDERS]:
            times = np.append(1 + np.flatnonzero(orders[1:, site]), 1)
            if kind >= len(times):
                continue
            time, step = times[kind], self._sample.strides[site]
            whole = orders[time, site]
            changes = [(0, step), (0, -step), (0, -whole), (1, whole), (-1, whole), (1, step)]
            for shift, count in changes:
                moved = orders.copy()
                moved[time, site] += -count if shift else count
                if shift and 1 <= time + shift <= last:
                    moved[time + shift, site] += count
                if moved.min() >= 0:
                    yield self._plan(self._plant.held(moved))

    def _first_rules(self, fitted: Any, initial: Ints) -> Iterator[Policy]:
        """The rule with idle sites set to expand, as it was, with emptied sites shut, or making
        up what it lacks after one period."""
        rule, before = replace(fitted, initial_capacity=initial), fitted.initial_capacity
        changed, lacking = (initial != before)[:, None], np.maximum(before - initial, 0)
        is_pooled = isinstance(fitted, PooledPolicy)
        in_time = self._plant.periods > self._plant.arrival[1:].T
        usual = self._scales.first.trigger if is_pooled else np.where(in_time, 1.0, np.inf)
        idle = changed & np.isinf(rule.trigger).all(axis=1, keepdims=True)
        opened = replace(rule, trigger=np.where(idle, usual, rule.trigger))
        yield rule
        yield opened
        emptied = changed & (initial == self._plant.existing)[:, None]
        yield replace(opened, trigger=np.where(emptied, np.inf, opened.trigger))
        if lacking.any() and is_pooled:
            yield self._ordering_next(rule, lacking)
        elif lacking.any():
            at_once = (lacking > 0)[:, None] & (np.arange(self._plant.periods) == 0)
            yield replace(rule, trigger=np.where(at_once, 1.0, rule.trigger))

    def _ordering_next(self, rule: PooledPolicy, orders: Ints) -> PooledPolicy:
        """A rule that places these orders (N,) at the end of period 1, whatever the demand."""
        size = self._plant.module_size
        look_ahead, trigger, headroom = (
            table.copy() for table in (rule.look_ahead, rule.trigger, rule.headroom)
        )
        look_ahead[:, 0], trigger[:, 0] = 0.0, np.inf
        held, sites = rule.initial_capacity * size, np.flatnonzero(orders)
        # Triggers so far apart that no pressure can change the sequence in which the sites order.
        apart = 2 * rule.sharing.max() * float((self._plant.max_modules * size).sum())
        for turn, site in enumerate(sites):
            pressure = -float((rule.sharing[site] * held).sum())
            trigger[site, 0] = apart * (turn - len(sites))
            headroom[site, 0] = orders[site] * size[site] - rule.order_share * pressure
            held[site] += orders[site] * size[site]
        return replace(rule, look_ahead=look_ahead, trigger=trigger, headroom=headroom)

    def _pooled_moves(self, rule: PooledPolicy, cells: np.ndarray) -> Iterator[Policy]:
        step = cells * np.maximum(self._scales.shock_size, self._plant.module_size[:, None])
        for change in (step, -step):
            yield replace(rule, trigger=rule.trigger + change)
            yield replace(rule, headroom=rule.headroom + change)
        if self._sample.service is not None:
            for change in (_SERVICE_STEP * step, -_SERVICE_STEP * step):
                yield replace(rule, trigger=rule.trigger - change, headroom=rule.headroom + change)

    def _threshold_moves(self, rule: ThresholdPolicy, cells: np.ndarray) -> Iterator[Policy]:
        step = cells * self._sample.strides[:, None]
        for change in (step, -step):
            yield replace(rule, trigger=np.maximum(rule.trigger + change, 0))
            yield replace(rule, headroom=np.maximum(rule.headroom + change[:, 0], 0))

    @cached_property
    def _scales(self) -> Scales:
        return Scales.of(self._sample)
