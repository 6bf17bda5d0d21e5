import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.support.books import enumerate_losses, random_case
from tests.support.hard_books import book, exact_losses, hard_case
from tests.support.reference import exact, reference_case
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job, run_serially
from validator.methods.convolution import Convolution
from validator.methods.lattice.grid import Lattice, common_unit
from validator.methods.lattice.recursion import Recursion
from validator.model.names import Names
from validator.risk.distribution import LossDistribution

LEVELS = (0.5, 0.9, 0.99, 0.999, 0.999999)


def solve(case, levels=(0.999,), **settings):
    return run_serially(Convolution(**settings), Job(case, levels))


def assert_bounded(estimate, truth, levels, precision=0.0025):
    """The bounds hold the true figures and are as tight as asked."""
    for level in levels:
        for measure, true in (
            ("var", truth.value_at_risk(level)),
            ("es", truth.expected_shortfall(level)),
        ):
            figure = estimate.figure(measure, level)
            assert figure.sound
            assert figure.low <= figure.value <= figure.high
            assert figure.low - 1e-7 * abs(true) <= true <= figure.high + 1e-7 * abs(true)
            assert figure.high - figure.low <= 2.02 * precision * abs(true)


@pytest.mark.parametrize(
    "name",
    [
        "masdemont-p1",
        "masdemont-p2",
        "masdemont-p6",
        "masdemont-3.1",
        "navas-1",
        "homogeneous n=1000 pd=0.01 rho=0.5",
        "logistic-logistic n=500 pd=0.15 rho=0.3",
        "emg-emg mu=-0.95 n=100 pd=0.15 rho=0.1",
        "colldeforns-p1 dof=5",
        "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25",
        "ishitani-p3",
        "ishitani-p6",
    ],
)
def test_reference_cases(name):
    estimate = solve(reference_case(name))
    assert estimate.figure("sd").value == pytest.approx(exact(name, "sd"), abs=1e-6)
    for measure in ("var", "es"):
        figure, true = estimate.figure(measure, 0.999), exact(name, measure)
        assert figure.value == pytest.approx(true, rel=1e-3)
        assert figure.low - 3e-5 <= true <= figure.high + 3e-5
        assert figure.high - figure.low <= 0.005 * true
        assert not figure.note


@pytest.mark.parametrize("seed", range(18))
def test_awkward_books_against_enumeration(seed):
    case = hard_case(seed)
    assert_bounded(solve(case, LEVELS), exact_losses(case), LEVELS)


@pytest.mark.parametrize(
    "model",
    [{"correlation": 0.4}, {"correlation": 0.0}, {"correlation": -0.5}, {"correlation": 0.97}],
    ids=str,
)
def test_sectors_against_enumeration(model):
    case, levels = random_case(5, 7, 2, pd=0.04, **model), (0.9, 0.999)
    assert_bounded(solve(case, levels), enumerate_losses(case), levels)


def test_sectors_under_the_t_copula_against_enumeration():
    case = random_case(6, 4, 2, pd=0.04, copula="t", dof=8)
    assert_bounded(
        solve(case, (0.995,), precision=0.02), enumerate_losses(case, 45), (0.995,), 0.02
    )


def test_bounds_hold_along_the_whole_curve_where_rounding_errors_add_up():
    """A thousand names of two sizes off any lattice: the true law is two binomials."""
    sizes, counts = np.array([1.0, np.pi]), np.array([700, 300])
    case = book(np.repeat(sizes, counts), 0.02, 0.15)
    score = np.linspace(-8, 8, 641)
    pd = case.conditional_pd(score[:, None])[:, :1]
    first, second = (stats.binom.pmf(np.arange(count + 1), count, pd) for count in counts)
    mass = first.T * stats.norm.pdf(score) @ second
    loss = np.add.outer(np.arange(701), np.pi * np.arange(301))
    truth = LossDistribution(loss.ravel(), mass.ravel() / mass.sum())
    for precision in (0.05, 0.0025):
        estimate = solve(case, (0.9, 0.999), precision=precision)
        assert not estimate.details["exact_lattice"]
        assert_bounded(estimate, truth, (0.9, 0.999), precision)
        curve = estimate.curve
        for points in (curve.loss[:-1] * (1 + 1e-9), curve.loss[1:] * (1 - 1e-9)):
            tail = truth.curve.exceedance_at(points)
            assert (curve.exceedance_low[:-1] <= tail).all()
            assert (tail <= curve.exceedance_high[:-1]).all()
        excess = np.interp(curve.loss, truth.loss, truth.curve.excess)
        assert ((curve.excess_low <= excess) & (excess <= curve.excess_high)).all()


def test_a_large_book_whose_var_is_a_hundredth_of_its_exposure():
    """Whole-number exposures are convolved exactly; a hair off them, they must be rounded."""
    rng = np.random.default_rng(4)
    ead, pd = np.ceil(rng.lognormal(1.5, 1, 10_000)), 3e-4 * rng.lognormal(-0.5, 1, 10_000)
    whole = solve(book(ead, pd, 0.15))
    jittered = solve(book(ead * (1 + 1e-6 * rng.random(10_000)), pd, 0.15))
    assert whole.details["exact_lattice"]
    assert not jittered.details["exact_lattice"]
    assert whole.figure("var", 0.999).value < 0.01 * ead.sum()
    assert_bounded(jittered, whole.curve, (0.999,))
    for measure in ("var", "es"):
        true = whole.figure(measure, 0.999).value
        assert jittered.figure(measure, 0.999).value == pytest.approx(true, rel=1e-3)


class Continuous:
    """A loss law from its exceedance function."""

    def __init__(self, exceedance):
        self.exceedance = exceedance

    def value_at_risk(self, level):
        return optimize.brentq(lambda x: self.exceedance(x) - (1 - level), 1e-9, 1e3, xtol=1e-12)

    def expected_shortfall(self, level):
        var = self.value_at_risk(level)
        return var + integrate.quad(self.exceedance, var, 5 * var, limit=200)[0] / (1 - level)


def test_beta_lgd_of_one_obligor_with_a_random_and_a_fixed_loan():
    case = book([80, 30], 0.05, 0.2, lgd=[0.2, 0.5], lgd_sd=[0.3, 0], id=["a", "a"])
    lgd = stats.beta(0.2 * 7 / 9, 0.8 * 7 / 9)
    truth = Continuous(lambda x: 0.05 * lgd.sf((x - 15) / 80))
    assert_bounded(solve(case, (0.98, 0.995)), truth, (0.98, 0.995))


def test_a_beta_lgd_that_is_all_or_nothing():
    """At the largest deviation, a mean LGD of 0.4 is a full loss at 0.4 of the PD."""
    ead = np.random.default_rng(0).lognormal(0, 1, 10)
    estimate = solve(book(ead, 0.05, 0, lgd=0.4, lgd_sd=0.24**0.5 * (1 - 1e-9)), precision=0.01)
    assert_bounded(estimate, exact_losses(book(ead, 0.02, 0)), (0.999,), 0.01)


@pytest.mark.parametrize("sectors", [1, 2])
def test_normal_lgd_with_gains(sectors):
    """Given k defaults among equal names, the loss is normal."""
    model = {"sector": np.arange(8) % sectors, "correlation": 0.3}
    counts = enumerate_losses(book(np.ones(8), 0.1, 0.25, **model))
    k, chance = counts.loss[1:], counts.probability[1:]
    truth = Continuous(lambda x: chance @ stats.norm.sf(x, 0.3 * k, 0.3 * np.sqrt(k)))
    case = book(np.ones(8), 0.1, 0.25, lgd=0.3, lgd_sd=0.3, lgd_law="normal", **model)
    estimate = solve(case, (0.5, 0.9, 0.999), precision=0.01)
    assert_bounded(estimate, truth, (0.9, 0.999), 0.01)
    assert estimate.figure("var", 0.5).value == 0


def test_a_level_that_equals_the_cdf_is_reported_as_a_jump():
    var = solve(book([100.0], 0.001, 0.2)).figure("var", 0.999)
    assert (var.value, var.low, var.high) == (0, 0, 100)
    assert "jump" in var.note


def test_bounds_that_cannot_close_are_not_sound():
    es = solve(catalog_case("masdemont-p1"), (1 - 1e-13,)).figure("es", 1 - 1e-13)
    assert not es.sound
    assert es.note


def test_parts_add_up_whatever_their_number(monkeypatch):
    case = random_case(1, 60)
    whole = solve(case)
    monkeypatch.setattr("validator.methods.lattice.mixtures._PART", 2000)
    assert Convolution().split(Job(case, (0.999,))).parts > 1
    for split, one in zip(solve(case).figures, whole.figures, strict=True):
        assert split.value == pytest.approx(one.value, rel=1e-9)


@pytest.mark.parametrize("name", ["uneven-sectors", "colldeforns-p3"])
def test_other_correlations_are_not_applicable(name):
    assert "common correlation" in Convolution().obstacle(catalog_case(name))


def test_the_recursion_equals_its_plain_twin():
    rng = np.random.default_rng(2)
    names = Names.of(book(rng.integers(1, 9, 900), rng.uniform(0, 0.3, 900), 0.1))
    law = np.ones(1)
    for units, pd in zip(np.rint(names.exposure * names.unit).astype(int), names.pd, strict=True):
        law = np.convolve(law, np.r_[1 - pd, np.zeros(units - 1), pd])
    lattice = Lattice(1 / names.unit, np.inf, 0, 649, 650)
    _, offset, mass = Recursion(names, lattice, 1e-18).law(names.pd)
    assert np.r_[np.zeros(offset), mass] == pytest.approx(law[:651], abs=1e-15)


def test_the_common_unit_of_exposures():
    assert common_unit(np.array([0.6, 1.0, 1.5]) * 1e7 / 3, 1.0) == pytest.approx(1e6 / 3)
    assert common_unit(np.array([1.0, np.sqrt(2)]), 1e-4) is None
