"""A pattern search over pooled rules, along a few smooth directions.

Directions that move every site take any gain. One site's own numbers move only for a gain beyond
the sampling noise.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies.ordering import first_order_within_limits
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.pooled_start import Scales
from mcep_xl.solvers.search.price_moves import short_extras
from mcep_xl.solvers.search.race import Race
from mcep_xl.solvers.search.sample import Sample

_LEAST_STEP = 0.1
_SITE_STEP = 0.5
_COVER_STEP = 0.08
_OTHER_SITES, _RELOCATING_STEP = 8, 0.25
"""A first order may go to any of so many neighbours, once the steps are this small."""
_NOT_NEGATIVE = ("look_ahead", "order_share")


class PatternSearch:
    """Holds a race, and challenges its best rule with moves of a given step."""

    def __init__(self, sample: Sample, scales: Scales, start: PooledPolicy, budget: Budget) -> None:
        self._sample, self._budget, self._scales = sample, budget, scales
        self._economics = sample.problem.economics
        self._plant = sample.problem.plant
        self.race = Race(sample, start, budget)

    @property
    def rule(self) -> PooledPolicy:
        return cast(PooledPolicy, self.race.best)

    def climb(self, step: float) -> None:
        """Take moves of every kind, in ever smaller steps, until none helps."""
        while not self._budget.is_over():
            improved = self.move_sites(step) | self.move_periods(step)
            improved |= step <= _RELOCATING_STEP and self.relocate()
            step = max(_LEAST_STEP, step / 2)
            improved |= self.move_together(step)
            if step < _LEAST_STEP * 2 and not improved and not self._budget.is_over():
                self._budget.exhausted = False
                break

    def move_together(self, step: float) -> bool:
        """Go along each direction for as long as that pays, with a growing stride."""
        improved = False
        for direction in self._directions():
            strides = [step, -step]
            while not self._budget.is_over():
                won = self.race.challenge([self._along(direction, s) for s in strides])
                if won is None:
                    break
                improved, strides = True, [strides[won], 2 * strides[won]]
        return improved

    def move_sites(self, step: float) -> bool:
        strides = np.maximum(1, np.rint(self._sample.strides * step)).astype(np.int32)
        improved = False
        for group in self._sample.groups:
            while not self._budget.is_over():
                won = self.race.challenge(list(self._first_order_moves(group, strides))) is not None
                won |= self.race.challenge(list(self._rule_moves(group)), clearly=True) is not None
                improved |= won
                if not won:
                    break
        return improved

    def relocate(self) -> bool:
        """Place a site's whole first order at an unused site nearby. The first may open later."""
        plant, improved = self._plant, False
        for site in np.flatnonzero(self.rule.initial_capacity > plant.existing).tolist():
            ordered, rules = self.rule.initial_capacity - plant.existing, []
            for other in self._sample.neighbours(site, _OTHER_SITES):
                if not ordered[other]:
                    ratio, change = plant.module_size[site] / plant.module_size[other], 0 * ordered
                    change[site] = -ordered[site]
                    change[other] = min(max(1, round(ordered[site] * ratio)), plant.room[other])
                    rules.append(self._built(change, self.rule.trigger))
            if rules and not self._budget.is_over():
                improved |= self.race.challenge(rules, clearly=True) is not None
        return improved

    def move_periods(self, step: float) -> bool:
        """Build more or less in one period at a time, since each has a service level to meet."""
        improved = False
        for period in np.eye(self._sample.problem.periods) if self._sample.service else ():
            more = period * self._scales.shock_size / 2
            while not self._budget.is_over():
                moves = [{"trigger": -more, "headroom": more}, {"trigger": -more}]
                rules = [self._along(move, stride) for move in moves for stride in (step, -step)]
                if self.race.challenge(rules) is None:
                    break
                improved = True
        return improved

    def _directions(self) -> list[dict[str, Any]]:
        """Changes for a step of 1. ``pooling`` and ``reach`` reshape the sharing table."""
        shock_size, late = self._scales.shock_size, self._scales.lateness
        safety = shock_size / float(self._scales.exposure.mean())
        tilt = np.linspace(-0.5, 0.5, late.shape[1])
        return [
            {"look_ahead": safety / 2},
            {"trigger": shock_size / 2, "look_ahead": safety / 2},
            {"reach": 1.0},
            {"pooling": 0.25},
            {"headroom": shock_size / 2},
            {"order_share": 0.4, "headroom": -0.4 * shock_size},
            {"trigger": shock_size * late / 2},
            {"headroom": shock_size * late / 2},
            {"trigger": shock_size / 2},
            {"trigger": shock_size * tilt, "headroom": -shock_size * tilt / 2},
            {"look_ahead": safety * late / 2},
            {"look_ahead": safety, "trigger": shock_size, "headroom": -shock_size},
            *self._further_directions(),
        ]

    def _further_directions(self) -> Iterator[dict[str, Any]]:
        """Those that only some inputs call for."""
        problem, scales, rule = self._sample.problem, self._scales, self.rule
        if scales.prices is not None:
            yield from scales.prices.directions(scales.shock_size)
        if self._sample.service or problem.customer_column("reversion").any():
            # Lean on mean demand: what reverts says less about the future, and so does one
            # future about a service level, which is an average.
            # Taken backward, this makes a fixed plan respond to demand.
            less = scales.first.look_ahead / 4
            expected = less * (self._sample.mean_loads * self._plant.module_size).T
            mean = np.einsum("nm,mt->nt", rule.sharing, expected)
            yield {"look_ahead": -less, "trigger": -mean, "headroom": rule.order_share * mean}
        if problem.limits and len(problem.facilities) > 1:
            rank = np.argsort(problem.economics.priority) / (len(problem.facilities) - 1)
            yield {"trigger": 2 * scales.shock_size * rank[:, None]}
        if problem.limits:
            yield {"trigger": scales.shock_size, "headroom": scales.shock_size}

    def _along(self, direction: dict[str, Any], stride: float) -> PooledPolicy:
        rule = self.rule
        changes: dict[str, Any] = {}
        for key, change in direction.items():
            if key in ("pooling", "reach"):
                changes["sharing"] = _reshared(rule.sharing, **{key: stride * change})
            elif (value := getattr(rule, key)) is not None:
                moved = value + stride * change
                changes[key] = np.maximum(moved, 0.0) if key in _NOT_NEGATIVE else moved
        rule = replace(rule, **changes)
        # Rounding afterwards could undo a service level that is only just met.
        return rounded(rule, self._scales) if self._sample.service else rule

    def _first_order_moves(self, group: np.ndarray, strides: Ints) -> Iterator[PooledPolicy]:
        """Other first orders for the sites of a group (N,) of flags."""
        rule, plant = self.rule, self._plant
        never = np.where(group[:, None], np.inf, rule.trigger)
        yield self._built(strides * group, rule.trigger)
        yield self._built(-strides * group, rule.trigger)
        if group.sum() == 1:
            yield self._built(-plant.max_modules * group, never)
        for change, closes in self._sample.transfers(rule.initial_capacity, group, strides):
            yield self._built(change, never if closes else rule.trigger)
        if group.all():
            yield replace(rule, top_up=rule.top_up + strides.min())
            yield replace(rule, top_up=np.maximum(rule.top_up - strides.min(), 0))

    def _built(self, change: Ints, trigger: Floats) -> PooledPolicy:
        plant = self._plant
        initial = np.clip(self.rule.initial_capacity + change, plant.existing, plant.max_modules)
        initial = first_order_within_limits(self._sample.problem, initial)
        return replace(self.rule, initial_capacity=initial, trigger=trigger)

    def _rule_moves(self, group: np.ndarray) -> Iterator[PooledPolicy]:
        """Other triggers and headroom for them, for never expanding, and for starting to."""
        rule, rows = self.rule, group[:, None]
        step = rows * np.maximum(
            _SITE_STEP * self._scales.shock_size, 0.5 * self._plant.module_size[:, None]
        )
        for stride in (1, -1):
            yield self._along({"trigger": step}, stride)
            yield self._along({"headroom": 2 * step}, stride)
            if self._sample.needs_cover:
                yield self._along({"look_ahead": rows * _COVER_STEP * rule.look_ahead}, stride)
            if self._sample.problem.limits:
                yield self._along({"trigger": 4 * step}, stride)
            if prices := self._scales.prices:
                for column in np.eye(prices.own.shape[1]):
                    yield self._along({"price_response": 2 * step * column}, stride)
                yield self._along({"price_stop": rows * 0.4 * prices.spread}, stride)
        yield replace(rule, trigger=np.where(rows, np.inf, rule.trigger))
        idle = rows & np.isinf(rule.trigger).all(axis=1, keepdims=True)
        yield replace(rule, trigger=np.where(idle, self._scales.first.trigger, rule.trigger))


def _reshared(sharing: Floats, pooling: float = 0.0, reach: float = 0.0) -> Floats:
    """Scale the shares of other sites, or tilt them toward or away from the closest ones."""
    others = sharing * (1 - np.eye(len(sharing)))
    closest = float(others.max()) or 1.0
    others = closest * np.exp(pooling) * (others / closest) ** np.exp(-reach)
    return np.minimum(others, 1.0) + np.diag(np.diag(sharing))


def rounded(rule: PooledPolicy, scales: Scales) -> PooledPolicy:
    """Numbers short enough to copy by hand."""
    places = 2 - np.floor(np.log10(np.minimum(scales.shock_size, 3 * scales.site_sizes))).astype(
        int
    )

    def by_site(table: Floats) -> Floats:
        return np.array([row.round(n) for row, n in zip(table, places, strict=True)]) + 0.0

    return replace(
        rule,
        look_ahead=rule.look_ahead.round(3),
        sharing=rule.sharing.round(2),
        trigger=by_site(rule.trigger),
        headroom=by_site(rule.headroom),
        order_share=rule.order_share.round(2),
        **short_extras(rule),
    )
