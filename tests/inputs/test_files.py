"""Formats, encodings and limits."""

import csv
import gzip
import hashlib
import io
import json
import tracemalloc
import zipfile

import pandas
import pytest

from tests.support.desk import BOOK
from validator.inputs.formats import grid

HEADER = ["id", "ead", "pd", "lgd", "rho"]
RECORDS = list(csv.DictReader(io.StringIO(BOOK)))


def frame():
    return pandas.read_csv(io.StringIO(BOOK), dtype={"id": str})


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("book.csv", text)
    return buffer.getvalue()


FORMS = {
    "tabs": lambda: BOOK.replace(",", "\t"),
    "bars": lambda: BOOK.replace(",", "|"),
    "decimal commas": lambda: BOOK.replace(",", ";").replace(".", ","),
    "sep line": lambda: "sep=;\n" + BOOK.replace(",", ";"),
    "spaces and quotes": lambda: BOOK.replace("Mining", '"Mining"').replace(",", ", "),
    "crlf": lambda: BOOK.replace("\n", "\r\n"),
    "cr": lambda: BOOK.replace("\n", "\r"),
    "no last line end": lambda: BOOK.rstrip(),
    "trailing delimiter": lambda: BOOK.replace("\n", ",\n"),
    "byte-order mark": lambda: BOOK.encode("utf-8-sig"),
    "utf-16": lambda: BOOK.encode("utf-16"),
    "utf-16 unmarked": lambda: BOOK.encode("utf-16-be"),
    "gzip": lambda: gzip.compress(BOOK.encode()),
    "zip": lambda: zipped(BOOK),
    "parquet": lambda: frame().to_parquet(),
    "parquet with an index": lambda: frame().set_index("id").to_parquet(),
    "json of strings": lambda: json.dumps(RECORDS),
    "json in a wrapper": lambda: json.dumps({"as_of": "2024", "loans": RECORDS}),
    "json lines": lambda: frame().to_json(orient="records", lines=True),
    "json columns": lambda: frame().to_json(),
    "json lists": lambda: json.dumps(frame().to_dict("list")),
    "json split": lambda: frame().to_json(orient="split"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_case_to_the_bit(desk, form):
    clean = desk.load(BOOK, correlation=0.5).case
    loaded = desk.load(FORMS[form](), correlation=0.5)
    assert loaded.case.digest == clean.digest
    assert loaded.reading["warnings"] == []


def test_a_dataframe_gives_the_same_case(desk):
    clean = desk.load(BOOK, correlation=0.5).case.digest
    for source in (
        frame(),
        frame().set_index("id"),
        frame().convert_dtypes(),
        frame().astype(object),
    ):
        assert desk.load(portfolio=source, correlation=0.5).case.digest == clean


def test_the_reading_is_json_with_the_file_s_digest(desk):
    reading = desk.load(BOOK, correlation=0.5).reading
    assert json.loads(json.dumps(reading, allow_nan=False)) == reading
    assert reading["files"][0]["sha256"] == hashlib.sha256(BOOK.encode()).hexdigest()
    assert reading["book"]["el"] == pytest.approx(14062.505625 + 840 + 67.5)


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Énergie", "cp1252"),
        ("Société Générale", "cp1252"),
        ("Moody’s", "cp1252"),
        ("Größe", "cp1252"),
        ("銀行業", "cp932"),
        ("サービス業", "cp932"),
        ("鉱", "cp932"),
    ],
)
def test_a_legacy_encoding_is_told_from_one_label(desk, label, encoding):
    assert label in desk.book(BOOK.replace("Mining", label).encode(encoding), correlation=1).sectors


def test_another_code_page_is_called_a_guess_and_can_be_set(desk):
    data = BOOK.replace("Mining", "Добыча полезных ископаемых").encode("cp1251")
    assert "encoding is a guess" in desk.warnings(data, correlation=1)
    assert "Добыча полезных ископаемых" in desk.book(data, correlation=1, encoding="cp1251").sectors


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "it is empty"),
        ("id,ead,pd\n", "no rows below the header"),
        ("1,100,0.01\n2,50,0.02\n", "no header is found"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "zero byte"),
        (gzip.compress(BOOK.encode())[:-12], "damaged or cut short"),
        (b"PK\x03\x04 and no more", "damaged or cut short"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "workbook cannot be opened"),
        ('[{"ead": 1,}]', "not valid JSON"),
        ('[{"ead": 1, "ead": 2}]', 'the key "ead" twice'),
        ('ead,pd,note\n1,0.1,"a\n2,0.1,b\n3,0.1,c"\n', "quotation mark in row 2"),
        ('ead,pd,note\n1,0.1,a\n2,0.1,"b\n3,0.1,c\n', "quotation mark in row 3"),
        ("ead,pd\n1,234,0.01\n5,0.01\n", "row 2: it has more cells than the header's 2"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(desk, content, said):
    assert said in desk.refusal(content, lgd=1, rho=0.2)


def test_a_missing_file_suggests_its_neighbour(desk):
    desk.write(BOOK)
    assert 'Did you mean "book.csv"?' in desk.refusal(portfolio="books.csv")


def test_a_cell_may_hold_a_line_break(desk):
    assert len(desk.book('ead,pd,note\n1,0.1,"two\nlines"\n2,0.1,b\n', lgd=1, rho=0.2)) == 2


def test_a_short_row_draws_a_warning(desk):
    text = "ead,pd,lgd,years\n1,0.1,0.5,1\n2,0.5,1\n3,0.1,0.5,1\n"
    assert "row 3: this row has 3 cells" in desk.warnings(text, rho=0.2)


def test_the_sheet_is_found_or_asked_for(desk):
    first, second = [HEADER, [1, 100, 0.01, 1, 0.2]], [HEADER, [1, 200, 0.01, 1, 0.2]]
    assert desk.book(portfolio=desk.workbook({"Cover": [["Q4"]], "Loans": first})).total_ead == 100
    name = desk.workbook({"2023": first, "2024": second})
    assert 'any of the sheets "2023", "2024"' in desk.refusal(portfolio=name)
    assert [desk.book(portfolio=name, sheet=s).total_ead for s in ("2024", 2024, 1)] == [
        200,
        200,
        100,
    ]
    assert 'no sheet "2025"' in desk.refusal(portfolio=name, sheet="2025")


def test_a_cell_shown_in_percent_is_not_divided_twice(desk):
    rows = [["ead", "PD (%)"], [1, 0.025], [1, 2.5], [1, 2.5]]
    name = desk.workbook({"Loans": rows}, formats=[("B2", "0.0%"), ("B4", '0.0"%"')])
    assert desk.book(portfolio=name, lgd=1, rho=0.2).pd.tolist() == [0.025] * 3


def test_a_workbook_whose_formats_are_unknown_must_say_its_unit(desk):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="{}" office:value="{}"/>'
    rows = [
        text.format("ead") + text.format("PD (%)"),
        number.format("float", 100) + number.format("percentage", 0.025),
    ]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(desk.folder / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{table}</table:table>')
    keys = {"portfolio": "book.ods", "lgd": 1, "rho": 0.2}
    assert "0.025 may be shown as 2.5%" in desk.refusal(**keys)
    assert desk.book(**keys, units={"pd": "fraction"}).pd[0] == 0.025


def test_numbers_in_a_workbook_do_not_settle_its_text(desk):
    name = desk.workbook({"Loans": [["ead", "pd"], [1.234, 0.01], ["1.234", 0.01]]})
    assert 'row 3: ead is "1.234", which is ambiguous' in desk.refusal(portfolio=name, lgd=1, rho=0)
    assert desk.book(portfolio=name, lgd=1, rho=0, decimal=",").ead.tolist() == [1.234, 1234]


@pytest.mark.parametrize(("cell", "said"), [("#REF!", "#ERROR!"), ("=1+1", "#UNCALCULATED!")])
def test_a_row_without_values_is_no_blank_row(desk, cell, said):
    name = desk.workbook({"Loans": [["ead", "pd"], [1, 0.01], [cell, cell]]})
    assert f'row 3: ead is "{said}"' in desk.refusal(portfolio=name, lgd=1, rho=0.2)


def test_a_stray_cell_cannot_exhaust_memory(desk):
    name = desk.workbook({"Loans": [HEADER]}, formats=[("XFD100000", "0")])
    assert "stray cells" in desk.refusal(portfolio=name)


def test_too_many_rows_are_refused_in_little_memory(desk):
    data = gzip.compress(b"ead,pd\n" + b"1,0.1\n" * (grid.MAX_ROWS + 1), compresslevel=1)
    tracemalloc.start()
    try:
        assert "limit of 5,000,000 rows" in desk.refusal(data)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_too_many_bytes_are_refused(desk, monkeypatch):
    with (desk.folder / "sparse.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    assert "limit of 2 GiB" in desk.refusal(portfolio="sparse.csv")
    stated = (grid.MAX_BYTES + 1).to_bytes(4, "little")
    assert "limit of 2 GiB" in desk.refusal(b"\x1f\x8b" + bytes(2**22) + stated)
    monkeypatch.setattr(grid, "MAX_BYTES", 2**20)
    assert "unpacked" in desk.refusal(gzip.compress(b"a" * 2**21))
