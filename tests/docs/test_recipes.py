"""The tables of docs/modelling.md, typed into the starter, have the effects claimed."""

import re
from functools import cache

import numpy as np
import pytest

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.report.solve import report
from mcep_xl.studies.solve import solve
from mcep_xl.workbook.locate.setting_labels import setting_called
from mcep_xl.workbook.schema.tables import TABLES
from tests.docs.pages import page
from tests.input_books import Cells, read, same
from workbook_templates.models import starter

QUICK = {"training_scenarios": 300, "test_scenarios": 200, "effort": 0.03}
KEYS = {table.sheet: table.key for table in TABLES.values()}
STARTER = {
    "periods": 10,
    "discount_rate": 0.08,
    "days_per_period": 365,
    "mean_weight": None,
    "demand_model": None,
    "title": "My capacity plan",
    "currency": "$",
    "demand_unit": "units a day",
    "facilities": [
        ["Facility", "Module size", "Max modules", "Module cost", "Scale exponent"],
        ["North plant", 50, 10, 900_000, 0.9],
        ["South plant", 50, 8, 1_000_000, 0.9],
    ],
    "customers": [
        ["Customer", "Demand", "Growth", "Volatility", "Penalty"],
        ["City", 120, 0.06, 0.15, 5],
        ["Coast", 80, 0.08, 0.2, 5],
        ["Valley", 60, 0.03, 0.1, 5],
    ],
    "margins": [
        ["Customer", "North plant", "South plant"],
        ["City", 20, 14],
        ["Coast", 12, 21],
        ["Valley", 17, 16],
    ],
}


def typed(text):
    """What Excel stores when this is typed into a cell."""
    if re.fullmatch(r"[\d,.]+%?", text):
        return float(text.replace(",", "").rstrip("%")) / (100 if text.endswith("%") else 1)
    return text or None


def tables(heading):
    """A section's tables, each with the sheet that its first header names."""
    section = page("modelling.md").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    for block in re.findall(r"(?:^\|.*\n)+", section, re.MULTILINE):
        header, _, *rows = ([c.strip() for c in r.split("|")[1:-1]] for r in block.splitlines())
        sheet, header[0] = header[0].split(": ")
        yield sheet, [header, *([typed(cell) for cell in row] for row in rows)]


def typed_over(old, new):
    rows = {}
    for header, *body in (old, new):
        for row in body:
            rows.setdefault(row[0], {}).update(zip(header, row, strict=True))
    header = list(dict.fromkeys(old[0] + new[0]))
    return [header, *([row.get(column) for column in header] for row in rows.values())]


def model(found, study="solve"):
    inputs = dict(STARTER)
    for sheet, rows in found:
        if sheet == "Settings":
            inputs |= {setting_called(label).key: value for label, value in rows[1:]}
        else:
            key = KEYS[sheet]
            inputs[key] = typed_over(inputs[key], rows) if key in inputs else rows
    problem = read(Cells(format=2, **inputs), study, **QUICK)
    assert not problem.notes
    return problem


@cache
def plain():
    return solve(model([]))


def orders(outcome):
    """By future, time and facility, in a model with nothing existing and nothing retiring."""
    return np.diff(outcome.capacities, axis=1, prepend=0)


def spent(outcome):
    return orders(outcome) ** 0.9 @ [900_000, 1_000_000]


def result_table(solution, name):
    blocks = (block for sheet in report(solution).sheets for block in sheet.blocks)
    return next(b for b in blocks if getattr(b, "name", None) == f"mcep_result_{name}")


def test_the_recipes_start_from_the_starter():
    assert same(plain().problem, starter().with_settings(**QUICK))


def test_a_budget_holds_in_every_future():
    solution = solve(model([*tables("A budget")][:1]))
    assert spent(plain().best).sum(axis=1).max() > 7e6
    for outcome in solution.policies.values():
        assert 0 < spent(outcome).sum(axis=1).max() <= 7e6


CAPS = {
    "Two million a year": lambda outcome: spent(outcome).max() <= 2e6,
    "Build now or never": lambda outcome: not orders(outcome)[:, 1:].any(),
    "One plant or the other": lambda outcome: not outcome.capacities[:, -1].all(axis=1).any(),
}


@pytest.mark.parametrize("name", CAPS)
def test_each_other_cap_holds(name):
    _, (sheet, (header, *rows)) = tables("A budget")
    solution = solve(model([(sheet, [header, *(row for row in rows if row[0] == name)])]))
    assert not CAPS[name](plain().best)
    assert all(map(CAPS[name], solution.policies.values()))
    assert solution.best.capital_now > 0


def test_stress_cases_fall_on_either_side_of_the_base():
    problem = model([*tables("Low, base and high cases")][:1], "stress")
    document = STUDIES["stress"].answer(problem).document
    low, high = (case["policies"][document["chosen"]]["change"] for case in document["cases"])
    assert low["enpv"] < 0 < high["enpv"]


def test_listed_cases_are_weighted_exactly():
    solution = solve(model([*tables("Low, base and high cases")][1:]))
    best = solution.best
    assert best.capital_now > 0
    assert best.test.enpv == pytest.approx(best.npv @ [0.25, 0.5, 0.25])
    assert (best.test.enpv_error, solution.warnings) == (0, ())


def test_a_service_level_is_met_and_the_next_point_is_priced():
    document = report(solve(model([*tables("Demand that must be served")][:1]))).document
    last = plain().flows[-1]
    assert last.unmet.sum() > 0.06 * last.served.sum()
    for policy in document["policies"].values():
        assert min(policy["service"]["training"]) >= 0.95 - 1e-9
    assert document["next_point"]["cost"]["value"] > 0


def test_a_high_penalty_puts_a_customer_first():
    solution = solve(model([*tables("Demand that must be served")][1:]))
    assert plain().flows[-1].unmet[2] > 1
    assert solution.flows[-1].unmet[2] == pytest.approx(0, abs=1e-9)


def test_a_contractor_takes_what_is_left():
    solution = solve(model(tables("Outsourcing")))
    last = solution.flows[-1]
    assert last.unmet.sum() == pytest.approx(0, abs=1e-9)
    assert last.served[:, 2].sum() > 0
    built, before = (item.best.capacities[:, -1, :2].mean() for item in (solution, plain()))
    assert built < before


def test_two_technologies_share_a_site():
    solution = solve(model(tables("Two technologies on one site")))
    assert plain().best.capacities[..., 0].max() * 50 > 200
    for outcome in solution.policies.values():
        assert (outcome.capacities @ [50, 0, 150]).max() <= 200
    assert solution.best.capacities[..., 2].any()


def test_a_peak_lowers_the_npv_of_the_same_demand():
    solution = solve(model(tables("A peak season")))
    now, before = (
        item.flows[-1].served.sum(axis=1) + item.flows[-1].unmet for item in (solution, plain())
    )
    assert now == pytest.approx(before)
    assert solution.best.test.enpv < 0.95 * plain().best.test.enpv


def test_tax_is_taken_and_shown():
    solution = solve(model(tables("Tax")))
    assert 0.6 < solution.best.test.enpv / plain().best.test.enpv < 0.75
    assert "Tax" in result_table(solution, "cash_flows").header


def test_old_modules_are_replaced_in_time():
    solution = solve(model(tables("Replacement")))
    assert result_table(solution, "retirements").rows[3][1] == 4
    for outcome in solution.policies.values():
        # The four old modules have left by the end of period 3, so these are new.
        assert outcome.capacities[:, 3, 0].mean() > 3
