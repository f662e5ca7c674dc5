"""docs/json-and-names.md describes every key and table name that the studies write."""

import re

import pytest

from mcep_xl.policies import POLICIES
from mcep_xl.report.blocks import Table
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.studies.common.inputs import INPUTS
from mcep_xl.workbook.cells.ownership import RESULT_PREFIX
from mcep_xl.workbook.reading import read_inputs
from tests.docs.pages import ROOT, page

QUOTED = set(re.findall(r"`(\w+)`", page("json-and-names.md")))
MODEL = ROOT / "workbook_templates" / "regional_network.xlsx"
QUICK = {"training_scenarios": 200, "test_scenarios": 200, "effort": 0.02}
KEYED_BY_THE_USER = ("estimates", "proposals")


def keys_of(value):
    if isinstance(value, dict):
        inner = [[*v.values()] if key in KEYED_BY_THE_USER else v for key, v in value.items()]
        return set(value) | keys_of(inner)
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def test_every_input_of_sensitivity_is_listed():
    assert {item.key for item in INPUTS} <= QUOTED


@pytest.mark.parametrize("name", STUDIES)
def test_every_json_key_and_table_name_is_described(name):
    report = STUDIES[name].answer(read_inputs(STUDIES[name], MODEL, {} if name == "fit" else QUICK))
    assert keys_of(report.document) - QUOTED == set()
    blocks = [block for sheet in report.sheets for block in sheet.blocks]
    for table in (block.name for block in blocks if isinstance(block, Table) and block.name):
        general = re.sub("|".join(POLICIES), "KIND", table.removeprefix(RESULT_PREFIX))
        assert general in QUOTED or general.removeprefix("KIND_") in QUOTED
