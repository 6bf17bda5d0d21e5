import numpy as np
import pytest
from scipy import stats

from validator.errors import InputError
from validator.risk.curve import TailCurve, falling
from validator.risk.distribution import LossDistribution


def test_shortfall_splits_the_atom_at_var():
    losses = LossDistribution(loss=[0, 100], probability=[0.98, 0.02])
    assert losses.value_at_risk(0.95) == 0
    assert losses.expected_shortfall(0.95) == pytest.approx(40)


@pytest.mark.parametrize("level", [0.7, 0.9, 0.99, 0.999])
def test_a_cdf_that_equals_the_level_has_reached_it(level):
    losses = LossDistribution(np.arange(1, 1001))
    assert losses.value_at_risk(level) == round(1000 * level)
    assert losses.expected_shortfall(level) == pytest.approx((1000 * level + 1001) / 2)


def test_tranches_are_the_mean_of_the_clipped_loss():
    loss = np.random.default_rng(1).exponential(size=500)
    for attachment, detachment in [(0, 0.3), (0.3, 1.7), (1.7, 99), (-1, 99)]:
        tranche = np.clip(loss - attachment, 0, detachment - attachment).mean()
        assert LossDistribution(loss).tranche_loss(attachment, detachment) == pytest.approx(tranche)


def test_a_linear_curve_gives_the_normal_law_s_figures_and_says_where_it_ends():
    loss = np.linspace(1, 4, 3001)
    excess = stats.norm.pdf(loss) - loss * stats.norm.sf(loss)
    curve = TailCurve(loss, stats.norm.sf(loss), excess, stepped=False)
    var, es = curve.figures(0.999)
    assert var.value == pytest.approx(stats.norm.ppf(0.999), rel=1e-6)
    assert es.value == pytest.approx(stats.norm.pdf(var.value) / 0.001, rel=1e-5)
    for level in (0.5, 0.999999):
        assert [figure.value for figure in curve.figures(level)] == [None, None]


def test_ringing_is_averaged_out():
    assert falling(np.arange(4.0), np.array([1.1, 0.2, 0.4, -0.1])) == pytest.approx(
        [1, 0.3, 0.3, 0]
    )


@pytest.mark.parametrize(
    ("loss", "probability"), [([], None), ([1, np.nan], None), ([1, 2], [0.5, 0.4]), ([1], [1, 0])]
)
def test_what_is_no_distribution_is_refused(loss, probability):
    with pytest.raises(InputError):
        LossDistribution(loss, probability)
