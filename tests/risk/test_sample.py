import numpy as np
import pytest
from scipy import stats

from validator.risk.curve import TailCurve
from validator.risk.findings import tail_figures, thinned
from validator.risk.sample import Sample
from validator.risk.tails import compare_tails


def sample_of(loss, weight=None):
    order = np.argsort(loss)
    weight = np.ones(len(loss)) if weight is None else weight[order]
    return Sample(loss[order], np.ones(len(loss)), weight, weight**2)


def exponential_curve(scale):
    loss = np.linspace(0, 30, 3001)
    return TailCurve(loss, np.exp(-loss / scale), scale * np.exp(-loss / scale), stepped=False)


def test_the_interval_of_var_is_that_of_the_order_statistics():
    var, _ = sample_of(np.arange(1.0, 20_001)).curve(0, 1e6).figures(0.99)
    # The exact ranks, from the binomial law of the count below the true quantile.
    assert var.low == pytest.approx(stats.binom.ppf(0.025, 20_000, 0.99), abs=1)
    assert var.high == pytest.approx(stats.binom.ppf(0.975, 20_000, 0.99) + 1, abs=1)


@pytest.mark.parametrize("scale", [1, 3])
def test_intervals_cover_an_exponential_law_with_and_without_weights(scale):
    rng, held = np.random.default_rng(scale), []
    truth = 1, 1, np.log(50), 1 + np.log(50)
    for _ in range(400):
        loss = rng.exponential(scale, 4000)
        sample = sample_of(loss, scale * np.exp(loss / scale - loss))
        figures = (*sample.moments(), *sample.curve(0, 100).figures(0.98))
        held.append([f.low <= exact <= f.high for f, exact in zip(figures, truth, strict=True)])
    # Three standard errors either side of 95%, over 400 runs.
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.033)


def test_a_thin_tail_is_flagged_and_its_interval_reaches_the_largest_loss():
    sample = sample_of(np.random.default_rng(1).exponential(size=2000))
    var, es = tail_figures(sample, sample.curve(0, 100), 0.999)
    assert not var.sound
    assert not es.sound
    assert "Only 2 effective scenarios" in var.note
    assert var.high == 100


def test_thinning_keeps_the_figures():
    curve = sample_of(np.random.default_rng(1).exponential(size=50_000)).curve(0, 100)
    thin = thinned(curve, [0.999])
    assert len(thin.loss) < len(curve.loss) / 5
    for level in (0.25, 0.5, 0.8, 0.95, 0.9973):
        assert thin.value_at_risk(level) == curve.value_at_risk(level)
        assert thin.expected_shortfall(level) == curve.expected_shortfall(level)


def test_the_band_holds_the_whole_true_tail_and_not_a_heavier_one():
    rng = np.random.default_rng(1)
    curves = [sample_of(rng.exponential(size=10_000)).curve(0, 100) for _ in range(200)]
    left = [bool(compare_tails(exponential_curve(1), curve).departures) for curve in curves]
    assert np.mean(left) <= 0.05
    for scale, side in ((1.2, "above"), (0.8, "below")):
        departures = compare_tails(exponential_curve(scale), curves[0]).departures
        assert {stretch.side for stretch in departures} == {side}
    assert compare_tails(curves[0], exponential_curve(1)) is None
