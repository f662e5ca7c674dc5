"""The sheet of a fit follows the Office Open XML standard, as openxml-audit checks it."""

from mcep_xl.report.catalogue import STUDIES
from mcep_xl.workbook.reading import read_inputs
from mcep_xl.workbook.saving import write_sheets
from tests.workbook.test_openxml import faults


def test_a_fit_with_gaps_warnings_and_unmeasured_pairs_is_valid(tmp_path):
    history, study = tmp_path / "history.csv", STUDIES["fit"]
    history.write_text(
        "Year,North,<New> & small\n"
        "2017,100,\n2018,108,\n2019,,\n2020,121,\n2021,126,10\n2022,139,12\n2023,141,13\n",
        encoding="utf-8",
    )
    report = study.answer(read_inputs(study, history))
    assert {item["kind"] for item in report.document["findings"]} >= {"gap", "short_series"}
    assert report.document["measured_correlation"][0][1] is None
    assert faults(write_sheets(report.sheets, tmp_path / "results.xlsx").path) == []
