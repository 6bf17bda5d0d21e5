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


def loans_of(amounts):
    return "".join(f"n{at},{ead},0.01,0.4,0.2\n" for at, ead in enumerate(amounts))


@pytest.mark.parametrize("grand", [[], [1234]])
@pytest.mark.parametrize("way", [1, -1])
def test_subtotals_that_look_like_loans_are_refused(desk, grand, way):
    amounts = [70, 70, 31, 171, 500, 500, 212, 305, 46, 563, *grand]
    assert "for all 3 groups of rows" in desk.refusal(HEAD + loans_of(amounts[::way]))


def test_but_where_can_leave_them_out(desk):
    amounts = [70, 70, 31, 171, 212, 305, 46, 563]
    text = with_column("kind", *"LLLSLLLS", loans=loans_of(amounts))
    assert desk.book(text, where={"kind": "L"}).total_ead == 734


@pytest.mark.parametrize("amounts", [[734, 70, 70, 31, 212, 305, 46], [1, 2, 3] * 5])
def test_sums_that_may_be_chance_are_loans_in_doubt(desk, amounts):
    loaded = desk.load(HEAD + loans_of(amounts))
    assert loaded.case.portfolio.total_ead == sum(amounts)
    assert "looks like a total" in loaded.reading["warnings"][0]


@pytest.mark.parametrize("amounts", [[5] * 2, [5] * 8, [5] * 40, range(1, 60), [1, 2, 3], [0] * 9])
def test_round_amounts_are_no_totals(desk, amounts):
    assert not desk.warnings(HEAD + loans_of(amounts))


@pytest.mark.parametrize("label", ["Insgesamt", "Gesamtergebnis", "Energie Ergebnis", "Overall"])
def test_a_total_that_is_left_out_is_not_said_to_be_read(desk, label):
    loaded = desk.load(f"{HEAD}{loans_of(range(11, 18))}{label},98,0.01,0.4,0.2\n")
    assert loaded.case.portfolio.total_ead == 98
    assert "read as a loan" not in str(loaded.reading["warnings"])


@pytest.mark.parametrize(
    ("form", "pd"), [("0.00%", 0.5), ('0.00"%"', 0.005), ("0.0\\%", 0.005), ('0" bp"', 0.00005)]
)
def test_a_cell_is_read_as_its_format_shows_it(desk, form, pd):
    name = desk.workbook({"Loans": [["ead", "pd"], [100, 0.5]]}, formats=[("B2", form)])
    assert desk.book(portfolio=name, lgd=1, rho=0.2).pd.tolist() == [pd]


def test_units_in_other_words_and_places(desk):
    keys = {"lgd": 1, "rho": 0.2}
    assert desk.book("ead,PD in Prozent\n100,0.5\n", **keys).pd.tolist() == [0.005]
    assert "per mille" in desk.refusal("ead,PD (‰)\n100,0.5\n", columns={"pd": "PD (‰)"}, **keys)
    assert "speaks of percent" in desk.warnings("ead,pd\n100,0.1\n\nNote: PD in percent\n", **keys)


def test_a_recovery_in_money_is_no_rate(desk):
    text = "ead,pd,Recovery (EUR m),rho\n2,0.01,0.5,0.2\n"
    assert "headed as money" in desk.refusal(text)
    assert desk.book(text, units={"recovery": "fraction"}).lgd.tolist() == [0.5]


def test_currencies_under_any_header_or_in_formats(desk):
    assert "no amount is converted" in desk.warnings(with_column("Währung", "JPY", "EUR", "EUR"))
    sheets, keys = {"Loans": [["ead", "x"], [100, 1], [70, 2]]}, {"pd": 0.01, "lgd": 1, "rho": 0.2}
    euro, yen = "#,##0 [$€-407]", '"¥"#,##0'
    mixed = desk.workbook(sheets, formats=[("A2", euro), ("A3", yen)])
    assert "€ in row 2 and ¥ in row 3" in desk.warnings(portfolio=mixed, **keys)
    apart = desk.workbook(sheets, formats=[("A2", euro), ("A3", euro), ("B2", yen)])
    assert not desk.warnings(portfolio=apart, **keys)


@pytest.mark.parametrize("placeholder", ["unknown", "TBD", "0", "Various"])
def test_an_id_that_stands_in_for_many(desk, placeholder):
    text = HEAD + LOANS.replace("a,", f"{placeholder},").replace("b,", f"{placeholder},")
    assert "stands in for their ids" in desk.warnings(text)


def test_a_single_column_shows_no_commas_that_would_settle_its_points(desk):
    assert "ambiguous" in desk.refusal("ead\n15.000\n5.000\n", pd=0.01, lgd=1, rho=0.2)
