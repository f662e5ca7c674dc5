"""docs/results.md is true to the code."""

import re
from pathlib import Path

import pytest

from mcep_xl.policies import POLICIES
from mcep_xl.report.blocks import Table
from mcep_xl.report.catalogue import STUDIES
from mcep_xl.studies.common.inputs import INPUTS
from tests.studies.by_hand import one_site

PAGE = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
QUOTED = set(re.findall(r"`(\w+)`", PAGE))


def keys_of(value):
    if isinstance(value, dict):
        return set(value) | keys_of(list(value.values()))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def test_the_python_example_runs(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    names = {}
    exec(code, names)
    assert capsys.readouterr().out.startswith("Recommended: the ")
    assert names["gain"].low > 0


@pytest.mark.parametrize("study", ["solve", "frontier", "stress", "sensitivity"])
def test_every_json_key_and_table_name_is_described(study):
    report = STUDIES[study].answer(one_site())
    assert keys_of(report.document) | {item.key for item in INPUTS} <= QUOTED
    blocks = [block for sheet in report.sheets for block in sheet.blocks]
    for name in (block.name for block in blocks if isinstance(block, Table) and block.name):
        general = re.sub("|".join(POLICIES), "POLICY", name)
        assert general in QUOTED or general.split("_POLICY_")[-1] in QUOTED
