"""The bound's sheet and JSON, on problems of every shape."""

import json
import re
from dataclasses import replace

import pytest

from mcep_xl.report.catalogue import STUDIES
from tests.one_facility import one_facility
from tests.report.test_studies import LABELS, PLANT, SHAPES, cells


def words(report):
    return " ".join(getattr(block, "text", "") for block in report.sheets[0].blocks)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_json_and_the_named_cells_agree_on_every_shape(shape):
    report = STUDIES["bound"].answer(replace(SHAPES[shape], labels=LABELS))
    document, named = report.document, cells(report)
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    top, perfect = document["upper_bound"], document["hindsight"]
    assert top["gap"] >= 0
    assert top["enpv"] <= top["enpv_limit"] <= perfect["enpv_limit"]
    assert named["mcep_result_bound_enpv"][1] == top["enpv"]
    assert named["mcep_result_hindsight_gap_limit"][1] == perfect["gap_limit"]
    assert report.complete == (document["stopped"] is None)


def test_the_words_give_the_confidence_and_the_price_of_caution():
    cautious = words(STUDIES["bound"].answer(PLANT))
    assert cautious.startswith("With 95% confidence, no strategy can earn an average NPV")
    assert "That caution costs" in cautious
    assert "on purpose" not in words(STUDIES["bound"].answer(PLANT.with_settings(mean_weight=1.0)))
    assert words(STUDIES["bound"].answer(SHAPES["certain demand"])).startswith("No strategy")


def test_the_headline_leads_with_the_gap_when_the_average_is_less_sure():
    problem = one_facility("Tight limit", training_scenarios=300, test_scenarios=50, effort=0.15)
    report = STUDIES["bound"].answer(problem)
    top, headline = report.document["upper_bound"], report.brief[0].text
    assert top["enpv_limit"] - top["enpv"] > top["gap_limit"] > 0
    gap, unit, earned = re.search(
        r"more than ([\d.,]+) (\w*).* which is (?:minus )?([\d.]+\d)", headline
    ).groups()
    gap = float(gap.replace(",", "")) * {"million": 1e6, "thousand": 1e3}.get(unit, 1)
    assert gap == pytest.approx(top["gap_limit"], rel=0.05)
    assert float(earned) == pytest.approx(abs(top["enpv"] - top["gap"]) / 1e6, rel=0.01)
    assert "less sure than the gap" in headline
