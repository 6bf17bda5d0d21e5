"""Books written in random forms come back to the bit."""

import csv
import gzip
import io
from decimal import Decimal

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from validator.arrays import digest
from validator.model.portfolio import Portfolio

SECTORS = {
    "utf-8": ["Banks", "0050", "Oil, Gas", "銀行業", "Énergie"],
    "utf-16": ["Banks", "A;B", "銀行業"],
    "cp1252": ["Énergie", "Bâtiment", "Banks"],
    "cp932": ["銀行業", "水産・農林業", "サービス業"],
}
NAMES = {
    "id": ["id", "Obligor ID", "COUNTERPARTY"],
    "ead": ["ead", "Exposure", "EAD (EUR)"],
    "pd": ["pd", "Default probability"],
    "lgd": ["lgd", "Loss given default"],
    "sector": ["sector", "Industry"],
    "remark": ["Remark"],
}
UNITS = [("", "", 0), (" (%)", "", 2), ("", "%", 2), ("", " bp", 4), (" [bps]", "", 4)]


def written(number, mark, gap):
    return f"{number:,f}".translate({ord(","): gap, ord("."): mark})


@st.composite
def books(draw):
    """The columns of a book, and its rows as a person might type them."""
    size, encoding = draw(st.integers(1, 8)), draw(st.sampled_from(list(SECTORS)))

    def column(values):
        return draw(st.lists(values, min_size=size, max_size=size))

    truth = {
        "id": [f"{k:04}" for k in range(size)],
        "ead": column(st.decimals(0, 10**10, places=2)),
        "pd": column(st.decimals(0, 1, places=6)),
        "lgd": column(st.decimals(0, 1, places=4)),
        "sector": column(st.sampled_from(SECTORS[encoding])),
    }
    mark, gap = draw(st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", "."), (",", " ")]))
    headers = {name: draw(st.sampled_from(names)) for name, names in NAMES.items()}
    sign = draw(st.sampled_from(["", "$", "EUR "]))
    cells = truth | {"remark": column(st.sampled_from(["", "see, below", 'a "b"; c']))}
    cells["ead"] = [sign + written(ead, mark, gap) for ead in truth["ead"]]
    for name in ("pd", "lgd"):
        in_header, in_cell, power = draw(st.sampled_from(UNITS))
        headers[name] += in_header
        cells[name] = [written(x.scaleb(power), mark, "") + in_cell for x in truth[name]]
    order = draw(st.permutations(list(NAMES)))
    rows = [[cells[name][k] for name in order] for k in range(size)]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(0, size)), [])
    if sum(truth["ead"]) and draw(st.booleans()):
        total = {"id": "Total", "ead": written(sum(truth["ead"], Decimal(0)), mark, gap)}
        rows.append([total.get(name, "") for name in order])
    titles = draw(st.sampled_from([[], [["Loan book, March"], []], [["As of", "2024-03-31"]]]))
    return truth, [*titles, [headers[name] for name in order], *rows], encoding


def check(desk, name, truth):
    expected = Portfolio.from_loans(**truth, rho=0.2)
    read = desk.book(portfolio=name, rho=0.2, correlation=0.5)
    assert digest(read.to_arrays()) == digest(expected.to_arrays())


def seeded(examples):
    unchecked = list(HealthCheck)
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=unchecked,
        phases=[Phase.generate],
    )


@seeded(100)
@given(books(), st.sampled_from(",;\t"), st.sampled_from(["\n", "\r\n", "\r"]), st.booleans())
def test_text(desk, book, delimiter, ending, packed):
    truth, rows, encoding = book
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
    data = text.getvalue().encode(encoding)
    check(desk, desk.write(gzip.compress(data) if packed else data), truth)


@seeded(25)
@given(books())
def test_workbook(desk, book):
    truth, rows, _ = book
    check(desk, desk.workbook({"Cover": [["Synthetic"]], "Loans": rows}), truth)
