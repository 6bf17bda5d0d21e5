import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.books import enumerate_losses, random_case
from tests.support.hard_books import book, exact_losses, hard_case
from tests.support.reference import CASES, exact, reference_case
from validator.model.case import Case
from validator.model.large_portfolio import LargePortfolio
from validator.model.moments import loss_deviation
from validator.model.portfolio import Portfolio


@pytest.mark.parametrize("name", CASES)
def test_the_deviation_of_every_reference_case(name):
    assert loss_deviation(reference_case(name)) == pytest.approx(exact(name, "sd"), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_deviation_of_awkward_books(seed):
    case = hard_case(seed)
    expected = exact_losses(case).standard_deviation()
    assert loss_deviation(case) == pytest.approx(
        expected, rel=1e-5, abs=1e-9 * case.portfolio.total_ead
    )


def test_the_deviation_under_sectors_and_the_t_copula():
    case = random_case(3, 5, 2, correlation=-0.4, pd=0.05, copula="t", dof=6)
    assert loss_deviation(case) == pytest.approx(
        enumerate_losses(case).standard_deviation(), rel=1e-5
    )


def test_the_deviation_under_signed_general_loadings():
    loadings = np.random.default_rng(2).uniform(-0.55, 0.55, (6, 2))
    case = Case(Portfolio.from_loans(ead=np.arange(1, 7), pd=0.03, lgd=1, loadings=loadings))
    assert loss_deviation(case) == pytest.approx(
        enumerate_losses(case).standard_deviation(), rel=1e-7
    )


def test_no_deviation_is_given_where_the_series_does_not_converge():
    assert loss_deviation(book([1, 2, 3], 0.01, 1, sector=[0, 1, 1], correlation=0.5)) is None


class TestLargePortfolio:
    logistic = LargePortfolio(book([1.0], 0.15, 0.1, factor="logistic", noise="logistic"))

    def test_the_logistic_figures_of_the_slides(self):
        assert self.logistic.moment(1) == pytest.approx(0.15, abs=1e-10)
        assert self.logistic.moment(2, about=0.15) ** 0.5 == pytest.approx(0.0777958665, abs=1e-9)
        assert self.logistic.ppf(0.999) == pytest.approx(0.610054, abs=1e-6)

    def test_the_logistic_cdf_and_density_in_closed_form(self):
        x = np.array([0.02, 0.15, 0.7])
        inner = -0.970082643277 * np.pi / (2 * np.sqrt(0.3)) - 1.5 * np.log(x / (1 - x))
        assert self.logistic.cdf(x) == pytest.approx((1 - np.tanh(inner)) / 2, rel=1e-8)
        assert self.logistic.pdf(x) == pytest.approx(
            0.75 / np.cosh(inner) ** 2 / (x * (1 - x)), rel=1e-8
        )

    def test_vasicek_variance_is_a_bivariate_normal_probability(self):
        threshold = stats.norm.ppf(0.05)

        def density(rho):
            return np.exp(-(threshold**2) / (1 + rho)) / (2 * np.pi * np.sqrt(1 - rho**2))

        variance = LargePortfolio(book([200.0], 0.05, 0.3)).moment(2, about=10.0)
        assert variance == pytest.approx(200**2 * integrate.quad(density, 0, 0.3)[0], rel=1e-8)

    def test_a_mixed_book_has_a_density_and_nothing_outside_its_range(self):
        law = LargePortfolio(book([3, 5, 2], [0.01, 0.2, 1], [0.1, 0.4, 0.2]))
        assert law.cdf(law.ppf([0.1, 0.999])) == pytest.approx([0.1, 0.999])
        assert law.pdf([3.0]) == pytest.approx(np.diff(law.cdf([2.9999, 3.0001])) / 2e-4, rel=1e-6)
        assert law.cdf([1.9, 10.1]) == pytest.approx([0, 1])
        assert law.pdf([1.9, 10.1]) == pytest.approx([0, 0])
