"""Direct search over threshold rules whose triggers change only a few times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies.base import Policy
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.ordering import first_order_within_limits
from mcep_xl.policies.threshold import ThresholdPolicy
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.starting_policies import plain_rule
from mcep_xl.solvers.search.pooled_start import least_annual_cost
from mcep_xl.solvers.search.price_moves import PriceScales, short_extras
from mcep_xl.solvers.search.race import Race
from mcep_xl.solvers.search.sample import Sample

_COVER_STEPS = (0.03, 0.12)
_TRIAL_SHARE, _TRIAL_SITES = 0.27, 8
"""Of the budget, for trying out the starts before one of them gets the rest. Past so many sites it
shrinks, as the climb then needs all that it can get."""
_RESTART_SHARE = 0.33
"""If a climb ends within this share, the next best start gets one too."""


def search_threshold(
    sample: Sample, starts: Sequence[ThresholdPolicy], budget: Budget
) -> ThresholdPolicy:
    """Give the starts a round of small moves each, best first, then climb from the best of them.

    A move that adds a change of trigger over time must win by more than the sampling noise.
    """
    prices = (
        PriceScales.of(sample, least_annual_cost(sample)[:, 1:]) if sample.problem.prices else None
    )
    races = [Race(sample, starts[0], budget, _changes)]
    races += [Race(sample, rule, budget, _changes) for rule in starts[1:] if not budget.is_over()]
    share = _TRIAL_SHARE * min(1.0, _TRIAL_SITES / len(sample.strides))
    for groups in (sample.groups[:1], sample.groups):
        for race in _best_first(races):
            if not budget.is_over(share):
                _sweep(sample, prices, race, budget, groups, sample.strides, large=False)
    for race in _best_first(races):
        strides = sample.strides
        while not budget.is_over():
            if not _sweep(sample, prices, race, budget, sample.groups, strides, large=True):
                if strides.max() == 1:
                    break
                strides = (strides + 1) // 2
        if budget.is_over(_RESTART_SHARE):
            break
    return cast(ThresholdPolicy, _best_first(races)[0].best)


def first_rules(sample: Sample, plans: Sequence[FixedPolicy]) -> Iterator[ThresholdPolicy]:
    """The plain rule, and for each fixed plan two rules that start as it does.

    The second also imitates its timetable, which matters where a few sites serve many customers:
    a trigger of 0 opens when the plan next builds, with the headroom that reaches its level.
    """
    yield (plain := plain_rule(sample.problem, sample.futures))
    most, periods = sample.problem.plant.max_modules, np.arange(sample.problem.periods)
    sites = np.arange(len(most))
    for plan in (fixed.plan for fixed in plans):
        yield replace(plain, initial_capacity=plan[0])
        builds = sample.problem.plant.orders(plan)[1:] > 0
        first, later = builds.argmax(axis=0), np.count_nonzero(builds, axis=0) > 0
        usual, high = np.quantile(sample.loads[:, first, sites], [0.5, 0.95], axis=0).round()
        headroom = np.minimum(plan[first + 1, sites] - usual, most - high).clip(0) * later
        opens = later[:, None] & (periods >= first[:, None]) & (periods <= first[:, None] + 2)
        yield ThresholdPolicy(plan[0], headroom, np.where(opens, 0.0, np.inf))


def equipped(sample: Sample, rules: Sequence[ThresholdPolicy]) -> list[ThresholdPolicy]:
    """First rules with the extras that the problem calls for, and first orders that fit it."""
    problem, extras = sample.problem, dict[str, Any]()
    if sample.needs_cover:
        extras["cover"] = sample.cover.round(2)
    if problem.prices and (prices := PriceScales.of(sample, least_annual_cost(sample)[:, 1:])):
        extras |= prices.starts()
    if sample.service is not None or problem.plant.has_lives:
        in_time = np.where(problem.periods > problem.plant.arrival[1:].T, 1.0, np.inf)
        rules = [*rules, *(replace(rule, trigger=in_time) for rule in rules[:2])]
    return [
        replace(
            rule,
            initial_capacity=first_order_within_limits(problem, rule.initial_capacity),
            **extras,
        )
        for rule in rules
    ]


def smoothed(rule: ThresholdPolicy) -> ThresholdPolicy:
    """Each site keeps its middling trigger until its last expansion."""
    trigger = np.full(rule.trigger.shape, np.inf)
    for site, row in enumerate(rule.trigger):
        if len(active := np.flatnonzero(np.isfinite(row))):
            trigger[site, : active[-1] + 1] = np.sort(row[active])[len(active) // 2]
    return replace(rule, trigger=trigger)


def _best_first(races: list[Race]) -> list[Race]:
    return sorted(races, key=lambda race: -race.value)


def _changes(rule: Policy) -> int:
    trigger = cast(ThresholdPolicy, rule).trigger
    return int((trigger[:, 1:] != trigger[:, :-1]).sum())


def _sweep(
    sample: Sample,
    prices: PriceScales | None,
    race: Race,
    budget: Budget,
    groups: list[np.ndarray],
    strides: Ints,
    large: bool,
) -> bool:
    """Move each group of sites in turn, for as long as that pays. True if it did."""
    before = race.best
    for group in groups:
        while not budget.is_over():
            near = _Moves(sample, prices, cast(ThresholdPolicy, race.best), group, strides)
            won = race.challenge(list(near.small_moves()))
            if won is None and large:
                won = race.challenge(list(near.large_moves()))
            if won is None:
                break
    return race.best is not before


@dataclass(frozen=True)
class _Moves:
    """Changes to the sites that ``group`` (N,) flags."""

    sample: Sample
    prices: PriceScales | None
    rule: ThresholdPolicy
    group: np.ndarray
    strides: Ints

    def small_moves(self) -> Iterator[ThresholdPolicy]:
        """One number up or down."""
        for change in (self.strides * self.group, -self.strides * self.group):
            yield self._moved(initial=change)
            yield self._moved(headroom=change)
            yield self._moved(trigger=self.rule.trigger + change[:, None])
        for shift in (-1, 1):
            yield self._moved(trigger=self._ending_later(shift))
        yield from self._extra_moves()

    def _extra_moves(self) -> Iterator[ThresholdPolicy]:
        """The cover and the response to prices, up or down, where the rule has them."""
        rule, size = self.rule, self.sample.problem.plant.module_size
        directions: list[dict[str, Any]] = [{"cover": step} for step in _COVER_STEPS]
        if self.prices is not None:
            directions += self.prices.directions(size * self.strides)
        for key, change in (item for direction in directions for item in direction.items()):
            if (value := getattr(rule, key)) is not None:
                change = (np.broadcast_to(change, value.shape).T * self.group).T
                for moved in (value + change, value - change):
                    changes: dict[str, Any] = {key: moved.clip(0) if key == "cover" else moved}
                    yield replace(rule, **short_extras(replace(rule, **changes)))

    def large_moves(self) -> Iterator[ThresholdPolicy]:
        """Several numbers at once, or a change of style. Tried first, these lead to dead ends."""
        rule, step, trigger = self.rule, self.strides * self.group, self.rule.trigger
        periods, last = np.arange(trigger.shape[1]), self._last_period()
        for change in (step, -step):
            up, down = trigger + change[:, None], trigger - change[:, None]
            yield self._moved(initial=change, headroom=change)
            yield self._moved(initial=change, trigger=down)
            yield self._moved(headroom=change, trigger=down)
            yield self._moved(trigger=np.where(periods < last // 3, up, trigger))
            yield self._moved(trigger=np.where(periods >= last - 1 - last // 5, up, trigger))
        for shift in (-3, 3, len(periods) // 2):
            yield self._moved(trigger=self._ending_later(shift))
        for shift in (-1, 1):
            delayed = np.roll(trigger, shift, axis=1)
            delayed[:, min(shift, 0)] = np.inf
            yield self._moved(trigger=delayed)
        always_ahead = np.where(periods < last, 0.0, np.inf)
        for change in (np.zeros_like(step), step):
            yield self._moved(change, step - rule.headroom * self.group, always_ahead)
        never, most = trigger + np.inf, self.sample.problem.plant.max_modules * self.group
        for change in (np.zeros_like(step), 2 * step, most, -most):
            yield self._moved(initial=change, trigger=never)
        yield self._moved(initial=2 * step)
        yield self._moved(trigger=smoothed(rule).trigger)
        for change, closes in self.sample.transfers(
            rule.initial_capacity, self.group, self.strides
        ):
            yield self._moved(initial=change, trigger=never if closes else None)

    def _moved(
        self, initial: Ints | int = 0, headroom: Ints | int = 0, trigger: Floats | None = None
    ) -> ThresholdPolicy:
        rule, plant = self.rule, self.sample.problem.plant
        most = plant.max_modules
        if trigger is None:
            trigger = rule.trigger
        trigger = np.where(np.isinf(trigger), np.inf, np.clip(trigger, 0, most[:, None]))
        trigger = np.where(self.group[:, None], trigger, rule.trigger)
        first = np.clip(rule.initial_capacity + initial, plant.existing, most)
        return replace(
            rule,
            initial_capacity=first_order_within_limits(self.sample.problem, first),
            headroom=np.where(
                np.isfinite(trigger).any(axis=1), np.clip(rule.headroom + headroom, 0, most), 0
            ),
            trigger=trigger,
        )

    def _last_period(self) -> np.ndarray:
        """(N, 1) the last in which each site may expand, or 0."""
        active = np.isfinite(self.rule.trigger)
        return (active * np.arange(1, active.shape[1] + 1)).max(axis=1, keepdims=True)

    def _ending_later(self, shift: int) -> Floats:
        """The triggers with each site's last period moved, its final trigger carried on."""
        trigger, last = self.rule.trigger, self._last_period()
        periods = np.arange(trigger.shape[1])
        final = np.take_along_axis(trigger, last - 1, axis=1)
        carried = np.where(periods < last, trigger, np.where(last, final, self.strides[:, None]))
        return np.where(periods < last + shift, carried, np.inf)
