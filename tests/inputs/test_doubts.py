"""Files that read without a fault, but would give a wrong figure if nothing were said."""

import openpyxl
import pytest

from validator import InputError, read_portfolio

HEAD = "id,ead,pd,lgd,rho\n"
LOANS = "a,100,0.01,0.4,0.2\nb,200,0.01,0.4,0.2\nc,60,0.01,0.4,0.2\n"


def with_column(header, *values, loans=LOANS):
    rows = zip([header, *values], (HEAD + loans).splitlines(), strict=True)
    return "".join(f"{row},{value}\n" for value, row in rows)


@pytest.mark.parametrize(
    "text",
    [
        LOANS.replace("c,", "Subtotal North,300,0.01,0.4,0.2\nc,")
        + "Subtotal South,60,0.01,0.4,0.2\n",
        LOANS + "Average,120,0.01,0.4,0.2\n",
        LOANS + "Portfolio,360,0.01,0.4,0.2\n",
        LOANS + "Total,360,,,\nWeighted average,,0.01,0.4,0.2\n",
    ],
)
def test_summary_rows_that_the_loans_bear_out_are_left_out(desk, text):
    assert desk.book(HEAD + text).ead.tolist() == [100, 200, 60]


@pytest.mark.parametrize("label", ["Max", "Average", "Subtotal North"])
def test_one_that_they_do_not_is_a_loan_in_doubt(desk, label):
    loaded = desk.load(f"{HEAD}{LOANS}{label},77,0.01,0.4,0.2\n")
    assert loaded.case.portfolio.total_ead == 437
    assert "row 5: this row looks like" in loaded.reading["warnings"][0]


def test_stacked_reporting_dates(desk):
    text = with_column("As of date", *["2024-12-31"] * 3, *["2025-12-31"] * 3, loans=LOANS * 2)
    assert 'where = {"As of date" = "2025-12-31"}' in desk.warnings(text)
    assert not desk.warnings(text, where={"As of date": "2025-12-31"})


def test_dates_of_distinct_obligors_are_no_doubt(desk):
    loans = LOANS + "d,5,0.01,0.4,0.2\n"
    assert not desk.warnings(with_column("year", 2024, 2024, 2025, 2025, loans=loans))


def test_a_repeated_row(desk):
    assert "row 5: it repeats row 2" in desk.warnings(HEAD + LOANS * 2)
    assert not desk.warnings(with_column("facility", *"uvwxyz", loans=LOANS * 2))


def test_rows_that_are_pools(desk):
    assert "a pool" in desk.warnings("Number of loans,ead,pd\n40,100,0.01\n", lgd=1, rho=0.2)


def test_a_default_flag_beside_a_live_pd(desk):
    assert 'row 3: "default_flag" marks' in desk.warnings(with_column("default_flag", 0, 1, 0))
    assert not desk.warnings(with_column("default_flag", 0, 0, 0))


def test_undrawn_amounts_beside_a_balance(desk):
    text = with_column("undrawn", 5, 5, 5)
    assert not desk.warnings(text)
    assert '"undrawn" is not used' in desk.warnings(text.replace("ead", "Balance"))
    assert not desk.warnings(text.replace("ead", "Balance"), columns={"ead": "Balance"})


def test_high_bare_pds_beside_lgds_in_percent(desk):
    text = "ead,pd,LGD (%),rho\n1,0.08,45,0.2\n2,0.15,45,0.2\n3,0.6,40,0.2\n"
    assert 'is "pd" in percent?' in desk.warnings(text)
    assert not desk.warnings(text, units={"pd": "fraction"})
    assert not desk.warnings(text.replace("0.08", "0.008").replace("0.15", "0.015"))


def test_a_refusal_in_garbled_text_names_the_encoding_key(desk):
    data = "ead;pd;lgd;rho;book\n1;0,01;1;0,2;Průmysl\n".encode("cp1250")
    assert "set encoding" in desk.refusal(data, where={"book": "Průmysl"})
    assert len(desk.book(data, where={"book": "Průmysl"}, encoding="cp1250")) == 1


def test_a_windows_path_is_told_to_use_slashes():
    with pytest.raises(InputError, match="Write folders with /"):
        read_portfolio("data\book.csv")


def spilling(header, *ends):
    return f"pd,lgd,rho,{header}\n" + "".join(f"0.01,0.4,0.2,{end}\n" for end in ends)


@pytest.mark.parametrize(
    "text",
    [
        spilling("ead,comment", "500,", "1,000", "70,new"),
        spilling("ead,comment", "500,", "1,250.50"),
        spilling("ead,comment,checked", "500,,", "1,250,"),
        spilling("ead,limit", "5000,90", "1,000"),
        "ead,pd,lgd,rho,comment\n500,0.01,0.4,0.2,\n1,000,0.01,0.4,0.2\n",
    ],
)
def test_thousands_that_spill_into_a_spare_column(desk, text):
    assert "row 3: ead is 1 and the next cell is" in desk.warnings(text)


def test_thousands_that_spill_in_every_row(desk):
    assert "like 2,500 cut" in desk.warnings(spilling("ead,comment", "2,500", "1,000"))


def test_thousands_that_spill_under_no_header_are_refused(desk):
    assert "row 3: ead is 1 and" in desk.refusal(spilling("ead,", "500,", "1,250"))


@pytest.mark.parametrize(
    "text",
    [
        spilling("ead,term", "500,36", "1,120"),
        spilling("ead,days", "500,365", "1,365"),
        spilling("ead,branch", "5000,007", "1,012"),
        spilling("ead,comment", "500.5,", '"1,000",'),
        spilling("ead,comment", "500,", "1,000").replace(",", ";"),
    ],
)
def test_three_digits_that_belong_in_their_column_are_no_doubt(desk, text):
    assert not desk.warnings(text)


def hiding(desk, rows=(), sheets=()):
    loans = [line.split(",") for line in (HEAD + LOANS).splitlines()]
    path = desk.folder / desk.workbook({"Old": loans[:2], "Loans": loans})
    book = openpyxl.load_workbook(path)
    book.active = 1
    for row in rows:
        book["Loans"].row_dimensions[row].hidden = True
    for sheet in sheets:
        book[sheet].sheet_state = "hidden"
    book.save(path)
    return path.name


def test_hidden_rows_are_read_with_a_warning(desk):
    loaded = desk.load(portfolio=hiding(desk, rows=[3, 4, 9]), sheet="Loans")
    assert loaded.case.portfolio.total_ead == 360
    assert "row 3 is hidden or filtered out (2 such in all)" in loaded.reading["warnings"][0]
    assert not desk.warnings(portfolio=hiding(desk, rows=[9]), sheet="Loans")


def test_a_hidden_sheet_is_remarked_on_whether_it_is_read_or_not(desk):
    name = hiding(desk, sheets=["Old"])
    reading = desk.load(portfolio=name).reading
    assert (reading["files"][0]["sheet"], reading["warnings"]) == ("Loans", [])
    assert 'hidden sheets, read only if sheet names them: "Old"' in reading["files"][0]["notes"]
    assert 'sheet "Old": this sheet is hidden' in desk.warnings(portfolio=name, sheet=1)
