"""The Playbook, recalculated by LibreOffice, against Advise."""

from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from mcep_xl.model.errors import InputError
from mcep_xl.model.network import CostPoint, Limit
from mcep_xl.model.questions import Situation
from mcep_xl.model.settings import LIMIT_COUNTS
from mcep_xl.policies.fixed import FixedPolicy
from mcep_xl.policies.ordering import needs_past_orders
from mcep_xl.policies.pooled import PooledPolicy
from mcep_xl.report.blocks import Table
from mcep_xl.report.formulas.playbook_sheet import playbook_sheet
from mcep_xl.studies.advise import advice_from
from tests.formula_sheets import random_policy, sheet_for
from tests.networks import network
from tests.random_models import random_model, some_inputs

KINDS = ("pooled", "threshold", "fixed")
STATES = 25


def model(seed, random):
    """Limits of every kind that bind now and then, and curves on which less can cost more."""
    inputs = some_inputs(seed, ["prices", "lives", "total_basis"]) if seed else []
    problem = random_model(seed, inputs, periods=5, most=9, sites=3)
    sizes = {"capital": (100, 500), "modules": (2, 9), "capacity": (20, 90)}
    limits = [
        Limit(
            counts,
            counts,
            float(random.integers(*sizes.get(counts, (1, 4)))),
            facilities=("F1", "F3") if random.random() < 0.3 else (),
            start=int(random.integers(0, 3)),
            end=int(random.integers(3, 6)),
            each_period=bool(random.random() < 0.4),
        )
        for counts in [LIMIT_COUNTS[seed % 5], *random.choice(LIMIT_COUNTS, seed % 2).tolist()]
    ]
    limits = [replace(limit, name=f"Limit {n}") for n, limit in enumerate(limits)]
    if seed % 5 == 0 and "total_basis" not in inputs:
        points = [(2, 60), (4, 400), (6, 120), (9, 300)]
        period = 2 if seed % 2 else None
        problem = replace(problem, cost_curve=[CostPoint(*p, "F2", period) for p in points])
    return replace(problem, limits=limits if seed % 7 else ())


def random_situation(problem, random):
    """Demand is even, so that with modules of 8, 10 and 14 it often falls on a half."""
    plant, period = problem.plant, int(random.integers(1, problem.periods + 1))
    orders = random.choice([0, 0, 0, 0, 1, 2], plant.arrival.shape)
    orders[period:] = 0
    prices = random.choice([0.0, 0.5, 1.0, 1.3, 2.0], len(problem.price_names))
    return Situation(
        period,
        tuple(plant.held(orders)[period].tolist()),
        tuple(2.0 * random.integers(0, 40, len(problem.customers))),
        tuple(prices),
        tuple(map(tuple, orders[:period].tolist())) if needs_past_orders(problem) else (),
    )


def type_in(page, problem, situation):
    page.type("play_period", [situation.period])
    page.type("play_held", situation.held)
    page.type("play_demand", situation.demand)
    if problem.prices:
        page.type("play_prices", situation.prices)
    if needs_past_orders(problem):
        orders = np.ones((problem.periods, len(situation.held)))  # Later columns are ignored.
        orders[: situation.period] = situation.past_orders
        page.type("play_past_orders", orders.T)


def check_against_advise(page, problem, policy, situation):
    """Gives the order, or None where both refuse."""
    type_in(page, problem, situation)
    try:
        advice = advice_from(problem, SimpleNamespace(policy=policy), situation)
    except InputError:
        assert set(page.read("play_order")) == {"-"}, situation
        return None
    assert page.read("play_order") == list(advice.decision.order), situation
    area = page.layout.names["mcep_result_play_order"]
    rows = page.page.getCellRangeByPosition(0, area.top - 1, 4, area.bottom - 1).DataArray
    for site, name in enumerate(problem.facility_names):
        label, _, order, cost, serves = rows[site]
        assert (label, cost) == (name, pytest.approx(advice.cost[site], rel=1e-12))
        first = advice.serves_from[site]
        assert serves == (
            "-" if not order else "after the plan" if first > problem.periods else first
        )
    return advice.decision.order


@pytest.mark.parametrize("seed", range(11))
@pytest.mark.parametrize("kind", KINDS)
def test_typed_states_give_the_order_that_advise_gives(opened, kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    problem = model(seed, random)
    policy = random_policy(problem, kind, random)
    page = opened(sheet_for(playbook_sheet, problem, policy)[0])
    page.check_stored_values()
    situations = (random_situation(problem, random) for _ in range(STATES))
    orders = {check_against_advise(page, problem, policy, one) for one in situations}
    assert len(orders - {None}) > 1


def test_the_random_states_meet_limits_of_every_kind():
    cut_by = set()
    for seed in range(11):
        random = np.random.default_rng([seed, 0])
        problem = model(seed, random)
        chosen = SimpleNamespace(policy=random_policy(problem, "pooled", random))
        for _ in range(STATES):
            with suppress(InputError):
                advice = advice_from(problem, chosen, random_situation(problem, random))
                words = " ".join(advice.decision.reasons)
                cut_by |= {limit.counts for limit in problem.limits if limit.name in words}
    assert cut_by == set(LIMIT_COUNTS)


def test_of_sites_that_tie_the_first_orders_even_where_rounding_favours_the_other(opened):
    problem = random_model(0, [], most=9, sites=3)
    alike = [replace(problem.facilities[0], name=name, existing_modules=0) for name in "ABC"]
    problem, ones = replace(problem, facilities=alike), np.ones((3, 3))
    triggers = np.array([[np.inf], [0.1 + 0.2 + 1e-12], [0.3]]) * ones
    policy = PooledPolicy([0, 0, 0], ones, ones, triggers, 20 * ones, 1.0, 0)
    page = opened(sheet_for(playbook_sheet, problem, policy)[0])
    orders = [
        check_against_advise(page, problem, policy, Situation(1, (0, 0, 0), (demand, 0.0)))
        for demand in (40.0, 0.3, 0.29)
    ]
    assert [np.flatnonzero(order).tolist() for order in orders] == [[1], [1], []]


@pytest.mark.parametrize(
    ("name", "values", "remedy"),
    [
        ("play_period", [2031], "whole period from 1 to 3"),
        ("play_period", [1.5], "whole period"),
        ("play_period", ["two"], "whole period"),
        ("play_held", [1, 9], "whole modules held"),
        ("play_held", [1, "1"], "whole modules held"),
        ("play_demand", [5, "ten"], "customer's demand"),
        ("play_demand", [5, -1], "customer's demand"),
        ("play_prices", [1, ""], "price index"),
        ("play_past_orders", [0.5, 0, 0, 0, 0, 0], "whole numbers"),
        ("play_past_orders", [4, 0, 0, 0, 0, 0], "must leave the modules held"),
    ],
)
def test_figures_that_cannot_be_give_a_remedy_and_no_order(opened, name, values, remedy):
    problem = replace(random_model(1, ["prices"], most=4), limits=[Limit("All", "modules", 9)])
    page = opened(sheet_for(playbook_sheet, problem, FixedPolicy([[1, 1], *[[2, 2]] * 3]))[0])
    assert page.read("play_order") == [1, 1]
    page.type(name, values)
    assert page.read("play_order") == ["-", "-"]
    assert remedy in page.beside("Can it advise?", 2).String


@pytest.mark.parametrize("sites", [25, 26])
def test_formulas_for_25_sites_and_beyond_them_a_pointer_to_advise(opened, sites):
    problem, random = network(0, 30, sites, 3, test_scenarios=10), np.random.default_rng(0)
    policy = replace(random_policy(problem, "pooled", random), sharing=0.98 * np.eye(sites) + 0.02)
    sheet, _ = sheet_for(playbook_sheet, problem, policy)
    found = [block for block in sheet.blocks if isinstance(block, Table)]
    assert [row[0] for row in found[0].rows] == list(problem.facility_names)
    assert any(table.formulas for table in found) == (sites == 25)
    assert ("Advise" in sheet.blocks[0].text) == (sites == 26)
    if sites == 25:
        situation = Situation(2, (1,) * sites, tuple(random.uniform(0, 600, 30)))
        assert np.count_nonzero(check_against_advise(opened(sheet), problem, policy, situation)) > 5
