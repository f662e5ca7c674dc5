"""How good the direct searches are on their own, with no proof to put them right afterwards."""

from dataclasses import dataclass, replace

import pytest

from mcep_xl import Control, Problem
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.optimise import optimise
from tests.networks import network
from tests.one_facility import CASES, one_facility, true_optimum
from tests.paths import sample_paths, training_paths
from tests.problems import tiny_problem
from tests.slow import slow_but
from tests.solvers.oracles import best_objective, score, varied_problem

SLACK = 0.001
"""The share of a recorded objective by which a search may fall short of it."""


def fit(problem, kinds, starts=()):
    """The fitted policy of each kind, with the proof step left out."""
    problem = problem.with_settings(policies=tuple(kinds))
    return optimise(problem, training_futures(problem), Control(), starts, proofs=False)


def searched(problem, kinds, starts=()):
    fitted = fit(problem, kinds, starts)
    assert {(found.status, found.bound) for found in fitted.values()} == {("converged", None)}
    return {kind: found.policy for kind, found in fitted.items()}


def training_score(problem, policy):
    return score(problem, policy.npv(problem, training_paths(problem)))


def split(problem, parts):
    """The same network with each module cut into smaller ones."""
    sites = [
        replace(
            site,
            module_size=site.module_size / parts,
            module_cost=site.module_cost / parts**site.scale_exponent,
            max_modules=site.max_modules * parts,
            existing_modules=site.existing_modules * parts,
            upkeep=site.upkeep / parts,
            salvage=site.salvage / parts,
        )
        for site in problem.facilities
    ]
    return replace(problem, facilities=sites)


def net(*shape, paths, weight, parts=1, **options):
    return split(network(*shape, training_scenarios=paths, mean_weight=weight, **options), parts)


@dataclass(frozen=True)
class Record:
    """Training objectives, in millions, of the fixed plan, the threshold rule and the pooled rule.

    The list ends with the search that the network was chosen for.
    """

    problem: Problem
    objectives: tuple[float, ...]

    @property
    def floors(self):
        kinds = zip(("fixed", "threshold", "pooled"), self.objectives, strict=False)
        return {kind: 1e6 * (value - SLACK * abs(value)) for kind, value in kinds}


# Each network is named for moves or starts without which its search falls below the floor.
# When a search gets better, raise its records.
RECORDS = {
    "fixed: single sites": Record(
        net(21, 8, 8, 6, paths=60, weight=1, plant=True, parts=12, effort=0.3), (18.966,)
    ),
    "fixed: pairs": Record(
        net(2, 8, 3, 6, paths=60, weight=0.5, closed=0.4, plant=True, rho=0.6, parts=3), (-6.8241,)
    ),
    "fixed: near pairs": Record(net(12, 20, 6, 4, paths=60, weight=0, effort=0.3), (-13.115,)),
    "fixed: far pairs": Record(net(101, 20, 9, 2, paths=5, weight=0.5), (12.479,)),
    "fixed: repeated rounds": Record(
        net(4, 4, 6, 6, paths=20, weight=0, plant=True, effort=0.3), (22.479,)
    ),
    "fixed: a spread of levels": Record(
        net(16, 4, 12, 10, paths=60, weight=0.5, parts=3, effort=0.3), (420.56,)
    ),
    "fixed: the plain start, reweighting the tail": Record(
        net(8, 20, 6, 4, paths=1200, weight=0, effort=0.3), (-1.7442,)
    ),
    "fixed: drafts": Record(net(3, 40, 20, 8, paths=200, weight=1, effort=0.6), (772.7,)),
    "threshold: the decomposition's start, steps, leaps": Record(
        net(12, 3, 3, 8, paths=100, weight=0), (32.687, 37.542)
    ),
    "threshold: a short trial of the starts among many sites": Record(
        net(12, 20, 16, 6, paths=20, weight=1, effort=0.3), (58.555, 61.054)
    ),
    "threshold: the plain start": Record(
        net(122, 12, 7, 18, paths=100, weight=0, closed=0.4), (236.35, 252.88)
    ),
    "threshold: the plan's first order": Record(
        net(112, 5, 7, 9, paths=10, weight=1, rho=0.6), (132.17, 151.08)
    ),
    "threshold: imitating the plan": Record(
        net(106, 12, 1, 18, paths=40, weight=0, closed=0.4, rho=0.6), (-34.564, -30.877)
    ),
    "threshold: restarts, transfers": Record(
        net(18, 3, 4, 8, paths=200, weight=0.5), (98.09, 98.52)
    ),
    "threshold: transfers of one stride": Record(
        net(202, 3, 4, 6, paths=16, weight=0.5, plant=True), (58.702, 62.946)
    ),
    "threshold: single sites, strides": Record(
        net(1, 6, 3, 10, paths=100, weight=0.5, parts=3), (30.312, 31.203)
    ),
    "threshold: halving the strides": Record(
        net(2, 6, 2, 12, paths=200, weight=0.5, closed=0.4, plant=True, rho=0.6, parts=3),
        (-32.957, -30.442),
    ),
    "threshold: the last period": Record(
        net(22, 9, 5, 10, paths=100, weight=0, closed=0.4, rho=0.6), (55.894, 76.677)
    ),
    "threshold: early triggers": Record(net(104, 3, 3, 12, paths=20, weight=1), (42.854, 43.517)),
    "threshold: late triggers": Record(
        tiny_problem(1574, periods=4, most=6, plant=True, training_scenarios=200, mean_weight=0),
        (-26.469e-6, -10.536e-6),
    ),
    "threshold: always building ahead": Record(
        net(3, 4, 5, 12, paths=40, weight=0.5, plant=True, parts=3), (46.026, 48.086)
    ),
    "pooled: starts, openings, directions": Record(
        net(8, 6, 2, 12, paths=100, weight=0), (36.247, 45.501, 47.631)
    ),
    "pooled: the other policies": Record(
        net(19, 2, 3, 12, paths=40, weight=0.5, plant=True, parts=3), (46.851, 49.973, 49.933)
    ),
    "pooled: sharing, top-up": Record(
        net(14, 2, 3, 12, paths=40, weight=0.5, rho=0.6), (68.189, 71.64, 73.781)
    ),
    "pooled: transfers, a site's trigger": Record(
        net(1, 6, 3, 10, paths=100, weight=0.5, parts=3), (30.312, 31.203, 45.827)
    ),
    "pooled: a site's headroom": Record(
        net(107, 2, 5, 18, paths=20, weight=0, rho=0.6, parts=12), (-1.6334, 4.898, 27.94)
    ),
    "pooled: closing a site": Record(
        net(252, 12, 5, 9, paths=16, weight=0.5, plant=True), (91.486, 99.276, 99.85)
    ),
    "pooled: strides": Record(
        net(102, 2, 4, 9, paths=40, weight=0, closed=0.4, plant=True), (-7.7085, -7.7085, -1.6556)
    ),
    "pooled: growing strides, late look-ahead": Record(
        net(111, 12, 4, 6, paths=100, weight=0.5), (-34.913, -34.077, -33.596)
    ),
    "pooled: every trigger": Record(
        net(219, 3, 5, 9, paths=8, weight=0.5, plant=True), (75.972, 75.972, 77.066)
    ),
    "pooled: order share, late headroom": Record(
        net(100, 1, 5, 6, paths=40, weight=0, parts=12), (19.75, 19.75, 24.53)
    ),
}


@pytest.mark.parametrize(
    "name",
    slow_but(
        RECORDS,
        "fixed: pairs",
        "fixed: far pairs",
        "threshold: restarts, transfers",
        "threshold: late triggers",
        "threshold: a short trial of the starts among many sites",
        "pooled: starts, openings, directions",
    ),
)
def test_the_searches_reach_their_records(name):
    problem, floors = RECORDS[name].problem, RECORDS[name].floors
    for kind, policy in searched(problem, floors).items():
        assert training_score(problem, policy) >= floors[kind], kind


@pytest.mark.slow
def test_given_starts_keep_their_worth_at_little_effort():
    """The paths are so few that even a hurried search uses them all."""
    record = RECORDS["pooled: closing a site"]
    starts = list(searched(record.problem, record.floors).values())
    hurried = record.problem.with_settings(effort=0.001)
    afresh = searched(hurried, record.floors)
    for kind, policy in searched(hurried, record.floors, starts).items():
        floor = record.floors[kind]
        assert training_score(hurried, afresh[kind]) < floor <= training_score(hurried, policy)


MISSED = pytest.mark.xfail(
    reason="the plan search adds orders made only for their salvage after it has chosen the others",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, seed, marks=[MISSED] if (kind, seed) == ("fixed", 20) else [])
        for kind in ("fixed", "threshold")
        for seed in range(36)
    ],
)
def test_a_tiny_problem_is_searched_to_the_best_of_all_policies_of_the_kind(kind, seed):
    problem = varied_problem(seed)
    best = best_objective(problem, training_paths(problem), kind)
    assert training_score(problem, searched(problem, [kind])[kind]) == pytest.approx(best)


@pytest.mark.parametrize(
    ("kind", "problem"),
    [
        ("fixed", net(2, 6, 4, 5, paths=10, weight=1, plant=True)),
        ("fixed", net(7, 6, 4, 5, paths=10, weight=0.5, confidence=0.8)),
        ("threshold", net(0, 3, 2, 4, paths=5, weight=0, confidence=0.6, plant=True)),
        ("threshold", net(4, 3, 2, 4, paths=5, weight=0.5, confidence=0.6, plant=True)),
        ("threshold", net(7, 3, 2, 4, paths=5, weight=0.5, confidence=0.6)),
    ],
)
def test_a_small_network_is_searched_to_the_optimum_that_highs_proves(kind, problem):
    exact = fit(problem.with_settings(method="milp"), [kind])[kind]
    assert exact.status == "optimal"
    found = training_score(problem, searched(problem, [kind])[kind])
    assert found == pytest.approx(exact.objective)


@pytest.mark.parametrize("case", slow_but(CASES, "Economies of scale"))
def test_the_rules_for_one_facility_come_close_to_the_best_policy_of_any_kind(case):
    """A threshold rule skips an order that would pass the limit, so a tight one costs it more."""
    most_lost = {"pooled": 0.005, "threshold": 0.026 if case == "Tight limit" else 0.01}
    problem = one_facility(case, training_scenarios=2000)
    optimum, fresh = true_optimum(problem), sample_paths(problem, "test", 100_000)
    for kind, policy in searched(problem, most_lost).items():
        npv = policy.npv(problem, fresh)
        error = npv.std() / len(npv) ** 0.5
        assert optimum * (1 - most_lost[kind]) <= npv.mean() <= optimum + 3 * error, kind
