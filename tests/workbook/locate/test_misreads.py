"""No figure is dropped, swapped or counted twice without a word, and each word is said once."""

import pytest

from mcep_xl import InputError
from tests.input_books import Cells, faults, read, same


def saved_with_merge(cells, sheet, span, folder):
    workbook = cells.workbook()
    workbook[sheet].merge_cells(span)
    workbook.save(folder / "merged.xlsx")
    return folder / "merged.xlsx"


def test_settings_whose_rows_were_sorted_are_refused():
    cells = Cells(confidence=0.9)
    cells.sheets["Settings"][2::2] = cells.sheets["Settings"][2::2][::-1]
    found = faults(cells)
    assert found.keys() == {"Settings!B3", "Settings!B5"}
    assert 'mcep_mean_weight is labelled "confidence"' in found["Settings!B3"]


def test_rows_that_slid_under_their_names_are_refused_as_such():
    cells = Cells(time_limit=300, format=1)
    cells.sheets["Settings"].insert(2, ["Appetite for risk"])
    found = faults(cells)
    assert "its label and a value are in row 4" in found["Settings!B3"]
    assert 'labelled "time_limit"' in found["Settings!B6"]


def test_labels_of_ones_own_and_labels_on_the_right_are_no_fault():
    cells = Cells(confidence=0.95).put("Settings!A5", "Service level").put("Settings!A2", "WACC")
    cells.sheets["Across"] = [[1, "Seed", 1.0, "Effort"]]
    assert same(read(cells.name(mcep_seed="Across!A1", mcep_effort="Across!C1")), read(Cells()))


@pytest.mark.parametrize("sheet", ["Settings", "Inputs"])
def test_a_row_typed_under_the_settings_gets_a_warning(sheet):
    cells = Cells()
    cells.sheets[sheet] = [*cells.sheets.pop("Settings"), ["Discount", 0.1], ["Budget", 5e6]]
    cells.names = {name: to.replace("Settings", sheet) for name, to in cells.names.items()}
    discount, budget = read(cells).notes
    assert discount.startswith(f"{sheet}!B5 (Discount)") and '"Discount rate"' in discount
    assert budget.startswith(f"{sheet}!B6 (Budget)") and "mcep-xl add BOOK limits" in budget


@pytest.mark.parametrize(
    ("sheet", "span", "at"),
    [("Customers", "B2:B3", "B3"), ("Seasons", "C2:D2", "C2"), ("Settings", "B5:B6", "B6")],
)
@pytest.mark.parametrize("figure", [2, "2"])
def test_a_merged_figure_is_refused(sheet, span, at, figure, tmp_path):
    cells = Cells(
        seed=1, effort=1, seasons=[["Season", "Share", "North", "Port"], ["All", 1, 1, 1]]
    )
    cells.put(f"{sheet}!{span[:2]}", figure)
    assert "merged" in faults(saved_with_merge(cells, sheet, span, tmp_path))[f"{sheet}!{at}"]


@pytest.mark.parametrize("span", ["A2:A4", "C2:C4"])
def test_a_scenarios_number_and_probability_may_be_merged(span, tmp_path):
    header = ["Scenario", "Period", "Probability", "North", "South", "Port"]
    cells = Cells(test_paths=[header, *([1, t, 1, 4, 5, 6] for t in (1, 2, 3))])
    assert same(read(saved_with_merge(cells, "Test_paths", span, tmp_path)), read(cells))


def test_a_hint_offers_the_name_that_is_unmatched():
    cells = Cells().put("Facilities!A2", "Harbour").put("Margins!B1", "Côte Ouest")
    message = faults(cells)["Margins!B1"]
    assert 'Did you mean "Harbour"' in message and "Côte Est" not in message
    assert '"North"' not in faults(Cells().put("Customers!A3", "Docks"))["Margins!A3"]


def test_a_hint_is_given_only_when_it_is_close():
    assert "Limits table" in faults(Cells(), budget=120)["--set budget"]
    assert "Did you mean" not in faults(Cells(), height=1)["--set height"]
    assert "Did you mean tax_rate" in faults(Cells(), tax=1)["--set tax"]


def test_a_repeated_fault_is_said_once_with_a_count():
    rows = [[s, t, f"n/a {s}", 1, 1] for s in range(20) for t in (1, 2, 3)]
    cells = Cells(test_paths=[["Scenario", "Period", "North", "South", "Port"], *rows])
    with pytest.raises(InputError) as caught:
        read(cells.put("Customers!B2", -1).put("Customers!B3", -2))
    lines = str(caught.value).splitlines()
    assert (len(caught.value.faults), len(lines)) == (62, 3)
    assert lines[0].startswith("Test_paths!C2") and "59 more like this: C3, C4" in lines[0]


def test_a_name_may_spell_its_sheet_in_another_case():
    cells = Cells().put("Customers!A5", "Other").put("Customers!B5", 7)
    assert read(cells.name(mcep_seed="Customers!$B$5", mcep_title="Customers!$A$5")).settings.seed
    assert same(read(cells), read(cells.name(mcep_seed="CUSTOMERS!B5", mcep_title="CUSTOMERS!A5")))


def test_an_infinite_figure_beside_a_possible_total_is_named():
    cells = Cells().put("Customers!A4", "All sites").put("Customers!B2", "1e999")
    assert "not a finite number" in faults(cells)["Customers!B2"]
