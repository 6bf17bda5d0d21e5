import numpy as np
import pytest
from scipy import stats

from tests.support.books import random_case
from tests.support.hard_books import book, hard_case
from validator.inputs.catalog import catalog_case
from validator.methods.asrf import Asrf
from validator.methods.base import Job
from validator.methods.concentration import explain

LEVELS = (0.9, 0.999)


def asrf(case):
    estimate = Asrf().solve(Job(case, LEVELS))
    return np.array([estimate.figure("var", level).value for level in LEVELS])


def granular_by_grid(case):
    """Quantiles of the mean loss over a dense grid of one or two factors."""
    score = np.linspace(-6, 6, 20_001 if case.dimension == 1 else 241)
    grid = np.stack(np.meshgrid(*[score] * case.dimension), axis=-1).reshape(-1, case.dimension)
    loss = np.concatenate(
        [case.conditional_pd(part) @ case.portfolio.exposure for part in np.array_split(grid, 30)]
    )
    weights = stats.norm.pdf(grid).prod(axis=1)
    return np.quantile(loss, LEVELS, weights=weights, method="inverted_cdf")


def test_one_factor_has_no_sector_effect():
    case = random_case(1, 50)
    split = explain(case, LEVELS, 1)
    assert split["single_factor"] == pytest.approx(asrf(case))
    assert split["granular"].tolist() == split["single_factor"].tolist()
    assert not split["granular_error"].any()


@pytest.mark.parametrize("correlation", [0.5, 0.0, -1.0])
def test_the_granular_var_of_two_sectors(correlation):
    case = random_case(2, 300, 2, correlation=correlation)
    split = explain(case, LEVELS, 1)
    assert split["single_factor"] == pytest.approx(asrf(case))
    assert (np.abs(split["granular"] - granular_by_grid(case)) < 2 * split["granular_error"]).all()
    assert (split["granular_error"] < 0.03 * split["granular"]).all()


def test_the_t_copula_agrees_with_asrf():
    case = random_case(3, 40, copula="t", dof=5)
    split = explain(case, LEVELS, 1)
    assert (np.abs(split["single_factor"] - asrf(case)) < 2 * split["single_factor_error"]).all()


def test_many_sectors_diversify_as_far_as_they_should():
    """Given the market, 300 like sectors all but average out: one factor is left."""
    case = book(np.ones(1500), 0.01, 0.2, sector=np.arange(1500) % 300, correlation=0.3)
    limit = asrf(book([1500.0], 0.01, 0.2 * (0.3 + 0.7 / 300)))
    assert explain(case, LEVELS, 1)["granular"] == pytest.approx(limit, rel=0.01)


def test_equal_names_in_33_sectors_have_a_small_name_effect():
    split = explain(catalog_case("ishitani-p6"), (0.999,), 1)
    assert 0.97 * 0.099667 < split["granular"][0] < 0.099667
    assert split["granular_error"][0] < 0.005 * split["granular"][0]


@pytest.mark.parametrize(
    "case",
    [
        *map(hard_case, range(6)),
        book([1, 2], [0, 1], 0.2, sector=[0, 1], correlation=0.3),
        book([1, 2, 3], 0.01, 1, sector=[0, 1, 2], correlation=0.3, copula="t", dof=1),
        book([1, 2], 0.01, 0, sector=[0, 1], correlation=0.3),
        book([1, 2], [1, 0.5], 0.2, lgd=[0.5, 0], lgd_sd=0.1, lgd_law="normal", copula="t", dof=3),
        catalog_case("colldeforns-p3"),
    ],
)
def test_no_valid_case_fails(case):
    split = explain(case, (0.5, 0.999999), 1)
    for name in ("single_factor", "granular"):
        assert 0 <= split[name][0] <= split[name][1] <= case.portfolio.total_ead * (1 + 1e-9)
        assert np.isfinite(split[f"{name}_error"]).all()
