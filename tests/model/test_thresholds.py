import itertools

import numpy as np
import pytest
from scipy import special, stats

from validator.model.laws import NORMAL, parse_law
from validator.model.thresholds import default_thresholds

LAWS = [
    parse_law(law)
    for law in (
        "normal",
        "logistic",
        {"law": "t", "dof": 3},
        {"law": "emg", "mu": -0.95},
        {"law": "nig", "alpha": 2, "beta": -1},
    )
]
LOGISTIC, STUDENT = LAWS[1:3]


def test_the_logistic_threshold_of_navas():
    (threshold,) = default_thresholds(np.array([0.15]), np.array([0.1]), None, LOGISTIC, LOGISTIC)
    assert threshold == pytest.approx(-0.970082643277, abs=1e-11)


@pytest.mark.parametrize(
    ("factor", "noise"), list(itertools.product(LAWS, LAWS)), ids=lambda x: x.name
)
def test_conditional_pds_average_to_the_pd(factor, noise):
    pd, rho = np.array([1e-6, 0.003, 0.4, 0.999]), np.array([0.2, 0.7, 0.01, 0.3])
    threshold = default_thresholds(pd, rho, None, factor, noise)
    score = np.linspace(-9, 9, 12_001)
    distance = threshold - np.outer(factor.from_score(score), np.sqrt(rho))
    mean = stats.norm.pdf(score) * 0.0015 @ noise.cdf(distance / np.sqrt(1 - rho))
    assert special.ndtri(mean) == pytest.approx(special.ndtri(pd), abs=1e-7)


def test_the_ends_of_pd_and_rho():
    pd, rho = np.array([0, 1, 0.01, 0.01, 0.01, 0.01]), np.array([0.3, 0.3, 0, 1, 1e-12, 1 - 1e-12])
    pure = [stats.t.ppf(0.01, 3) / np.sqrt(3), np.log(1 / 99) * np.sqrt(3) / np.pi]
    threshold = default_thresholds(pd, rho, None, LOGISTIC, STUDENT)
    assert threshold == pytest.approx([-np.inf, np.inf, *pure, *pure], rel=1e-8)


def test_the_t_copula_takes_student_quantiles():
    pd = np.array([0, 1e-5, 0.5, 0.9, 1])
    assert default_thresholds(pd, pd, 4.0, NORMAL, NORMAL) == pytest.approx(stats.t.ppf(pd, 4))


@pytest.mark.parametrize("spread", [0, 0.1], ids=["one rho", "many"])
def test_thirty_thousand_pds_are_interpolated_without_loss(spread):
    rng = np.random.default_rng(1)
    pd, rho = 10 ** rng.uniform(-4, -1, 30_000), 0.12 + spread * rng.random(30_000)
    together = default_thresholds(pd, rho, None, STUDENT, LOGISTIC)
    alone = default_thresholds(pd[:20], rho[:20], None, STUDENT, LOGISTIC)
    assert together[:20] == pytest.approx(alone, rel=1e-8)
