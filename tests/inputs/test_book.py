"""What the rows and columns of a portfolio mean."""

import numpy as np
import pytest

import validator
from tests.support.desk import BOOK

MODEL = {"lgd": 1, "rho": 0.2}


@pytest.mark.parametrize(
    "header",
    [
        "ID, EAD ,Pd,LGD,Rho,SECTOR",
        "Obligor ID,Exposure (EUR),PD 1y,Loss Given Default,Asset Correlation,Industry",
        "counterparty,ExposureAtDefault,Probability of default (PD),lgd_downturn,R²,sector_code",
        "Loan No.,Balance,default probability,Severity,asset_corr,Business",
        "ＩＤ,与信額,デフォルト確率,ＬＧＤ,資産相関,業種",
    ],
)
def test_headers_go_by_their_usual_names(desk, header):
    renamed = header + BOOK[BOOK.index("\n") :]
    assert (
        desk.load(renamed, correlation=0.5).case.digest
        == desk.load(BOOK, correlation=0.5).case.digest
    )


def test_columns_maps_any_header(desk):
    book = desk.book(
        "Betrag,Risiko [%],ead\n100,2.5,7\n", columns={"ead": "betrag", "pd": "Risiko"}, **MODEL
    )
    assert (book.ead[0], book.pd[0]) == (100, 0.025)
    assert 'Did you mean "ead"?' in desk.refusal(BOOK, columns={"ead": "eads"})
    assert "Did you mean lgd?" in desk.refusal(BOOK, columns={"lgdd": "lgd"})


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("ead,PD (%)\n1,0.7\n", {}),
        ("ead,pd_pct\n1,0.7\n", {}),
        ("ead,PD in basis points\n1,70\n", {}),
        ("ead,PD (%)\n1,0.7%\n", {}),
        ("ead,pd\nEUR,%\n1,0.7\n", {}),
        ("ead,pd\n1,0.7\n", {"units": {"pd": "%"}}),
        ("ead,EAD %,pd\n1,100,70bp\n", {}),
    ],
)
def test_a_unit_may_stand_in_the_cell_the_header_or_the_case(desk, text, keys):
    assert desk.book(text, **keys, **MODEL).pd.tolist() == [0.007]


def test_recovery_and_loading_are_converted(desk):
    book = desk.book("ead,pd,Recovery rate,loading\n1,0.01,55%,0.2\n")
    assert (book.loans.lgd[0], book.rho[0]) == (0.45, 0.04)


def test_a_separator_is_settled_by_other_columns_or_refused(desk):
    assert desk.book('ead,pd\n"1,234",0.01\n', **MODEL).total_ead == 1234
    assert desk.book("ead;pd\n1.234;0,01\n", **MODEL).total_ead == 1234
    assert desk.book("ead,pd\n1.234,1%\n", **MODEL).total_ead == 1.234
    for text in ('ead,pd\n"1,234",1%\n', "ead;pd\n1,234;1%\n", "ead;pd\n1.234;1%\n"):
        assert "ambiguous" in desk.refusal(text, **MODEL)
    assert desk.book("ead;pd\n1,234;1%\n", decimal=",", **MODEL).total_ead == 1.234
    assert 'row 4: pd is "0.3"' in desk.refusal("ead;pd\n1;0,1\n1;0,2\n1;0.3\n", **MODEL)


def test_every_row_that_is_no_loan_is_accounted_for(desk):
    text = (
        "Loan book, 31 March\n\nid,ead,pd\nA,100,0.01\n,,\nB,200,0.01\nSubtotal,300,\n"
        "id,ead,pd\n# second desk\nC,50,0.02\nTotal,350,0.0114\n\nSource: the ledger\n"
    )
    case, reading = desk.load(text, **MODEL)
    assert case.portfolio.id.tolist() == ["A", "B", "C"]
    assert sorted(reading["files"][0]["skipped"]) == [
        "row 13: a remark below the table",
        "row 8: the header again",
        "row 9: a comment or a rule",
        "rows 1 to 2: above the header",
        "rows 5, 12: blank",
        "rows 7, 11: a total",
    ]


@pytest.mark.parametrize("last", ["Grand total:,300,", "合計,300,0.01", ",300,", "Total book,300,"])
def test_a_total_is_left_out(desk, last):
    assert desk.book(f"id,ead,pd\nA,100,0.01\nB,200,0.01\n{last}\n", **MODEL).total_ead == 300


def test_a_total_may_come_first_or_be_rounded(desk):
    assert len(desk.book("id,ead,pd\nTotal,300,\nA,100,0.01\nB,200,0.01\n", **MODEL)) == 2
    assert len(desk.book("id,ead,pd\nA,1000,0.01\nB,2000,0.01\nTotal,3001,\n", **MODEL)) == 2


@pytest.mark.parametrize("last", ["Total SA,300,0.01", "TotalEnergies,300,0.01", "Total,70,0.01"])
def test_an_obligor_called_total_stays(desk, last):
    assert len(desk.book(f"id,ead,pd\nA,100,0.01\nB,200,0.01\n{last}\n", **MODEL)) == 3


def test_a_loan_is_never_dropped_for_a_word_alone(desk):
    assert "a total or a loan" in desk.refusal("id,ead,pd\nA,5,0.01\nTotal,5,0.01\n", **MODEL)
    assert len(desk.book("ead,pd,basis\n" + "5,0.01,total\n" * 6, **MODEL)) == 6


@pytest.mark.parametrize("last", ["C,300,", ",300,0.01"])
def test_a_loan_with_a_blank_is_no_total_whatever_it_adds_up(desk, last):
    assert "is blank" in desk.refusal(f"id,ead,pd\nA,100,0.01\nB,200,0.01\n{last}\n", **MODEL)


def test_a_total_that_does_not_add_up_is_refused(desk):
    said = desk.refusal("id,ead,pd\nA,100,0.01\nB,200,0.01\nTotal,450,0.01\n", **MODEL)
    assert 'row 4: "Total" gives an ead of 450, but the rows above add up to 300' in said


def test_all_faults_come_at_once_with_their_rows(desk):
    desk.write("s,Banks,Mining\nBanks,1,0.5\nMining,0.5,1\n", "matrix.csv")
    text = (
        "Title\nid,ead,pd,lgd,sector\nA,-5,0.01,0.4,Banks\nB,10,2.5,0.4,Banks\nC,,0.01,x,Minning\n"
        "A,5,0.02,0.4,Banks\nD,,,,\n"
    )
    said = desk.refusal(text, rho=0.2, correlation="matrix.csv")
    for fault in (
        "book.csv, row 3: ead is -5; expected 0 or more",
        'book.csv, row 4: pd is 2.5; expected 0 to 1. Write 2.5% as 0.025 or "2.5%"',
        "book.csv, row 5: ead is blank",
        'book.csv, row 5: lgd is "x"',
        'row 5: the sector or factor "Minning" is not in matrix.csv. Did you mean "Mining"?',
        'book.csv, row 6: id "A" has pd 0.02 here and 0.01 in row 3',
        "book.csv, row 7: sector is blank",
    ):
        assert fault in said


def test_a_flood_of_one_fault_is_counted(desk):
    said = desk.refusal("ead,pd\n" + "1,2.5\n" * 1000, **MODEL).splitlines()
    assert (len(said), said[-1]) == (26, "book.csv: 975 more rows have that fault, up to row 1001.")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("ead,pd,rho\n1,0.1,0.2\n", "there is no lgd column"),
        ("ead,exposure,pd,lgd,rho\n1,2,0.1,1,0.2\n", '"ead", "exposure" are rivals'),
        ("ead,pd,pd,lgd,rho\n1,0.1,0.2,1,0.2\n", "Rename or delete all but one"),
        ("ead,pd,lgd,recovery,rho\n1,0.1,0.4,0.4,0.2\n", '"lgd", "recovery" are rivals'),
        ("ead,pd,lgd,rho,loading\n1,0.1,1,0.2,0.2\n", '"rho", "loading" are rivals'),
        ("ead,pd,lgd,rho,loading_a\n1,0.1,1,0.2,0.2\n", '"rho", "loading_a" are rivals'),
        ("id,obligor,ead,pd,lgd,rho\n1,A,1,0.1,1,0\n2,A,1,0.1,1,0\n", '"obligor", "id" are rivals'),
        (
            "ead,pd,lgd,Sensitivity_a,Sensitivity_b\n1,0.1,1,0.2,0.3\n",
            'It could be "Sensitivity_a"',
        ),
        ("ead,PD 5y,lgd,rho\n1,0.1,1,0.2\n", 'columns = {pd = "PD 5y"}'),
        ("ead,PD (‰),lgd,rho\n1,0.5,1,0.2\n", "there is no pd column"),
        ("ead,rating,lgd,rho\n1,AA,1,0.2\n", 'Set ratings = "FILE"'),
        ("ead,pd,lgd,rho\n$1,0.1,1,0\n€1,0.1,1,0\n", "mixes currencies"),
        ("ead,pd,lgd,rho\n5%,0.1,1,0\n", "expected an amount"),
        ("ead,pd,lgd,loading\n1,0.1,1,-0.2\n", "loading_market"),
        ("ead,pd,lgd,lgd_sd,rho\n1,0.1,0.5,0.6,0\n", "row 2: lgd_sd is 0.6"),
        (
            "ead,pd,lgd,loading_a,loading_b\n1,0.1,1,0.8,-0.8\n",
            "row 2: the loadings 0.8, -0.8 give",
        ),
        ("id,ead,pd,lgd,rho\n1.2E+11,1,0.1,1,0\n1.2E+11,1,0.1,1,0\n", "spreadsheet has rounded"),
        (BOOK, "no correlation between them"),
    ],
)
def test_a_refusal_leads_to_its_remedy(desk, text, said):
    assert said in desk.refusal(text)


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("ead,pd,lgd\n1,0.1,0.4\n", {}, "the case's lgd is not used"),
        ("ead,pd,LGD stressed\n1,0.1,0.4\n", {}, 'not from "LGD stressed"'),
        ("ead,pd\n1,0.1\n", {"correlation": 0.5}, "correlation is not used"),
        ("ead,pd,Industry group\n1,0.1,a\n", {}, 'Is it "Industry group"?'),
        ("PD in %\nead,pd\n1,0.5\n", {}, "a title or note speaks of percent"),
        ("ead,pd\n1,0.5%\n1,0.7\n", {}, "some cells without a unit"),
        ("ead,pd,ccy\n1,0.1,USD\n1,0.1,JPY\n", {}, "no amount is converted"),
        ("id,ead,pd\nacme,1,0.1\nACME,1,0.1\n", {}, "read as one obligor"),
        ("id,Name,ead,pd\n1,A,1,0\n2,A,1,0\n3,B,1,0\n", {}, 'columns = {id = "Name"}'),
        ("ead,pd,sector\n1,0,Oil & Gas\n1,0,Oil and gas\n", {"correlation": 0.5}, "read as two"),
    ],
)
def test_a_doubt_is_never_silent(desk, text, keys, said):
    assert said in desk.warnings(text, **keys, **MODEL)


def test_a_key_fills_in_and_can_replace_a_column(desk):
    text = "ead,rho\n1,0.3\n"
    book = desk.book(text, pd=0.01, lgd=0.4, lgd_sd=0.1, rho=0.2)
    assert (book.pd[0], book.loans.lgd[0], book.loans.lgd_sd[0], book.rho[0]) == (
        0.01,
        0.4,
        0.1,
        0.3,
    )
    assert desk.book(text, pd=0.01, columns={"rho": False}, **MODEL).rho[0] == 0.2


def test_basel_s_correlation(desk):
    rho = desk.book("ead,pd\n1,0\n1,0.01\n1,1\n", lgd=1, rho="basel").rho
    assert rho == pytest.approx([0.24, 0.24 - 0.12 * (1 - np.exp(-0.5)), 0.12])


def test_keys_override_a_catalog_book(desk):
    pool = desk.book(portfolio="catalog:homogeneous-10", pd=0.05, rho=0.3, lgd=0.5)
    assert (set(pool.pd), set(pool.rho), pool.expected_loss) == (
        {0.05},
        {0.3},
        pytest.approx(0.025),
    )
    own, changed = (
        desk.load(portfolio="catalog:uneven-sectors", **k).case for k in ({}, {"rho": 0.1})
    )
    assert np.array_equal(own.correlation, changed.correlation)
    assert np.array_equal(own.portfolio.sector, changed.portfolio.sector)
    assert "where would do nothing" in desk.refusal(portfolio="catalog:navas-1", where={"a": 1})


def test_ids_and_sectors_keep_their_zeros_and_labels_fold(desk):
    text = (
        "id,ead,pd,sector\n007,1,0,0050\n7,1,0,Real Estate\nNA,1,0,ｒｅａｌ　estate\n007,2,0,0050\n"
    )
    book = desk.book(text, correlation=0.5, **MODEL)
    assert (book.id.tolist(), book.ead.tolist()) == (["007", "7", "NA"], [3, 1, 1])
    assert book.sectors == ("0050", "Real Estate")


def test_an_obligor_s_id_outranks_a_loan_s(desk):
    assert len(desk.book("Loan ID,Borrower,ead,pd\n1,A,1,0.1\n2,A,1,0.1\n", **MODEL)) == 1


def test_ratings_take_their_pd_from_a_table(desk):
    desk.write("RATING;PD (%);SD\nAA;0,03;1\nBB+;1;1\n1;2;1\n", "scale.csv")
    text = "ead,rating\n1,bb+\n1, ＡＡ\n1,1.0\n"
    assert desk.book(text, ratings="scale.csv", **MODEL).pd.tolist() == [0.01, 0.0003, 0.02]
    assert desk.book("ead,grade\n1,A\n", ratings={"A": "25bp"}, **MODEL).pd[0] == 0.0025
    said = desk.refusal("ead,rating\n1,BBB+\n", ratings="scale.csv", **MODEL)
    assert 'row 2: rating is "BBB+", which scale.csv lacks. Did you mean "BB+"?' in said
    assert "rivals" in desk.refusal("ead,rating,pd\n1,AA,0.1\n", ratings="scale.csv", **MODEL)
    desk.write("rating,pd\nAA,0.01\naa,0.02\n", "scale.csv")
    assert "scale.csv, row 3" in desk.refusal(text, ratings="scale.csv", **MODEL)


@pytest.mark.parametrize(("one", "zero"), [("1", "0"), ("1", ""), ("True", "False")])
def test_sectors_as_flags(desk, one, zero):
    rows = [
        f"1,0,1,{zero},{one},{zero}",
        f"2,0,0,{one},{zero},{zero}",
        f"3,0,1,{zero},{one},{zero}",
    ]
    book = desk.book("\n".join(["ead,pd,secured,S1,S2,S3", *rows]), correlation=0.5, **MODEL)
    assert [book.sectors[code] for code in book.sector] == ["S2", "S1", "S2"]


def test_shares_of_several_sectors_are_refused(desk):
    text = "ead,pd,S1,S2\n1,0,1,0\n1,0,0.5,0.5\n"
    assert 'row 3: "S1", "S2" hold "0.5", "0.5"' in desk.refusal(text, correlation=0.5, **MODEL)


def test_general_loadings_may_be_negative(desk):
    case = desk.load("ead,pd,loading_EUR,Loading_m\n1,0.1,0.3,-0.4\n", lgd=1).case
    assert (case.portfolio.factors, case.rho[0]) == (("EUR", "m"), pytest.approx(0.25))


def test_where_takes_one_book_and_spares_the_others_faults(desk):
    text = "Bank,ead,pd\nCAF,1,0.1\nADB,x,0.1\ncaf,2,0.1\n"
    assert desk.book(text, where={"bank": "CAF"}, **MODEL).total_ead == 3
    assert 'Expected one of "CAF", "ADB"' in desk.refusal(text, where={"bank": "IDB"}, **MODEL)
    assert "row 5: bank is blank" in desk.refusal(text + ",7,0.1\n", where={"bank": "CAF"}, **MODEL)


def test_too_many_sectors_are_refused(desk):
    text = "ead,pd,sector\n" + "".join(f"1,0.1,{k}\n" for k in range(2001))
    assert "the limit is 2,000" in desk.refusal(text, correlation=0.5, **MODEL)


def test_control_characters_stay_text(desk):
    assert "\x1b" not in desk.refusal("ead,pd\n\x1b[2J,0.1\n", **MODEL)


def test_read_portfolio_warns_and_refuses_in_python(desk):
    path = desk.folder / desk.write(BOOK)
    with pytest.warns(UserWarning, match="rho is not used"):
        assert len(validator.read_portfolio(path, rho=0.5)) == 3
    with pytest.raises(validator.InputError, match="did you mean lgd"):
        validator.read_portfolio(path, ldg=0.5)
