"""The demand at which a site is said to expand is where its policy starts to order."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.studies.common.signposts import signposts
from tests.formula_sheets import random_policy
from tests.random_models import random_model


def posts_of(kind, seed, inputs):
    problem = random_model(seed, inputs, periods=5, most=9, sites=2, sampled="prices" in inputs)
    problem = replace(problem, weights=np.eye(2))
    policy = random_policy(problem, kind, np.random.default_rng(seed))
    if kind == "pooled":
        # With the neighbour held back, its order cannot change the first site's.
        policy = replace(policy, weights=None, trigger=policy.trigger + np.array([[0], [np.inf]]))
    futures = reporting_futures(problem)
    held = policy.capacities(problem, futures)
    return problem, policy, held, futures, signposts(problem, policy, held, futures)


@pytest.mark.parametrize("kind", ["threshold", "pooled"])
def test_a_site_orders_just_above_its_level_and_not_just_below(kind):
    checked = 0
    for seed in range(8):
        problem, policy, held, _, posts = posts_of(kind, seed, ["prices", "lives"][: seed % 3])
        opening = problem.plant.orders(held[0]) * (np.arange(6) == 0)[:, None]
        for period in np.flatnonzero(posts.level[:, 0] > 0) + 1:
            for change in (-1e-4, 1e-4):
                demand = np.array(
                    [posts.level[period - 1, 0] + change, posts.expected[period - 1, 1]]
                )
                now, prices = problem.plant.held(opening)[period], np.ones(len(problem.price_names))
                decision = policy.decide(problem, period, now, demand, prices, opening[:period])
                assert (decision.order[0] > 0) == (change > 0), (seed, period)
            checked += 1
    assert checked > 10


def test_a_site_with_no_customers_is_given_the_total_demand_at_which_it_orders():
    problem, ones = replace(random_model(0, [], most=9), weights=[[0, 1], [0, 1]]), np.ones((2, 3))
    triggers = ones * [[3], [np.inf]]
    policy = PooledPolicy([1, 1], 1.2 * ones, [[1, 0.5], [0, 1]], triggers, ones, 1.0, 0)
    futures = reporting_futures(problem)
    posts = signposts(problem, policy, policy.capacities(problem, futures), futures)
    assert posts.has_own.tolist() == [False, True]
    for change, orders in ((-1e-4, False), (1e-4, True)):
        demand = np.array([0.3, 0.7]) * (posts.level[1, 0] + change)
        assert any(policy.decide(problem, 2, np.array([1, 1]), demand).order) == orders


def test_chances_count_each_future_by_its_probability():
    uncertain = 0
    for seed in range(6):
        problem, _, held, futures, posts = posts_of("threshold", seed, ["probabilities"])
        has_ordered = problem.plant.orders(held)[:, 1:].cumsum(axis=1) > 0
        assert posts.chance == pytest.approx(futures.weighting.mean(has_ordered))
        uncertain += ((posts.chance > 0) & (posts.chance < 0.999)).sum()
    assert uncertain
