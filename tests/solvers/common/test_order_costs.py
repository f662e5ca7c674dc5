from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.futures import Futures
from mcep_xl.simulation.cash import cash_flows
from mcep_xl.solvers.common.order_costs import OrderCosts, plan_limits
from mcep_xl.solvers.common.scales import money_unit
from tests import contract
from tests.paths import training_paths
from tests.problems import case_study, tiny_problem
from tests.random_models import all_but, random_model, some_inputs
from tests.solvers.oracles import awkward_problem


@pytest.mark.parametrize("seed", range(20))
def test_the_ledger_accounts_for_every_cash_flow_but_operating_profit(seed):
    problem = awkward_problem(seed)
    economics, demand, order_costs = (
        problem.economics,
        training_paths(problem),
        OrderCosts.of(problem),
    )
    plant = problem.plant
    shape = (len(demand), problem.periods + 1, len(problem.facilities))
    draws = np.random.default_rng(seed).integers(plant.existing, plant.max_modules + 1, shape)
    held = np.sort(draws, axis=1)
    before = np.concatenate([0 * held[:, :1] + plant.existing, held[:, :-1]], axis=1)
    times, sites = np.indices(shape[1:])
    flows = cash_flows(problem, held, Futures(demand))
    costs = order_costs.committed + order_costs.cost(times, sites, before, held).sum(axis=(1, 2))
    assert flows.operating @ economics.discount[1:] - costs == pytest.approx(flows.npv)


@pytest.mark.parametrize("seed", range(12))
def test_the_costs_of_orders_give_the_npv_under_every_input_but_another_loss_relief(seed):
    inputs = all_but("loss_relief")
    problem = random_model(seed, some_inputs(seed, inputs) if seed % 2 else inputs, most=3)
    orders = contract.random_orders(problem, np.random.default_rng(seed))
    simulator, order_costs = contract.Simulator(problem), OrderCosts.of(problem)
    held = np.array(contract.held_after(problem, orders))
    service = problem.plant.in_service(held)
    profit = [simulator.operate(0, t, modules)[0] for t, modules in enumerate(service, start=1)]
    costs = order_costs.cost(*np.indices(held.shape), held - orders, held).sum()
    costs += order_costs.committed + (order_costs.occupancy * (service > 0)).sum()
    npv = profit @ problem.economics.valuation.operating - costs
    assert npv == pytest.approx(simulator.npv(0, orders), rel=1e-9)


def test_a_linear_run_of_costs_is_one_piece():
    assert OrderCosts.of(case_study()).pieces(3, 0, 16) == [(1, 2), (3, 4), (5, 8), (9, 16)]


def test_a_generous_limit_shrinks_to_the_need_unless_spare_modules_pay():
    problem = tiny_problem(0, sites=1, customers=1, most=500)
    demand, facility = training_paths(problem), problem.facilities[0]
    need = np.ceil(demand.max() / facility.module_size)
    assert plan_limits(problem, Futures(demand), OrderCosts.of(problem)) == need
    resold = replace(problem, facilities=[replace(facility, salvage=1000.0)])
    assert plan_limits(resold, Futures(demand), OrderCosts.of(resold)) == 500


def test_a_prohibitive_penalty_does_not_set_the_unit_of_money():
    problem = case_study(training_scenarios=2)
    harsh = replace(problem, customers=[replace(c, penalty=1e9) for c in problem.customers])
    demand = training_paths(problem)
    assert 1e6 < money_unit(harsh, Futures(demand)) == money_unit(problem, Futures(demand)) < 1e7
