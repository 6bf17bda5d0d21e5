"""Histories in which a few values decide the correlations."""

import numpy as np
import pandas
import pytest

from tests.support.desk import BOOK


@pytest.fixture
def returns():
    """Monthly, in percent, with correlations of one half."""
    normal = np.random.default_rng(1).normal(0, 3.5, (120, 4))
    dates = pandas.date_range("2010-01-31", periods=120, freq="ME", name="date")
    values = (normal[:, :3] + normal[:, 3:]).round(2)
    return pandas.DataFrame(values, dates, ["Banks", "Mining", "Real Estate"])


def doubts(desk, frame, kind="returns", **keys):
    return desk.warnings(BOOK, correlation={kind: desk.write(frame.to_csv(), "h.csv"), **keys})


def levels(returns):
    return 100 * (1 + returns / 100).cumprod()


def test_a_crash_is_no_fault(desk, returns):
    returns.iloc[50], returns.iloc[51] = [-38, -29, -33], [60, 20, 41]
    assert doubts(desk, returns) == doubts(desk, returns / 100) == ""
    assert doubts(desk, levels(returns), "prices") == ""


@pytest.mark.parametrize(
    ("unit", "cells", "value"),
    [(1, np.s_[5], -99.9), (1, np.s_[5], 77), (100, np.s_[5, 0], -99), (100, np.s_[5, 1], 4.2)],
)
def test_a_wild_value_is_named_with_its_effect(desk, returns, unit, cells, value):
    returns /= unit
    returns.iloc[cells] = value
    said = doubts(desk, returns)
    assert "row 7: " in said
    assert f"set missing = {value}" in said
    assert "far beyond" not in doubts(desk, returns, missing=float(value))


def test_wild_dates_do_not_hide_each_other(desk, returns):
    returns.iloc[[5, 9, 60]] = -99.9
    assert "and 2 more like it" in doubts(desk, returns)


def test_a_rebased_index(desk, returns):
    prices = levels(returns)
    prices.iloc[60:] /= 10
    said = doubts(desk, prices, "prices")
    assert "row 62: " in said
    assert "rebased" in said


def test_padding_is_no_return_but_holidays_are(desk, returns):
    returns.iloc[:10] = 0.0
    assert doubts(desk, returns) == ""
    returns.iloc[:80, 0] = 0.0
    assert '"Banks" has the return 0 on 70 of 110 dates' in doubts(desk, returns)


def test_a_short_history(desk, returns):
    assert "only 4 dates" in doubts(desk, returns[:4])
    assert doubts(desk, returns[:24]) == ""


def test_cumulative_returns(desk, returns):
    assert "as cumulative returns and levels do" in doubts(desk, levels(returns) / 100 - 1)
