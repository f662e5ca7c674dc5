from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcep_xl.model.futures import Futures, Weighting
from mcep_xl.model.risk import Metrics, RiskMeasure, cvar, value_at_risk

npvs = st.lists(st.integers(-50, 50), min_size=1, max_size=30).map(lambda v: np.array(v, float))
confidences = st.sampled_from([0.0, 0.5, 0.7, 0.95, 0.999])
weights = st.sampled_from([0.0, 0.3, 1.0])


def test_the_boundary_scenario_counts_in_part():
    npv = np.array([40.0, 10.0, 30.0, 20.0])
    assert cvar(npv, 0.625) == pytest.approx((10 + 0.5 * 20) / 1.5)
    assert value_at_risk(npv, 0.625) == 20


def test_a_whole_tail_is_not_widened_by_rounding():
    npv = np.arange(1.0, 101.0)
    assert value_at_risk(npv, 0.95) == 5
    assert cvar(npv, 0.95) == pytest.approx(3)


def test_metrics_of_known_values():
    metrics = Metrics.of(np.arange(-9.0, 91.0), mean_weight=0.25, confidence=0.9)
    assert (metrics.min, metrics.p5, metrics.var, metrics.p95, metrics.max) == (-9, -5, 0, 85, 90)
    assert metrics.objective == pytest.approx(0.25 * 40.5 + 0.75 * -4.5)
    assert metrics.enpv_error == pytest.approx(np.sqrt(100 * 101 / 12) / 10)
    assert metrics.loss_chance == 0.09


@given(npvs, confidences)
def test_cvar_is_the_optimum_of_its_variational_form(npv, confidence):
    best = max(u - np.maximum(u - npv, 0).mean() / (1 - confidence) for u in npv)
    assert cvar(npv, confidence) == pytest.approx(best)


@given(npvs, weights, confidences, st.randoms())
def test_terms_and_weights_give_the_objective(npv, weight, confidence, random):
    risk = RiskMeasure(weight, confidence)
    value, shares = risk.objective(npv), risk.scenario_weights(npv)
    assert risk.terms(npv).mean() == pytest.approx(value, abs=1e-9)
    assert shares @ npv == pytest.approx(value, abs=1e-9)
    other = np.array(random.sample(list(npv), len(npv)))
    assert shares @ other >= risk.objective(other) - 1e-9


@given(npvs, weights, confidences, st.randoms())
def test_a_probability_counts_like_so_many_copies(npv, weight, confidence, random):
    copies = np.array([1, *(random.randrange(4) for _ in npv[1:])])
    weighted = RiskMeasure(weight, confidence, Weighting(copies / copies.sum(), is_complete=True))
    expected = asdict(Metrics.of(np.repeat(npv, copies), weight, confidence)) | {"enpv_error": 0}
    assert asdict(weighted.metrics(npv)) == pytest.approx(expected, abs=1e-9)
    value = expected["objective"]
    assert weighted.scenario_weights(npv) @ npv == pytest.approx(value, abs=1e-9)
    assert weighted.weighting.mean(weighted.terms(npv)) == pytest.approx(value, abs=1e-9)


def test_a_leading_part_of_shuffled_futures_is_a_fair_sample_with_an_honest_error():
    values = np.linspace(0.0, 1.0, 5000)
    futures = Futures(values[:, None, None], Weighting(values / values.sum(), is_complete=True))
    parts = [futures.shuffled(np.random.default_rng(seed))[:100] for seed in range(400)]
    means = [part.weighting.mean(part.demand.ravel()) for part in parts]
    errors = [part.weighting.error(part.demand.ravel()) for part in parts]
    assert np.mean(means) == pytest.approx(2 / 3, abs=0.005)
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.1)
