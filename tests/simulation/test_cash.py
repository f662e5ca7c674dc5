"""Three periods at one site, worked by hand, to fix when each amount falls due."""

import numpy as np
import pytest

from mcep_xl import Customer, Facility, FixedPolicy, Problem, ThresholdPolicy
from mcep_xl.model.futures import Futures
from mcep_xl.model.risk import Metrics
from mcep_xl.simulation.cash import cash_flows, usage
from tests.paths import sample_paths
from tests.problems import case_study

DEMAND = np.array([[[15.0], [25.0], [25.0]]])


def one_site(site=None, **changes):
    return Problem(
        facilities=[Facility("A", 10, 5, 100, **site or {})],
        customers=[Customer("X", 10, penalty=1)],
        margins=[[3]],
        periods=3,
        discount_factor=0.5,
        days_per_period=2,
        **changes,
    )


def held(*plan):
    return np.array(plan, dtype=np.int32).reshape(1, 4, 1)


def test_an_order_is_paid_at_once_and_serves_from_the_next_period():
    flows = cash_flows(one_site(), held(1, 3, 3, 3), Futures(DEMAND))
    assert flows.operating.tolist() == [[2 * (30 - 5), 150, 150]]
    assert flows.orders.tolist() == [[100, 200, 0, 0]]
    assert flows.npv == pytest.approx(-100 + (50 - 200) / 2 + 150 / 4 + 150 / 8)


def test_existing_modules_are_free_and_serve_while_an_order_is_on_its_way():
    problem = one_site({"existing_modules": 1, "lead_time": 1})
    assert problem.plant.in_service(held(2, 3, 3, 3)).ravel().tolist() == [1, 2, 3]
    flows = cash_flows(problem, held(2, 3, 3, 3), Futures(DEMAND))
    assert flows.npv == pytest.approx(-100 + (50 - 100) / 2 + 110 / 4 + 150 / 8)
    assert usage(problem, held(2, 3, 3, 3), Futures(DEMAND)).unmet.tolist() == [[5, 5, 0]]


def test_running_costs_follow_service_and_ignore_the_days():
    problem = one_site({"lead_time": 1, "site_cost": 7, "upkeep": 2})
    flows = cash_flows(problem, held(2, 3, 3, 3), Futures(DEMAND))
    assert flows.running.tolist() == [[0, 11, 13]]
    assert flows.npv == pytest.approx(-200 + (-30 - 100) / 2 + (110 - 11) / 4 + (150 - 13) / 8)


def test_salvage_comes_at_the_horizon_for_modules_held_or_on_order():
    site = {"existing_modules": 1, "lead_time": 5}
    npvs = [
        cash_flows(one_site(site | {"salvage": value}), held(1, 1, 2, 4), Futures(DEMAND)).npv[0]
        for value in (0, 10)
    ]
    assert npvs[1] - npvs[0] == pytest.approx(4 * 10 / 8)


def test_escalation_compounds_from_time_zero():
    problem = one_site(margin_escalation=1.0, penalty_escalation=0.5, cost_escalation=0.1)
    flows = cash_flows(problem, held(1, 1, 3, 3), Futures(DEMAND))
    assert flows.operating[0] == pytest.approx([120 - 15, 240 - 67.5, 1200])
    assert flows.orders[0] == pytest.approx([100, 0, 242, 0])


@pytest.mark.parametrize("plan", [(2, 1, 1, 1), (1, 1, 1, 6)])
def test_an_impossible_plan_is_refused(plan):
    with pytest.raises(ValueError, match="shrink"):
        FixedPolicy(held(*plan)[0]).npv(one_site(), DEMAND)


@pytest.mark.parametrize(
    ("initial", "headroom", "expected"),
    [
        ([6, 7, 3, 6, 4], [0, 0, 0, 1, 0], (218.2, 289.6, 351.9, 194.3)),
        ([5, 6, 3, 5, 4], [0, 0, 0, 0, 0], (220.2, 283.2, 335.7, 193.8)),
    ],
)
def test_the_papers_rules_score_as_in_an_independent_simulation(initial, headroom, expected):
    problem = case_study()
    rule = ThresholdPolicy(initial, headroom, np.tile([1.0] * 12 + [np.inf] * 3, (5, 1)))
    npv = rule.npv(problem, sample_paths(problem, "test", 120_000)) / 1e6
    metrics = Metrics.of(npv, 0.5, 0.95)
    assert metrics.enpv == pytest.approx(expected[1], abs=0.4)
    assert (metrics.p5, metrics.enpv, metrics.p95, metrics.cvar) == pytest.approx(expected, abs=1.2)
