"""J. E. Beasley's OR-Library warehouse problems, each solved from a workbook by default."""

import numpy as np
import pytest

from mcep_xl.studies.solve import solve
from mcep_xl.workbook.reading import read_workbook
from tests.input_books import Cells
from tests.problems import SHARED_DATA, needs_shared_data
from tests.slow import slow_but

FOLDER = SHARED_DATA / "orlib"


def published_cost(name):
    lines = (FOLDER / "optima.txt").read_text(encoding="ascii").splitlines()
    return float(dict(line.split() for line in lines[1:] if line.strip())[name])


def write_book(name, path):
    numbers = np.array((FOLDER / f"{name}.txt").read_text(encoding="ascii").split(), dtype=float)
    count = int(numbers[0])
    sites = {f"W{n}": row for n, row in enumerate(numbers[2 : 2 + 2 * count].reshape(-1, 2))}
    rows = {f"C{i}": row for i, row in enumerate(numbers[2 + 2 * count :].reshape(-1, count + 1))}
    return Cells(
        periods=1,
        discount_rate=0,
        mean_weight=None,
        demand_model=None,
        facilities=[["Facility", "Module size", "Max modules", "Module cost"]]
        + [[site, size, 1, cost] for site, (size, cost) in sites.items()],
        customers=[["Customer", "Demand", "Growth", "Volatility", "Penalty"]]
        + [[customer, row[0], 0, 0, 10_000] for customer, row in rows.items()],
        margins=[["Customer", *sites]]
        + [[customer, *(-row[1:] / row[0])] for customer, row in rows.items()],
    ).save(path)


@needs_shared_data
@pytest.mark.parametrize("number", slow_but([41, 44, 51, 63, 71, 84, 92, 103, 114, 131], 41))
def test_the_published_optimum_is_reached_and_proven(tmp_path, number):
    name = f"cap{number}"
    solution = solve(read_workbook(write_book(name, tmp_path / "book.xlsx")))
    for kind in ("fixed", "threshold"):
        outcome = solution.policies[kind]
        assert outcome.status == "optimal"
        assert outcome.test.enpv == pytest.approx(-published_cost(name), rel=1e-6)
