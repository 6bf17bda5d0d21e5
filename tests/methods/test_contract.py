"""What every method in the registry owes its users, on seeded awkward books."""

import numpy as np
import pytest

from tests.support.books import random_case
from tests.support.hard_books import book, exact_losses, hard_case
from validator.methods.base import Job, run_serially
from validator.methods.registry import NAMES, method_class
from validator.model.case import Case
from validator.model.portfolio import Portfolio

LEVELS = (0.9, 0.99, 0.999)
SAMPLED = [{"sampler": name, "scenarios": 60_000} for name in ("plain", "mlhs", "sobol")]
SETTINGS = {
    "monte-carlo": [*SAMPLED, {"sampler": "importance", "scenarios": 5000}],
    "wavelet-wynn": [{"precision": 0.01}],
    "haar": [{"precision": 0.01}, {"transform": "qta", "scale": 8, "shock_nodes": 9}],
    "fourier": [{"precision": 0.01}, {"precision": 0.02, "samples": 2000}],
    "euler": [{"precision": 0.01}],
    "cos": [{"precision": 0.01}],
    "external": [],
}
METHODS = [
    method_class(name)(**settings) for name in NAMES for settings in SETTINGS.get(name, [{}])
]
#: These claim the true figure, within their bounds; the rest are approximations.
CONVERGENT = {"wavelet-wynn", "haar", "fourier", "euler", "cos", "convolution", "binomial"}

every_method = pytest.mark.parametrize(
    "method",
    METHODS,
    ids=lambda m: " ".join([m.name, *map(str, m.model_dump(exclude_defaults=True).values())]),
)


def figures(method, case):
    if (reason := method.obstacle(case)) is not None:
        assert reason.endswith(".")
        return None
    return run_serially(method, Job(case, LEVELS))


def rebuilt(case, factor, order):
    old = case.portfolio
    portfolio = Portfolio.from_loans(
        ead=factor * old.ead[order],
        pd=old.pd[order],
        lgd=old.lgd[order],
        rho=old.rho[order],
        sector=old.sector[order],
    )
    return Case(portfolio, correlation=case.correlation, **case.describe())


def values(estimate):
    return [np.nan if figure.value is None else figure.value for figure in estimate.figures]


@every_method
@pytest.mark.parametrize("seed", range(6))
def test_figures_are_possible_or_carry_a_note(method, seed):
    case = hard_case(seed)
    if (estimate := figures(method, case)) is None:
        return
    largest, previous = case.portfolio.exposure.sum(), 0.0
    slack = 1e-7 * largest
    for level in LEVELS:
        var, es, ec = (estimate.figure(measure, level) for measure in ("var", "es", "ec"))
        if not var.note:
            assert previous - slack <= var.value <= largest + slack
            assert ec.value == pytest.approx(var.value - case.portfolio.expected_loss, abs=slack)
            previous = var.value
        if not var.note and not es.note:
            assert var.value - slack <= es.value <= largest + slack
    for figure in estimate.figures:
        assert figure.note if figure.value is None else np.isfinite(figure.value)
        assert figure.low is None or figure.low - slack <= figure.value <= figure.high + slack
    if (curve := estimate.curve) is not None:
        assert (np.diff(curve.loss) > 0).all()
        assert (np.diff(curve.exceedance) <= 0).all()
        assert 0 <= curve.exceedance[-1] <= curve.exceedance[0] <= 1
    if method.name in CONVERGENT:
        assert_true_or_noted(estimate, exact_losses(case))


def assert_true_or_noted(estimate, truth):
    for figure in truth.figures(LEVELS)[2:]:
        found = estimate.figure(figure.measure, figure.level)
        if found.sound and figure.measure != "ec":
            slack = 0.005 * figure.value
            assert (found.low or found.value * (found.low is None)) - slack <= figure.value
            assert figure.value <= (found.high or found.value) + slack


@every_method
@pytest.mark.parametrize(
    "case",
    [random_case(1, 60), random_case(2, 60, 3), book(np.ones(40), 0.03, 0.2)],
    ids=["one factor", "sectors", "pool"],
)
def test_figures_scale_with_exposure_and_ignore_the_order_of_rows(method, case):
    order = np.random.default_rng(1).permutation(len(case.portfolio))
    if (estimate := figures(method, case)) is not None:
        other = figures(method, rebuilt(case, 1e6, order))
        assert values(other) == pytest.approx(
            1e6 * np.array(values(estimate)), rel=1e-6, nan_ok=True
        )


@every_method
def test_a_book_without_risk_loses_what_is_certain(method):
    if (estimate := figures(method, book([5, 7, 0], [1, 0, 0.5], 0.2))) is not None:
        assert [estimate.figure(m, 0.99).value for m in ("var", "es", "ec")] == pytest.approx(
            [5, 5, 0]
        )
