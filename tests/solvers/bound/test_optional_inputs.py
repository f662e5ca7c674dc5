"""The bound under the optional inputs, against brute force by the plain simulator."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import UNLIMITED, Control
from mcep_xl.model.errors import InputError
from mcep_xl.model.network import Limit
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.solvers.bound.estimate import BoundEstimator
from mcep_xl.solvers.bound.hindsight import Hindsight
from mcep_xl.studies.bound import bound
from tests import contract
from tests.networks import network
from tests.published_cases import PUBLISHED
from tests.random_models import all_but, random_model, some_inputs
from tests.solvers.bound.test_hindsight import paid, with_sites


def check_one_future(seed, inputs):
    """The search's ceiling, the best value by brute force, and whether any limit was priced."""
    problem, random = with_sites(random_model(seed, inputs), life=None), np.random.default_rng(seed)
    charges = random.normal(0, 15, (4, 2, 3)).cumsum(axis=2) * (seed % 2)
    plain, values = contract.Simulator(problem), []
    for orders in contract.every_plan(problem):
        held = np.array(contract.held_after(problem, orders))
        values.append(plain.npv(0, orders) - paid(charges, held))
    hindsight, floor = Hindsight(problem), min(values) - 1
    found, _ = hindsight.search(
        hindsight.relax(problem.own_training[:1], floor, 100, charges), floor
    )
    return found, max(values), hindsight.prices_limits


@pytest.mark.parametrize("seed", range(8))
def test_one_future_is_solved_exactly_under_every_input_that_is_not_relaxed(seed):
    found, best, _ = check_one_future(seed, all_but("limits", "loss_relief", "service_level"))
    assert found == pytest.approx(best, rel=1e-9)


def test_prices_on_the_limits_keep_the_ceiling_true_and_take_back_most_of_the_slack():
    inputs, slack, saved = all_but("loss_relief", "service_level"), 0.0, 0.0
    for seed in range(12):
        found, best, is_priced = check_one_future(seed, inputs)
        free = check_one_future(seed, [name for name in inputs if name != "limits"])[1]
        assert found >= best - 1e-9
        assert is_priced or found == pytest.approx(best)
        slack, saved = slack + free - best, saved + free - found
    assert saved > 0.8 * slack > 0


def best_that_meets_the_level(problem):
    """The best ENPV when each future has its own plan, and together they give the service."""
    plain, plans = contract.Simulator(problem), list(contract.every_plan(problem))
    chances = [future.chance for future in plain.futures]
    npvs = [[plain.npv(path, plan) for plan in plans] for path in range(len(chances))]
    choices = itertools.product(range(len(plans)), repeat=len(chances))
    values = {
        choice: sum(c * row[k] for c, row, k in zip(chances, npvs, choice, strict=True))
        for choice in choices
    }
    for choice in sorted(values, key=values.get, reverse=True):
        if plain.meets_service([plans[k] for k in choice]):
            return values[choice]
    return None


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_no_policy_passes_the_bound_with_every_input_on(seed):
    problem = random_model(seed, periods=2, effort=0.05)
    problem = replace(
        problem,
        training_paths=problem.training_paths[1:3],
        training_probabilities=[0.3, 0.7],
        training_prices={name: rows[1:3] for name, rows in problem.training_prices.items()},
        training_availability={"F1": problem.training_availability["F1"][1:3]},
    )
    result = bound(problem)
    top = result.upper_bound
    assert top.enpv >= best_that_meets_the_level(problem) - 1e-6
    for name, metrics in result.metrics.items():
        assert metrics.enpv <= top.enpv + 1e-6 or not result.choice.fitted[name].meets_service
    assert top.enpv_error == top.gap_error == 0
    assert any("service level was relaxed" in warning for warning in result.warnings)


def weighted_bound(problem, control=UNLIMITED):
    as_it_is = FixedPolicy(np.tile(problem.plant.existing, (problem.periods + 1, 1)))
    leads = BoundEstimator(problem).leads(as_it_is, control)
    return leads.weighting.mean(leads.npv + leads.hindsight), leads


@pytest.mark.parametrize("seed", range(6))
def test_a_short_complete_list_is_solved_exactly_whatever_its_limits_lives_and_tax(seed):
    inputs = all_but("service_level")
    problem = random_model(
        seed, ["probabilities", *(some_inputs(seed, inputs) if seed % 2 else inputs)]
    )
    value, leads = weighted_bound(problem)
    best = contract.Simulator(problem).best_with_hindsight()
    assert (value, leads.relaxed, leads.exact.all()) == (pytest.approx(best), (), True)
    assert weighted_bound(problem, Control(cancelled=lambda: True))[0] >= best - 1e-6


def test_part_of_a_complete_list_is_sampled_by_its_chances_and_has_an_error():
    problem = random_model(0, [])
    paths = np.repeat(problem.training_paths[::2], [1, 39], axis=0)
    problem = replace(problem, training_paths=paths, training_probabilities=[0.61] + [0.01] * 39)
    _, leads = weighted_bound(problem, Control(cancelled=lambda: True))
    _, whole = weighted_bound(problem)
    assert (len(whole.npv), whole.weighting.error(whole.npv)) == (40, 0)
    assert 5 <= (leads.npv == whole.npv[0]).sum() < len(leads.npv) == 16
    assert leads.weighting.error(leads.npv) > 0


def test_on_sampled_futures_the_relaxed_inputs_are_named_and_no_policy_passes():
    settings = {"training_scenarios": 100, "test_scenarios": 2000, "effort": 0.05, "most": 4}
    problem = random_model(7, all_but("lives"), sampled=True, mean_weight=1.0, **settings)
    result = bound(replace(problem, limits=[Limit("Budget", "capital", 180.0)]))
    assert result.leads.relaxed == ("service_level", "limits", "loss_relief")
    assert sum("relaxed" in warning for warning in result.warnings) == 3
    assert max(item.enpv for item in result.metrics.values()) <= result.upper_bound.enpv


@pytest.mark.parametrize("case", PUBLISHED)
def test_the_published_optima_lie_under_the_bound_and_meet_it_where_demand_is_certain(case):
    _, enpv, digit = PUBLISHED[case]
    problem = case().with_settings(effort=0.2)
    best = bound(problem).upper_bound.enpv
    assert best >= enpv - digit
    if len(problem.training_paths) == 1:
        assert best == pytest.approx(enpv, abs=digit)


def test_lives_on_a_large_network_are_refused_by_name():
    problem = with_sites(network(1, 60, 40, 12), life=3)
    with pytest.raises(InputError, match=r"life at this size.*No bound can be given"):
        bound(problem)
