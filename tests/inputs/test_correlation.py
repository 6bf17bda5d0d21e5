"""Matrices and histories, matched to a book's sectors."""

import numpy as np
import pandas
import pytest

from tests.support.desk import BOOK

LABELS = ["Banks", "Mining", "Real Estate"]
MATRIX = [[1, 0.3, 0.5], [0.3, 1, -0.2], [0.5, -0.2, 1]]
BARE = "1,0.3,0.5\n0.3,1,-0.2\n0.5,-0.2,1\n"
FULL = ",Banks,Mining,Real Estate\nBanks,1,0.3,0.5\nMining,0.3,1,-0.2\nReal Estate,0.5,-0.2,1\n"


def book_of(*sectors):
    return "ead,pd,lgd,rho,sector\n" + "".join(f"1,0.01,1,0.2,{sector}\n" for sector in sectors)


def read(desk, text, book=BOOK, **keys):
    correlation = {"file": desk.write(text, "matrix.csv"), **keys}
    return desk.load(book, correlation=correlation).case.correlation.tolist()


@pytest.mark.parametrize(
    "text",
    [
        FULL,
        "Correlations, March\n\n" + FULL + "\nSource: synthetic\n",
        FULL.replace(",", ";").replace(".", ","),
        FULL[1:],
        "Banks,Mining,Real Estate\n" + BARE,
        FULL[FULL.index("\n") + 1 :],
        ",Banks,Mining,Real Estate\nBanks,1\nMining,0.3,1\nReal Estate,0.5,-0.2,1\n",
        ",Banks,Mining,Real Estate\nBanks,1,0.3,0.5\nMining,,1,-0.2\nReal Estate,,,1\n",
        ",Banks,Mining,Real Estate\nBanks,1,-,-\nMining,0.3,1,NA\nReal Estate,0.5,-0.2,1\n",
        ",Banks,Mining,Real Estate\nBanks,100,,\nMining,30,100,\nReal Estate,50,-20,100\n",
        ",Banks,Mining,Real Estate\nBanks,100%,,\nMining,30%,100%,\nReal Estate,50%,-20%,100%\n",
        "s,ＭＩＮＩＮＧ,Foods,realestate,Banks\nBanks,0.3,0,0.5,1\nFoods,0,1,0,0\n"
        "Mining,1,0,-0.2,0.3\nReal Estate,-0.2,0,1,0.5\n",
        "Banks,Mining,Real Estate,name,note\n1,0.3,0.5,Banks,ok\n0.3,1,-0.2,Mining,ok\n"
        "0.5,-0.2,1,Real Estate,ok\n",
        "a,b,rho\nBanks,Mining,0.3\nReal Estate,Banks,0.5\nMining,Real Estate,-0.2\n",
    ],
)
def test_a_labelled_matrix_in_any_layout(desk, text):
    assert read(desk, text) == MATRIX


@pytest.mark.parametrize(
    "text", [BARE, BARE.replace(",", "\t"), BARE.replace(",", "  "), "1\n0.3,1\n0.5,-0.2,1\n"]
)
@pytest.mark.parametrize("sectors", [(3, 1, 2), (2, 0, 1), ("S3", "S1", "S2"), "abc"])
def test_an_unlabelled_matrix_goes_by_the_sectors_numbers(desk, text, sectors):
    assert read(desk, text, book_of(*sectors)) == MATRIX


def test_sector_10_comes_after_sector_2(desk):
    text = "\n".join(",".join(str(0.5 ** abs(i - j)) for j in range(10)) for i in range(10))
    assert read(desk, text, book_of(2, 10))[0][1] == 0.5**8


def test_an_unlabelled_matrix_for_named_sectors_needs_an_order(desk):
    assert "ambiguous" in desk.refusal(BOOK, correlation=desk.write(BARE, "matrix.csv"))
    assert read(desk, BARE, order="sorted") == MATRIX
    assert read(desk, BARE, order="appearance")[0] == [1, 0.3, -0.2]


def test_codes_match_without_their_zeros(desk):
    assert read(desk, ",1050,0050\n1050,1,0.4\n0050,0.4,1\n", book_of(50, 1050))[0][1] == 0.4


def test_a_frame_or_an_array(desk):
    frame = pandas.DataFrame(MATRIX, LABELS, LABELS).iloc[::-1, ::-1]
    assert desk.load(BOOK, correlation=frame).case.correlation.tolist() == MATRIX
    for bare in (np.array(MATRIX), pandas.DataFrame(MATRIX)):
        assert desk.load(book_of(1, 2, 3), correlation=bare).case.correlation.tolist() == MATRIX


def test_one_workbook_holds_book_ratings_and_matrix(desk):
    sheets = {
        "Matrix": [[None, "a", "b"], ["a", 1, 0.4], ["b", 0.4, 1]],
        "Loans": [["ead", "rating", "sector"], [1, 3, "a"], [1, 3, "b"]],
        "Scale": [["rating", "pd"], [3, 0.02]],
    }
    name = desk.workbook(sheets)
    case = desk.load(portfolio=name, ratings=name, correlation=name, lgd=1, rho=0.2).case
    assert (case.correlation[0, 1], case.portfolio.pd[0]) == (0.4, 0.02)


def test_flag_columns_and_factors_match_by_name(desk):
    flags = "ead,pd,lgd,rho,sector_Mining,sector_Banks\n1,0,1,0,1,0\n1,0,1,0,0,1\n"
    assert read(desk, FULL, flags)[0][1] == 0.3
    loadings = "ead,pd,lgd,loading_Real Estate,loading_Mining\n1,0.1,1,0.3,0.3\n"
    assert read(desk, FULL, loadings)[0][1] == -0.2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0.04,0.01,0\n0.01,0.09,0\n0,0,0.04\n", "covariance matrix"),
        ("1,0.3,0.5\n0.4,1,0\n0.5,0,1\n", "row 1: the entry for 1 and 2 is 0.3; expected the same"),
        ("1,1.3,0\n1.3,1,0\n0,0,1\n", "expected -1 to 1"),
        ("1,,0.5\n0.3,1,0\n0.5,0,1\n", "the entry for 1 and 2 is blank"),
        ("1,x,0.5\n0.3,1,0\n0.5,0,1\n", 'row 1: a correlation in column 2 is "x"'),
        ("1,0.3,0.5\n0.3,1,0\n", "expected a square matrix"),
        (BARE + "0.1,0.2,0.3\n", "expected a square matrix"),
        ("1,0.5\n0.5,1\n", "it has 2 rows and no labels"),
        (",1,1\n1,1,0\n1,0,1\n", "blank or repeated"),
        (",1,2\n1,1,0\n3,0,1\n", "expected the same on both sides"),
        ("date,1,2,3\n" + "2020-01-31,0.1,0.2,0.3\n" * 9, "correlation = {returns ="),
        ("1,0.9,0.9\n0.9,1,-0.9\n0.9,-0.9,1\n", "repair_correlation = true"),
    ],
)
def test_a_wrong_matrix_is_refused(desk, text, said):
    assert said in desk.refusal(book_of(1, 2, 3), correlation=desk.write(text, "matrix.csv"))


def test_a_matrix_needs_sectors(desk):
    said = desk.refusal(
        "ead,pd\n1,0.1\n", lgd=1, rho=0.2, correlation=desk.write(FULL, "matrix.csv")
    )
    assert "there is no sector column" in said


def test_repair_takes_the_nearest_matrix_and_says_how_far(desk):
    """By symmetry the nearest to (0.9, 0.9, -0.9) is (r, r, -r), and that is valid up to 1/2."""
    name = desk.write("1,0.9,0.9\n0.9,1,-0.9\n0.9,-0.9,1\n", "matrix.csv")
    case, reading = desk.load(book_of(1, 2, 3), correlation=name, repair_correlation=True)
    assert case.correlation[np.triu_indices(3, 1)] == pytest.approx([0.5, 0.5, -0.5])
    assert "more than 0.4 (Frobenius distance 0.98)" in reading["files"][1]["notes"][-1]
    assert "repaired" in reading["warnings"][0]


def test_repair_gives_higham_s_example(desk):
    name = desk.write("1,1,0\n1,1,1\n0,1,1\n", "matrix.csv")
    case = desk.load(book_of(1, 2, 3), correlation=name, repair_correlation=True).case
    assert case.correlation[0] == pytest.approx([1, 0.7607, 0.1573], abs=5e-5)


def test_one_number_can_be_too_negative(desk):
    assert "not positive semi-definite" in desk.refusal(BOOK, correlation=-0.9)


@pytest.fixture
def returns():
    values = np.random.default_rng(1).normal(0, 5, (36, 4)).round(2)
    dates = pandas.date_range("2006-01-31", periods=36, freq="ME", name="date")
    return pandas.DataFrame(values, dates, [*LABELS, "Foods"])


def estimated(desk, **keys):
    return desk.load(BOOK, correlation={"start": "2007-01", "end": 2008, **keys})


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m", "%d.%m.%Y", "%m/%d/%Y", "%b-%y", "%Y年%m月"])
def test_returns_over_a_window(desk, returns, form):
    name = desk.write(returns[::-1].to_csv(date_format=form), "history.csv")
    expected = returns.loc["2007":"2008", LABELS].corr().to_numpy()
    assert estimated(desk, returns=name).case.correlation == pytest.approx(expected)


def test_index_levels_give_the_log_returns_of_the_window(desk, returns):
    prices = 100 * np.exp(returns.cumsum() / 100)
    expected = returns.loc["2007":"2008", LABELS].corr().to_numpy()
    assert estimated(desk, prices=prices).case.correlation == pytest.approx(expected)
    assert "Write prices in place of returns" in desk.refusal(BOOK, correlation={"returns": prices})
    assert "write returns in place of prices" in desk.refusal(BOOK, correlation={"prices": returns})


def test_stacked_tables_under_prose_with_missing_values(desk, returns):
    patchy = returns.copy()
    patchy.iloc[20, 0], patchy.iloc[21, 1], patchy.iloc[22, 3] = -99.99, np.nan, -999
    tables = [table.to_csv(date_format="%Y%m", index_label="") for table in (patchy, returns)]
    text = f"Synthetic returns, in percent.\n\n  First\n{tables[0]}\n  Second\n{tables[1]}\nEnd\n"
    case, reading = estimated(desk, returns=desk.write(text, "history.csv"))
    kept = returns.drop(returns.index[[20, 21]]).loc["2007":, LABELS]
    assert case.correlation == pytest.approx(kept.corr().to_numpy())
    assert 'number 1, "First", is read' in reading["warnings"][0]
    assert "2 of 24 dates are left out" in reading["warnings"][1]
    second = estimated(desk, returns="history.csv", table=2).case.correlation
    assert second == pytest.approx(returns.loc["2007":, LABELS].corr().to_numpy())


def test_day_and_month_are_not_guessed(desk, returns):
    name = desk.write(returns.to_csv(date_format="01/%m/%Y"), "history.csv")
    assert "Set date_format" in desk.refusal(BOOK, correlation={"returns": name})
    assert estimated(desk, returns=name, date_format="%d/%m/%Y").reading["files"][1]["rows"] == 24


@pytest.mark.parametrize(
    ("change", "keys", "said"),
    [
        (lambda frame: frame, {"start": "2020"}, "its dates run from 2006-01-31 to 2008-12-31"),
        (lambda frame: frame, {"end": "soon"}, 'end is "soon"'),
        (lambda frame: frame.assign(Banks=0.0), {}, "never vary"),
        (lambda frame: frame.assign(Banks=np.nan), {}, 'Values are missing for "Banks"'),
        (lambda frame: frame.drop(columns="Banks"), {}, '"Banks" is not in'),
        (lambda frame: pandas.concat([frame, frame[:1]]), {}, "expected each date once"),
    ],
)
def test_a_wrong_history_is_refused(desk, returns, change, keys, said):
    assert said in desk.refusal(BOOK, correlation={"returns": change(returns), **keys})


@pytest.mark.parametrize(
    "text",
    [
        ",Banks,Mining,Real Estate\nBanks,-,0.3,0.5\nMining,,-,-0.2\nReal Estate,,,-\n",
        "Title\nx,Banks,Mining,Real Estate\nBanks,,,\nMining,0.3,,\nReal Estate,0.5,-0.2,\n",
        FULL.replace(",1", ",–"),
        "a,b,corr (%)\nBanks,Mining,30\nReal Estate,Banks,50%\nMining,Real Estate,-20\n",
    ],
)
def test_a_diagonal_that_is_left_out_and_pairs_in_percent(desk, text):
    assert read(desk, text) == MATRIX


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b,rho\nx,y,10\nx,z,0.2\ny,z,0.3\n", 'row 2: the entry for "x" and "y" is 10'),
        ("a,b,rho (%)\nx,y,0.1\nx,z,0.2\ny,z,0.3\n", "may be a fraction or in percent"),
        ("a,b,rho\nx,y,0.1\nx,z,0.2\n", 'no row gives the pair "y", "z"'),
        (",x,y,z\nx,1,0.1,0.2\ny,0.1,-,0.3\nz,0.2,0.3,1\n", 'the entry for "y" and "y" is blank'),
    ],
)
def test_a_fault_names_its_pair(desk, text, said):
    assert said in desk.refusal(book_of(*"xyz"), correlation=desk.write(text, "matrix.csv"))
