import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.support.books import random_case
from tests.support.hard_books import book, hard_case
from validator.inputs.catalog import catalog_case
from validator.methods.asrf import Asrf
from validator.methods.base import Job

LEVELS = (0.5, 0.999, 0.999999)


def solve(case):
    return Asrf().solve(Job(case, LEVELS))


def basel(portfolio, level):
    shift = np.sqrt(portfolio.rho) * stats.norm.ppf(level)
    stressed = stats.norm.cdf((stats.norm.ppf(portfolio.pd) + shift) / np.sqrt(1 - portfolio.rho))
    return portfolio.exposure * stressed


def test_masdemont_figure():
    var = solve(catalog_case("masdemont-3.1")).figure("var", 0.999)
    assert var.value == pytest.approx(0.0474, abs=5e-5)


def test_contributions_are_basel_formula_with_sectors_as_one_factor():
    case = random_case(1, 40, 4)
    shares = solve(case).contributions.obligor
    for row, level in enumerate(LEVELS):
        mean, _ = integrate.quad_vec(
            lambda z: basel(case.portfolio, stats.norm.cdf(z)) * stats.norm.pdf(z),
            stats.norm.ppf(level),
            8.2,
        )
        assert shares.var[row] == pytest.approx(basel(case.portfolio, level), rel=1e-7)
        assert shares.es[row] == pytest.approx(mean / (1 - level), rel=1e-6)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 8, 11])
def test_contributions_add_up_on_awkward_books(seed):
    estimate = solve(hard_case(seed))
    for shares in estimate.contributions:
        for measure in ("var", "es"):
            totals = [estimate.figure(measure, level).value for level in LEVELS]
            assert getattr(shares, measure).sum(axis=1) == pytest.approx(totals, rel=1e-12)
            assert (getattr(shares, measure) >= 0).all()


def test_rho_of_zero_and_one():
    estimate = solve(book([10, 100, 1000], [0.2, 0.001, 0.0004], [0, 1, 1]))
    assert estimate.figure("var", 0.999).value == pytest.approx(2)
    assert estimate.figure("es", 0.999).value == pytest.approx(2 + 100 + 400)


def test_the_curve_gives_levels_that_were_not_asked_for():
    case = random_case(2, 30)
    var, es = solve(case).curve.figures(0.995)
    direct = Asrf().solve(Job(case, (0.995,)))
    assert var.value == pytest.approx(direct.figure("var", 0.995).value, rel=3e-4)
    assert es.value == pytest.approx(direct.figure("es", 0.995).value, rel=3e-4)


def test_the_t_copula_limit_of_a_pool():
    """The loss rises with threshold * shock - loading * factor, whose law is one integral."""
    threshold, score = stats.t.ppf(0.01, 5), np.linspace(-8, 8, 801)
    shock, weight = (
        np.sqrt(stats.chi2.ppf(stats.norm.cdf(score), 5) / 5),
        stats.norm.pdf(score) / 50,
    )

    def beyond(index):
        return weight @ stats.norm.cdf((threshold * shock - index) / np.sqrt(0.15))

    estimate = solve(book([1.0], 0.01, 0.15, copula="t", dof=5))
    for level in LEVELS:
        index = optimize.brentq(lambda x, level=level: beyond(x) - (1 - level), -9, 9)
        var = estimate.figure("var", level)
        assert var.value == pytest.approx(stats.norm.cdf(index / np.sqrt(0.85)), rel=1e-3)
        assert var.sound
        assert "t copula" in var.note


def test_t_copula_contributions_against_the_factor_solved_for_each_shock():
    case, score = random_case(3, 6, copula="t", dof=6), np.linspace(-7, 6, 131)
    shock, exposure = np.sqrt(stats.chi2.ppf(stats.norm.cdf(score), 6) / 6), case.portfolio.exposure
    estimate = Asrf().solve(Job(case, (0.999,)))
    factor = np.zeros(131)
    for step in 20 * 0.5 ** np.arange(45):
        loss = case.conditional_pd(factor[:, None], shock) @ exposure
        factor += np.where(loss > estimate.figure("var", 0.999).value, step, -step)
    near, far = (case.conditional_pd(factor[:, None] - gap, shock) for gap in (0, 1e-6))
    density = stats.norm.pdf(score) * stats.norm.pdf(factor) / ((far - near) @ exposure + 1e-300)
    shares = estimate.contributions.obligor
    assert shares.var[0] == pytest.approx(exposure * (density @ near) / density.sum(), rel=0.01)
    beyond = sum(
        stats.norm.pdf(score)
        * stats.norm.pdf(factor - gap)
        @ case.conditional_pd(factor[:, None] - gap, shock)
        for gap in np.arange(0.005, 9, 0.01)
    )
    assert shares.es[0] == pytest.approx(exposure * beyond * 0.1 * 0.01 / 0.001, rel=0.005)


def test_opposed_loadings_get_a_note():
    assert "sign" in solve(random_case(1, 6, 2, correlation=-1)).figure("var", 0.999).note
