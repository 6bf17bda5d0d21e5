import numpy as np
import pytest

from tests.support.hard_books import book, exact_losses
from tests.support.reference import CASES, exact, reference_case
from validator.methods.base import Job
from validator.methods.binomial import Binomial

LEVELS = (0.99, 0.999, 0.9999)
POOLS = [name for name in CASES if " n=" in name and "lgd" not in name] + ["masdemont-p5"]
LOGISTIC, EMG = "logistic-logistic n=100 pd=0.15 rho=0.1", "emg-emg mu=-0.95 n=100 pd=0.15 rho=0.1"


def solve(case, **settings):
    return Binomial(**settings).solve(Job(case, LEVELS))


@pytest.mark.parametrize("name", POOLS)
def test_every_reference_pool(name):
    estimate = solve(reference_case(name))
    for level in LEVELS:
        for measure in ("var", "es"):
            figure = estimate.figure(measure, level)
            assert figure.value == pytest.approx(exact(name, measure, level), abs=3e-5, rel=0)
            assert not figure.note


@pytest.mark.parametrize(
    ("name", "deviation"),
    [
        (EMG, 0.1058402431),
        ("logistic-logistic n=1000 pd=0.15 rho=0.1", 0.0785725438),
        ("logistic-logistic n=10000 pd=0.15 rho=0.1", 0.0778738828),
    ],
)
def test_means_and_deviations_match_the_slides(name, deviation):
    estimate = solve(reference_case(name))
    assert estimate.curve.excess_at(0.0) == pytest.approx(0.15, abs=1e-9)
    assert estimate.figure("sd").value == pytest.approx(deviation, abs=1e-9)


def test_the_slides_first_logistic_moments_lack_only_the_default_of_all_names():
    curve = solve(reference_case(LOGISTIC)).curve
    loss, chance = curve.loss[:-1], -np.diff(curve.exceedance, prepend=1)[:-1]
    assert chance @ loss == pytest.approx(0.1499999756, abs=1e-9)
    assert (chance @ loss**2 - (chance @ loss) ** 2) ** 0.5 == pytest.approx(0.0852446935, abs=1e-9)


@pytest.mark.parametrize("rule", ["double-exponential", "mlhs", "legendre", "trapezoid"])
@pytest.mark.parametrize("name", [LOGISTIC, EMG])
def test_the_rules_of_the_slides(name, rule):
    estimate = solve(reference_case(name), rule=rule)
    assert estimate.figure("el").value == pytest.approx(0.15, abs=1e-5)
    assert estimate.figure("sd").value == pytest.approx(exact(name, "sd"), abs=1e-5)


def test_twenty_hermite_nodes_give_the_reports_moments_and_a_note():
    estimate = solve(reference_case("homogeneous n=100 pd=0.05 rho=0.5"), rule="hermite")
    assert estimate.figure("el").value == pytest.approx(0.05, abs=1e-6)
    var = estimate.figure("var", 0.999)
    assert var.value == pytest.approx(0.81)  # the report interpolates, to 0.8145
    assert not var.sound
    assert "0.79" in var.note


@pytest.mark.parametrize("rho", [0, 0.3, 1])
@pytest.mark.parametrize("model", [{}, {"copula": "t", "dof": 4}], ids=str)
def test_a_pool_with_sure_and_empty_loans_against_enumeration(rho, model):
    case = book([7, 7, 7, 7, 7, 3, 0, 5], [0.02] * 5 + [1, 0.5, 0], rho, **model)
    assert Binomial().obstacle(case) is None
    estimate, truth = solve(case), exact_losses(case)
    for level in LEVELS:
        assert estimate.figure("var", level).value == pytest.approx(truth.value_at_risk(level))
        assert estimate.figure("es", level).value == pytest.approx(truth.expected_shortfall(level))


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (book([1, 2], 0.01, 0.2), "differ in exposure"),
        (book([1, 1], [0.01, 0.02], [0.1, 0.2]), "differ in pd and rho"),
        (book([1, 1], 0.01, 0.2, lgd=0.5, lgd_sd=0.1), "fixed LGD"),
        (book(np.ones(2), 0.01, 0.2, sector=[0, 1], correlation=0.5), "one factor"),
    ],
)
def test_other_books_are_not_applicable(case, reason):
    assert reason in Binomial().obstacle(case)
