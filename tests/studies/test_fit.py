import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcep_xl.model.errors import InputError
from mcep_xl.model.history import History, When
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.model.validation import correlation_fault
from mcep_xl.studies.fit import fit
from tests.paths import sample_paths


def yearly(values, first=2000):
    return {When(first + at): value for at, value in enumerate(values) if value is not None}


def monthly(totals, first=2000):
    return {
        When(first + at, month): total / 12
        for at, total in enumerate(totals)
        for month in range(1, 13)
    }


def walk(log_changes, first=2000):
    return yearly(100 * np.exp(np.cumsum([0, *log_changes])), first)


def found(result, name, kind):
    return [finding for finding in result.findings[name] if finding.kind == kind]


def test_a_case_worked_by_hand():
    # The factors are 1.1, 0.9 and 1.3: their mean is 1.1 and their standard deviation 0.2.
    history = History(figures={"A": yearly([1000, 1100, 990, 1287])}, days_per_period=365)
    estimate = fit(history).estimates["A"]
    assert estimate.growth == pytest.approx(0.1)
    assert estimate.volatility == pytest.approx(0.2)
    assert estimate.growth_error == pytest.approx(0.2 / math.sqrt(3))
    assert estimate.volatility_error == pytest.approx(0.1)
    assert estimate.log_mean == pytest.approx(math.log(1.287) / 3)
    assert estimate.demand == pytest.approx(1287 / 365)
    assert (estimate.first_year, estimate.last_year, estimate.changes) == (2000, 2003, 3)


@pytest.mark.parametrize("model", ["normal", "lognormal"])
def test_the_parameters_of_the_models_own_paths_are_recovered_within_the_stated_errors(model):
    growth, volatility, correlation = 0.04, 0.2, 0.5
    problem = Problem(
        facilities=[Facility("F", 1, 1, 1)],
        customers=[Customer(name, 100, growth, volatility) for name in "AB"],
        margins=[[1], [1]],
        periods=40,
        discount_factor=1,
        demand_model=model,
        correlation=correlation,
    )
    estimates, errors = [], []
    for path in sample_paths(problem, "test", 1200):
        figures = {"A": yearly(path[:, 0]), "B": yearly(path[:, 1])}
        result = fit(History(figures=figures, demand_model=model))
        estimate, link = result.estimates["A"], result.correlation
        estimates.append([estimate.growth, estimate.volatility, link.measured[0, 1]])
        errors.append([estimate.growth_error, estimate.volatility_error, link.error[0, 1]])
    misses, typical = np.subtract(estimates, [growth, volatility, correlation]), np.mean(errors, 0)
    # Taking the mean log change for the growth would be out by 0.6 of an error.
    assert misses.mean(axis=0) / typical == pytest.approx(0, abs=0.2)
    assert misses.std(axis=0) / typical == pytest.approx(1, abs=0.1)
    assert (np.abs(misses) < 2 * np.array(errors)).mean(axis=0) == pytest.approx(0.94, abs=0.03)


def test_seasons_cancel_and_rates_are_averaged():
    totals = [1200, 1320, 1188, 1500]
    seasonal = {
        when: figure * (1 + 0.5 * math.cos(when.month * math.pi / 6))
        for when, figure in monthly(totals).items()
    }
    expected = fit(History(figures={"A": yearly(totals)})).estimates["A"]
    estimate = fit(History(figures={"A": seasonal}, rates=True, days_per_period=365)).estimates["A"]
    assert estimate.volatility == pytest.approx(expected.volatility)
    assert estimate.demand == pytest.approx(1500 / 12)


def test_gaps_partial_years_and_zeros_are_named_and_never_measured_across():
    figures = monthly([100, 110, 121, 500, 500, 200, 220, 0, 300, 330, 900])
    figures = {when: value for when, value in figures.items() if when.year not in (2003, 2004)}
    del figures[When(2010, 12)]
    result = fit(History(figures={"A": figures}))
    assert found(result, "A", "gap")[0].years == (2003, 2004)
    assert found(result, "A", "zero")[0].years == (2007,)
    assert "11 of 12 months in 2010" in found(result, "A", "partial_year")[0].text
    assert found(result, "A", "short_series")
    estimate = result.estimates["A"]
    assert (estimate.changes, estimate.last_year) == (4, 2009)
    assert (estimate.growth, estimate.volatility) == pytest.approx((0.1, 0))


def test_lone_months_that_look_like_annual_totals_are_pointed_out_but_not_used():
    recent = monthly([1200, 1300, 1250], first=2002)
    for figure, hinted in ((1100, True), (95, False)):
        result = fit(History(figures={"A": {When(2001, 12): figure} | recent}))
        assert ("totals for the year" in found(result, "A", "partial_year")[0].text) == hinted
        assert result.estimates["A"].first_year == 2002
    assert fit(History(figures={"A": {When(2001): 1100} | recent})).estimates["A"].changes == 3


def test_outliers_are_named_and_kept():
    changes = [0.02, 0.04, 0.03, 0.05, 0.01] * 3
    assert not found(fit(History(figures={"A": walk(changes)})), "A", "outlier")
    changes[6] = -0.5
    result = fit(History(figures={"A": walk(changes)}))
    assert found(result, "A", "outlier")[0].years == (2007,)
    assert result.estimates["A"].log_deviation == pytest.approx(np.std(changes, ddof=1))


def test_a_slip_in_one_month_is_named():
    figures = monthly([1200, 1300, 1250]) | {When(2001, 5): 1080}
    (finding,) = found(fit(History(figures={"A": figures})), "A", "outlier")
    assert "2001-05" in finding.text


def test_changes_that_run_in_streaks_are_named():
    result = fit(History(figures={"A": walk(([0.1] * 8 + [-0.05] * 8) * 2)}))
    assert "understate" in found(result, "A", "streaks")[0].text


def test_contradictory_pairs_are_mended_at_the_cost_of_the_least_known():
    # A moves with B for 30 years and with C for 30 others, yet B moves against C for 6.
    random = np.random.default_rng(1)
    first, second, third = (random.normal(0, 0.1, size) for size in (30, 30, 6))
    figures = {
        "A": walk(first, 1900) | walk(second, 1940),
        "B": walk(first + random.normal(0, 0.05, 30), 1900) | walk(third, 1980),
        "C": walk(second + random.normal(0, 0.05, 30), 1940) | walk(-third, 1980),
    }
    link = fit(History(figures=figures)).correlation
    assert correlation_fault(link.measured)
    assert correlation_fault(link.matrix.round(2)) is None
    moved = np.abs(link.matrix - link.measured)
    assert link.mended == moved[1, 2] > 2 * max(moved[0, 1], moved[0, 2])


def test_a_pair_with_too_few_common_years_takes_the_average_of_the_others():
    changes = np.random.default_rng(2).normal(0, 0.1, (2, 20))
    figures = {"A": walk(changes[0]), "B": walk(changes.sum(axis=0)), "C": walk([0.1, 0.2, 0.0])}
    link = fit(History(figures=figures)).correlation
    assert np.isnan(link.measured[0, 2])
    assert link.matrix[0, 2] == pytest.approx(np.corrcoef(changes[0], changes.sum(axis=0))[0, 1])


def test_too_short_a_history_is_refused_unless_another_customer_has_enough():
    with pytest.raises(InputError, match="three complete years"):
        fit(History(figures={"A": yearly([1, 2, None, 4])}))
    result = fit(History(figures={"A": yearly([1, 2]), "B": yearly([1, 2, 3])}))
    assert list(result.estimates) == ["B"]


figure = st.none() | st.just(0.0) | st.floats(1e-3, 1e9)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.lists(figure, max_size=16), max_size=5), st.sampled_from(["normal", "lognormal"])
)
def test_any_history_gives_finite_estimates_and_a_valid_matrix(columns, model):
    figures = {str(at): yearly(column) for at, column in enumerate([*columns, range(1, 12)])}
    result = fit(History(figures=figures, demand_model=model))
    assert correlation_fault(result.correlation.matrix) is None
    for estimate in result.estimates.values():
        assert np.isfinite(list(vars(estimate).values())).all()
