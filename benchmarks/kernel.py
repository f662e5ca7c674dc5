"""The allocation kernel beside HiGHS and POT."""

from functools import partial

import numpy as np

from benchmarks.measuring import least_seconds, section, typical_cells
from benchmarks.peers import highs_profit, pot_profit
from mcep_xl.model.futures import Futures
from mcep_xl.model.problem import Problem
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import set_threads
from tests.networks import network
from tests.problems import case_study


def run() -> str:
    cases = (
        ("5 x 5 (the case study)", case_study(), 1000),
        ("20 x 10", network(1, 20, 10, 15, training_scenarios=2000), 200),
        ("50 x 20", network(1, 50, 20, 20, training_scenarios=1000), 100),
        ("200 x 50", network(1, 200, 50, 30, training_scenarios=100), 10),
    )
    return section(
        "The allocation kernel",
        "Microseconds for one cell (one future and period) on one core, with profit and dual "
        "prices, under a plain threshold rule; the best of several runs. HiGHS keeps one model and "
        "starts each cell from the last basis. POT is its network simplex, called below its Python "
        "checks. Both take the leading futures only, and must agree with our profits.",
        ("Customers x sites", "Ours", "HiGHS", "POT", "HiGHS / ours", "POT / ours", "Two threads"),
        [(name, *_compare(problem, paths)) for name, problem, paths in cases],
    )


def _compare(problem: Problem, peer_paths: int) -> list[str]:
    capacity, demand = typical_cells(problem)
    solve = partial(Allocator(problem).cells, capacity, Futures(demand))
    profit = solve().profit
    repeats = max(5, int(1 / least_seconds(solve)))
    ours = [np.inf, np.inf]
    for turn in range(2 * repeats):
        set_threads(1 + turn % 2)
        ours[turn % 2] = min(ours[turn % 2], least_seconds(solve) / profit.size * 1e6)
    set_threads(None)
    peers, part = [], slice(peer_paths)
    for peer in (highs_profit, pot_profit):
        work = partial(peer, problem, capacity[part], demand[part])
        np.testing.assert_allclose(work(), profit[part], atol=1e-7 * np.abs(profit).max())
        peers.append(least_seconds(work, 3) / profit[part].size * 1e6)
    ratios = [f"{time / ours[0]:.0f}x" for time in peers]
    times = [f"{time:.3g}" if time < 100 else f"{time:,.0f}" for time in (ours[0], *peers)]
    return [*times, *ratios, f"{ours[0] / ours[1]:.2f}x"]
