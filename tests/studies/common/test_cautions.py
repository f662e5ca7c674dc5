from dataclasses import replace

import pytest

from mcep_xl.model.network import CostPoint, Limit, Season
from mcep_xl.studies.common.traps import traps
from mcep_xl.studies.solve import solve
from tests.problems import case_study
from tests.studies.by_hand import one_site

PLAIN = one_site(policies=("threshold",))
RISING = {"cost_curve": [CostPoint(1, 10.0), CostPoint(2, 30.0)]}
FAN = {"training_paths": [[[10], [10]], [[11], [20]]], "training_probabilities": [0.5, 0.5]}


def customer(**changes):
    return {"customers": [replace(PLAIN.customers[0], **changes)]}


def site(**changes):
    return {"facilities": [replace(PLAIN.facilities[0], **changes)]}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (RISING, "Rising costs at Plant"),
        (site(scale_exponent=1.2), "Rising costs at Plant"),
        (RISING | {"cost_basis": "total"}, None),
        (RISING | {"limits": [Limit("Once", "orders", 1)]}, None),
        (site(scale_exponent=1.2, fixed_charge=15.0), None),
        ({"margins": [[-1.0]]} | customer(penalty=0.0), "worth serving Town"),
        ({"margins": [[-1.0]], "service_level": 0.9} | customer(penalty=0.0), None),
        ({"margins": [[-0.5]]}, None),
        (FAN, "2 futures all differ in period 1"),
        (FAN | {"training_paths": [[[10], [10]], [[10], [20]]]}, None),
        (FAN | {"training_probabilities": None}, None),
        (FAN | {"settings": replace(PLAIN.settings, policies=("fixed",))}, None),
        (customer(penalty=1e13), "blurs the margins"),
        (customer(penalty=1e12), None),
    ],
)
def test_each_trap_is_named_and_its_remedy_silences_it(given, expected):
    found = list(traps(replace(PLAIN, **given)))
    assert [expected in text for text in found] == ([True] if expected else [])


def test_the_case_study_has_no_trap():
    assert not list(traps(case_study()))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (site(existing_modules=2, remaining_life=1), None),
        (site(life=1), None),
        (site(availability=0.9), "Demand outgrows"),
        ({"seasons": [Season("High", 0.5, (1.5,)), Season("Low", 0.5, (0.5,))]}, "peak season"),
        (FAN, "all differ in period 1"),
    ],
)
def test_a_solve_warns_rightly_under_the_optional_inputs(given, expected):
    found = solve(replace(PLAIN, **given)).warnings
    assert [expected in text for text in found] == ([True] if expected else [])
