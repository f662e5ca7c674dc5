"""Hindsight against the enumeration of every plan, and against HiGHS on a larger network."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from mcep_xl.model.errors import InputError
from mcep_xl.model.futures import Futures
from mcep_xl.model.network import CostPoint
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.simulation.cash import simulate
from mcep_xl.solvers.bound.hindsight import Hindsight
from tests.networks import network
from tests.paths import sample_paths
from tests.problems import case_study, tiny_problem
from tests.solvers.oracles import plan_histories


def with_sites(problem, **changes):
    return replace(problem, facilities=[replace(site, **changes) for site in problem.facilities])


def odd_problem(seed):
    """Uneven limits and lead times, and at times salvage above cost or a curve that falls."""
    random = np.random.default_rng(seed)
    sites = int(random.integers(1, 4))
    most = (7, 4, 2)[sites - 1]
    problem = tiny_problem(seed, sites=sites, customers=int(random.integers(1, 4)), plant=True)
    facilities = [
        replace(
            site,
            max_modules=int(random.integers(site.existing_modules, most + 1)),
            module_size=site.module_size * random.choice([1, 1, 6]),
            lead_time=int(random.choice([0, 0, 1, 2, 5])),
            salvage=site.salvage * random.choice([1, 1, 8]),
        )
        for site in problem.facilities
    ]
    curve = [CostPoint(k, random.uniform(10, 120), "F1", seed % 3) for k in (1, 2, 3, 7)]
    margins = problem.margins * random.uniform(0.5, 3, (3, 1, 1))
    return replace(problem, facilities=facilities, margins=margins, cost_curve=curve * (seed % 2))


def every_value(problem, demand, charges=None):
    options = [plan_histories(problem, demand, site) for site in range(len(problem.facilities))]
    plans = np.array(list(itertools.product(*options)))[:, :, 0].transpose(0, 2, 1)
    values = simulate(problem, plans, Futures(np.repeat(demand, len(plans), axis=0)))
    if charges is None:
        return values
    return values - [paid(charges, plan) for plan in plans]


def paid(charges, plan):
    return sum(charges[t, n, min(k, charges.shape[2] - 1)] for (t, n), k in np.ndenumerate(plan))


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10_000), st.booleans(), st.sampled_from([0, 3, 100]))
def test_the_search_equals_enumeration_and_every_shortcut_lies_above_it(seed, charged, rounds):
    problem, random = odd_problem(seed), np.random.default_rng(seed)
    demand = sample_paths(problem, "bound", 1 + seed % 5 // 3) * (random.random((3, 1)) > 0.1)
    shape = (4, len(problem.facilities), random.integers(1, 7))
    charges = random.normal(0, 25, shape).cumsum(axis=2) if charged else None
    shares = random.dirichlet(np.ones(len(demand)))
    values = shares @ [every_value(problem, each[None], charges) for each in demand]
    best, floor = values.max(), values.min() - 1
    hindsight = Hindsight(problem, shares=shares)
    relaxed = hindsight.relax(Futures(demand), floor, rounds, charges)
    assert hindsight.search(relaxed, floor) == (pytest.approx(best), True)
    for hindsight.width in (1, 2, 5):
        value, exact = hindsight.search(relaxed, floor)
        assert best - 1e-8 <= value <= relaxed.ceiling + 1e-8
        assert value == pytest.approx(best) or not exact


def by_highs(problem, demand, whole):
    """The path as a MILP over each site's steps, or its relaxation. No plant options."""
    money = problem.economics
    periods, customers, sites = money.gain.shape
    steps = np.array([
        (t, n, j, k)
        for t in range(periods) for n in range(sites)
        for k in range(money.max_modules[n] + 1) for j in range(k + 1 if t else 1)
    ])  # fmt: skip
    time, site, before, after = steps.T
    flows = np.indices(money.gain.shape).reshape(3, -1)
    rows = []
    for t, n in itertools.product(range(periods), range(sites)):
        here, earlier = (time == t) & (site == n), (time == t - 1) & (site == n)
        sent = (flows[0] == t) & (flows[2] == n)
        for k in range(money.max_modules[n] + 1):
            balance = 1.0 * (here & (before == k)) - (earlier & (after == k))
            rows.append((balance, 0 * sent, *[float(t == k == 0)] * 2))
        rows.append((-money.module_size[n] * after * here, sent, -np.inf, 0))
    for t, i in itertools.product(range(periods), range(customers)):
        rows.append((0 * time, (flows[0] == t) & (flows[1] == i), 0, demand[t, i]))
    left, right, low, high = map(np.array, zip(*rows, strict=True))
    cost = money.discount[time] * money.build_cost[time, site, after - before]
    gain = (money.discount[1:, None, None] * money.gain).ravel()
    answer = milp(
        np.concatenate([cost, -gain]) / 1e6,
        constraints=LinearConstraint(np.hstack([left, right]), low, high),
        integrality=np.repeat([whole, 0], [len(cost), len(gain)]),
        bounds=Bounds(0, np.inf),
        options={"mip_rel_gap": 0},
    )
    return -answer.fun * 1e6 - money.discount[1:] @ (money.penalty * demand).sum(axis=1)


def test_on_a_network_it_equals_highs_and_the_prices_come_near_its_linear_bound():
    problem = with_sites(network(2, 7, 4, 5, closed=0.3), max_modules=5, module_size=140.0)
    demand = sample_paths(problem, "bound", 1)
    floor = FixedPolicy(np.full((6, 4), 3)).npv(problem, demand)[0]
    hindsight = Hindsight(problem)
    relaxed = hindsight.relax(demand[0], floor, 250)
    best = by_highs(problem, demand[0], whole=True)
    assert hindsight.search(relaxed, floor) == (pytest.approx(best, rel=1e-6), True)
    assert best <= relaxed.ceiling <= by_highs(problem, demand[0], whole=False) + 0.01 * abs(best)


def test_a_huge_limit_is_cut_to_what_demand_could_use():
    problem = with_sites(replace(case_study(), cost_curve=()), max_modules=20_000)
    demand = sample_paths(problem, "bound", 1)[0]
    relaxed = Hindsight(problem).relax(demand, 0.0, 0)
    assert (relaxed.most == np.ceil(demand.sum(axis=1).max() / 100)).all()


def test_thousands_of_useful_modules_are_refused_by_name():
    problem = with_sites(replace(case_study(), cost_curve=()), max_modules=20_000, module_size=1.0)
    with pytest.raises(InputError, match=r'Max modules of "Site 1".*larger modules'):
        Hindsight(problem)
