"""Limits, lives and prices in the policies: the kernels, the words and the advice agree."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl import (
    Customer,
    Facility,
    FixedPolicy,
    InputError,
    Limit,
    PooledPolicy,
    Price,
    Problem,
    ThresholdPolicy,
)
from mcep_xl.model.futures import Futures
from mcep_xl.model.questions import Situation
from mcep_xl.simulation.paths import sampled
from mcep_xl.studies.advise import advice_from
from mcep_xl.studies.common.selected_policy import SelectedPolicy
from tests import contract
from tests.random_models import random_model, some_inputs

KINDS = [FixedPolicy, ThresholdPolicy, PooledPolicy]


def eager_policy(kind, seed):
    """A random policy that wants more than the limits allow, with its problem and futures."""
    inputs = [*some_inputs(seed), "prices"]
    problem = random_model(seed, inputs, sampled=True, periods=5, most=6, sites=3)
    random, shape = np.random.default_rng(seed), (3, 5)
    initial = problem.plant.existing + random.integers(0, 3, 3)
    never = np.where(random.random(shape) < 0.2, np.inf, 0.0)
    prices = {
        "price_response": random.uniform(-9, 9, (3, len(problem.price_names))),
        "price_stop": random.uniform(-0.2, 1, shape) + never[::-1],
    }
    if kind is FixedPolicy:
        policy = kind(np.minimum(initial + random.integers(0, 2, (6, 3)).cumsum(axis=0), 6))
    elif kind is ThresholdPolicy:
        trigger, cover = random.integers(0, 3, shape) + never, random.uniform(0.8, 2, 3)
        policy = kind(initial, random.integers(0, 3, 3), trigger, cover, **prices)
    else:
        policy = kind(
            initial,
            look_ahead=random.uniform(0.8, 2, shape),
            sharing=np.maximum(random.random((3, 3)), np.eye(3)),
            trigger=random.uniform(-5, 15, shape) + never,
            headroom=random.uniform(-9, 9, shape),
            order_share=random.uniform(0.5, 1.5),
            top_up=random.integers(0, 2),
            **prices,
        )
    return problem, policy, sampled(problem, "test", 4)[:]


cases = st.builds(eager_policy, st.sampled_from(KINDS), st.integers(0, 10**6))


def advice(problem, policy, *situation):
    return advice_from(
        problem, SelectedPolicy(policy, policy.name, "stored"), Situation(*situation)
    )


@settings(max_examples=60)
@given(cases)
def test_advice_orders_what_the_simulator_does_and_no_limit_is_broken(case):
    problem, policy, futures = case
    assert all(isinstance(text, str) for text in policy.describe(problem))
    for path, held in enumerate(policy.capacities(problem, futures)):
        orders = np.array(contract.orders_behind(problem, held.tolist()))
        assert orders.min() >= 0
        assert (held <= problem.plant.max_modules).all()
        assert not contract.broken(problem, orders.tolist())
        for t in range(1, problem.periods + 1):
            seen = tuple(futures.demand[path, t - 1]), tuple(futures.prices[path, t - 1])
            past = tuple(map(tuple, orders[:t].tolist()))
            found = advice(problem, policy, t, tuple(held[t] - orders[t]), *seen, past)
            assert found.decision.order == tuple(orders[t])


@settings(max_examples=40)
@given(cases, st.integers(0, 4))
def test_no_policy_sees_later_prices_or_demand(case, seen):
    problem, policy, futures = case
    demand, prices = futures.demand.copy(), futures.prices.copy()
    demand[:, seen:] *= 3
    prices[:, seen:] /= 2
    before, after = (
        policy.capacities(problem, f) for f in (futures, Futures(demand, prices=prices))
    )
    assert np.array_equal(before[:, : seen + 1], after[:, : seen + 1])


@given(cases)
def test_the_extras_survive_json(case):
    _, policy, _ = case
    assert type(policy).from_parameters(policy.to_json()).to_json() == policy.to_json()


def two_sites(**changes):
    values = {
        "facilities": [Facility("Dear", 10, 9, 100), Facility("Cheap", 10, 9, 50)],
        "customers": [Customer("A", 30), Customer("B", 30)],
        "margins": [[5, np.nan], [np.nan, 5]],
    }
    return Problem(**values | changes, periods=4, discount_factor=1.0)


MATCHING = ThresholdPolicy([0, 0], [0, 0], np.ones((2, 4)))


def test_a_scarce_budget_goes_first_to_the_site_that_earns_most_and_the_cut_is_explained():
    problem = two_sites(limits=[Limit("Budget", "capital", 260)])
    decision = advice(problem, MATCHING, 1, (0, 0), (30.0, 30.0)).decision
    assert decision.order == (1, 3)
    assert 'the limit "Budget" leaves room for only 1 module' in decision.reasons[1]
    assert "Cheap and Dear" in " ".join(MATCHING.describe(problem))


def test_a_rule_replaces_modules_a_lead_time_before_they_retire():
    old = Facility("Old", 10, 9, 100, existing_modules=3, lead_time=1, remaining_life=3)
    problem = two_sites(facilities=[old, Facility("Other", 10, 0, 1)])
    held = replace(MATCHING, initial_capacity=[3, 0]).capacities(problem, np.full((1, 4, 2), 30.0))
    assert held[0, :, 0].tolist() == [3, 3, 6, 3, 3]
    assert problem.plant.in_service(held)[0, :, 0].tolist() == [3, 3, 3, 3]


def test_advice_asks_for_the_prices_and_the_past_orders_that_it_needs():
    problem = two_sites(limits=[Limit("Budget", "capital", 260)], prices=[Price("Fee", 2.0)])
    rule = replace(MATCHING, price_stop=np.full((2, 4), 0.5))
    with pytest.raises(InputError, match="index just seen for Fee"):
        advice(problem, rule, 2, (0, 0), (30.0, 30.0))
    with pytest.raises(InputError, match=r'leave 0 modules at "Dear", but 2 are held'):
        advice(problem, rule, 2, (2, 0), (30.0, 30.0), (1.0,))
    past = ((0, 0), (2, 0))
    assert advice(problem, rule, 2, (2, 0), (30.0, 30.0), (1.0,), past).decision.order == (0, 1)
    assert advice(problem, rule, 2, (2, 0), (30.0, 30.0), (0.7,), past).decision.order == (0, 0)
