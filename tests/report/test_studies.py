"""The reports of solve, frontier, stress and sensitivity, on problems of every shape."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mcep_xl.model.control import Control
from mcep_xl.model.network import Facility
from mcep_xl.model.questions import Proposal, Questions
from mcep_xl.model.settings import Labels
from mcep_xl.report.blocks import Heading, Paragraph, Table
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.simulation.cash import simulate
from mcep_xl.simulation.paths import reporting_futures
from mcep_xl.studies.solve import solve
from mcep_xl.workbook.render.layout import lay_out
from tests.networks import network
from tests.paths import reporting_paths
from tests.problems import tiny_problem
from tests.studies.by_hand import one_site

NAMES = ("solve", "frontier", "stress", "sensitivity")
METRICS = {"objective", "enpv", "enpv_error", "min", "p5", "p95", "max", "var", "cvar"}
QUICK = {"training_scenarios": 40, "test_scenarios": 60, "effort": 0.02}
PLANT = tiny_problem(5, plant=True, most=6, **QUICK)
OWN = Questions(
    frontier_weights=(1.0,),
    proposals=(Proposal("=1+1", "fixed", {"plan": np.full((4, 2), 2)}),),
    chosen_policy="=1+1",
)
SHAPES = {
    "every plant option": PLANT,
    "one site and period": tiny_problem(1, sites=1, customers=1, periods=1, **QUICK),
    "certain demand": one_site(),
    "no demand": one_site(demand=0.0),
    "nothing pays": one_site(cost=1e13, volatility=0.2, **QUICK),
    "one policy": PLANT.with_settings(policies=("pooled",)),
    "no fixed plan": PLANT.with_settings(policies=("pooled", "threshold")),
    "own paths and proposal": replace(
        PLANT,
        training_paths=reporting_paths(PLANT)[:3],
        test_paths=reporting_paths(PLANT)[3:4],
        questions=OWN,
    ),
    "fifty sites": network(0, 4, 50, 2, plant=True, time_limit=0.0, **QUICK),
}
LABELS = Labels(title="Trial", currency="kr", demand_unit="tonnes", first_year=2030)


def cells(report):
    """Every defined name's place and values."""
    found = {}
    for layout in map(lay_out, report.sheets):
        values = {(cell.row, cell.column): cell.value for cell in layout.cells}
        for name, area in layout.names.items():
            assert name not in found
            found[name] = area, values[area.top, area.left]
    return found


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("study", NAMES)
def test_every_report_is_whole_on_every_shape(study, shape):
    report = STUDIES[study].answer(replace(SHAPES[shape], labels=LABELS))
    assert json.loads(json.dumps(report.document, allow_nan=False)) == report.document
    assert report.brief[0].tone == "lead"
    assert all(name.startswith("mcep_result_") for name in cells(report))
    for sheet in report.sheets:
        assert "Money in kr" in sheet.subtitle
        assert "Demand in tonnes" in sheet.subtitle
        for table in (block for block in sheet.blocks if isinstance(block, Table)):
            assert {len(row) for row in table.rows} == {len(table.header)}
            kinds = {type(value) for row in table.rows for value in row}
            assert kinds <= {str, int, float, type(None)}


@pytest.mark.parametrize("study", NAMES)
def test_a_cancelled_study_is_marked_on_every_sheet(study):
    problem = network(0, 4, 4, 6, **QUICK)
    report = STUDIES[study].answer(problem, Control(cancelled=lambda: True))
    assert (report.complete, report.document["stopped"]) == (False, "cancelled")
    for blocks in (report.brief, *(sheet.blocks for sheet in report.sheets)):
        assert any(isinstance(b, Paragraph) and b.text.startswith("Cancelled") for b in blocks)


def test_the_json_the_named_cells_and_the_trace_tell_one_story():
    report = STUDIES["solve"].answer(PLANT)
    document, named = report.document, cells(report)
    assert (document["format"], document["facilities"]) == (1, ["F1", "F2"])
    assert named["mcep_result_recommended"][1] == document["recommended"]
    assert np.shape(document["policies"]["threshold"]["trigger"]) == (2, 3)
    assert np.shape(document["policies"]["fixed"]["plan"]) == (4, 2)
    for name, policy in document["policies"].items():
        assert policy["training"].keys() == policy["test"].keys() >= METRICS
        for key in METRICS - {"enpv_error"}:
            assert named[f"mcep_result_{name}_{key}"][1] == policy["test"][key]
        held = report.trace.capacities[name]
        assert (held[:, 0] == policy["initial_capacity"]).all()
        npv = simulate(PLANT, held, reporting_futures(PLANT))
        assert npv.mean() == pytest.approx(policy["test"]["enpv"])


def test_the_policy_sheet_says_whose_demand_each_site_watches():
    sheet = STUDIES["solve"].answer(replace(PLANT, weights=[[1, 0], [0.25, 0]])).sheets[1]
    table = next(block for block in sheet.blocks if isinstance(block, Table))
    watched = [row[-1] for row in table.rows]
    assert watched == ["The demand of C1 and 25% of C2", "No customer's demand"]


@pytest.mark.parametrize(
    ("policies", "rule", "watched"),
    [(("pooled",), "pooled", "C2"), (("pooled", "threshold"), "threshold", "C1")],
)
def test_own_demand_is_said_to_be_of_the_rule_that_uses_it(policies, rule, watched):
    solution = solve(replace(PLANT, weights=np.eye(2)).with_settings(policies=policies))
    pooled = solution.policies["pooled"]
    fitted = replace(pooled.fitted, policy=replace(pooled.policy, weights=np.eye(2)[::-1]))
    outcomes = {**solution.policies, "pooled": replace(pooled, fitted=fitted)}
    sheet = STUDIES["solve"].report(replace(solution, policies=outcomes)).sheets[1]
    table = next(block for block in sheet.blocks if isinstance(block, Table))
    assert table.title.startswith(f"What the {rule} rule counts")
    assert table.rows[0][-1] == f"The demand of {watched}"


def test_a_frontier_point_has_the_keys_of_a_solve():
    points = STUDIES["frontier"].answer(PLANT).document["points"]
    assert [point["mean_weight"] for point in points] == [0.01, 0.25, 0.5, 0.75, 0.99]
    threshold = points[0]["policies"]["threshold"]
    assert threshold.keys() >= {"initial_capacity", "headroom", "trigger", "status", "training"}
    test = threshold["test"]
    assert test["objective"] == pytest.approx(0.01 * test["enpv"] + 0.99 * test["cvar"])


def test_results_keep_their_cells_when_the_answer_changes():
    problem = network(0, 3, 3, 12, **QUICK | {"training_scenarios": 200, "test_scenarios": 200})
    dear = [replace(facility, module_cost=1e12) for facility in problem.facilities]
    first, second = (
        cells(STUDIES["solve"].answer(one)) for one in (problem, replace(problem, facilities=dear))
    )
    assert first["mcep_result_recommended"][1] != second["mcep_result_recommended"][1]
    assert {name: first[name][0] for name in first} == {name: second[name][0] for name in second}


def test_the_recommended_policy_comes_first_and_tables_follow_the_words():
    report = STUDIES["solve"].answer(one_site())
    blocks = report.sheets[1].blocks
    headings = [block.text for block in blocks if isinstance(block, Heading)]
    assert headings[:3] == ["Fixed plan (recommended)", "Pooled rule", "Threshold rule"]
    first_table = next(n for n, block in enumerate(blocks) if isinstance(block, Table))
    assert blocks.index(Heading("Threshold rule")) < first_table


def test_fifty_sites_do_not_widen_the_printed_page():
    for sheet in STUDIES["solve"].answer(SHAPES["fifty sites"]).sheets:
        layout = lay_out(sheet)
        if sheet.name in ("Summary", "Policy", "Outlook"):
            assert sum(layout.widths[: layout.print_area.right]) < 200


def test_already_there_is_as_near_as_the_other_columns():
    sites = [replace(site, existing_modules=1) for site in PLANT.facilities]
    layout = lay_out(STUDIES["solve"].answer(replace(PLANT, facilities=sites)).sheets[0])
    widths = layout.widths[1 : layout.names["mcep_result_build_now"].right]
    assert len(widths) == 4
    assert max(widths) < 1.5 * min(widths)


def test_the_stacked_bands_end_on_the_percentiles():
    blocks = STUDIES["solve"].answer(PLANT).sheets[2].blocks
    figures, stacked = [block for block in blocks if isinstance(block, Table)][:2]
    edges = np.cumsum([row[1:5] for row in stacked.rows], axis=1)
    assert edges == pytest.approx(np.array([row[1:] for row in figures.rows])[:, [0, 2, 3, 5]])


def test_many_cheap_modules_are_not_priced_at_nothing():
    site = Facility("Plant", 1.0, 2000, 0.01)
    problem = replace(one_site(demand=1500.0, policies=("fixed",)), facilities=[site])
    lead = STUDIES["solve"].answer(replace(problem, days_per_period=1e5)).brief[0].text
    assert lead.startswith("Build 1,500 modules now at Plant for 15.0")
