from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.futures import Futures
from mcep_xl.model.risk import value_at_risk
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.solvers.common.starting_policies import plain_rule
from mcep_xl.solvers.decomposition.subgradient_cuts import Recourse
from tests.paths import training_paths
from tests.problems import tiny_problem
from tests.solvers.oracles import score


def column(problem, name):
    return np.array([getattr(facility, name) for facility in problem.facilities])


def example(seed):
    risk = {"mean_weight": (0, 0.6, 1)[seed % 3], "training_scenarios": 25}
    problem = tiny_problem(seed, sites=3, customers=4, periods=6, most=9, plant=seed % 2, **risk)
    demand = training_paths(problem)
    rule = replace(
        plain_rule(problem, Futures(demand)), initial_capacity=[2, 1, 2], headroom=[0, 1, 2]
    )
    return problem, demand, rule


def fractional_npv(problem, demand, held):
    """NPV after time 0, with costs drawn straight between whole modules."""
    economics, (paths, times, sites) = problem.economics, held.shape
    plant = problem.plant
    npv = economics.discount[-1] * held[:, -1] @ column(problem, "salvage")
    for time in range(1, times):
        service = np.tile(plant.existing * 1.0, (paths, 1))
        for site in range(sites):
            if time - 1 - plant.lead_time[site] >= 0:
                service[:, site] = held[:, time - 1 - plant.lead_time[site], site]
            costs = economics.build_cost[time, site]
            added = held[:, time, site] - held[:, time - 1, site]
            npv -= economics.discount[time] * np.interp(added, range(len(costs)), costs)
        capacity = service * plant.module_size
        profit, _ = Allocator(problem).solve(time, capacity, Futures(demand[:, time - 1, None]))
        running = service @ column(problem, "upkeep") + (service > 0) @ column(problem, "site_cost")
        npv += economics.discount[time] * (profit - running)
    return npv


def keeping_cost(problem, initial):
    """The upkeep and site costs that K0 brings, less its salvage: the first stage bears them."""
    economics = problem.economics
    plant = problem.plant
    years = np.array([economics.discount[1 + lead :].sum() for lead in plant.lead_time])
    each = years * column(problem, "upkeep") - economics.discount[-1] * column(problem, "salvage")
    opened = (plant.existing == 0) & (initial > 0)
    return (initial - plant.existing) @ each + opened @ (years * column(problem, "site_cost"))


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_equals_the_papers_recourse_at_its_own_point(seed):
    problem, demand, rule = example(seed)
    value, cut = Recourse(problem, Futures(demand)).cut(rule)
    cost = -fractional_npv(problem, demand, rule.capacities(problem, demand) * 1.0)
    cost -= keeping_cost(problem, rule.initial_capacity)
    beta, alpha = problem.settings.mean_weight, problem.settings.confidence
    u = -value_at_risk(-cost, alpha)
    recourse = (beta * cost + (1 - beta) / (1 - alpha) * np.maximum(cost - u, 0)).mean()
    assert -cut.at(cut.point) == pytest.approx((1 - beta) * u + recourse)
    assert value == pytest.approx(score(problem, rule.npv(problem, demand)))


@pytest.mark.parametrize("seed", range(6))
def test_slopes_match_finite_differences_with_the_expansion_times_held(seed):
    problem, demand, rule = example(seed)
    plant = problem.plant
    # A straight cost line has no kink at whole modules, so the recourse is smooth there.
    straight = [replace(f, scale_exponent=1.0, fixed_charge=0.0) for f in problem.facilities]
    smooth = replace(problem, facilities=straight)
    held = rule.capacities(problem, demand)
    expanded = held > held[:, :1]
    assert expanded.any()
    assert (np.diff(held, axis=1) < plant.max_modules - plant.existing).all()

    def recourse(case, row, site, step):
        moved, initial = held * 1.0, rule.initial_capacity * 1.0
        moved[:, :, site] += step * (expanded[:, :, site] == row)
        initial[site] += step * (row == 0)
        return score(case, fractional_npv(case, demand, moved) + keeping_cost(case, initial))

    for case, rows in ((smooth, (0, 1)), (problem, (1,))):
        _, cut = Recourse(case, Futures(demand)).cut(rule)
        for row in rows:
            for site in range(3):
                rise = recourse(case, row, site, 1e-6) - recourse(case, row, site, 0.0)
                assert cut.slope[row, site] == pytest.approx(rise / 1e-6, abs=1e-3)
