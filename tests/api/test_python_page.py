"""docs/python.md is true to the code, and the citation to the release."""

import re
from pathlib import Path

import mcep_xl

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_examples_run_in_order(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(code, names)
    assert capsys.readouterr().out.startswith("Recommended: the ")
    assert names["same"].fingerprint() == names["problem"].fingerprint()
    assert names["dearer"].facilities[0].module_cost == 1200
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.results.xlsx", "model.xlsx"]


def test_every_public_name_is_on_the_page():
    assert set(mcep_xl.__all__) <= set(re.findall(r"\w+", PAGE))


def test_the_citation_gives_the_version():
    assert f"\nversion: {mcep_xl.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
