import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import mcep_xl
from mcep_xl import (
    CostPoint,
    Customer,
    Facility,
    InputError,
    Labels,
    Limit,
    OtherCash,
    Problem,
    Settings,
)
from tests.problems import case_study

NAN = np.nan


def small(**changes):
    values = {
        "facilities": [Facility("A", 10, 4, 100, 0.5, 7), Facility("B", 5, 4, 60)],
        "customers": [Customer("X", 20), Customer("Y", 10), Customer("Z", 5)],
        "margins": [[3, 3], [NAN, -1], [NAN, NAN]],
        "periods": 2,
        "discount_factor": 0.9,
    }
    return Problem(**values | changes)


def test_default_weights_share_ties_and_skip_closed_routes():
    assert small().economics.weights.tolist() == [[0.5, 0.5], [0, 1], [0, 0]]


def test_power_cost_with_a_fixed_charge():
    assert small().economics.build_cost[1, 0, [0, 1, 4]].tolist() == [0, 107, 207]


def test_the_most_specific_cost_curve_applies():
    curve = [
        CostPoint(4, 40),
        CostPoint(2, 50, "A"),
        CostPoint(4, 60, "A"),
        CostPoint(4, 8, "A", 2),
    ]
    costs = small(cost_curve=curve).economics.build_cost
    assert costs[0].tolist() == [[0, 25, 50, 55, 60], [0, 10, 20, 30, 40]]
    assert costs[2, 0].tolist() == [0, 2, 4, 6, 8]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"periods": 0}, "periods"),
        ({"periods": 2.5}, "must be an int"),
        ({"discount_factor": 1.1}, "discount_factor"),
        ({"margins": [[1, 2]]}, "shape"),
        ({"margins": [[1, 2], [3], [4, 5]]}, "margins"),
        ({"correlation": -0.9}, "contradict"),
        ({"cost_curve": [CostPoint(2, 5)]}, "extend its cost curve to 4"),
        ({"cost_curve": [CostPoint(4, 5, "C")]}, 'no facility "C"'),
        ({"training_paths": -np.ones((3, 2, 3))}, "negative"),
        ({"settings": Settings(confidence=1.0)}, "confidence"),
        ({"settings": Settings(policies=("best",))}, "policies"),
        ({"settings": Settings(policies="fixed")}, "policies: give a tuple"),
        ({"settings": Settings(method=["milp"])}, "method: choose from"),
        ({"cost_curve": [CostPoint(4, 5, period=1.5)]}, "period 1.5 is not one of"),
        ({"other_cash": [OtherCash(1.0, 5)]}, "period 1.0 must be an int"),
        ({"limits": [Limit("Land", "modules", 3, start=1.0)]}, "must be ints"),
        ({"limits": [Limit("Land", "modules", 3, None)]}, "tuple of names"),
        ({"labels": Labels(first_year="2030")}, "first_year"),
        ({"customers": [Customer("X", 1)] * 3}, "name of its own"),
    ],
)
def test_inconsistent_values_are_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        small(**changes)


def test_numbers_serve_as_names_and_a_whole_float_as_a_year():
    problem = small(
        facilities=[Facility(1, 10, 4, 100), Facility(2, 5, 4, 60)],
        cost_curve=[CostPoint(4, 40, 2)],
        limits=[Limit("Land", "modules", 3, [1])],
        labels=Labels(first_year=2030.0),
    )
    assert problem.facility_names == ("1", "2")
    assert problem.economics.build_cost[0, :, 1].tolist() == [100, 10]
    assert problem.limit_table.sites.tolist() == [[True, False]]
    assert problem.labels.period(1) == "2030"


def test_an_input_that_is_no_setting_is_pointed_to_replace():
    with pytest.raises(TypeError, match=r"no tax_rate.*dataclasses.replace"):
        small().with_settings(tax_rate=0.2)


def test_a_problem_prints_as_one_line_whatever_its_size():
    assert repr(small()) == "<Problem: periods: 2; facilities: A, B; customers: X, Y, Z>"
    customers = [Customer(f"C{number}", 1) for number in range(50)]
    large = small(
        customers=customers, margins=np.ones((50, 2)), correlation=0.1, labels=Labels(title="Big")
    )
    assert repr(large) == (
        '<Problem "Big": periods: 2; facilities: A, B; customers: C0, C1, C2, C3 and 46 more; '
        "with correlation>"
    )


def test_the_fingerprint_follows_values_and_not_their_types():
    assert small().fingerprint() == small(days_per_period=1).fingerprint()
    assert small().fingerprint() != small().with_settings(seed=2).fingerprint()
    problem = case_study()
    assert problem.fingerprint() != replace(problem, margins=problem.margins.T).fingerprint()


def test_every_public_name_loads_without_the_heavy_libraries():
    code = "from mcep_xl import *; import sys; print({'numba', 'pyomo'} & set(sys.modules), solve)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.startswith("set() <function solve")
    assert not hasattr(mcep_xl, "Economics")
