"""The best threshold rule, by scoring every distinct way that a rule can act on the paths.

A site's capacities depend on its own parameters alone, and most parameters act alike. So each
site's distinct histories are listed first, and then their combinations are scored from a table.
"""

import math
from collections.abc import Iterator

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.control import Control
from mcep_xl.policies.threshold import targets
from mcep_xl.solvers.common.order_costs import OrderCosts, needed_modules
from mcep_xl.solvers.common.result import Fitted
from mcep_xl.solvers.common.starting_policies import policy_giving
from mcep_xl.solvers.common.support import RULE_INPUTS, Support
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.proofs.profit_table import profit_table, strides, table_is_cheap

SUPPORT = Support("trying every distinct rule", RULE_INPUTS)

_MOST_LOOKUPS = 400_000_000
_MOST_STORED = 12_000_000
"""Values in one site's histories."""
_TRIAL_PATHS = 32
_CHUNK_LOOKUPS = 1 << 16


def enumerate_rules(verifier: Verifier, fitted: Fitted, control: Control) -> Fitted:
    """The proven best rule, or ``fitted`` untouched if there are too many to score."""
    problem, futures = verifier.problem, verifier.futures
    top = needed_modules(problem, futures)
    if not table_is_cheap(problem, futures, top):
        return fitted
    listing = _Listing(verifier, top)
    # Some of the paths tell fewer rules apart than all of them, and show a hopeless count sooner.
    options = listing.histories(_TRIAL_PATHS) and listing.histories(len(futures))
    table = profit_table(problem, futures, top, control) if options else None
    if table is None:
        return fitted
    scorer = _Scorer(verifier, top, table, options)
    if not scorer.beat(fitted, control):
        return fitted
    if scorer.choice is not None:
        chosen = [each[index].T for each, index in zip(options, scorer.choice, strict=True)]
        rule = policy_giving(problem, futures, np.stack(chosen, axis=-1), fitted.policy)
        fitted = verifier.better(fitted, rule)
    return verifier.bounded(fitted, scorer.best)


class _Listing:
    def __init__(self, verifier: Verifier, needed: Ints) -> None:
        self._plant, self._order_costs = verifier.problem.plant, OrderCosts.of(verifier.problem)
        self._target, self._needed = targets(verifier.problem, verifier.futures.demand), needed

    def histories(self, paths: int) -> list[Ints]:
        """Each site's histories (R, T + 1, paths). Empty if they are too many to combine."""
        cells = self._target[..., 0].size + 8 * len(self._target)
        allowed, options = _MOST_LOOKUPS / cells, []
        for site in range(len(self._needed)):
            found = self._of_site(
                site, paths, min(allowed, _MOST_STORED / self._target[..., 0].size)
            )
            if found is None:
                return []
            options.append(found)
            allowed /= len(found)
        return options

    def _choices(self, site: int) -> tuple[range, list[int]]:
        """The values of K0 and theta1 worth trying.

        Where larger orders cost more, going past both the need and every target only adds cost,
        unless the headroom is so large that the limit starts to block some expansions.
        """
        existing, most = self._plant.existing[site], self._plant.max_modules[site]
        highest = int(self._target[..., site].max())
        enough = (
            min(most, max(self._needed[site], highest + 1))
            if self._order_costs.rising[site]
            else most
        )
        headrooms = [k for k in range(most + 1) if k <= enough or k > most - highest]
        return range(existing, enough + 1), headrooms

    def _of_site(self, site: int, paths: int, limit: float) -> Ints | None:
        target = self._target[:paths, :, site].T
        initials, headrooms = self._choices(site)
        if len(initials) > limit:
            return None
        idle = np.tile(
            np.array(initials, np.int32)[:, None, None], (1, len(target) + 1, len(target.T))
        )
        found = [idle]
        for headroom in headrooms:
            grown = self._grow(site, idle, target, headroom, limit - sum(map(len, found[1:])))
            if grown is None:
                return None
            found.append(grown[len(idle) :])
        return np.concatenate(found)

    def _grow(
        self, site: int, rows: Ints, target: Ints, headroom: int, limit: float
    ) -> Ints | None:
        """``rows``, then every history that a trigger at one or more times makes of them."""
        for time in range(1, self._order_costs.times[site]):
            held, goal = rows[:, time - 1], target[time - 1] + headroom
            offered = (goal <= self._plant.max_modules[site]) & (goal > held)
            gaps = np.where(offered, target[time - 1] - held, -1)
            parts = [rows]
            for trigger in np.flatnonzero(np.bincount(gaps[gaps >= 0])):
                parents = (gaps == trigger).any(axis=1)
                if sum(map(len, parts)) + parents.sum() > limit:
                    return None
                parts.append(rows[parents])
                parts[-1][:, time:] = np.where(gaps[parents] >= trigger, goal, held[parents])[
                    :, None
                ]
            rows = np.concatenate(parts)
        return rows


class _Scorer:
    """Scores combinations of histories: each site's gives offsets into the table, and costs."""

    def __init__(self, verifier: Verifier, top: Ints, table: Floats, options: list[Ints]) -> None:
        self._verifier, self._table = verifier, table.ravel()
        plant, order_costs = verifier.problem.plant, OrderCosts.of(verifier.problem)
        periods, combinations, paths = table.shape
        steps = strides((top - plant.existing + 1).tolist()) * paths
        times = np.arange(periods + 1)
        self._origin = times[:-1, None] * combinations * paths + np.arange(paths)
        self._committed = order_costs.committed
        self._offsets: list[Ints] = []
        self._costs: list[Floats] = []
        for site, held in enumerate(options):
            existing = plant.existing[site]
            padded = np.concatenate([np.full_like(held[:, :1], existing), held], axis=1)
            serving = padded[:, plant.last_order[:, site] + 1]
            self._offsets.append((np.minimum(serving, top[site]) - existing) * int(steps[site]))
            self._costs.append(
                order_costs.cost(times[:, None], site, padded[:, :-1], held).sum(axis=1)
            )
        self.best = -np.inf
        self.choice: tuple[int, ...] | None = None

    def beat(self, fitted: Fitted, control: Control) -> bool:
        """Find the best combination above ``fitted``. False if stopped before the end."""
        verifier, risk = self._verifier, self._verifier.risk
        weights = risk.scenario_weights(fitted.policy.npv(verifier.problem, verifier.futures))
        self.best, tie = fitted.objective, verifier.tie(fitted.objective)
        for choices, npv in self._chunks():
            if control.stop():
                return False
            # No objective exceeds its weighted NPV, which rules most of them out at little cost.
            ceilings = np.einsum("rs,s->r", npv, weights)
            for row in np.flatnonzero(ceilings > self.best + tie):
                if np.einsum("s,s->", npv[row], weights) <= self.best + tie:
                    continue
                value = risk.objective(npv[row])
                if value > self.best + tie:
                    self.best, self.choice = value, tuple(choices[:, row])
                    weights = risk.scenario_weights(npv[row])
        return True

    def _chunks(self) -> Iterator[tuple[np.ndarray, Floats]]:
        """Combinations (N, R) and their NPVs (R, S)."""
        counts = [len(costs) for costs in self._costs]
        total, step = math.prod(counts), max(1, _CHUNK_LOOKUPS // self._origin.size)
        for first in range(0, total, step):
            codes = np.arange(first, min(total, first + step))
            choices = codes // strides(counts)[:, None] % np.array(counts)[:, None]
            cells = sum(each[rows] for each, rows in zip(self._offsets, choices, strict=True))
            costs = sum(each[rows] for each, rows in zip(self._costs, choices, strict=True))
            yield (
                choices,
                self._table.take(cells + self._origin).sum(axis=1) - costs - self._committed,
            )
