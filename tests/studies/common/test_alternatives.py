"""Other first orders: on paper, against every plan, and within the limits and the time."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.limits import broken_limits
from mcep_xl.model.network import Limit
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.report.blocks import Paragraph
from mcep_xl.report.solve import answer, report
from mcep_xl.simulation.paths import reporting_futures, training_futures
from mcep_xl.simulation.service import meets, shares_served
from mcep_xl.solvers.common.budget import Budget
from mcep_xl.solvers.search.refit import Refit
from mcep_xl.solvers.search.sample import Sample
from mcep_xl.studies.common.alternatives import alternatives
from mcep_xl.studies.solve import solve
from tests.problems import tiny_problem
from tests.random_models import random_model
from tests.studies.by_hand import one_site

QUICK = {"training_scenarios": 30, "test_scenarios": 40, "effort": 0.05}


def summary_text(solution):
    return " ".join(b.text for b in report(solution).sheets[0].blocks if isinstance(b, Paragraph))


@pytest.mark.parametrize("name", ["fixed", "threshold", "pooled"])
def test_alternatives_on_paper(name):
    """A module short for period 1 loses 60 / 2, and paying for it a period later saves 5."""
    found = answer(one_site(most=3, policies=(name,))).document["alternatives"]
    leads = {item["initial_capacity"][0]: item["objective_lead"]["value"] for item in found}
    assert leads == pytest.approx({3: -10, 1: -25, 0: -50})


@pytest.mark.parametrize(("seed", "name"), list(product((0, 3), ("fixed", "threshold", "pooled"))))
def test_with_every_input_each_is_allowed_and_is_measured_truly(seed, name):
    problem = random_model(seed, sampled=seed == 3, most=4, policies=(name,), **QUICK)
    solution = solve(problem)
    futures, trained = reporting_futures(problem), training_futures(problem)
    firsts = [tuple(solution.best.policy.initial_capacity)]
    for item in solution.alternatives.found:
        held = item.policy.capacities(problem, futures)
        assert (held[:, 0] == item.policy.initial_capacity).all()
        assert not broken_limits(problem, problem.plant.orders(held)).any()
        firsts.append(tuple(held[0, 0]))
        served = shares_served(problem, item.policy.capacities(problem, trained), trained)
        assert meets(problem, served) == (item.objective_lead is not None)
        if item.objective_lead:
            risk = problem.settings.risk(futures.weighting)
            gap = risk.objective(item.policy.npv(problem, futures)) - solution.best.test.objective
            assert item.objective_lead.value == pytest.approx(gap, abs=1e-7)
    assert len(set(firsts)) == len(firsts) > 1


@pytest.mark.parametrize("seed", range(4))
def test_a_refitted_plan_is_the_best_with_that_first_order(seed):
    paths = np.random.default_rng(seed).uniform(0.8, 1.2, (1, 4, 1)) * [[[12], [25], [30], [48]]]
    problem = tiny_problem(seed, sites=1, customers=1, periods=4, most=5, policies=("fixed",))
    problem = replace(problem, margins=[[6.0]], training_paths=paths, test_paths=paths)
    solution = solve(problem)
    assert solution.alternatives.found
    for item in solution.alternatives.found:
        first = item.policy.initial_capacity[0]
        plans = ([first, *later, later[-1]] for later in product(range(first, 6), repeat=3))
        npvs = (FixedPolicy(np.c_[p]).npv(problem, paths)[0] for p in plans if p == sorted(p))
        assert item.objective_lead.value == pytest.approx(max(npvs) - solution.best.npv[0])


def test_a_pooled_rule_can_put_its_whole_first_order_off_by_a_period():
    problem = tiny_problem(2, sites=3, customers=3, most=4, policies=("pooled",), **QUICK)
    rule = replace(solve(problem).best.policy, initial_capacity=np.array([2, 0, 1]), top_up=0)
    futures = training_futures(problem)
    refit, nothing = Refit(Sample(problem, futures), rule), np.zeros(3, np.int32)
    *_, delayed = refit.starts(nothing)
    assert (delayed.capacities(problem, futures)[:, 1] == [2, 0, 1]).all()
    assert not refit.search(nothing, Budget(1e7, UNLIMITED, "")).initial_capacity.any()


def test_a_limit_rules_out_building_more():
    problem = replace(one_site(most=3), limits=[Limit("Budget", "capital", 20.0)])
    assert [item.kind for item in solve(problem).alternatives.found] == ["fewer", "wait"]


def test_one_that_misses_the_service_level_is_not_offered_as_cheaper():
    solution = solve(replace(one_site(cost=1000.0), service_level=0.9))
    assert report(solution).document["alternatives"] == []
    assert "nothing was found that meets the service level" in summary_text(solution)


def test_a_better_alternative_is_named_at_the_top():
    problem = one_site(most=3)
    futures, too_many = reporting_futures(problem), FixedPolicy(np.full((3, 1), 3))
    solution = solve(problem)
    best = replace(solution.best, fitted=replace(solution.best.fitted, policy=too_many))
    others = alternatives(problem, too_many, too_many.npv(problem, futures), futures, UNLIMITED)
    changed = replace(solution, policies={"fixed": best}, alternatives=others)
    opening = " ".join(b.text for b in report(changed).brief if isinstance(b, Paragraph))
    assert "did better, by 10.00: 1 module fewer at Plant" in opening


def test_a_tie_is_named():
    assert "do as well: 1 module more at Plant" in summary_text(solve(one_site(most=3, cost=0.0)))


def test_without_time_they_are_left_out_and_the_summary_says_so():
    solution = solve(problem := one_site())
    best, late = solution.best, Control().within(0.0)
    assert alternatives(problem, best.policy, best.npv, reporting_futures(problem), late) is None
    assert "no time to try other first orders" in summary_text(replace(solution, alternatives=None))
