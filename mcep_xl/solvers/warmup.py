"""Compiling the kernels of a study ahead of it, so that the wait can be announced."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from mcep_xl.model.futures import Futures
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.policies import POLICIES
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity
from mcep_xl.solvers.search.site_programme import SiteProgramme, SiteRule

_KERNEL_MODULES = (
    "mcep_xl.simulation.cash_kernel",
    "mcep_xl.simulation.vertex_kernel",
    "mcep_xl.simulation.flow_kernel",
    "mcep_xl.policies.rule_kernel",
    "mcep_xl.solvers.search.plan_kernel",
    "mcep_xl.solvers.search.site_kernel",
)
_BOUND_KERNELS = "mcep_xl.solvers.bound.hindsight_kernel"


def is_compiled(study: str = "solve") -> bool:
    """Whether every kernel that a study needs is in memory, or in the cache on disk."""
    names = (*_KERNEL_MODULES, _BOUND_KERNELS) if study == "bound" else _KERNEL_MODULES
    modules = [import_module(name) for name in names]
    return all(
        _is_ready(value)
        for module in modules
        for value in vars(module).values()
        if hasattr(value, "py_func")
    )


def warm_up(study: str = "solve") -> None:
    """Run each of those kernels once, on the smallest problem."""
    from mcep_xl.solvers.search.plan_kernel import best_path

    problem = Problem(
        facilities=[Facility("site", 1.0, 1, 1.0, upkeep=1.0, life=1)],
        customers=[Customer("customer", 1.0)],
        margins=np.ones((1, 1)),
        periods=1,
        discount_factor=1.0,
    )
    futures, allocator = Futures(np.ones((1, 1, 1))), Allocator(problem)
    for kind in POLICIES.values():
        policy = kind.from_parameters({p.key: np.ones(p.shape(problem)) for p in kind.parameters})
        policy.npv(problem, futures)
    capacity = service_capacity(problem, policy.capacities(problem, futures))
    allocator.cells(capacity, futures, allocator.cells(capacity, futures))
    allocator.served(capacity, futures)
    flat, signal, reach = np.zeros(1), np.ones((1, 1)), np.ones((2, 2), np.int32)
    best_path(signal, signal[None])
    earned, cost = np.zeros((2, 1, 2), np.float32), np.ones((2, 2, 2))
    programme = SiteProgramme(earned, cost, reach, 0 * reach[0], signal, signal, 1.0, 1.0)
    programme.fitted(np.ones(1), SiteRule(0, flat, flat, flat))
    if study == "bound":
        from mcep_xl.solvers.bound.hindsight import Hindsight
        from mcep_xl.solvers.bound.hindsight_kernel import before_ordering

        hindsight = Hindsight(replace(problem, facilities=[Facility("site", 1.0, 1, 1.0)]))
        hindsight.search(hindsight.relax(futures.demand[0], -10.0, 1), -10.0)
        before_ordering(flat, signal)


def _is_ready(kernel: Any) -> bool:
    if kernel.signatures:
        return True
    if kernel.stats.cache_path is None:
        return False
    return any(Path(kernel.stats.cache_path).glob(f"*.{kernel.__name__}-*.nbi"))
