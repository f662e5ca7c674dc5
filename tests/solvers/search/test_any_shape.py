"""The searches on models unlike the case study: against known optima, and against themselves."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import Control, Facility, Limit, Price, Questions, Season, StressCase, solve
from mcep_xl.model.demand import mean_path
from mcep_xl.model.futures import Futures
from mcep_xl.simulation.paths import reporting_futures, sampled, training_futures
from mcep_xl.simulation.tails import for_comparing
from mcep_xl.solvers.optimise import optimise
from mcep_xl.solvers.regions import joined, regions_of
from tests.known_optima import FAMILIES, loss_of, model, one_site
from tests.networks import network
from tests.slow import slow_but


@pytest.mark.parametrize("seed", slow_but(range(len(FAMILIES)), 0), ids=FAMILIES)
def test_the_recommended_policy_is_within_one_percent_of_the_optimum(seed):
    loss = loss_of(FAMILIES[seed], seed, paths=20_000, training_scenarios=2000, test_scenarios=10)
    assert -0.003 < loss < 0.01


@pytest.mark.parametrize(
    "seed",
    slow_but([1020, 1010, 1050], 1020),
    ids=["one order, worth waiting for", "more modules than levels", "a penalty in a new market"],
)
def test_each_sites_programme_keeps_to_what_makes_a_model_hard(seed):
    loss = loss_of(FAMILIES[seed % len(FAMILIES)], seed, paths=60_000, test_scenarios=10)
    assert -0.003 < loss < 0.008


def test_futures_with_surges_are_weighted_to_the_same_law_and_show_the_tail():
    problem = one_site("One site, a large penalty", 2)
    surging, plain = for_comparing(problem, "solver", 40_000), sampled(problem, "test", 40_000)[:]
    assert surging.weighting.mean(surging.demand) == pytest.approx(mean_path(problem), rel=0.01)
    edge = np.quantile(plain.demand[:, 0, 0], 0.999)
    beyond = surging.demand[:, 0, 0] > edge
    assert beyond.mean() > 0.01
    assert surging.weighting.mean(beyond) == pytest.approx(0.001, rel=0.4)


def two_regions(**changes):
    problem = network(
        5, 4, 4, 5, plant=True, training_scenarios=100, test_scenarios=300, effort=0.3
    )
    apart = np.kron(np.eye(2), np.ones((2, 2)))[:, [0, 2, 1, 3]] > 0
    return replace(problem, margins=np.where(apart, np.abs(problem.margins), np.nan), **changes)


def test_a_region_leaves_out_the_questions_about_the_whole_network():
    problem = two_regions(questions=Questions(stress_cases=(StressCase("Flat", growth=0.0),)))
    assert [len(region.problem(problem).customers) for region in regions_of(problem)] == [2, 2]


def test_regions_are_tied_by_routes_and_limits_and_their_npvs_add_up():
    problem = two_regions(
        limits=[Limit("Land", "modules", 9, ("Site 1", "Site 3"))],
        prices=[Price("Fee", 9, "Customer 4", volatility=0.2), Price("Fuel", -9, volatility=0.1)],
        seasons=[Season("Peak", 0.5, (1.5, 1, 2, 1)), Season("Rest", 0.5)],
    )
    regions, futures = regions_of(problem), reporting_futures(problem)
    assert [region.sites.tolist() for region in regions] == [[0, 2], [1, 3]]
    assert not regions_of(replace(problem, limits=[Limit("Budget", "capital", 1e8)]))
    assert not regions_of(replace(problem, service_level=0.5))
    parts = [(region.problem(problem), region.futures(futures)) for region in regions]
    found = [optimise(part, own[:100], Control()) for part, own in parts]
    for kind in problem.settings.policies:
        policies = [each[kind].policy for each in found]
        if kind == "pooled":
            policies = [
                replace(p, order_share=0.7 + n / 2, top_up=0) for n, p in enumerate(policies)
            ]
        (whole,) = joined(problem, regions, policies)
        apart = sum(policy.npv(*part) for policy, part in zip(policies, parts, strict=True))
        assert whole.npv(problem, futures) == pytest.approx(apart)


def test_without_caution_each_region_gets_the_policy_that_it_would_alone():
    problem = two_regions().with_settings(mean_weight=1.0)
    futures = training_futures(problem)
    together = optimise(problem, futures, Control())
    alone = [
        optimise(r.problem(problem), r.futures(futures), Control()) for r in regions_of(problem)
    ]
    for kind, fitted in together.items():
        assert fitted.objective == pytest.approx(
            sum(each[kind].objective for each in alone), rel=1e-3
        )


@pytest.mark.slow
def test_the_order_of_the_rows_a_useless_site_and_split_modules_hardly_matter():
    problem = network(7, 4, 3, 10, training_scenarios=1000, test_scenarios=10, policies=("pooled",))
    fresh, rows, columns = sampled(problem, "test", 20_000)[:].demand, [2, 0, 3, 1], [1, 2, 0]
    permuted = replace(
        problem,
        customers=[problem.customers[i] for i in rows],
        facilities=[problem.facilities[n] for n in columns],
        margins=problem.margins[rows][:, columns],
    )
    useless = Facility("Useless", 100.0, 10, 1e9)
    wider = replace(
        problem,
        facilities=[*problem.facilities, useless],
        margins=np.column_stack([problem.margins, np.full(4, 70.0)]),
    )
    halves = [
        replace(
            site,
            module_size=site.module_size / 2,
            max_modules=2 * site.max_modules,
            module_cost=site.module_cost / 2**site.scale_exponent,
        )
        for site in problem.facilities
    ]
    split = replace(problem, facilities=halves)
    scores = []
    for case, demand in ((problem, fresh), (permuted, fresh[..., rows]), (wider, fresh)):
        best = solve(case).best
        npv, capital = best.policy.npv(case, Futures(demand)), best.capital_now
        scores.append(problem.settings.risk().objective(npv))
    assert np.ptp(scores) < 0.006 * capital
    finer = problem.settings.risk().objective(solve(split).best.policy.npv(split, Futures(fresh)))
    assert finer > scores[0] - 0.003 * capital


def test_a_search_that_runs_out_while_gaining_says_so_and_one_that_ends_does_not():
    problem, _ = model("Three candidate sites", 7)
    problem = problem.with_settings(training_scenarios=200, test_scenarios=10)
    hurried, patient = (solve(problem.with_settings(effort=effort)) for effort in (0.02, 1.0))
    assert any(outcome.fitted.exhausted for outcome in hurried.policies.values())
    assert "A higher Effort may" in " ".join(hurried.warnings)
    assert not any(outcome.fitted.exhausted for outcome in patient.policies.values())
    assert "Effort" not in " ".join(patient.warnings)
