import numpy as np
import pytest

from mcep_xl.policies import POLICIES
from mcep_xl.report.tables import parameter_tables
from mcep_xl.studies.common.selected_policy import known_policy, policy_of
from tests.input_books import TABLES, Cells, faults, read, same


def any_policy(kind, problem):
    """One whose values all differ where they can, so that a swap of rows or axes would show."""
    values = {}
    for item in POLICIES[kind].parameters:
        shape = item.shape(problem)
        numbers = 1.0 + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        values[item.key] = (numbers + 1) // 2 if "time" in item.axes else numbers
        if not item.whole:
            values[item.key] = max(item.least, 0) + numbers / 7 / numbers.size
        if item.may_be_never:
            values[item.key].flat[-1] = np.inf
    return POLICIES[kind].from_parameters(values)


def results(kind, **inputs):
    """The cells of a model, with a policy stored as a solve of the unchanged model stores it."""
    problem = read(Cells())
    policy = any_policy(kind, problem)
    tables = {
        table.name.removeprefix("mcep_"): [list(row) for row in (table.header, *table.rows)]
        for table in parameter_tables(problem, policy)
    }
    return Cells(**tables, **{"result_recommended": kind} | inputs), policy


@pytest.mark.parametrize("kind", POLICIES)
def test_every_kind_comes_back_as_it_was_stored_even_if_the_sites_are_reordered(kind):
    cells, policy = results(kind)
    chosen = known_policy(read(cells, "evaluate"))
    assert (chosen.source, chosen.policy.to_json()) == ("stored", policy.to_json())
    header, *sites = TABLES["facilities"]
    problem = read(results(kind, facilities=[header, *sites[::-1]])[0], "evaluate")
    assert (
        known_policy(problem).policy.initial_capacity.tolist()
        == policy.initial_capacity[::-1].tolist()
    )


PRICES = [["Price", "Amount", "Volatility"], ["Gas", -2, 0.2], ["Fee", 3, 0.1]]


@pytest.mark.parametrize("kind", ["threshold", "pooled"])
def test_optional_parameters_come_back_by_the_names_of_the_prices(kind):
    name = f"result_{kind}_price_response"
    table = [["Facility", "Fee", "Gas"], ["West", 1.5, -2], ["Côte Est", 3, 4]]
    cells, _ = results(kind, prices=PRICES, **{name: table})
    policy = known_policy(read(cells, "advise")).policy
    assert (policy.price_response.tolist(), policy.price_stop) == ([[-2, 1.5], [4, 3]], None)
    assert (
        read(results(kind, prices=PRICES[:2], **{name: table})[0], "advise").questions.stored == ()
    )


@pytest.mark.parametrize(
    ("kind", "place"),
    [("fixed", "Result_fixed_plan!C2"), ("pooled", "Result_pooled_initial_capacity!B3")],
)
def test_a_stored_policy_that_breaks_a_limit_is_refused_by_evaluate(kind, place):
    cells, _ = results(kind, limits=[["Limit", "Counts", "At most"], ["Land", "modules", 2]])
    assert 'the limit "Land"' in faults(cells, "evaluate")[place]
    assert read(cells, "advise").questions.stored


def test_edits_are_read():
    cells, _ = results("threshold")
    cells.put("Result_threshold_trigger!B3", "Never").put("Result_threshold_trigger!D3", "2")
    (stored,) = read(cells, "evaluate").questions.stored
    assert policy_of(stored).to_json()["trigger"] == [[1, 2, 3], [None, 5, 2]]


@pytest.mark.parametrize(
    ("kind", "place", "value", "words"),
    [
        ("fixed", "Result_fixed_plan!E2", 1, "fewer than the 3"),
        ("fixed", "Result_fixed_plan!E3", 6, "Max modules, 5"),
        ("fixed", "Result_fixed_plan!B2", "never", "not a number"),
        ("threshold", "Result_threshold_initial_capacity!B2", 7, "Max modules, 6"),
        ("threshold", "Result_threshold_headroom!B2", 0.5, "whole number"),
        ("threshold", "Result_threshold_headroom!B3", -1, "out of range"),
        ("threshold", "Result_threshold_trigger!C2", None, "blank"),
    ],
)
def test_an_impossible_edit_is_refused_with_its_cell_but_never_stops_a_solve(
    kind, place, value, words
):
    cells = results(kind)[0].put(place, value)
    found = faults(cells, "evaluate")
    assert list(found) == [place]
    assert words in found[place]
    assert same(read(cells), read(Cells()))


def test_fewer_modules_than_exist_are_refused():
    facilities = [
        [*row, extra]
        for row, extra in zip(TABLES["facilities"], ["Existing modules", 2, 0], strict=True)
    ]
    found = faults(results("threshold", facilities=facilities)[0], "evaluate")
    assert "fewer than the 2" in found["Result_threshold_initial_capacity!B2"]


@pytest.mark.parametrize(
    "change",
    [
        {"periods": 4},
        {"first_year": 2030},
        {
            "facilities": [*TABLES["facilities"], ["New", 10, 3, 1000, 0]],
            "margins": [[*row, "New" if row[0] == "Customer" else 9] for row in TABLES["margins"]],
        },
    ],
)
def test_a_stale_policy_is_set_aside_with_a_note(change):
    cells, _ = results("threshold", **change)
    problem = read(cells, "evaluate")
    assert problem.questions.stored == ()
    assert any("could not be used" in note for note in problem.notes)
    assert not any("Policy sheet" in note for note in read(cells).notes)


def test_names_left_by_a_deleted_sheet_are_passed_over():
    cells = results("fixed")[0].name(mcep_result_fixed_plan="#REF!$A$1:$E$3")
    assert known_policy(read(cells, "evaluate")) is None
