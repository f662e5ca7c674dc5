"""Flows and the worth of one more module, on paper and against the simulator's profit."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.cash import service_capacity, simulate, usage
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.studies.common.serving import average_flows, extra_module
from mcep_xl.studies.solve import solve
from tests.networks import network
from tests.random_models import all_but, random_model
from tests.studies.by_hand import one_site


def everything(problem, paths):
    """Every site full from the start."""
    return np.tile(problem.plant.max_modules, (paths, problem.periods + 1, 1))


def test_flows_and_one_more_module_on_paper():
    """Of 25 demanded, 5 are unmet, and each would bring a margin of 5 and spare a penalty of 1."""
    solution = solve(one_site(demand=25.0))
    assert [flows.period for flows in solution.flows] == [1, 2]
    for flows in solution.flows:
        assert (flows.served.item(), flows.unmet.item()) == pytest.approx((20, 5))
    assert solution.extra_module.per_period == pytest.approx([30])
    assert solution.extra_module.present_value == pytest.approx([30 / 2 + 30 / 4])
    assert np.isnan(solve(one_site(most=3)).extra_module.per_period).all()


@pytest.mark.parametrize(("customers", "sites"), [(3, 2), (9, 7), (4, 40)])
def test_the_flows_fit_the_capacity_and_earn_the_best_profit(customers, sites):
    problem = network(1, customers, sites, 3, closed=0.3, test_scenarios=5)
    futures, periods = reporting_futures(problem), np.arange(3)
    capacity = service_capacity(problem, everything(problem, 5) // 3)
    allocator, economics = Allocator(problem), problem.economics
    flows = allocator.flows(periods, capacity, futures)
    assert (flows.sum(axis=2) <= capacity + 1e-9).all()
    assert (flows.sum(axis=3) <= futures.demand + 1e-9).all()
    assert not flows[:, np.isnan(economics.route_gain)].any()
    profit = (flows * economics.gain).sum(axis=(2, 3)) - (futures.demand * economics.penalty).sum(2)
    assert profit == pytest.approx(allocator.cells(capacity, futures).profit)


@pytest.mark.parametrize("seed", range(4))
def test_with_every_input_the_flows_add_up_to_the_usage(seed):
    problem = random_model(seed, sampled=seed % 2, test_scenarios=20)
    futures = reporting_futures(problem)
    orders = np.zeros((len(futures), 4, 2), np.int32)
    orders[:, 0] = 1
    held = problem.plant.held(orders).astype(np.int32)
    used, mean = usage(problem, held, futures), futures.weighting.mean
    for flows in average_flows(problem, held, futures):
        assert flows.served.sum(axis=0) == pytest.approx(mean(used.served)[flows.period - 1])
        assert flows.unmet.sum() == pytest.approx(mean(used.unmet)[flows.period - 1])


@pytest.mark.parametrize("seed", range(4))
def test_one_more_module_is_worth_what_a_larger_site_would_add(seed):
    problem = random_model(seed, all_but("limits"), most=1, sampled=seed % 2, test_scenarios=20)
    there = {"existing_modules": 1, "life": None, "remaining_life": None}
    sites = [replace(site, upkeep=0.0, salvage=0.0, **there) for site in problem.facilities]
    problem = replace(problem, facilities=sites, loss_relief="now", cost_curve=())
    larger = [replace(sites[0], existing_modules=2, max_modules=2), sites[1]]
    futures = reporting_futures(problem)
    before, after = (
        simulate(one, everything(one, len(futures)), futures)
        for one in (problem, replace(problem, facilities=larger))
    )
    extra = extra_module(problem, everything(problem, len(futures)), futures, UNLIMITED)
    assert extra.present_value[0] == pytest.approx(futures.weighting.mean(after - before))
