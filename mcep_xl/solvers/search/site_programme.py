"""One site's orders as a dynamic programme over simulated futures, and the rule that fits it.

The programme groups the futures by the demand that the site watches, and takes each group's best
order, backwards in time. The rule's three numbers for each period are then fitted, also backwards,
to the values that follow from its own later periods: policy iteration within the rule's form.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.simulation.threads import poll

_PATHS_PER_GROUP, _MOST_GROUPS = 60, 48
_HALVINGS, _MOST_TRIALS, _LEAST_NEAR = 3, 40, 300
_ASIDE_WEIGHTS = (0.01, 1e-3, 1e-4)
"""In each round, of states beside those visited. They keep the rule sensible where it seldom goes,
but under a large penalty their losses would drown the others."""


@dataclass(frozen=True, eq=False)
class SiteRule:
    """The first level, and (T,) for the end of each period."""

    first: int
    look_ahead: Floats
    headroom: Floats
    trigger: Floats


@dataclass(frozen=True, eq=False)
class SiteProgramme:
    """Levels 0..K - 1 are steps of capacity above the existing modules.

    States are those of ``site_kernel``. Unless orders are counted, they are the levels.

    Attributes:
        earned: (T + 1, S, K) the discounted profit of the period that each time's order reaches.
        cost: (T + 1, K, K) of going from one level to another.
        reach: (T + 1, states) the highest level that one order can bring within the limits.
        jumps: (T + 1,) K at the times whose orders are counted, and otherwise 0.
        own, rest: (T, S) the pressure at level k is ``look_ahead * own + rest - k * step``.
        share: of the pressure that is ordered.
    """

    earned: np.ndarray
    cost: Floats
    reach: Ints
    jumps: Ints
    own: Floats
    rest: Floats
    step: float
    share: float

    def fitted(self, weights: Floats, like: SiteRule) -> SiteRule:
        """The rule with the most value under these weights (S,), starting from the programme."""
        held = self._best_states(weights, like.look_ahead)
        rule, best, most = self._imitating(held % self._levels, weights, like), like, -np.inf
        for aside in _ASIDE_WEIGHTS:
            numbers, values = self._improved(rule, held, weights, aside)
            rule = SiteRule(int(values.argmax()), *numbers.T.copy())
            if values.max() <= most:
                break
            best, most, held = rule, values.max(), self._states(rule)
        return best

    @property
    def _levels(self) -> int:
        return self.cost.shape[1]

    def _tables(self, time: int) -> tuple[Floats, Ints, int]:
        return self.cost[time], self.reach[time], int(self.jumps[time])

    def _last_worth(self) -> Floats:
        return np.tile(self.earned[-1].astype(float), self.reach.shape[1] // self._levels)

    def _states(self, rule: SiteRule) -> Ints:
        """(T + 1, S) under a rule."""
        held = [np.full(self.own.shape[1], rule.first + self.jumps[0] * (rule.first > 0))]
        for t, (own, rest) in enumerate(zip(self.own, self.rest, strict=True)):
            level = held[-1] % self._levels
            pressure = rule.look_ahead[t] * own + rest - level * self.step
            wanted = (self.share * pressure + rule.headroom[t]) / self.step + 0.5
            order = np.clip(wanted, 1, self._levels).astype(int) * (pressure >= rule.trigger[t])
            order = np.minimum(order, self.reach[t + 1, held[-1]] - level)
            held.append(held[-1] + order + self.jumps[t + 1] * (order > 0))
        return np.array(held, np.int32)

    def _best_states(self, weights: Floats, look_ahead: Floats) -> Ints:
        """(T + 1, S) under the programme's own policy."""
        from mcep_xl.solvers.search.site_kernel import value_of_table

        periods, paths = self.own.shape
        count = int(np.clip(paths // _PATHS_PER_GROUP, 1, _MOST_GROUPS))
        choices = np.empty((periods, count, self.reach.shape[1]), np.int32)
        groups, worth = np.empty((periods, paths), np.int32), self._last_worth()
        for t in reversed(range(periods)):
            poll()
            signal = look_ahead[t] * self.own[t] + self.rest[t]
            edges = np.sort(signal)[np.arange(1, count) * paths // count]
            groups[t] = np.searchsorted(edges, signal, side="right")
            tables = self._tables(t + 1)
            value_of_table(worth, *tables, groups[t], weights, choices[t], self.earned[t])
        first = int(self._first_values(worth, weights).argmax())
        held = [np.full(paths, first + self.jumps[0] * (first > 0))]
        for t in range(periods):
            held.append(choices[t, groups[t], held[-1]])
        return np.array(held, np.int32)

    def _imitating(self, held: Ints, weights: Floats, like: SiteRule) -> SiteRule:
        """Regress the levels ordered up to on the demand seen. The triggers are fitted later."""
        look_ahead, headroom = like.look_ahead.copy(), np.zeros(len(self.own))
        for t, (before, after) in enumerate(pairwise(held)):
            orders = (after > before) & (weights > 0) & np.isfinite(self.rest[t])
            if not orders.any():
                continue
            share, own = weights[orders] / weights[orders].sum(), self.own[t, orders]
            pressure = self.rest[t, orders] - before[orders] * self.step
            needed = (after - before)[orders] * self.step - self.share * pressure
            centred = own - (share * own).sum()
            spread = (share * centred**2).sum()
            if spread > 1e-6 * (share * own**2).sum():
                slope = (share * centred * needed).sum() / spread / self.share
                look_ahead[t] = np.clip(slope, look_ahead[t] / 3, 3 * look_ahead[t] + 1)
            headroom[t] = (share * (needed - self.share * look_ahead[t] * own)).sum()
        return SiteRule(int(held[0, 0]), look_ahead, headroom, like.trigger)

    def _improved(
        self, rule: SiteRule, held: Ints, weights: Floats, aside: float
    ) -> tuple[Floats, Floats]:
        """Each period's best numbers (T, 3) for the states ``held`` then, and ``_first_values``."""
        from mcep_xl.solvers.search.site_kernel import value_of_rule

        numbers = np.column_stack([rule.look_ahead, rule.headroom, rule.trigger])
        worth = self._last_worth()
        for t in reversed(range(len(numbers))):
            poll()
            numbers[t] = self._best_numbers(t, worth, held[t], weights, aside, *numbers[t, :2])
            look_ahead, headroom, trigger = numbers[t]
            signals = (self.own[t], self.rest[t], self.step, self.share)
            cost, reach, jump = self._tables(t + 1)
            value_of_rule(
                worth, cost, reach, jump, *signals, look_ahead, headroom, trigger, self.earned[t]
            )
        return numbers, self._first_values(worth, weights)

    def _best_numbers(
        self,
        t: int,
        worth: Floats,
        held: Ints,
        weights: Floats,
        aside_weight: float,
        look_ahead: float,
        headroom: float,
    ) -> tuple[float, float, float]:
        """A pattern search over the look-ahead and the headroom, each with its best trigger."""
        from mcep_xl.solvers.search.site_kernel import best_trigger

        paths = np.flatnonzero((weights > 0) & np.isfinite(self.rest[t])).astype(np.int32)
        if not len(paths):
            return look_ahead, headroom, np.inf
        aside = paths[::4]
        level = held[aside] % self._levels
        lower = held[aside] - level + level * (aside // 4 % 4) // 4
        states: tuple[Ints, Ints, Floats] = (
            np.concatenate([paths, aside]),
            np.concatenate([held[paths], lower]).astype(np.int32),
            np.concatenate([weights[paths], aside_weight * weights[aside]]),
        )
        fixed: tuple[Any, ...] = (self.own[t], self.rest[t], self.step, self.share)
        tables = (worth, *self._tables(t + 1))

        def tried(*numbers: float) -> tuple[float, float]:
            arguments: list[Any] = [*tables, *states, *fixed, *numbers]
            return best_trigger(*arguments)

        most, trigger = tried(look_ahead, headroom)
        own = self.own[t, states[0]]
        pressure = look_ahead * own + self.rest[t, states[0]] - states[1] % self._levels * self.step
        if self.jumps.any():
            pressure[self.reach[t + 1, states[1]] == states[1] % self._levels] = -np.inf
        count = max(int((pressure >= trigger).sum()), len(own) // 20, 1)
        ranked = np.argsort(-pressure, kind="stable")
        centre = float(own[ranked[:count]].mean())
        # States far below the trigger order under none of the numbers to be tried.
        near = np.sort(ranked[: 2 * count + _LEAST_NEAR])
        states = (states[0][near], states[1][near], states[2][near])
        tilt, lift = 0.25 * max(look_ahead, 0.4), max(self.step, 0.12 * look_ahead * centre)
        halvings = trials = 0
        while halvings < _HALVINGS and trials < _MOST_TRIALS:
            # A change of look-ahead turns about the demand at which the site orders.
            turns = [(change, -self.share * change * centre) for change in (tilt, -tilt)]
            for more, higher in [(0.0, lift), (0.0, -lift), *turns]:
                trial, trials = (max(look_ahead + more, 0.0), headroom + higher), trials + 1
                gain, found = tried(*trial)
                if gain > most:
                    (look_ahead, headroom), most, trigger = trial, gain, found
                    break
            else:
                tilt, lift, halvings = tilt / 2, lift / 2, halvings + 1
        return look_ahead, headroom, trigger

    def _first_values(self, worth: Floats, weights: Floats) -> Floats:
        """Of each level that the first order can reach."""
        levels = np.arange(self.reach[0, 0] + 1)
        values = np.einsum("s,sk->k", weights, worth)[levels + self.jumps[0] * (levels > 0)]
        return values - weights.sum() * self.cost[0, 0, levels]
