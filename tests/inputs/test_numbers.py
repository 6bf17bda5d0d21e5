import numpy as np
import pytest

from validator.inputs.text.cells import cells_of
from validator.inputs.text.numbers import Numbers


def scan(*texts):
    return Numbers(cells_of(texts), np.zeros(len(texts), dtype=bool))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234,567.89", 1234567.89),
        ("1.234.567,89", 1234567.89),
        ("1 234 567,89", 1234567.89),
        ("1\u202f234,5", 1234.5),
        ("1’234.5", 1234.5),
        ("12,34,567", 1234567),
        ("0,123", 0.123),
        ("0.123", 0.123),
        ("1234,567", 1234.567),
        (",5", 0.5),
        ("1,5E-3", 0.0015),
        ("1.234e3", 1234),
        ("$1,200.50", 1200.5),
        ("1.200,50 €", 1200.5),
        ("EUR 100", 100),
        ("\\1,000,000", 1e6),
        ("１２３円", 123),
        ("0.7%", 0.007),
        ("2,5 %", 0.025),
        ("25bp", 0.0025),
        ("12.5 bps", 0.00125),
        ("(100)", -100),
        ("100-", -100),
        ("−0.25", -0.25),
        ("-$5", -5),
    ],
)
def test_a_number_that_settles_its_own_form(text, value):
    numbers = scan(text)
    assert numbers.values(numbers.mark)[0] == value


@pytest.mark.parametrize(
    "text",
    [
        "",
        "n/a",
        "nan",
        "inf",
        "1e999",
        "1.5m",
        "1,23,4",
        "1 23",
        "1.2.3",
        "--1",
        "$5%",
        "<0.01",
        "(1",
    ],
)
@pytest.mark.parametrize("mark", [".", ","])
def test_what_is_no_number(text, mark):
    assert np.isnan(scan(text).values(mark)[0])


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_three_digits_after_one_separator_are_ambiguous(text, point, comma):
    numbers = scan(text)
    assert numbers.mark is None
    assert np.isnan(numbers.values(None)[0])
    assert (numbers.values(".")[0], numbers.values(",")[0]) == (point, comma)


def test_a_late_cell_settles_a_long_column():
    numbers = scan(*["1.234"] * 500, "2.500.000")
    assert numbers.values(numbers.mark)[[0, -1]].tolist() == [1234, 2.5e6]


def test_a_cell_s_own_unit_outranks_its_column_s():
    assert scan("2.5", "25bp", "1%").values(".", "percent").tolist() == [0.025, 0.0025, 0.01]
