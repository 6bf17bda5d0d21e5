"""The methods that invert a transform, end to end."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import optimize, stats

from tests.support.books import enumerate_losses, exact_shares, random_case
from tests.support.hard_books import book, exact_losses, hard_case
from tests.support.reference import ISHITANI, exact, reference_case
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job, run_serially
from validator.methods.registry import method_class
from validator.model.case import Case

METHODS = ["wavelet-wynn", "haar", "fourier", "euler", "cos"]
PAPER = {
    "terms": 14,
    "scale": 13,
    "shift": 0.0003,
    "damping": 8.059,
    "grid": "paper",
    "sampler": "plain",
}


def run(method, case, levels=(0.999,), seed=1, **settings):
    return run_serially(method_class(method)(**settings), Job(case, levels, seed))


def tail(estimate, level=0.999):
    return [estimate.figure(measure, level).value for measure in ("var", "es")]


def exact_tail(name, level=0.999):
    return [exact(name, measure, level) for measure in ("var", "es")]


@pytest.mark.parametrize("name", ISHITANI)
def test_wavelet_wynn_on_ishitani_s_books(name):
    estimate = run("wavelet-wynn", reference_case(name))
    assert tail(estimate) == pytest.approx(exact_tail(name), rel=0.005)
    for figure in estimate.figures[:4]:
        assert figure.sound
        assert 0 < figure.high - figure.low < 0.02 * figure.value
        assert abs(figure.value - exact(name, figure.measure)) < figure.high - figure.low + 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name",
    [
        "masdemont-p2",
        "masdemont-p6",
        "colldeforns-figure-1",
        "colldeforns-p1 dof=5",
        "homogeneous n=1000 pd=0.001 rho=0.02",
        "homogeneous n=1000 pd=0.01 rho=0.5",
        "emg-emg mu=-0.95 n=100 pd=0.15 rho=0.1",
        "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25",
    ],
)
def test_defaults_give_the_exact_figures(method, name):
    estimate = run(method, reference_case(name))
    assert tail(estimate) == pytest.approx(exact_tail(name), rel=0.005)
    assert all(figure.sound for figure in estimate.figures)
    assert estimate.figure("sd").value == pytest.approx(exact(name, "sd"), abs=1e-6)


@pytest.mark.parametrize(
    ("method", "case"),
    [
        ("wavelet-wynn", random_case(1, 3000, 12)),
        ("wavelet-wynn", random_case(2, 300, 50, correlation=0.1, spread=2)),
        ("wavelet-wynn", random_case(3, 500, 5, copula="t", dof=4)),
        ("wavelet-wynn", catalog_case("uneven-sectors")),
        ("haar", random_case(4, 3000, pd=0.001, spread=0.5)),
        ("fourier", random_case(5, 3000, 4, pd=0.001, spread=0.5)),
    ],
)
def test_books_where_every_obligor_differs(method, case):
    truth = run("monte-carlo", case, sampler="importance", scenarios=100_000)
    for figure in run(method, case).figures[2:4]:
        simulated = truth.figure(figure.measure, 0.999)
        assert 0.995 * simulated.low < figure.value < 1.005 * simulated.high


@pytest.mark.parametrize("method", METHODS)
def test_small_books_against_enumeration_at_levels_far_apart(method):
    case, levels = random_case(7, 9, pd=0.03), (0.5, 0.95, 0.9999)
    estimate, truth = run(method, case, levels), enumerate_losses(case, 81)
    for level in levels:
        expected = truth.value_at_risk(level), truth.expected_shortfall(level)
        assert tail(estimate, level) == pytest.approx(expected, rel=0.005)


def test_nearly_equal_exposures_are_not_smeared_into_a_smooth_law():
    ead = 1 + 1e-4 * np.random.default_rng(1).standard_normal(1000)
    found = tail(run("wavelet-wynn", book(ead / 1000, 0.01, 0.1)))
    assert found == pytest.approx(exact_tail("homogeneous n=1000 pd=0.01 rho=0.1"), rel=0.002)


@pytest.mark.parametrize("method", METHODS)
def test_a_jump_is_noted_and_bounded(method):
    var = run(method, reference_case("masdemont-3.1")).figure("var", 0.999)
    assert "jump" in var.note
    assert (var.low, var.high) == pytest.approx((20 / 140, 21 / 140))


@pytest.mark.parametrize(
    ("number", "published"), [(1, 0.1938), (2, 0.1919), (3, 0.1411), (4, 0.1616)]
)
def test_haar_gives_masdemont_s_table_to_a_cell(number, published):
    estimate = run("haar", catalog_case(f"masdemont-p{number}"), scale=10, rule="hermite", nodes=20)
    assert tail(estimate)[0] == pytest.approx(published, abs=1 / 1024 + 5e-5)


def test_the_fft_form_rings_as_it_does_in_colldeforns_s_table():
    settings = {"scale": 10, "form": "fft", "rule": "hermite", "nodes": 20, "shock_nodes": 50}
    es = run("haar", reference_case("colldeforns-p2 dof=5"), **settings).figure("es", 0.999)
    assert es.value == pytest.approx(0.4913, abs=1e-4)
    assert "Not converged" in es.note


def test_ishitani_s_own_settings_serve_only_his_range_and_say_so():
    estimate = run(
        "wavelet-wynn", reference_case("ishitani-p1"), (0.9, 0.999), samples=50_000, **PAPER
    )
    assert tail(estimate)[0] == pytest.approx(0.1454, rel=0.005)
    assert estimate.figure("var", 0.9).value is None
    assert "outside the losses" in estimate.figure("var", 0.9).note


def test_too_few_terms_nodes_or_samples_are_reported():
    case = reference_case("ishitani-p3")
    assert (
        "Not converged" in run("wavelet-wynn", case, (0.9999,), terms=14).figure("var", 0.9999).note
    )
    assert "sampling error" in run("wavelet-wynn", case, samples=400).figure("es", 0.999).note
    pool = reference_case("homogeneous n=1000 pd=0.01 rho=0.5")
    var = run("haar", pool, rule="hermite", nodes=20).figure("var", 0.999)
    assert "quadrature has not converged" in var.note
    assert not var.sound


@pytest.mark.parametrize(("number", "model"), [(3, {}), (4, {}), (5, {"copula": "t", "dof": 7})])
def test_qta_on_colldeforns_s_books(number, model):
    case = Case(catalog_case(f"colldeforns-p{number}").portfolio, **model)
    truth = tail(run("monte-carlo", case, sampler="importance", scenarios=30_000))
    assert tail(run("haar", case, transform="qta", scale=9)) == pytest.approx(truth, rel=0.03)


def test_qta_says_that_strong_loadings_degrade_it():
    es = run("fourier", catalog_case("masdemont-p2"), transform="qta").figure("es", 0.999)
    assert "strong loadings" in es.note
    assert not es.sound


def test_transforms_say_what_they_cannot_treat():
    haar = method_class("haar")
    assert "one factor" in haar(transform="quadrature").obstacle(catalog_case("ishitani-p1"))
    assert "normal" in haar(transform="qta").obstacle(book([1], 0.1, 0.1, noise="logistic"))
    with pytest.raises(ValidationError, match="sampled takes samples"):
        haar(transform="quadrature", samples=1000)


@pytest.mark.parametrize("method", ["wavelet-wynn", "haar"])
@pytest.mark.parametrize(
    "case",
    [
        book([5, 3, 3, 2, 1, 1, 7, 9], [0.02, 0.05, 0.05, 0.1, 0.03, 0.2, 1, 0], 0.3),
        # Its possible losses are at least 1% apart, which the inversion can tell apart.
        book(
            [1, 2.1**0.5, np.e, np.pi**1.4],
            [0.1, 0.03, 0.05, 0.02],
            [0.1, 0.2, 0.3, 0.4],
            sector=list("abab"),
            correlation=1,
        ),
        book([5, 3, 4, 2], 0.02, 0.2, copula="t", dof=4),
    ],
    ids=["lattice", "off any lattice", "t"],
)
def test_contributions_match_enumeration_and_add_up(method, case):
    levels = (0.5, 0.99, 0.999)
    estimate = run(method, case, levels, contributions=True)
    obligor, sector = estimate.contributions
    for at, level in enumerate(levels):
        for measure, truth in exact_shares(case, level).items():
            figure = estimate.figure(measure, level).value
            error = getattr(obligor, f"{measure}_error")[at]
            # Scaled to the method's own figure, which has its precision.
            assert (np.abs(getattr(obligor, measure)[at] - truth) <= error + 0.002 * figure).all()
            assert error.max() <= 0.02 * figure
            by_sector = np.bincount(case.portfolio.sector, getattr(obligor, measure)[at])
            assert getattr(sector, measure)[at] == pytest.approx(by_sector)
            assert by_sector.sum() == pytest.approx(figure)


def test_contributions_under_a_random_lgd_match_the_simulation_s():
    case = book(1 / np.arange(1, 101), 0.02, 0.2, lgd=0.4, lgd_sd=0.2)
    ours = run("wavelet-wynn", case, contributions=True).contributions.obligor
    simulated = run("monte-carlo", case, sampler="importance", scenarios=50_000, contributions=True)
    var, var_error, es, es_error = simulated.contributions.obligor
    assert (np.abs(ours.var - var) < 2.2 * var_error).all()
    assert (np.abs(ours.es - es) < 2.2 * es_error).all()


def test_contributions_that_cannot_be_given_are_noted():
    estimate = run("haar", random_case(1, 8, 2), contributions=True, samples=1000, scale=6)
    assert estimate.contributions is None
    assert "No contributions" in estimate.figure("es", 0.999).note


@pytest.mark.parametrize("method", METHODS)
def test_gains_under_a_normal_lgd_do_not_fold_into_the_tail(method):
    """Independent loans, so that each set of defaults has a normal loss."""
    ead, pd, levels = np.array([100.0, 3, 2]), np.array([5e-4, 0.05, 0.02]), (0.9, 0.999)
    sets = np.array(list(itertools.product([0, 1], repeat=3)))[1:]
    chance = np.where(sets, pd, 1 - pd).prod(axis=1)
    law = stats.norm(sets @ ead * 0.2, np.sqrt(sets @ ead**2) * 0.3)
    case = book(ead, pd, 0, lgd=0.2, lgd_sd=0.3, lgd_law="normal")
    estimate = run(method, case, levels)
    for level in levels:
        var = 0.0
        if chance @ law.sf(0) > 1 - level:
            var = optimize.brentq(lambda x, tail: chance @ law.sf(x) - tail, 0, 99, (1 - level,))
        excess = law.var() * law.pdf(var) + (law.mean() - var) * law.sf(var)
        assert tail(estimate, level) == pytest.approx(
            [var, var + chance @ excess / (1 - level)], rel=0.002
        )


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("wavelet-wynn", {"damping": 1.0}),
        ("wavelet-wynn", {"damping": 2000.0}),
        ("wavelet-wynn", {"scale": 8}),
        ("haar", {"radius": 0.9999}),
        ("haar", {"radius": 0.6}),
        ("euler", {"decay": 2.0}),
        ("euler", {"averaged": 1}),
    ],
)
def test_poor_settings_give_the_right_figure_or_a_note(method, settings):
    case, levels = random_case(1, 100, pd=0.02), (0.9, 0.999)
    truth = run("convolution", case, levels)
    for figure in run(method, case, levels, **settings).figures[2:]:
        expected = truth.figure(figure.measure, figure.level).value
        assert not figure.sound or figure.value == pytest.approx(expected, rel=0.005)


def test_a_small_atom_in_the_ringing_of_a_large_one_is_within_the_bounds():
    case = hard_case(1176)
    var = run("fourier", case).figure("var", 0.999)
    assert var.low <= exact_losses(case).value_at_risk(0.999) * (1 + 1e-3)
    assert exact_losses(case).value_at_risk(0.999) * (1 - 1e-3) <= var.high


def test_a_comb_of_equal_large_names_over_small_ones_is_resolved():
    ead = np.append(np.full(40, 37.3), np.random.default_rng(1).lognormal(-2, 1, 160))
    case, levels = book(ead, 0.002, 0.6), (0.999999,)
    truth = tail(run("convolution", case, levels), levels[0])
    assert tail(run("fourier", case, levels), levels[0]) == pytest.approx(truth, rel=0.002)
