"""Every study's report for a cost to minimise, a complete list of futures and the other inputs."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mcep_xl.model.network import Limit
from mcep_xl.model.questions import Proposal, Questions, Situation
from mcep_xl.model.settings import Labels
from mcep_xl.report import solve as solve_report
from mcep_xl.report.blocks import Table
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.studies.solve import solve
from mcep_xl.workbook.render.layout import lay_out
from tests.random_models import all_but, random_model
from tests.studies.by_hand import one_site

NAMES = [name for name, study in STUDIES.items() if study.reads == "problem"]
QUICK = {"training_scenarios": 30, "test_scenarios": 40, "effort": 0.02}
OF_PROFIT = re.compile(r"NPV|\bearn|a loss|profit|ceiling|worst \d|is worth|more is better", re.I)
OF_SAMPLES = re.compile(r"give or take|sampl|luck|noise|too few|confidence margin|95% conf", re.I)


def model(kind, goal="cost"):
    inputs = all_but("limits", "service_level") if kind == "listed" else None
    problem = random_model(3, inputs, sampled=kind == "sampled", most=4, **QUICK)
    orders = np.zeros((4, 2), int)
    held = problem.plant.held(orders)
    questions = Questions(
        frontier_weights=(0.1, 0.9),
        proposals=(Proposal("Nothing", "fixed", {"plan": held}),),
        situation=Situation(1, tuple(held[1].tolist()), (20.0, 20.0), (1.2, 0.9), ((0, 0),)),
    )
    return replace(problem, labels=Labels(goal=goal), questions=questions)


@cache
def answer(study, kind, goal="cost"):
    return STUDIES[study].answer(model(kind, goal))


def texts(report):
    blocks = [*report.brief, *(block for sheet in report.sheets for block in sheet.blocks)]
    for sheet in report.sheets:
        yield from (sheet.title, sheet.subtitle)
    for block in blocks:
        if not isinstance(block, Table):
            yield block.text
            continue
        yield block.title
        yield from (v for row in (block.header, *block.rows) for v in row if isinstance(v, str))
        yield from (text for c in block.charts for text in (c.title, c.x_title, c.y_title))


def named(report):
    """The numbers under each defined name, by row."""
    found = {}
    for layout in map(lay_out, report.sheets):
        cells = {(c.row, c.column): c.value for c in layout.cells if isinstance(c.value, float)}
        for name, area in layout.names.items():
            assert name not in found
            found[name] = [
                [cells.get((row, column)) for column in range(area.left, area.right + 1)]
                for row in range(area.top, area.bottom + 1)
            ]
    return found


def table(report, title):
    blocks = (block for sheet in report.sheets for block in sheet.blocks)
    return next(b for b in blocks if isinstance(b, Table) and b.title.startswith(title))


def column(found, header):
    return [row[found.header.index(header)] for row in found.rows]


@pytest.mark.parametrize("kind", ["sampled", "listed"])
@pytest.mark.parametrize("study", NAMES)
def test_no_text_speaks_of_profit_when_the_goal_is_cost(study, kind):
    report = answer(study, kind)
    assert json.loads(json.dumps(report.document, allow_nan=False)) == report.document
    assert [text for text in texts(report) if OF_PROFIT.search(text)] == []


@pytest.mark.parametrize("study", NAMES)
def test_no_text_speaks_of_sampling_when_all_futures_are_listed(study):
    assert [text for text in texts(answer(study, "listed")) if OF_SAMPLES.search(text)] == []


def test_the_scans_find_what_they_look_for():
    found = list(texts(answer("solve", "sampled", "npv")))
    assert any(map(OF_PROFIT.search, found))
    assert any(map(OF_SAMPLES.search, found))


@pytest.mark.parametrize("study", NAMES)
def test_the_json_and_the_names_keep_the_sign_of_an_npv(study):
    cost, npv = answer(study, "listed"), answer(study, "listed", "npv")
    for key in cost.document.keys() - {"goal", "warnings"}:
        assert cost.document[key] == npv.document[key]
    as_cost, as_npv = named(cost), named(npv)
    assert all(name.endswith("loss_chance") for name in as_npv.keys() - as_cost.keys())
    for name in as_cost.keys() - {"mcep_result_settings"}:
        for row in as_cost[name]:
            assert any(other[: len(row)] == row for other in as_npv[name]), name


def costly():
    """Two modules, then 20 units at 3 each in both periods: 20 + 60 / 2 + 60 / 4 = 65."""
    return replace(one_site(), margins=[[-3.0]], service_level=1.0, labels=Labels(goal="cost"))


def test_costs_are_shown_as_positive_amounts():
    solution = solve(costly())
    report = solve_report.report(solution)
    assert report.brief[0].text.endswith("The present cost is 65.00.")
    rows = {row[0]: row[1] for row in table(report, "The policies side by side").rows}
    assert (rows["Average present cost"], rows["Capital spent now"]) == pytest.approx((65, 20))
    assert named(report)["mcep_result_fixed_enpv"] == [[pytest.approx(-65)]]
    assert column(table(report, "Average costs"), "Present cost") == pytest.approx([20, 30, 15])
    assert " 65.00" in repr(solution)
    assert not OF_PROFIT.search(repr(solution))


def test_a_dearer_input_raises_the_cost_in_the_tornado():
    rows = table(STUDIES["sensitivity"].answer(costly()), "Change in the objective").rows
    capital = next(row for row in rows if row[0] == "Capital cost")
    assert capital[1:3] == pytest.approx((-2, 2))


def test_chances_are_weighted_by_the_probabilities():
    paths = [[[10], [10]], [[10], [20]]]
    problem = replace(
        one_site(cost=4.0, mean_weight=1.0, policies=("fixed",)),
        training_paths=paths,
        training_probabilities=[0.9, 0.1],
    )
    chances = column(table(STUDIES["solve"].answer(problem), "The range of"), "Fixed plan")
    assert sorted(set(np.round(chances, 9))) == [0, 0.1, 1]


def test_the_outlook_adds_up_with_every_input_on():
    report = answer("solve", "sampled", "npv")
    policy = report.document["policies"][report.document["recommended"]]
    cash = table(report, "Average cash flows")
    assert {"Tax", "Other cash"} <= set(cash.header)
    assert sum(column(cash, "Present value")) == pytest.approx(policy["test"]["enpv"])
    modules = table(report, "Modules retiring")
    change = np.subtract(column(modules, "Ordered"), column(modules, "Retiring"))
    held = model("sampled").plant.existing.sum() + change.cumsum()
    assert column(modules, "Held or on order") == pytest.approx(held)


def test_a_limit_binds_when_no_further_module_fits():
    limits = [Limit("Budget", "capital", 19.0), Limit("Land", "capacity", 20.0)]
    report = STUDIES["solve"].answer(replace(one_site(), limits=limits))
    assert table(report, "Use of the limits").rows == (
        ("Budget", "capital", 19, 10, 10, 1),
        ("Land", "capacity", 20, 10, 10, 0),
    )


def test_the_summary_prices_the_next_point_and_marks_a_policy_that_misses():
    """One module serves 50%. The second costs 10, and serves 10 more for 30 / 2 + 30 / 4."""
    customers = [replace(costly().customers[0], penalty=0.0)]
    solution = solve(replace(costly(), service_level=0.5, customers=customers))
    assert any("51% would cost 32.50 more" in t for t in texts(solve_report.report(solution)))
    rule = solution.policies["pooled"]
    missing = replace(rule, fitted=replace(rule.fitted, meets_service=False))
    report = solve_report.report(
        replace(solution, policies=solution.policies | {"pooled": missing})
    )
    for title in ("The policies side by side", "Service against", "The searches"):
        assert "Pooled rule (misses the service level)" in table(report, title).header


def test_a_cheap_proposal_that_misses_the_level_does_not_win():
    small = Proposal("Small", "fixed", {"plan": np.ones((3, 1))})
    report = STUDIES["evaluate"].answer(replace(costly(), questions=Questions(proposals=(small,))))
    assert report.brief[0].text.startswith('"Small" misses the service level')


def test_advice_shows_the_prices_seen():
    assert table(answer("advise", "sampled"), "The prices").rows == (("Fuel", 1.2), ("Fee", 0.9))


def test_unused_inputs_add_nothing_to_the_sheets():
    unused = re.compile(r"service level|\btax|other cash|retir|limits|season|price index", re.I)
    assert not list(filter(unused.search, texts(STUDIES["solve"].answer(one_site()))))
