"""The fixed plan among many sites, beside published optima and a rounded linear programme."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import section
from mcep_xl import Customer, Facility, FixedPolicy, Problem, Settings, solve
from mcep_xl.simulation.paths import training_futures
from tests.many_sites import best_plan, scattered
from tests.problems import SHARED_DATA

CAPA = SHARED_DATA / "orlib" / "large-capa.txt"
CAPA_COSTS = {
    8_000: 19_240_822.449,
    10_000: 18_438_046.543,
    12_000: 17_765_201.949,
    14_000: 17_160_439.012,
}


def run() -> str:
    rows = []
    for name, problem, reference in _cases():
        fitted = solve(problem).policies["fixed"].fitted
        excess = round(fitted.objective / reference - 1, 8) + 0.0
        rows.append((name, f"{-reference:,.0f}", f"{excess:+.3%}", f"{fitted.seconds:.0f}"))
    return section(
        "Many sites",
        "The fixed plan's cost at the default settings. capa is from J. E. Beasley's OR-Library, "
        "with 100 sites and 1,000 customers, and its reference is the published optimum. The "
        "others (`tests/many_sites.py`) have modules of one unit at a constant cost, and their "
        "reference is SciPy's LP solution, rounded.",
        ("Problem", "Reference cost", "Ours, above it", "Seconds"),
        rows,
    )


def _cases() -> Iterator[tuple[str, Problem, float]]:
    for capacity, cost in CAPA_COSTS.items() if CAPA.exists() else ():
        yield f"capa, capacity {capacity:,}", _capa(capacity), -cost
    for periods in (1, 5):
        problem = scattered(1000, 49, 88, tiny_modules=True, periods=periods)
        futures = training_futures(problem)
        plan = np.rint(best_plan(problem, futures.demand[0], whole=False)).astype(np.int32)
        npv = FixedPolicy(plan).npv(problem, futures)[0]
        yield f"88 customers x 49 sites x {periods}", problem, npv


def _capa(capacity: int) -> Problem:
    text = CAPA.read_text(encoding="ascii").replace("capacity", str(capacity))
    numbers = np.array(text.split(), dtype=float)
    count = int(numbers[0])
    sites = numbers[2 : 2 + 2 * count].reshape(-1, 2)
    rows = numbers[2 + 2 * count :].reshape(-1, count + 1)
    return Problem(
        facilities=[Facility(f"W{n}", size, 1, cost) for n, (size, cost) in enumerate(sites)],
        customers=[Customer(f"C{i}", row[0], penalty=10_000.0) for i, row in enumerate(rows)],
        margins=-rows[:, 1:] / rows[:, :1],
        periods=1,
        discount_factor=1.0,
        settings=Settings(policies=("fixed",)),
    )
