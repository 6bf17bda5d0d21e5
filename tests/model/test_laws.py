import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from validator.errors import InputError
from validator.model.laws import NORMAL, parse_law

LAWS = [
    "normal",
    "logistic",
    {"law": "t", "dof": 4},
    {"law": "emg", "mu": -0.95},
    {"law": "emg", "mu": -0.9999},
    {"law": "emg", "mu": -0.001},
    {"law": "nig", "alpha": 2, "beta": -1},
    {"law": "nig", "alpha": 0.05, "beta": 0.049},
    {"law": "nig", "alpha": 1000, "beta": 10},
]
SCORES = np.linspace(-12, 12, 2401)


@pytest.fixture(params=LAWS, ids=str)
def law(request):
    return parse_law(request.param)


def test_mean_is_zero_and_variance_is_one(law):
    x, weight = law.from_score(SCORES), stats.norm.pdf(SCORES) * 0.01
    assert weight @ x == pytest.approx(0, abs=1e-8)
    assert weight @ x**2 == pytest.approx(1, abs=1e-8)


def test_scores_rise_and_invert_each_other(law):
    x = law.from_score(SCORES)
    assert (np.diff(x) > 0).all()
    assert law.to_score(x) == pytest.approx(SCORES, abs=1e-8)
    assert law.cdf(law.ppf(np.array([1e-30, 0.3]))) == pytest.approx([1e-30, 0.3], rel=1e-7)


def test_the_density_is_the_slope_of_the_cdf(law):
    low, middle, high = (law.from_score(np.arange(-8.0, 3) + shift) for shift in (-1e-4, 0, 1e-4))
    assert (law.cdf(high) - law.cdf(low)) / (high - low) == pytest.approx(law.pdf(middle), rel=1e-5)


def test_far_arguments_stay_finite_and_infinite_ones_infinite(law):
    far = np.array([-1e100, -1e12, -50.0, 50.0, 1e12, 1e100])
    for values in (law.to_score(far), law.from_score(far)):
        assert np.isfinite(values).all()
        assert (np.diff(values) >= 0).all()
    assert law.cdf(np.array([-np.inf, np.inf])).tolist() == [0, 1]
    assert law.ppf(np.array([0.0, 1.0])).tolist() == [-np.inf, np.inf]
    assert law.pdf(np.array([-np.inf, np.inf])).tolist() == [0, 0]


def test_a_law_reads_back_from_its_description(law):
    assert parse_law(law.describe()) == law


@pytest.mark.parametrize("dof", [2.05, 5, 300])
def test_student_t_is_right_in_both_tails(dof):
    x = parse_law({"law": "t", "dof": dof}).from_score(SCORES) * math.sqrt(dof / (dof - 2))
    assert stats.t.sf(np.abs(x), dof) == pytest.approx(special.ndtr(-np.abs(SCORES)), rel=1e-7)


@pytest.mark.parametrize("score", [-11, -3, 0.5, 4, 11])
def test_emg_matches_its_closed_form(score):
    x = float(parse_law({"law": "emg", "mu": -0.95}).from_score(np.array(float(score))))
    with mpmath.workdps(60):
        mean = mpmath.mpf(0.95)
        deviation = mpmath.sqrt(1 - mean**2)
        z, ratio = (x + mean) / deviation, deviation / mean
        cdf = mpmath.ncdf(z) - mpmath.exp(ratio**2 / 2 - ratio * z) * mpmath.ncdf(z - ratio)
        assert float(min(cdf, 1 - cdf)) == pytest.approx(special.ndtr(-abs(score)), rel=1e-8)


@pytest.mark.parametrize("score", [-9, -2, 1, 9])
def test_nig_matches_scipy_density(score):
    delta = 3**1.5 / 4  # gamma³ / alpha², with the location -beta gamma² / alpha²
    reference = stats.norminvgauss(2 * delta, -delta, loc=0.75, scale=delta)
    x = float(parse_law({"law": "nig", "alpha": 2, "beta": -1}).from_score(np.array(float(score))))
    tail, _ = integrate.quad(reference.pdf, x, x + math.copysign(40, score), epsabs=0)
    assert abs(tail) == pytest.approx(special.ndtr(-abs(score)), rel=1e-7)


def test_every_spelling_of_the_normal_law_is_equal():
    assert parse_law("normal") == parse_law({"law": "normal"}) == NORMAL


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("logistik", 'Did you mean "logistic"'),
        ("Gaussian", 'Did you mean "normal"'),
        ("student", 'Did you mean {law = "t"'),
        (5, "is unknown"),
        ("t", "needs dof"),
        ({"dof": 5}, "names no law"),
        ({"law": "t", "dofs": 5}, 'Did you mean "dof"'),
        ({"law": "logistic", "scale": 2}, "no parameter 'scale'"),
        ({"law": "t", "dof": 2}, "more than 2"),
        ({"law": "t", "dof": "5"}, "expected a number"),
        ({"law": "t", "dof": math.nan}, "expected a number"),
        ({"law": "emg", "mu": 0.5}, "less than 0"),
        ({"law": "nig", "alpha": 1, "beta": -1}, "less than alpha"),
    ],
)
def test_a_wrong_law_is_refused_with_a_remedy(given, message):
    with pytest.raises(InputError, match=message):
        parse_law(given)
