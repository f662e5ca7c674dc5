import numpy as np
import pytest

from mcep_xl.model.history import History, When
from mcep_xl.model.network import Customer, Facility
from mcep_xl.model.problem import Problem
from mcep_xl.report.fit import answer
from mcep_xl.studies.fit import fit
from tests.paths import sample_paths


def histories(model, years, reversion, count):
    """From the model's own law, with a growth of 3% and a volatility of 10%."""
    problem = Problem(
        facilities=[Facility("F", 1, 1, 1)],
        customers=[Customer("A", 100, 0.03, 0.1, reversion=reversion)],
        margins=[[1]],
        periods=years,
        discount_factor=1,
        demand_model=model,
    )
    for path in sample_paths(problem, "test", count):
        figures = {When(1950 + year): value for year, value in enumerate(path[:, 0].tolist())}
        yield History(figures={"A": figures}, demand_model=model)


def estimates(*law):
    return [fit(history).estimates["A"] for history in histories(*law)]


@pytest.mark.parametrize(("model", "years"), [("normal", 12), ("lognormal", 40)])
def test_random_walks_are_seldom_taken_to_revert(model, years):
    share = np.mean([item.reversion > 0 for item in estimates(model, years, 0.0, 1000)])
    assert share == pytest.approx(0.025, abs=0.015)


@pytest.mark.parametrize("model", ["normal", "lognormal"])
@pytest.mark.parametrize("reversion", [0.6, 1.0])
def test_the_law_of_a_reverting_history_is_recovered(model, reversion):
    found = [item for item in estimates(model, 60, reversion, 200) if item.reversion]
    assert len(found) > 180

    def values(key):
        return np.array([getattr(item, key) for item in found])

    assert values("reversion").mean() == pytest.approx(reversion, abs=0.07)
    assert values("volatility").mean() == pytest.approx(0.1, rel=0.03)
    assert values("demand").mean() == pytest.approx(100 * 1.03**60, rel=0.02)
    misses = (values("growth") - 0.03) / values("growth_error")
    assert (misses.mean(), misses.std()) == pytest.approx((0, 1), abs=0.2)


@pytest.mark.parametrize("reversion", [0.0, 1.0])
def test_the_column_is_shown_only_where_there_is_reversion(reversion):
    report = answer(next(histories("normal", 60, reversion, 1)))
    assert ("Reversion" in report.brief[2].header) == bool(reversion)
    assert not [item for item in report.document["findings"] if item["kind"] == "streaks"]
