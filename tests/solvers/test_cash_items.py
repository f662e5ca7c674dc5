"""A cash item added in one place reaches the simulator, every method, the bound and the sheet."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl import FixedPolicy
from mcep_xl.model import cash_items
from mcep_xl.model.cash_items import CashItem, Costs
from mcep_xl.model.control import UNLIMITED
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.simulation.paths import training_futures
from mcep_xl.solvers.common.starting_policies import plain_plan, plain_rule
from mcep_xl.solvers.common.verify import Verifier
from mcep_xl.solvers.decomposition.benders import benders
from mcep_xl.solvers.milp.solve import solve_milp
from mcep_xl.solvers.proofs.enumeration import enumerate_rules
from mcep_xl.solvers.proofs.plan_dp import search_plans
from mcep_xl.studies.bound import bound
from tests.problems import tiny_problem
from tests.solvers.oracles import best_objective

PLAN = FixedPolicy([[1, 1], [1, 3], [3, 3], [3, 3]])
DISCOUNT = 0.9 ** np.arange(4)
GRANTS = {
    "for each module ordered": (Costs(per_order=-70.0 * np.arange(4)), 70 * np.array([2, 2, 2, 0])),
    "for each module in service": (Costs(per_module=-40.0), 40 * np.array([0, 2, 4, 6])),
    "for each open site": (Costs(per_open_site=-90.0), 90 * np.array([0, 2, 2, 2])),
    "for each module at the end": (Costs(per_final_module=-80.0), 80 * np.array([0, 0, 0, 6])),
}
"""Each with what ``PLAN`` receives at times 0..3. They make even idle modules pay."""


def small(**settings):
    problem = tiny_problem(5, **settings)
    quiet = [replace(customer, demand=customer.demand / 3) for customer in problem.customers]
    return replace(problem, customers=quiet, margins=[[4.0, np.nan], [3.0, np.nan]])


@pytest.fixture(params=GRANTS)
def grant(request, monkeypatch):
    """Adds the item, and gives the plan's NPV without it and the cash that it brings."""
    costs, cash = GRANTS[request.param]
    before = PLAN.npv(small(), training_futures(small()))
    monkeypatch.setattr(
        "mcep_xl.model.problem.CASH_ITEMS",
        [*cash_items.CASH_ITEMS, lambda problem: CashItem("grant", "Grant", costs)],
    )
    return before, cash


def test_the_simulator_pays_it(grant):
    before, cash = grant
    assert PLAN.npv(small(), training_futures(small())) == pytest.approx(before + cash @ DISCOUNT)


@pytest.mark.parametrize("kind", ["fixed", "threshold"])
def test_each_exact_method_proves_the_optimum_with_it(grant, kind):
    problem = small()
    futures = training_futures(problem)
    verifier = Verifier(problem, futures)
    found = [solve_milp(problem, futures, kind, UNLIMITED)]
    if kind == "fixed":
        start = verifier.opening(plain_plan(problem, futures), "")
        found += [benders(problem, futures, UNLIMITED), search_plans(verifier, start, UNLIMITED)]
    else:
        start = verifier.opening(plain_rule(problem, futures), "")
        found.append(enumerate_rules(verifier, start, UNLIMITED))
    best = best_objective(problem, futures.demand, kind)
    assert [(fit.status, fit.objective) for fit in found] == [
        ("optimal", pytest.approx(best))
    ] * len(found)


def test_the_bound_on_one_future_is_its_best_plan_with_it(grant):
    path = training_futures(small()).demand[:1]
    problem = replace(small(effort=0.05), training_paths=path, test_paths=path)
    rule_only = problem.with_settings(policies=("threshold",), time_limit=60)
    assert bound(rule_only).upper_bound.enpv == pytest.approx(
        best_objective(problem, path, "fixed")
    )


def test_the_outlook_sheet_lists_it_and_still_adds_up(grant):
    report = STUDIES["solve"].answer(small(effort=0.05))
    (table,) = (b for b in report.sheets[2].blocks if getattr(b, "name", "").endswith("cash_flows"))
    columns = dict(zip(table.header, zip(*table.rows, strict=True), strict=True))
    document = report.document
    assert sum(columns["Grant"]) > 0
    assert sum(columns["Present value"]) == pytest.approx(
        document["policies"][document["recommended"]]["test"]["enpv"]
    )
