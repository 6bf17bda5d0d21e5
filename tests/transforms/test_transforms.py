"""Each transform against the sum over every pattern of defaults, or the plain product."""

import numpy as np
import pytest
from scipy import stats

from tests.support.books import default_patterns, random_case
from tests.support.hard_books import book
from validator.model.case import Case
from validator.model.lgd import loss_transform
from validator.model.names import Names
from validator.model.portfolio import Portfolio
from validator.sampling.mixture import Mixture
from validator.sampling.states import score_count
from validator.sampling.streams import Stream
from validator.transforms.conditional import ConditionalTransform
from validator.transforms.qta import QuadraticTransform, _normal_mean_of_exponential
from validator.transforms.quadrature import QuadratureTransform
from validator.transforms.sampled import SampledTransform

S = 2 + 1j * np.linspace(0, 60, 25)
T = {"copula": "t", "dof": 5}


def enumerated(case):
    patterns, probability = default_patterns(case)
    return probability @ np.exp(
        -np.outer(patterns @ case.portfolio.exposure / Names.of(case).unit, S)
    )


def rows(transform):
    slices = [transform.evaluate(index, S) for index in range(transform.slices)]
    values, moments = (sum(part) for part in zip(*slices, strict=True))
    return 1 - moments[:, :1] + values[:, 0] + 1j * values[:, 1]


def loaded(strength, **model):
    loadings = strength * np.random.default_rng(1).uniform(-0.3, 1, (6, 2))
    return Case(
        Portfolio.from_loans(ead=np.arange(1, 7), pd=0.05, lgd=1, loadings=loadings), **model
    )


@pytest.mark.parametrize(("lgd_sd", "law"), [(0, "beta"), (0.2, "beta"), (0.2, "normal")])
def test_series_for_small_names_and_powers_for_equal_ones_give_the_plain_product(lgd_sd, law):
    rng = np.random.default_rng(1)
    owner = np.append(np.arange(250), rng.integers(0, 40, 50))
    ead = np.where((owner >= 200) & (owner < 220), 40, rng.lognormal(0, 1.5, 300))
    pd = np.where(owner < 200, rng.uniform(0.001, 0.2, 250)[owner], 0.03)
    case = book(ead, pd, 0.3, lgd=0.4, lgd_sd=lgd_sd, id=owner, lgd_law=law)
    names, loans, factor = Names.of(case), case.portfolio.loans, np.linspace(-6, 3, 10)
    each = np.ones((250, len(S)), dtype=complex)
    np.multiply.at(
        each, loans.obligor, loss_transform(loans.ead / names.unit, loans.lgd, loans.lgd_sd, law, S)
    )
    conditional = case.conditional_pd(factor[:, None])
    expected = (1 + conditional[:, :, None] * (each - 1)).prod(axis=1)
    values, moments = ConditionalTransform(names, S)(factor[None], np.ones(10))
    # The series' first omitted term, 2 / 13 * (1.5 / pi)^13, for a name at the limit.
    assert values[:, 0] + 1j * values[:, 1] == pytest.approx(expected, abs=1e-5)
    assert values[:, 0, :9] == pytest.approx(expected.real[:, :9], abs=1e-11)
    assert moments[:, 0] == pytest.approx(conditional @ case.portfolio.exposure / names.unit)
    assert np.exp(moments[:, 2]) == pytest.approx((1 - conditional).prod(axis=1))


@pytest.mark.parametrize("rule", ["trapezoid", "hermite", "legendre", "double-exponential", "mlhs"])
@pytest.mark.parametrize("model", [{}, T, {"factor": "logistic", "noise": "logistic"}])
def test_quadrature(rule, model):
    case = random_case(1, 6, pd=0.05, **model)
    # Laguerre's rule meets a square root at zero, and converges only as a power of its nodes.
    slack = 2e-6 if rule == "hermite" and model == T else 1e-7
    assert rows(QuadratureTransform(Names.of(case), rule, 161, 201 if rule == "hermite" else 41))[
        0
    ] == pytest.approx(enumerated(case), abs=slack)


@pytest.mark.parametrize("design", ["sobol", "mlhs", "plain"])
@pytest.mark.parametrize(
    "case",
    [
        random_case(1, 6, 3, pd=0.05),
        random_case(2, 6, 2, pd=0.05, **T),
        loaded(0.6),
        loaded(0.6, **T),
    ],
    ids=["sectors", "sectors, t", "general", "general, t"],
)
def test_sampling_with_a_shifted_mixture(case, design):
    mixture = Mixture(np.array([0.3, 0.7]), np.outer([0, -1], np.ones(score_count(case))) / 2)
    replicates = rows(SampledTransform(Names.of(case), mixture, design, Stream(1), 20_480))
    error = replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))
    # One chance in ten thousand for each of the points.
    allowed = stats.t.isf(1e-4 / 2, len(replicates) - 1) * error
    assert (np.abs(replicates.mean(axis=0) - enumerated(case)) < allowed).all()
    assert error.max() < (2e-4 if design == "sobol" else 3e-3)


@pytest.mark.parametrize("model", [{}, T])
def test_qta_errs_by_less_the_weaker_the_loadings(model):
    cases = [loaded(strength, **model) for strength in (0.4, 0.2, 0.1, 0.0)]
    errors = [
        np.abs(rows(QuadraticTransform(Names.of(c), "trapezoid", 41))[0] - enumerated(c)).max()
        for c in cases
    ]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[3] < 1e-7


def test_qta_keeps_the_root_of_the_determinant_on_one_branch():
    curvature = -0.1 + 1j * np.linspace(0, 5, 30)
    form = curvature[:, None, None] * np.diag([1.0] * 9 + [0])
    assert _normal_mean_of_exponential(form) == pytest.approx((1 - 2 * curvature) ** -4.5)
