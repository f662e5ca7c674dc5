"""The training paths as the direct searches see them."""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mcep_xl.model.arrays import Floats, Ints
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.policies.loads import site_loads
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import each
from mcep_xl.solvers.search.service_penalty import ServicePenalty, serving_loss, unit_cost

_TRANSFER_NEIGHBOURS = 2
_MOST_RIVALS = 6
_SERVICE_WORTH = 6.0
"""A guess at what a unit served is worth under a service level, in costs of serving it."""


class Sample:
    """Futures in an order such that any leading part is a fair sample.

    With ``weights`` (I, N), its loads are those of the pooled rules that have the same.
    """

    def __init__(self, problem: Problem, futures: Futures, weights: Floats | None = None) -> None:
        self.own_weights = weights
        self.weights = problem.economics.weights if weights is None else weights
        self.problem, self.futures = problem, futures
        self.allocator = Allocator(problem)
        self.risk = problem.settings.risk(futures.weighting)
        has_level = problem.service_level is not None
        self.service = ServicePenalty.firm(problem, futures) if has_level else None

    def watching(self, weights: Floats | None) -> "Sample":
        """The same futures, for rules with other weights."""
        other = Sample(self.problem, self.futures, weights)
        other.service = self.service
        return other

    def with_service(self, service: ServicePenalty) -> "Sample":
        changed = copy.copy(self)
        changed.service = service
        return changed

    def __len__(self) -> int:
        return len(self.futures)

    @cached_property
    def loads(self) -> Floats:
        return site_loads(self.problem, self.futures.demand, self.weights)

    @cached_property
    def mean_loads(self) -> Floats:
        """(T, N)"""
        return self.futures.weighting.mean(self.loads)

    @cached_property
    def strides(self) -> Ints:
        """(N,) a first step for a search over modules: 1, unless a site needs many of them."""
        plant = self.problem.plant
        even_share = self.futures.mean_demand().sum() / len(plant.module_size)
        need = np.maximum(self.mean_loads.mean(axis=0), even_share / plant.module_size)
        return np.maximum(1, np.minimum(need, plant.max_modules) // 8).astype(np.int32)

    @cached_property
    def gain(self) -> Floats:
        """(T, I, N) what a route is worth. Under a service level, every open one is worth using."""
        problem = self.problem
        if self.service is None:
            return problem.economics.gain
        bonus = serving_loss(problem) + _SERVICE_WORTH * unit_cost(problem) or 1.0
        return np.nan_to_num(problem.economics.route_gain + bonus)

    @cached_property
    def cover(self) -> Floats:
        """(N,) a first guess at the capacity that a unit of a site's own demand calls for.

        It allows for downtime, and for the peak season: wholly under a service level, else half.
        """
        economics, futures = self.problem.economics, self.futures
        own = self.weights * futures.mean_demand()[:, None]
        own = np.where(own.any(axis=0), own, futures.mean_demand()[:, None] + 1e-300)
        seasonal = np.einsum("ki,in->kn", economics.season_multipliers, own) / own.sum(axis=0)
        usual, peak = np.einsum("k,kn->n", economics.season_shares, seasonal), seasonal.max(axis=0)
        working = self.problem.plant.availability
        if futures.availability is not None:
            working = futures.weighting.mean(futures.availability).mean(axis=0)
        return (peak if self.service else (usual + peak) / 2) / np.maximum(working, 0.1)

    @property
    def needs_cover(self) -> bool:
        """Whether the demand seen is a poor guide to the capacity that it calls for."""
        problem = self.problem
        has_downtime = (
            self.futures.availability is not None or (problem.plant.availability < 1).any()
        )
        return bool(problem.seasons or has_downtime or self.service or problem.plant.has_lives)

    @cached_property
    def relief(self) -> Floats:
        """(N, N) the share of what site m's customers earn there that they would earn at site n.

        A site that is nobody's best is taken to serve the customers for whom it comes closest.
        """
        gain, demand = self.gain.mean(axis=0), self.futures.mean_demand()[:, None]
        closeness = gain / np.maximum(gain.max(axis=1, keepdims=True), 1e-300)
        own = self.weights * demand * (gain > 0)
        own = np.where(own.any(axis=0), own, demand * closeness**8)
        kept = each(lambda column: (own * np.minimum(gain, column[:, None])).sum(0), list(gain.T))
        relief = np.array(kept) / np.maximum((own * gain).sum(axis=0), 1e-300)
        np.fill_diagonal(relief, 1.0)
        return relief

    def neighbours(self, site: int, count: int) -> list[int]:
        """The other sites that could best take over this one's customers."""
        order = np.argsort(-self.relief[:, site], kind="stable").tolist()
        return [other for other in order if other != site and self.relief[other, site] > 0][:count]

    def partners(self, site: int) -> list[int]:
        """The sites to trade modules with: its neighbours, and those that share a limit with it."""
        partners = self.neighbours(site, _TRANSFER_NEIGHBOURS)
        if self.problem.limits:
            sites = self.problem.limit_table.sites
            shared = sites[sites[:, site]].any(axis=0)
            ranked = self.problem.economics.priority.tolist()
            rivals = [n for n in ranked if shared[n] and n not in (site, *partners)]
            partners += rivals[:_MOST_RIVALS]
        return partners

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """Flags (N,) for the sites that a move changes: all of them, then each alone."""
        sites = len(self.problem.facilities)
        return [np.ones(sites, dtype=bool), *np.eye(sites, dtype=bool)]

    def transfers(
        self, initial: Ints, group: np.ndarray, strides: Ints
    ) -> Iterator[tuple[Ints, bool]]:
        """Changes (N,) that hand part of one site's first order to a neighbour; and if all of it.

        The parts are one stride, the whole, and half of what opens the neighbour to its own demand.
        """
        plant, site = self.problem.plant, int(group.argmax())
        ordered = initial[site] - plant.existing[site]
        if not ordered or group.sum() > 1:
            return
        for other in self.partners(site):
            ratio = plant.module_size[site] / plant.module_size[other]
            lacking = round(self.mean_loads[0, other] - initial[other])
            step = min(strides[site], ordered)
            parts = [(step, step * ratio, False), (ordered, ordered * ratio, True)]
            if lacking > strides[other]:
                parts.append((min(ordered, lacking / ratio // 2), lacking, False))
            for given, taken, closes in parts:
                change = np.zeros_like(initial)
                change[site] = -given
                change[other] = min(max(1, round(taken)), plant.max_modules[other])
                yield change, closes
