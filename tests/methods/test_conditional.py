"""The approximations given the factor, against their definitions written out plainly."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.support.books import random_case
from tests.support.hard_books import book, hard_case
from tests.support.reference import exact, reference_case
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job
from validator.methods.binomial import Binomial
from validator.methods.common.findings import reported
from validator.methods.normal import ConditionalNormal
from validator.methods.poisson import Poisson
from validator.methods.saddlepoint import Saddlepoint
from validator.model.names import Names
from validator.risk.distribution import LossDistribution
from validator.risk.figures import Figure

METHODS = [ConditionalNormal(), Saddlepoint(), Poisson()]
LEVELS = (0.9, 0.999, 0.999999)
SCORE = np.linspace(-8, 8, 321)
WEIGHT = stats.norm.pdf(SCORE) / stats.norm.pdf(SCORE).sum()


def values(estimate, measure):
    return [estimate.figure(measure, level).value for level in LEVELS]


def test_normal_is_a_mixture_of_normal_laws():
    case = random_case(1, 150, pd=0.03)
    pd, exposure = case.conditional_pd(SCORE[:, None]), case.portfolio.exposure
    mean, deviation = pd @ exposure, np.sqrt(pd * (1 - pd) @ exposure**2)
    estimate = ConditionalNormal().solve(Job(case, LEVELS))
    for level, var, es in zip(LEVELS, values(estimate, "var"), values(estimate, "es"), strict=True):
        true = optimize.brentq(
            lambda x, level=level: WEIGHT @ stats.norm.sf(x, mean, deviation) - (1 - level), 0, 1e9
        )
        z = (true - mean) / deviation
        excess = WEIGHT @ (deviation * (stats.norm.pdf(z) - z * stats.norm.sf(z)))
        assert (var, es) == pytest.approx((true, true + excess / (1 - level)), rel=1e-4)


def test_saddlepoint_is_lugannani_rice_for_a_pool():
    """For a binomial law the saddlepoint is known: the tilted PD is the loss rate itself."""
    case = book(np.ones(300), 0.03, 0.2)
    pd = case.conditional_pd(SCORE[:, None])[:, 0]
    for level, var in zip(
        LEVELS, values(Saddlepoint().solve(Job(case, LEVELS)), "var"), strict=True
    ):
        q = var / 300
        entropy = q * np.log(q / pd) + (1 - q) * np.log((1 - q) / (1 - pd))
        root = np.sign(q - pd) * np.sqrt(600 * entropy)
        scaled = np.log(q * (1 - pd) / (pd * (1 - q))) * np.sqrt(300 * q * (1 - q))
        tail = stats.norm.sf(root) + stats.norm.pdf(root) * (1 / scaled - 1 / root)
        assert WEIGHT @ tail == pytest.approx(1 - level, rel=1e-3)


def test_saddlepoint_gives_masdemont_figure():
    estimate = Saddlepoint().solve(Job(catalog_case("masdemont-3.1"), (0.999,)))
    assert estimate.figure("var", 0.999).value == pytest.approx(0.1270, abs=1e-4)


def test_saddlepoint_counts_losses_far_rarer_than_the_level():
    estimate = Saddlepoint().solve(Job(book([100.0], 1e-10, 0.1), (0.999,)))
    assert estimate.figure("es", 0.999).value == pytest.approx(100 * 1e-10 / 0.001, rel=1e-3)


def test_saddlepoint_is_nearly_exact_on_a_smooth_law():
    name = "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25"
    estimate = Saddlepoint().solve(Job(reference_case(name), (0.999,)))
    for measure in ("var", "es"):
        assert estimate.figure(measure, 0.999).value == pytest.approx(
            exact(name, measure), rel=5e-4
        )


@pytest.mark.parametrize("large", [7.0, 2 * np.pi], ids=["on a lattice", "off it"])
def test_poisson_is_a_mixture_of_compound_poisson_laws(large):
    case = book(np.repeat([1.0, large], [200, 20]), 0.02, 0.15)
    pd = case.conditional_pd(SCORE[:, None])[:, :1]
    small, big = np.arange(400), np.arange(80)
    mass = stats.poisson.pmf(small, 200 * pd).T * WEIGHT @ stats.poisson.pmf(big, 20 * pd)
    truth = LossDistribution(np.add.outer(small, large * big).ravel(), mass.ravel())
    estimate = Poisson().solve(Job(case, LEVELS))
    assert values(estimate, "var") == pytest.approx(
        list(map(truth.value_at_risk, LEVELS)), rel=1e-3
    )
    assert values(estimate, "es") == pytest.approx(
        list(map(truth.expected_shortfall, LEVELS)), rel=1e-3
    )
    assert estimate.figure("sd").value == pytest.approx(truth.standard_deviation())


def test_a_median_near_zero_does_not_disturb_the_poisson_tail():
    """Under an all-or-nothing LGD the median is tiny, and its lattice is far finer than a loan."""
    case = book(np.arange(1, 9), 0.15, 0.1, lgd=0.4, lgd_sd=0.4898)
    alone, beside = (Poisson().solve(Job(case, levels)) for levels in ((0.999,), (0.5, 0.999)))
    assert beside.figure("var", 0.999).value == alone.figure("var", 0.999).value > 8


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
class TestEachApproximation:
    def test_it_is_near_the_truth_on_a_large_pool_under_the_t_copula(self, method):
        job = Job(book(np.ones(1000), 0.005, 0.15, copula="t", dof=8), (0.999,))
        found, true = (each.solve(job).figure("es", 0.999).value for each in (method, Binomial()))
        assert found == pytest.approx(true, rel=0.005)

    @pytest.mark.parametrize("seed", [1, 3, 5, 7, 9])
    def test_awkward_books_give_possible_figures_or_say_so(self, method, seed):
        case = hard_case(seed)
        for figure in method.solve(Job(case, LEVELS)).figures:
            if figure.measure in ("var", "es") and figure.sound:
                assert 0 <= figure.value <= case.portfolio.exposure.sum() * (1 + 1e-6)

    def test_a_riskless_book_loses_what_is_certain(self, method):
        estimate = method.solve(Job(book([5, 7, 0], [1, 0, 0.5], 0.2), LEVELS))
        assert values(estimate, "var") == values(estimate, "es") == [5] * 3

    def test_sectors_are_not_applicable(self, method):
        assert "one factor" in method.obstacle(random_case(1, 9, 3))


@pytest.mark.parametrize(
    ("var", "es", "note"),
    [
        ((1, -1), (2, 2), "below the smallest"),
        ((1, 2), (2, 11), "above the largest"),
        ((1, 3), (2, 2.5), "ES is below VaR"),
        ((2, 1), (3, 3), "falls as the level rises"),
        ((1, np.nan), (3, 3), "no finite value"),
    ],
)
def test_impossible_figures_are_not_sound(var, es, note):
    tails = [
        (Figure("var", level, low), Figure("es", level, high))
        for level, low, high in zip((0.9, 0.99), var, es, strict=True)
    ]
    figures = reported(Names.of(book([4, 6], 0.1, 0.2)), tails, 1.0)
    assert any(note in figure.note and not figure.sound for figure in figures[-3:])
