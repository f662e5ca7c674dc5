"""Time and memory as each dimension grows."""

from benchmarks.measuring import run_command, section
from tests.networks import network

BASE = {"customers": 10, "sites": 5, "periods": 10, "training_scenarios": 1000}
FACTORS = (2, 4)


def run() -> str:
    base = run_command(network(1, **BASE, test_scenarios=3000))
    rows = []
    for name, size in BASE.items():
        runs = [base]
        for factor in FACTORS:
            shape = BASE | {name: size * factor}
            problem = network(1, **shape, test_scenarios=3 * shape["training_scenarios"])
            runs.append(run_command(problem))
        cells = [f"{done.seconds:.1f} s, {done.gibibytes:.2f} GiB" for done in runs]
        rows.append((f"{name.replace('_scenarios', ' futures').capitalize()} ({size:,})", *cells))
    return section(
        "Growth",
        "The whole `solve` process on a generated network, with one dimension multiplied at a "
        "time. There are three test futures to each training future.",
        ("Dimension (base)", "x 1", *(f"x {factor}" for factor in FACTORS)),
        rows,
    )
