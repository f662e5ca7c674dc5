"""The published cases give their published values and first orders."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import solve
from mcep_xl.policies.fixed import FixedPolicy
from tests.published_cases import PUBLISHED, lands, lease, taxed_plant


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("case", PUBLISHED)
def test_the_best_plan_is_the_published_one(case, method):
    first, enpv, digit = PUBLISHED[case]
    outcome = solve(case().with_settings(method=method)).policies["fixed"]
    assert outcome.fitted.policy.initial_capacity.tolist() == first
    assert outcome.test.enpv == pytest.approx(enpv, abs=digit)
    assert (outcome.status, outcome.test.enpv_error) == ("optimal", 0)


@pytest.mark.parametrize(
    ("case", "held", "enpv"), [(taxed_plant, [15], 146_107), (lease, [0, 1], 5_471)]
)
def test_the_published_alternatives_have_their_values(case, held, enpv):
    problem = case()
    plan = FixedPolicy(np.tile(held, (problem.periods + 1, 1)))
    assert plan.npv(problem, problem.own_test).mean() == pytest.approx(enpv, abs=0.5)


def test_lands_is_cheaper_without_its_budget():
    outcome = solve(replace(lands(), limits=())).policies["fixed"]
    assert outcome.test.enpv == pytest.approx(-380.12, abs=0.005)
