import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl import Customer, Facility, FixedPolicy, PooledPolicy, Problem, ThresholdPolicy
from tests.paths import sample_paths
from tests.problems import tiny_problem


def random_policy(kind, seed):
    problem = tiny_problem(seed, sites=3, customers=4, periods=5, most=6, plant=seed % 2 == 1)
    random, existing = np.random.default_rng(seed), problem.plant.existing
    initial = existing + random.integers(0, 3, 3)
    never = np.where(random.random((3, 5)) < 0.2, np.inf, 0.0)
    if kind is FixedPolicy:
        policy = kind(np.minimum(initial + random.integers(0, 2, (6, 3)).cumsum(axis=0), 6))
    elif kind is ThresholdPolicy:
        policy = kind(initial, random.integers(0, 3, 3), random.integers(0, 3, (3, 5)) + never)
    else:
        policy = kind(
            initial,
            look_ahead=random.uniform(0.8, 1.4, (3, 5)),
            sharing=np.maximum(random.random((3, 3)), np.eye(3)),
            trigger=random.uniform(-5, 15, (3, 5)) + never,
            headroom=random.uniform(-9, 9, (3, 5)),
            order_share=random.uniform(0.5, 1.5),
            top_up=random.integers(0, 2),
        )
    return problem, policy, sample_paths(problem, "test", 6)


cases = st.builds(
    random_policy,
    st.sampled_from([FixedPolicy, ThresholdPolicy, PooledPolicy]),
    st.integers(0, 10**6),
)


@given(cases, st.integers(0, 4))
def test_no_policy_sees_the_future(case, seen):
    problem, policy, demand = case
    other = demand.copy()
    other[:, seen:] = 3 * demand[::-1, seen:]
    before, after = (policy.capacities(problem, paths) for paths in (demand, other))
    assert np.array_equal(before[:, : seen + 1], after[:, : seen + 1])


@settings(max_examples=60)
@given(cases)
def test_the_steps_in_words_lead_to_the_simulated_capacities(case):
    problem, policy, demand = case
    capacities = policy.capacities(problem, demand)
    assert (capacities <= problem.plant.max_modules).all()
    for path, held in zip(demand, capacities, strict=True):
        for t, seen in enumerate(path):
            assert policy.decide(problem, t + 1, held[t], seen).order == tuple(
                held[t + 1] - held[t]
            )


@settings(max_examples=20)
@given(cases)
def test_a_policy_survives_json(case):
    problem, policy, demand = case
    again = type(policy).from_parameters(json.loads(json.dumps(policy.to_json(), allow_nan=False)))
    assert np.array_equal(again.capacities(problem, demand), policy.capacities(problem, demand))
    assert again.describe(problem) == policy.describe(problem)


def pair(periods):
    return Problem(
        facilities=[Facility("A", 10, 5, 1), Facility("B", 20, 9, 1)],
        customers=[Customer("X", 1), Customer("Y", 1)],
        margins=[[2, 1], [1, 2]],
        periods=periods,
        discount_factor=1,
    )


def test_the_threshold_rule_rounds_halves_up_and_skips_what_would_pass_the_limit():
    problem = pair(4)
    rule = ThresholdPolicy([2, 1], [1, 0], [[0.2, 1, 1, 1], [2, 2, np.inf, 2]])
    demand = np.array([[[24.9, 40], [25, 50], [46, 200], [54, 95]]])
    assert rule.capacities(problem, demand)[0].T.tolist() == [[2, 2, 4, 4, 4], [1, 1, 3, 3, 5]]
    assert rule.describe(problem)[2] == (
        "B: build 1 module now. If the shortfall is 2 or more in periods 1 to 2, or 2 or more in "
        "period 4, expand to match its demand, unless that would pass 9 modules. Do not expand in "
        "other periods."
    )


@pytest.mark.parametrize(
    ("held", "demand", "order"),
    [
        ([2, 3], [40, 10], (0, 0)),  # B's spare room covers A
        ([5, 3], [130, 60], (0, 2)),  # B relieves A, which is full
        ([2, 3], [90, 60], (3, 1)),  # A is cut at its limit, and B takes what is left
    ],
)
def test_the_pooled_rule_by_hand(held, demand, order):
    ones = np.ones((2, 1))
    rule = PooledPolicy(held, ones, [[1, 0.5], [0.5, 1]], 10 * ones, 0 * ones, 1.0, 0)
    assert rule.decide(pair(1), 1, np.array(held), np.array(demand, float)).order == order


def test_a_policy_for_another_problem_is_refused():
    rule = ThresholdPolicy([2, 1], [1, 0], np.ones((2, 3)))
    with pytest.raises(ValueError, match="trigger"):
        rule.capacities(pair(4), np.ones((1, 4, 2)))


def test_a_fraction_of_a_module_is_refused_and_rounding_error_is_not():
    assert FixedPolicy([[1.0], [3 - 1e-12]]).plan.tolist() == [[1], [3]]
    with pytest.raises(ValueError, match="whole number"):
        FixedPolicy([[2.5], [3.0]])
