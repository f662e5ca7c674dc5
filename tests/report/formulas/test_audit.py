"""The Audit sheet, recalculated by LibreOffice, against the simulator."""

from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.network import CostPoint
from mcep_xl.model.settings import Labels
from mcep_xl.report.blocks import Table
from mcep_xl.report.formulas.audit_sheet import audit_sheet
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.workbook.render.layout import lay_out
from tests.formula_sheets import random_policy, sheet_for
from tests.networks import network
from tests.random_models import random_model, some_inputs

KINDS = ("pooled", "threshold", "fixed")


def audit_of(problem, seed=0):
    policy = random_policy(problem, KINDS[seed % 3], np.random.default_rng(seed))
    return sheet_for(audit_sheet, problem, policy)


def check_every_future(page, best):
    page.check_stored_values()
    found = []
    for name in ("Poor", "Typical", "Good"):
        page.beside("Future").String = name
        npv = best.npv[int(page.beside("Number of the future").Value) - 1]
        assert page.read("audit_npv") == [pytest.approx(npv, rel=1e-9)]
        assert page.read("audit_simulated") == [pytest.approx(npv, rel=1e-14)]
        assert page.beside("Do they agree?").String == "Yes"
        found.append(npv)
    return found


@pytest.mark.parametrize("seed", range(14))
def test_the_formulas_give_the_simulators_npv(opened, seed):
    inputs = None if seed < 6 else some_inputs(seed)
    problem = random_model(seed, inputs, sampled=seed % 2, periods=5, most=5, sites=3)
    problem = replace(problem, labels=Labels(goal="cost" if seed % 4 == 1 else "npv"))
    sheet, best = audit_of(problem, seed)
    found = check_every_future(opened(sheet), best)
    if seed % 2:
        assert found == np.quantile(best.npv, (0.05, 0.5, 0.95), method="inverted_cdf").tolist()


def test_rates_and_curves_may_differ_by_period(opened):
    problem, random = random_model(2, ["tax", "prices"], most=4), np.random.default_rng(0)
    problem = replace(
        problem,
        margins=problem.margins * random.uniform(0.5, 2, (3, 2, 2)),
        penalties=random.uniform(0, 5, (3, 2)),
        cost_curve=[
            CostPoint(1.5, 70, None, 0),
            CostPoint(4, 90, None, 0),
            CostPoint(4, 50, "F2", 1),
        ],
    )
    sheet, best = audit_of(problem, 2)
    check_every_future(opened(sheet), best)


@pytest.mark.parametrize(("customers", "sites"), [(70, 3), (2, 34)])
def test_large_networks_agree_and_many_routes_are_totalled_by_site(opened, customers, sites):
    sheet, best = audit_of(network(0, customers, sites, 3, plant=True, test_scenarios=20), 2)
    check_every_future(opened(sheet), best)
    labels = [row[0] for block in sheet.blocks if isinstance(block, Table) for row in block.rows]
    assert ("Average penalty" in labels) == (customers == 70)


def test_typed_assumptions_value_the_same_future_as_the_simulator_would(opened):
    problem = random_model(4, periods=5, most=5, sampled=True)
    sheet, best = audit_of(problem, 2)
    page = opened(sheet)
    page.type("audit_discount_factor", [0.8])
    page.beside("Tax rate").Value, page.beside("Depreciation periods").Value = 0.33, 7
    page.beside("Escalation of capital costs").Value = 0.1
    changes = {"tax_rate": 0.33, "depreciation_periods": 7, "cost_escalation": 0.1}
    changed = replace(problem, discount_factor=0.8, **changes)
    npv = simulate(changed, best.capacities, reporting_futures(problem))
    scenario = int(page.beside("Number of the future").Value)
    assert page.read("audit_npv") == [pytest.approx(npv[scenario - 1], rel=1e-9)]
    assert page.beside("Do they agree?").String == "No"


def test_many_periods_print_in_parts_that_follow_the_chosen_future(opened):
    def printed_width(sheet):
        layout = lay_out(sheet)
        return sum(layout.widths[: layout.print_area.right])

    short, long = (network(0, 2, 2, periods, plant=True, test_scenarios=20) for periods in (15, 40))
    long = replace(long, penalties=np.random.default_rng(0).uniform(0, 5, (40, 2)))
    sheet, best = audit_of(long, 2)
    assert printed_width(sheet) <= printed_width(audit_of(short, 2)[0])
    page = opened(sheet)
    good = check_every_future(page, best)[-1]
    area = page.layout.print_area
    rows = page.page[: area.bottom, : area.right].DataArray
    present = [cell for row in rows if row[0] == "Present value" for cell in row[1:] if cell != ""]
    assert (len(present), sum(present)) == (41, pytest.approx(good))


def test_a_model_too_large_for_its_time_limit_gets_a_note():
    sheet, _ = audit_of(network(0, 2, 30, 30, test_scenarios=3, time_limit=1.0), 2)
    assert "A time limit of 60 seconds or more" in sheet.blocks[0].text
