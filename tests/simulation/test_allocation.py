import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.peers import highs_profit
from mcep_xl import Customer, Facility, Problem
from mcep_xl.model.futures import Futures
from mcep_xl.simulation.allocation import Allocator
from mcep_xl.simulation.threads import set_threads

SHAPES = [(1, 1), (1, 4), (6, 1), (3, 2), (5, 5), (9, 3), (2, 7), (8, 8), (3, 12), (30, 9)]
SHAPES += [(1, 32), (7, 40)]


def cells_of(seed, customers, sites, degenerate, paths=12):
    """A problem with capacity and demand. Degenerate ones are full of ties and zeros."""
    random = np.random.default_rng(seed)

    def draw(most, *shape):
        return random.integers(0, most, shape) * 1.0 if degenerate else random.random(shape) * most

    margins = draw(5, 2, customers, sites) - 1
    margins[random.random(margins.shape) < random.choice([0.0, 0.4])] = np.nan
    problem = Problem(
        facilities=[Facility(f"F{n}", 1.0, 9, 1.0) for n in range(sites)],
        customers=[Customer(f"C{i}", 1.0) for i in range(customers)],
        margins=margins,
        penalties=draw(3, 2, customers),
        periods=2,
        discount_factor=1.0,
    )
    return (
        problem,
        draw(1 + 3 * customers // sites + 1, paths, 2, sites),
        draw(4, paths, 2, customers),
    )


cases = st.builds(
    lambda seed, shape, degenerate: cells_of(seed, *shape, degenerate),
    st.integers(0, 10**6),
    st.sampled_from(SHAPES),
    st.booleans(),
)


@settings(max_examples=150)
@given(cases)
def test_profit_equals_highs_and_the_duals_are_optimal(case):
    problem, capacity, demand = case
    allocator, best = Allocator(problem), highs_profit(*case)
    cells = allocator.cells(capacity, Futures(demand))
    assert cells.profit == pytest.approx(best, abs=1e-8)
    for t, (gain, penalty) in enumerate(
        zip(problem.economics.gain, problem.penalties, strict=True)
    ):
        mu = cells.prices[:, t]
        psi = allocator.demand_prices(t + 1, mu)
        assert min(mu.min(), psi.min(), (mu[:, None] + psi[..., None] - gain).min()) >= -1e-9
        dual = (mu * capacity[:, t]).sum(axis=1) + ((psi - penalty) * demand[:, t]).sum(axis=1)
        assert dual == pytest.approx(best[:, t], abs=1e-8)


@settings(max_examples=60)
@given(cases)
def test_solving_only_the_changed_cells_gives_the_same_profit(case):
    problem, capacity, demand = case
    allocator, changed = Allocator(problem), capacity.copy()
    changed[::2, 1, 0] += 2
    changed[1::4, 0] = 9.0 * (capacity[1::4, 0] == 0)
    cells = allocator.cells(changed, Futures(demand), allocator.cells(capacity, Futures(demand)))
    assert np.array_equal(cells.solved, (changed != capacity).any(axis=2))
    assert cells.profit == pytest.approx(highs_profit(problem, changed, demand), abs=1e-8)


@pytest.mark.parametrize("shape", [(3, 2), (8, 8), (7, 40)])
def test_a_prohibitive_penalty_and_a_vast_site_lose_no_margin(shape):
    problem, capacity, demand = cells_of(1, *shape, degenerate=False)
    margins = np.nan_to_num(problem.margins)
    values = {"facilities": problem.facilities, "customers": problem.customers, "periods": 2}
    penalties = np.full((2, shape[0]), 1e9)
    problem = Problem(**values, margins=margins, penalties=penalties, discount_factor=1.0)
    profit = Allocator(problem).cells(capacity + 1e12, Futures(demand)).profit
    assert profit == pytest.approx((demand * margins.max(axis=2)).sum(axis=2), abs=1e-3)


@pytest.mark.parametrize("shape", [(5, 5), (8, 8), (7, 40)])
def test_one_vast_site_changes_nothing_that_an_ample_one_would_not(shape):
    problem, capacity, demand = cells_of(4, *shape, degenerate=False)
    capacity[:, :, 0] = 1e3
    ample = highs_profit(problem, capacity, demand)
    capacity[:, :, 0] = 1e15
    assert Allocator(problem).cells(capacity, Futures(demand)).profit == pytest.approx(ample)


@pytest.mark.parametrize("seed", range(60))
def test_flows_and_prices_prove_each_other_from_any_start_and_under_any_ties(seed):
    """Tenths do not add up exactly, so capacity meets demand only to within rounding."""
    random = np.random.default_rng(seed)
    shape = random.integers(1, 8, 2) if seed % 2 else random.integers(1, 60, 2)
    problem, capacity, demand = cells_of(seed, *shape, degenerate=seed % 3 > 0, paths=100)
    capacity, futures, gain = capacity / 10, Futures(demand / 10), problem.economics.gain
    allocator, periods, guess = Allocator(problem), np.arange(2), None
    flows = allocator.flows(periods, capacity, futures)
    assert (flows.sum(axis=2) <= capacity + 1e-12).all()
    assert (flows.sum(axis=3) <= futures.demand + 1e-12).all()
    earned = (flows * gain).sum(axis=(2, 3))
    for _ in range(2):
        cells = allocator.in_periods(periods, capacity, futures, guess)
        psi = (gain - cells.prices[:, :, None]).max(axis=3).clip(0)
        dual = (psi * futures.demand).sum(axis=2) + (cells.prices * capacity).sum(axis=2)
        penalties = (futures.demand * problem.economics.penalty).sum(axis=2)
        np.testing.assert_allclose([dual, cells.profit + penalties], [earned, earned], atol=1e-11)
        guess = np.roll(cells.prices, 1, axis=0)


@pytest.mark.parametrize("shape", [(5, 5), (8, 8), (7, 40)])
def test_arrays_may_lie_in_memory_in_any_order(shape):
    problem, capacity, demand = cells_of(5, *shape, degenerate=False)
    allocator, periods = Allocator(problem), np.arange(2)
    turned = np.asfortranarray(capacity), Futures(np.asfortranarray(demand))
    expected = allocator.flows(periods, capacity, Futures(demand))
    assert np.array_equal(allocator.flows(periods, *turned), expected)
    expected = allocator.cells(capacity, Futures(demand)).profit
    assert np.array_equal(allocator.cells(*turned).profit, expected)


@pytest.mark.parametrize("shape", [(30, 9), (7, 40)])
def test_the_demand_served_earns_the_profit(shape):
    problem, capacity, demand = cells_of(3, *shape, degenerate=False)
    served = Allocator(problem).served(capacity, Futures(demand))
    assert (served <= capacity + 1e-9).all()
    assert highs_profit(problem, served, demand) == pytest.approx(
        highs_profit(problem, capacity, demand), abs=1e-8
    )


def test_served_demand_leaves_out_routes_that_do_not_pay():
    problem = Problem(
        facilities=[Facility("A", 1.0, 9, 1.0), Facility("B", 1.0, 9, 1.0)],
        customers=[Customer("X", 1.0, penalty=1.0), Customer("Y", 1.0, penalty=1.0)],
        margins=[[5.0, -0.5], [-2.0, np.nan]],
        periods=1,
        discount_factor=1.0,
    )
    served = Allocator(problem).served(np.array([[[3.0, 9.0]]]), Futures(np.array([[[4.0, 7.0]]])))
    assert served.tolist() == [[[3.0, 1.0]]]


@pytest.mark.parametrize("shape", [(5, 5), (30, 9)])
def test_the_number_of_threads_changes_no_digit(shape):
    problem, capacity, demand = cells_of(2, *shape, degenerate=False, paths=5000)
    results = []
    for threads in (1, 3):
        set_threads(threads)
        results.append(Allocator(problem).cells(capacity, Futures(demand)))
    set_threads(None)
    assert np.array_equal(results[0].profit, results[1].profit)
    assert np.array_equal(results[0].prices, results[1].prices)
