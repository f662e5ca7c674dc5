"""Direct search for the best fixed plan.

Each step optimises the whole timetable of one site, or of two sites that trade capacity, as a
shortest path over the periods. The objective is a weighted sum of the paths' NPVs, so the periods
separate. Profit is concave in capacity, so the dual prices give a ceiling on every option, and only
the options on a most promising path are ever solved.
"""

from dataclasses import dataclass

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.work import CALL_WORK, PLAN_STEP
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.common.order_costs import OrderCosts
from mcep_xl.solvers.common.support import Support
from mcep_xl.solvers.search.sample import Sample

SUPPORT = Support(
    "the search for a fixed plan by shortest paths",
    frozenset({
        "training_probabilities", "test_probabilities", "reversion", "seasons",
        "prices", "training_prices", "test_prices",
        "availability", "training_availability", "test_availability",
        "cost_basis", "payment_delay", "running_escalation", "other_cash", "cash_timing",
        "tax_rate", "depreciation_periods",
    }),
)  # fmt: skip

_ALL_LEVELS = 24
"""Up to this many modules a site's every level is an option, and past it a spread of them."""
_MOST_ROUNDS = 8
_NEAR = 3
_ROUNDING = 1e-10


def search_plan(sample: Sample, start: FixedPolicy, budget: Budget, share: float) -> FixedPolicy:
    """Improve a plan until no step helps, or ``share`` of the budget is spent."""
    search = _Search(sample, start, budget)
    sites = len(sample.strides)
    # Single sites first, then close pairs, then all pairs; any gain starts the rounds again.
    singles: list[tuple[int, ...]] = [(site,) for site in range(sites)]
    neighbourhoods = [singles, _pairs(sample, _NEAR), _pairs(sample, sites)]
    level = 0
    while level < len(neighbourhoods):
        improved = False
        for group in neighbourhoods[level]:
            if budget.is_over(share):
                return search.policy()
            improved |= search.reoptimise(group)
        level = 0 if improved else level + 1
    return search.policy()


def _pairs(sample: Sample, neighbours: int) -> list[tuple[int, ...]]:
    sites = range(len(sample.strides))
    found = {(site, other) for site in sites for other in sample.neighbours(site, neighbours)}
    return sorted({tuple(sorted(pair)) for pair in found})


@dataclass(eq=False)
class _Solved:
    """K periods solved with ``service`` (K, N) modules: profit (K, S) and prices (S, K, N)."""

    periods: np.ndarray
    service: Ints
    profit: Floats
    prices: Floats
    _weighed: tuple[Floats, Floats, Floats] | None = None

    def means(self, weights: Floats) -> tuple[Floats, Floats]:
        """Of the profit (K,) and of the prices (K, N). The same weights (S,) often come again."""
        if self._weighed is None or self._weighed[0] is not weights:
            profit = np.einsum("s,ks->k", weights, self.profit)
            self._weighed = weights, profit, np.einsum("s,skn->kn", weights, self.prices)
        return self._weighed[1:]


_Known = dict[tuple[int, bytes], tuple[_Solved, int]]
"""Where each period and service has been solved: in which batch, and in which of its columns."""


class _Search:
    """The plan is held as the modules in service (T, N), which absorbs the lead times."""

    def __init__(self, sample: Sample, start: FixedPolicy, budget: Budget) -> None:
        self._sample, self._budget = sample, budget
        problem = sample.problem
        self._economics, self._order_costs = problem.economics, OrderCosts.of(problem)
        self._plant = problem.plant
        self._discount = self._economics.valuation.operating
        self._settled: set[tuple[int, ...]] = set()
        service = problem.plant.in_service(start.plan)
        self._adopt(self._solve(np.arange(problem.periods), service, None))

    def policy(self) -> FixedPolicy:
        """The orders behind the service, and a last one wherever salvage exceeds its cost."""
        plant, periods = self._plant, len(self._service)
        serves = np.minimum(plant.arrival, periods - 1)
        plan = np.take_along_axis(self._service, serves, axis=0)
        for site, delay in enumerate(plant.delay):
            first, room = periods - delay, plant.max_modules[site] - plan[-1, site]
            times, held = np.arange(first, periods + 1)[:, None], plan[-1, site]
            costs = self._order_costs.cost(times, site, held, held + np.arange(room + 1))
            time, count = np.unravel_index(costs.argmin(), costs.shape)
            plan[first + time :, site] += count
        return FixedPolicy(plan)

    def reoptimise(self, group: tuple[int, ...]) -> bool:
        """Take the best timetable found for these sites, the others held, if it is better."""
        from mcep_xl.solvers.search.plan_kernel import best_path

        if group in self._settled:
            return False
        self._settled.add(group)
        options = self._options(group)
        costs = self._step_costs(group, options)
        others = self._cost(self._service, besides=group)
        batches, known, weights = [self._held], _index(self._held), self._weights
        ceilings = self._ceilings(options, batches, weights)
        best, best_value = None, self._value + self._rounding
        self._budget.spend(5 * CALL_WORK)
        for attempt in range(2, _MOST_ROUNDS + 2):
            path, ceiling = best_path(ceilings, costs)
            if ceiling - others <= best_value:
                break
            service = options[np.arange(len(path)), path]
            keys = [(t, row.tobytes()) for t, row in enumerate(service)]
            missing = np.array([t for t, key in enumerate(keys) if key not in known])
            if len(missing):
                batches.append(self._solve(missing, service[missing], self._held.prices))
                known |= _index(batches[-1])
                ceilings = np.minimum(ceilings, self._ceilings(options, batches[-1:], weights))
            places = [known[key] for key in keys]
            npv = self._npv(service, np.array([b.profit[k] for b, k in places]))
            if (value := self._sample.risk.objective(npv)) > best_value:
                best, best_value = places, value
            if not len(missing):
                # The ceilings were exact, so the ceiling failed because the tail moved. Any mix
                # of scenario weights still gives ceilings, and this one sees both tails.
                new_weights = self._sample.risk.scenario_weights(npv)
                weights = weights + (new_weights - weights) / min(attempt, 3)
                ceilings = self._ceilings(options, batches, weights)
            self._budget.spend(8 * CALL_WORK, 0)
        if best is not None:
            self._adopt(_gathered(best))
        return best is not None

    def _options(self, group: tuple[int, ...]) -> Ints:
        """(T, J, N) each period's choices. A second site makes up for the first one's change."""
        plant, site = self._plant, group[0]
        least, most, held = plant.existing, plant.max_modules, self._service[:, site, None]
        if most[site] - least[site] <= _ALL_LEVELS:
            levels = np.tile(np.arange(least[site], most[site] + 1), (len(held), 1))
        else:
            spread = np.unique(np.geomspace(1, most[site], _ALL_LEVELS // 2).round()).astype(int)
            in_use = np.tile(np.unique(held), (len(held), 1))
            levels = np.hstack([held, held + spread, held - spread, in_use])
        options = np.repeat(self._service[:, None], levels.shape[1], axis=1)
        options[:, :, site] = np.clip(levels, least[site], most[site])
        for other in group[1:]:
            ratio = plant.module_size[site] / plant.module_size[other]
            change = (held - options[:, :, site]) * ratio
            options = np.concatenate([options] * 3, axis=1)
            changes = np.hstack([np.rint(change) + extra for extra in (0, -1, 1)])
            options[:, :, other] = np.clip(
                options[:, :, other] + changes, least[other], most[other]
            )
        return np.where(self._plant.last_order[:, None] < 0, least, options).astype(np.int32)

    def _step_costs(self, group: tuple[int, ...], options: Ints) -> Floats:
        """(T, J, J) the group's cost of going from each earlier option to each of this period's."""
        start = np.broadcast_to(self._plant.existing, options[:1].shape)
        before = np.concatenate([start, options[:-1]])
        costs = np.zeros((*options.shape[:2], options.shape[1]))
        for site in group:
            old, new = before[:, :, None, site], options[:, None, :, site]
            time = np.maximum(self._plant.last_order[:, site, None, None], 0)
            costs += np.where(new < old, np.inf, self._order_costs.cost(time, site, old, new))
        return costs

    def _solve(self, periods: np.ndarray, service: Ints, guess: Floats | None) -> _Solved:
        sample = self._sample
        capacity = np.tile(service * self._plant.module_size, (len(sample), 1, 1))
        if guess is not None:
            guess = guess.take(periods, axis=1) if sample.allocator.starts_warm else None
        futures = sample.futures.in_periods(periods)
        cells = sample.allocator.in_periods(periods, capacity, futures, guess)
        self._budget.spend(
            cells.profit.size * sample.allocator.cell_cost + PLAN_STEP * capacity.size, 0
        )
        return _Solved(periods, service, cells.profit.T.copy(), cells.prices)

    def _ceilings(self, options: Ints, batches: list[_Solved], weights: Floats) -> Floats:
        """(T, J) the most weighted, discounted profit that each option can earn."""
        ceilings = np.full(options.shape[:2], np.inf)
        for batch in batches:
            heights, slopes = batch.means(weights)
            slopes = slopes * self._plant.module_size
            rises = np.einsum("kjn,kn->kj", options[batch.periods] - batch.service[:, None], slopes)
            planes = heights[:, None] + rises
            ceilings[batch.periods] = np.minimum(ceilings[batch.periods], planes)
        return ceilings * self._discount[:, None]

    def _cost(self, service: Ints, besides: tuple[int, ...] = ()) -> float:
        """Everything but operating profit, leaving out the orders of some sites."""
        before = np.vstack([self._plant.existing, service[:-1]])
        sites = np.arange(service.shape[1])
        costs = self._order_costs.cost(
            np.maximum(self._plant.last_order, 0), sites, before, service
        )
        costs[:, list(besides)] = 0.0
        return float(costs.sum()) + self._order_costs.committed

    def _npv(self, service: Ints, profit: Floats) -> Floats:
        return np.einsum("ts,t->s", profit, self._discount) - self._cost(service)

    def _adopt(self, held: _Solved) -> None:
        self._held, self._service = held, held.service
        npv = self._npv(held.service, held.profit)
        self._value = self._sample.risk.objective(npv)
        self._weights = self._sample.risk.scenario_weights(npv)
        self._rounding = _ROUNDING * float(np.abs(npv).mean())
        self._settled.clear()
        self._budget.record(self.policy(), self._value)


def _index(batch: _Solved) -> _Known:
    rows = zip(batch.periods.tolist(), batch.service, strict=True)
    return {(t, row.tobytes()): (batch, column) for column, (t, row) in enumerate(rows)}


def _gathered(places: list[tuple[_Solved, int]]) -> _Solved:
    """A whole timetable, from a column for each of its periods."""
    return _Solved(
        np.arange(len(places)),
        np.array([batch.service[k] for batch, k in places]),
        np.array([batch.profit[k] for batch, k in places]),
        np.stack([batch.prices[:, k] for batch, k in places], axis=1),
    )
