import io
import pickle

import numpy as np
import pandas
import pytest
from scipy import stats

from tests.support.hard_books import book
from validator.errors import InputError
from validator.model.case import Case
from validator.model.names import Names
from validator.model.portfolio import Portfolio


def test_loans_that_share_an_id_are_one_obligor():
    portfolio = Portfolio.from_loans(
        ead=[60, 5, 40], pd=[0.02, 0.1, 0.02], lgd=[1, 1, 0.5], rho=0.2, id=["b", "a", "b"]
    )
    assert list(portfolio.id) == ["b", "a"]
    assert list(portfolio.exposure) == [80, 5]
    assert portfolio.expected_loss == pytest.approx(2.1)


@pytest.mark.parametrize(
    "correlation",
    [
        0.3,
        1,
        -0.5,
        [[1, 1, 0], [1, 1, 0], [0, 0, 1]],
        [[1, 0.2, -0.4], [0.2, 1, 0.6], [-0.4, 0.6, 1]],
    ],
)
def test_loadings_give_back_the_correlation_even_when_it_is_singular(correlation):
    rho = np.array([0.1, 0.3, 0.5])
    case = book([1, 1, 1], 0.01, rho, sector=list("abc"), correlation=correlation)
    assert case.dimension == np.linalg.matrix_rank(case.correlation, tol=1e-9)
    expected = np.sqrt(np.outer(rho, rho)) * case.correlation
    assert case.loadings @ case.loadings.T == pytest.approx(expected)


def test_general_loadings_act_on_correlated_factors():
    loadings = np.random.default_rng(1).uniform(-0.3, 0.4, (6, 3))
    portfolio = Portfolio.from_loans(ead=np.ones(6), pd=0.01, lgd=1, loadings=loadings)
    case = Case(portfolio, correlation=0.4)
    assert case.loadings @ case.loadings.T == pytest.approx(
        loadings @ case.correlation @ loadings.T
    )


def test_conditional_pd_is_vasicek_s():
    assert book([1], 0.01, 0.2).conditional_pd([[stats.norm.ppf(0.001)]]) == pytest.approx(
        0.14553, abs=1e-5
    )


def test_arrays_give_back_the_same_case():
    case = book([1, 2], 0.01, 0.2, sector=["銀行", "b"], correlation=0.3, copula="t", dof=4)
    assert Case.from_arrays(case.to_arrays()).digest == case.digest
    assert Case(case.portfolio, correlation=0.3, copula="t", dof=5).digest != case.digest


def test_a_case_can_be_sent_to_another_worker_while_a_run_uses_it():
    case = Case(Portfolio.from_loans(ead=[60, 40], pd=0.02, lgd=0.5, rho=0.2))

    class Interrupted(pickle.Pickler):
        """Does what another thread may do in the middle of the portfolio, and of the case."""

        def persistent_id(self, item):
            if item is case.portfolio.pd:
                assert case.portfolio.exposure.sum() == 50
            if item is case.correlation:
                assert case.dimension == 1

    Interrupted(sent := io.BytesIO()).dump(case)
    assert pickle.loads(sent.getvalue()).digest == case.digest


def test_names_leave_out_what_is_certain():
    names = Names.of(book([10, 20, 30, 0, 50], [0.1, 1, 0, 0.1, 0.2], 0.2))
    assert list(names.obligor) == [4, 0]
    assert (names.certain, names.unit) == (20, 60)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pd": 2.5}, "pd is 2.5"),
        ({"id": "a", "pd": [0.1, 0.2, 0.1]}, "differ in pd"),
        ({"sector": list("abc")}, "no correlation"),
        ({"sector": list("abc"), "correlation": -0.9}, "not positive semi-definite"),
        ({"dof": 5}, "copula is Gaussian"),
        ({"copula": "t"}, "needs 1 or more"),
        ({"sector": list("abc"), "correlation": 0.5, "factor": "logistic"}, "need one factor"),
        ({"lgd": 0.5, "lgd_sd": 0.6}, "Beta law"),
    ],
)
def test_an_impossible_model_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        book(**{"ead": [1, 2, 3], "pd": 0.01, "rho": 0.2} | changes)


def in_sectors(*sectors):
    return Portfolio.from_loans(ead=np.ones(len(sectors)), pd=0.01, lgd=1, rho=0.2, sector=sectors)


def test_a_data_frame_of_correlations_goes_by_its_labels():
    names = ["Retail", "Spare", "Energy", "Banks"]
    entries = [[1, 0, 0.9, 0.1], [0, 1, 0, 0], [0.9, 0, 1, 0.2], [0.1, 0, 0.2, 1]]
    frame, portfolio = pandas.DataFrame(entries, names, names), in_sectors(*names[::-2], "Energy")
    with pytest.raises(InputError, match='no single row and column for "Spare"'):
        Case(portfolio, correlation=frame.drop(columns="Spare"))
    portfolio = in_sectors("Retail", "Energy", "Banks")
    for given in frame, frame[::-1], frame.reset_index(drop=True):
        matrix = Case(portfolio, correlation=given).correlation
        assert matrix.tolist() == [[1, 0.2, 0.1], [0.2, 1, 0.9], [0.1, 0.9, 1]]


def test_numbered_sectors_go_in_the_order_of_their_numbers():
    portfolio = in_sectors(10, 2, 1)
    assert portfolio.sectors == ("1", "2", "10")
    assert portfolio.sector.tolist() == [2, 1, 0]


@pytest.mark.parametrize("gap", [None, np.nan, pandas.NA, ""])
@pytest.mark.parametrize("name", ["id", "sector"])
def test_a_missing_label_is_refused(name, gap):
    with pytest.raises(InputError, match=f"Loan 2: {name} is missing"):
        Portfolio.from_loans(ead=[1, 2, 3], pd=0.01, lgd=1, rho=0.2, **{name: ["a", gap, gap]})
