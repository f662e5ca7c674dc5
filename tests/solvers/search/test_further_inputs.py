"""The searches optimise for limits, prices, seasons, lives and service, with no proof to help."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import Control, Customer, Facility, InputError, Limit, Problem, Settings, solve
from mcep_xl.simulation.paths import reporting_futures, training_futures
from mcep_xl.simulation.service import shares_served
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.search.pooled_start import as_pooled
from mcep_xl.solvers.search.sample import Sample
from tests import contract
from tests.networks import network
from tests.random_models import random_model, some_inputs
from tests.wider_cases import PAIRS

QUICK = {"training_scenarios": 250, "test_scenarios": 2000, "effort": 0.5}


def searched(problem):
    return optimise(problem, training_futures(problem), Control(), proofs=False)


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_search_alone_equals_brute_force(seed):
    problem = random_model(seed, None if seed % 2 else some_inputs(seed), policies=("fixed",))
    futures = training_futures(problem)
    best = contract.Simulator(problem, contract.drawn_futures(problem, futures)).best_plan()
    fitted = searched(problem)["fixed"]
    assert fitted.meets_service == (best is not None)
    if best is not None:
        assert fitted.objective == pytest.approx(best[0])
        pooled = as_pooled(Sample(problem, futures), fitted.policy)
        assert (pooled.capacities(problem, futures) == fitted.policy.plan).all()


@pytest.mark.parametrize(
    ("case", "share"),
    [
        pytest.param("A volatile price", 0.12, marks=pytest.mark.slow),
        ("A binding budget", 0.08),
        pytest.param("A peak season", 0.15, marks=pytest.mark.slow),
        pytest.param("Reverting demand", 0.01, marks=pytest.mark.slow),
    ],
)
def test_each_rule_clearly_beats_itself_fitted_without_the_input(case, share):
    plain, wider = PAIRS[case](**QUICK)
    fresh, ignoring, heeding = reporting_futures(wider), searched(plain), searched(wider)
    for kind in ("threshold", "pooled"):
        before, after = (
            wider.settings.risk().objective(fitted[kind].policy.npv(wider, fresh))
            for fitted in (ignoring, heeding)
        )
        assert after > before * (1 + share)


def at_cost(level, **changes):
    problem = network(3, 4, 3, 8, training_scenarios=200, test_scenarios=500, effort=0.4)
    customers = [replace(customer, penalty=0.0) for customer in problem.customers]
    sites = [replace(site, max_modules=2 * site.max_modules) for site in problem.facilities]
    margins = problem.margins - 70
    return replace(
        problem,
        customers=customers,
        facilities=sites,
        margins=margins,
        service_level=level,
        **changes,
    )


def test_each_policy_meets_the_level_without_waste_and_the_next_point_costs_more():
    solution = solve(at_cost(0.95))
    futures = training_futures(solution.problem)
    for outcome in solution.policies.values():
        held = outcome.policy.capacities(solution.problem, futures)
        assert outcome.meets_service
        assert outcome.service == pytest.approx(shares_served(solution.problem, held, futures))
        assert 0.95 <= outcome.service.min() + 1e-9 < 0.96
    scores = {name: outcome.training.objective for name, outcome in solution.policies.items()}
    assert scores["pooled"] > scores["fixed"]
    assert solution.next_point.level == 0.96
    assert 0 < solution.next_point.cost.value < 0.05 * abs(solution.best.test.enpv)


def one_town(site=None, margin=-1.0, **changes):
    return Problem(
        facilities=[
            Facility(
                "Works", **{"module_size": 10, "max_modules": 9, "module_cost": 5} | (site or {})
            )
        ],
        customers=[Customer("Town", 20.0, 0.5)],
        margins=[[margin]],
        periods=3,
        discount_factor=0.9,
        service_level=0.9,
        settings=Settings(test_scenarios=5, effort=0.1),
        places={"mcep_service_level": ("Settings", "B9")},
        **changes,
    )


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (one_town({"lead_time": 1}), "in period 1 .* arrives in time"),
        (one_town({"max_modules": 4}), "in periods 2 to 3 .* Max modules"),
        (one_town(margin=np.nan), "periods 1 to 3 .* No route is open to Town"),
        (one_town(limits=[Limit("Budget", "capital", 26)]), 'in period 3 .* the limit "Budget"'),
    ],
)
def test_a_level_out_of_reach_is_refused_with_its_periods_and_the_reason(problem, words):
    with pytest.raises(InputError, match=f"Settings!B9 .*{words}"):
        solve(problem)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_futures_in_which_prices_stop_a_site_do_not_spoil_its_fit():
    problem = random_model(35, some_inputs(35), sampled=1, most=5, sites=3, periods=3)
    problem = problem.with_settings(policies=("pooled",), training_scenarios=60, effort=0.1)
    assert np.isfinite(searched(problem)["pooled"].policy.headroom).all()
