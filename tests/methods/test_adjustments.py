"""The granularity and multi-factor adjustments, against the limits that they expand."""

import numpy as np
import pytest
from scipy import stats

from tests.support.books import random_case
from tests.support.hard_books import book
from tests.support.reference import exact, reference_case
from validator.inputs.catalog import catalog_case
from validator.methods.asrf import Asrf
from validator.methods.base import Job
from validator.methods.binomial import Binomial
from validator.methods.granularity import Granularity
from validator.methods.pykhtin import Pykhtin
from validator.model.case import Case
from validator.model.portfolio import Portfolio


def tail(method, case, level=0.999):
    estimate = method.solve(Job(case, (level,)))
    return np.array([estimate.figure(measure, level).value for measure in ("var", "es")])


@pytest.mark.parametrize("law", ["normal", "logistic", {"law": "emg", "mu": -0.7}], ids=str)
def test_the_adjustment_is_the_first_order_term_of_a_large_pool(law):
    pool = book(np.ones(20_000), 0.02, 0.2, factor=law, noise=law)
    limit, adjusted, true = (tail(method(), pool) for method in (Asrf, Granularity, Binomial))
    assert adjusted[1] - limit[1] == pytest.approx(true[1] - limit[1], rel=0.01)
    assert adjusted[0] == pytest.approx(true[0], abs=0.51)  # the true VaR is a whole number


def test_the_adjustment_of_a_vasicek_pool_in_closed_form():
    z, rho = stats.norm.ppf(0.999), 0.2
    x = (stats.norm.ppf(0.01) + np.sqrt(rho) * z) / np.sqrt(1 - rho)
    p = stats.norm.cdf(x)
    term = p * (1 - p) / stats.norm.pdf(x) * (np.sqrt((1 - rho) / rho) * z - x) + 2 * p - 1
    assert tail(Granularity(), book(np.ones(100), 0.01, rho))[0] == pytest.approx(
        100 * p + term / 2
    )


def test_the_variance_of_the_lgd_counts():
    name = "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25"
    true = [exact(name, "var"), exact(name, "es")]
    assert tail(Granularity(), reference_case(name)) == pytest.approx(true, rel=1e-3)


def test_with_one_factor_pykhtin_is_the_granularity_adjustment():
    case = random_case(1, 200)
    assert tail(Pykhtin(), case) == pytest.approx(tail(Granularity(), case), rel=1e-8)


def test_pykhtin_on_a_diversified_book_of_33_sectors():
    true = [exact("ishitani-p6", "var"), exact("ishitani-p6", "es")]
    assert tail(Pykhtin(), catalog_case("ishitani-p6")) == pytest.approx(true, rel=3e-3)


def test_pykhtin_equals_its_sum_over_pairs_of_bivariate_normals():
    rng, y = np.random.default_rng(5), stats.norm.ppf(0.001)
    loadings = rng.uniform(-0.1, 0.45, (12, 3))
    ead, pd = rng.uniform(1, 2, 12), rng.uniform(0.01, 0.05, 12)
    size, threshold = np.linalg.norm(loadings, axis=1), stats.norm.ppf(pd)
    pull = ead * stats.norm.cdf((threshold - size * y) / np.sqrt(1 - size**2)) / size @ loadings
    a = loadings @ pull / np.linalg.norm(pull)
    rest = np.sqrt(1 - a**2)
    rho = (loadings @ loadings.T - np.outer(a, a)) / np.outer(rest, rest) * (1 - np.eye(12))
    x, speed = (threshold - a * y) / rest, -a / rest
    p, dp = stats.norm.cdf(x), stats.norm.pdf(x) * speed
    # Plackett: the covariance of two defaults is the bivariate density, integrated over rho.
    nodes, weights = np.polynomial.legendre.leggauss(20)
    r = rho * (1 + nodes[:, None, None]) / 2
    exponent = (x[:, None] ** 2 - 2 * r * np.outer(x, x) + x**2) / (2 * (1 - r**2))
    density = np.exp(-exponent) / (2 * np.pi * np.sqrt(1 - r**2))
    variance = ead @ (np.tensordot(weights, density, 1) * rho / 2) @ ead + ead**2 @ (p * (1 - p))
    given = stats.norm.cdf((x - rho * x[:, None]) / np.sqrt(1 - rho**2)) - p
    drift = 2 * (ead * dp) @ given @ ead + ead**2 @ (dp * (1 - 2 * p))
    slope, bend = ead @ dp, -ead @ (x * dp * speed)
    expected = ead @ p - (drift - variance * (bend / slope + y)) / (2 * slope)
    case = Case(Portfolio.from_loans(ead=ead, pd=pd, lgd=1, loadings=loadings))
    assert tail(Pykhtin(), case)[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", [Granularity(), Pykhtin()], ids=lambda method: method.name)
class TestWhereTheExpansionFails:
    def test_a_loss_above_the_exposure_is_not_sound(self, method):
        var = method.solve(Job(book([100.0], 0.05, 0.05), (0.999,))).figure("var", 0.999)
        assert var.value > 100
        assert not var.sound
        assert "largest possible loss" in var.note

    def test_steps_have_no_adjustment(self, method):
        var = method.solve(Job(book([1, 2], 0.05, 1), (0.999,))).figure("var", 0.999)
        assert var.value is None
        assert var.note

    def test_obstacles(self, method):
        assert "rho is 0" in method.obstacle(book([1, 2], 0.05, 0))
        assert "copula" in method.obstacle(book([1, 2], 0.05, 0.2, copula="t", dof=5))
