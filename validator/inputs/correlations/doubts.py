"""Doubts about a history: a few values, or a stretch, that decide its correlations."""

from typing import NamedTuple

import numpy as np

from validator.arrays import Flags, Floats, Integers
from validator.inputs.reading import Reading
from validator.wording import listing, quote

#: With fewer dates, the standard error of a small correlation is above 0.22.
_FEW = 20
#: Robust standard deviations from the median. In the monthly returns of French's 49 industries,
#: many true ones are far, so those count only with another sign of error; hardly any is wild.
_ODD, _FAR, _WILD = 4.0, 10.0, 40.0
#: The change in a correlation that is worth a warning.
_MOVED = 0.1
#: Numbers that often stand for a missing value, with either sign.
_CODES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0)
#: The median absolute deviation of a standard normal variable.
_MAD = 0.6745


class Returns(NamedTuple):
    """Dates by sectors, without gaps; `rows` has the file's row for each date."""

    values: Floats
    labels: list[str]
    rows: Integers
    from_prices: bool


def doubt_history(returns: Returns, reading: Reading) -> None:
    count, sectors = returns.values.shape
    if sectors < 2:
        return
    if count <= sectors:
        reading.warn(f"{count} dates for {sectors} sectors give a singular, noisy matrix.")
    elif count < _FEW:
        reading.warn(
            f"only {count} dates have a return for every sector, so a correlation may be off by "
            f"as much as {2 / count**0.5:.1f}; expected at least {_FEW}. Give a longer history."
        )
    _doubt_runs(returns, reading)
    if count >= _FEW // 2:
        _doubt_wild(returns, reading)
    if count >= _FEW:
        _doubt_trend(returns, reading)


def _doubt_wild(returns: Returns, reading: Reading) -> None:
    """Wild dates are left out together, since two of them would hide each other."""
    values, labels, rows, from_prices = returns
    distance = _wildness(values, from_prices)
    wild = distance.any(axis=1)
    if not wild.any() or (~wild).sum() < 3:
        return
    whole = np.atleast_2d(np.corrcoef(values, rowvar=False))
    with np.errstate(invalid="ignore", divide="ignore"):
        rest = np.atleast_2d(np.corrcoef(values[~wild], rowvar=False))
    moved = np.nan_to_num(np.abs(whole - rest))
    i, j = sorted(np.unravel_index(moved.argmax(), moved.shape))
    if moved[i, j] <= _MOVED:
        return
    at, column = np.unravel_index(distance.argmax(), distance.shape)
    value, others = values[at, column], int(wild.sum()) - 1
    said = f"changes by a factor of {np.exp(value):.3g}" if from_prices else f"is {value:g}"
    remedy = (
        "If an index was rebased or mistyped, correct its levels"
        if from_prices
        else f"If it means missing, set missing = {value:g}; if it is mistyped, correct it"
    )
    reading.warn(
        f"{quote(labels[column])} {said}, far beyond its other returns. Without this date"
        f"{f' and {others:,} more like it' if others else ''}, the correlation of "
        f"{quote(labels[i])} and {quote(labels[j])} is {rest[i, j]:.2f}, not {whole[i, j]:.2f}. "
        f"{remedy}.",
        int(rows[at]),
    )


def _wildness(values: Floats, from_prices: bool) -> Floats:
    """Robust standard deviations from the column's median; 0 for what a market may well do."""
    deviation = np.abs(values - np.median(values, axis=0))
    scale = np.array([np.median(column[column > 0]) / _MAD for column in deviation.T])
    distance = deviation / scale
    coded = np.isin(np.abs(values), _CODES) | (np.ptp(values, axis=1) == 0)[:, None]
    whole = np.where(scale > 0.3, 100, 1)  # returns so wide are in percent
    # An index that halves or doubles, or a return that leaves next to nothing.
    leap = np.abs(values) > 0.6 if from_prices else values < -0.8 * whole
    return np.where(distance > np.select([coded, leap], [_ODD, _FAR], _WILD), distance, 0.0)


def _doubt_runs(returns: Returns, reading: Reading) -> None:
    """Padding, or a stale price. Holidays, on which nothing moves, leave correlations alone."""
    trading = returns.values.any(axis=1)
    values, rows = returns.values[trading], returns.rows[trading]
    runs = [_longest_run(np.diff(column) == 0) for column in values.T]
    long = [at for at, (_, length) in enumerate(runs) if length >= max(6, len(values) / 20)]
    if long:
        column, others = long[0], listing(returns.labels[at] for at in long[1:])
        start, length = runs[column]
        reading.warn(
            f"{quote(returns.labels[column])} has the return {values[start, column]:g} on "
            f"{length:,} of {len(values):,} dates running, from here to row "
            f"{rows[start + length - 1]}, which distorts its correlations. If values are missing "
            "there, leave them blank, or change start and end."
            + (f" There are such runs in {others} too." if others else ""),
            int(rows[start]),
        )


def _longest_run(same: Flags) -> tuple[int, int]:
    """Start and length; `same` says whether each value is followed by its equal."""
    starts = np.flatnonzero(np.concatenate([[True], ~same, [True]]))
    at = np.diff(starts).argmax()
    return int(starts[at]), int(starts[at + 1] - starts[at])


def _doubt_trend(returns: Returns, reading: Reading) -> None:
    """Levels and running totals follow their last value, and correlate by chance."""
    values = returns.values
    # Von Neumann's ratio gives the autocorrelation, whose standard error is 1 / sqrt(dates).
    follows = 1 - (np.diff(values, axis=0) ** 2).mean(axis=0) / (2 * values.var(axis=0))
    trending = np.flatnonzero(follows > max(0.7, 3.8 / len(values) ** 0.5))
    if len(trending):
        reading.warn(
            f"the returns of {listing(returns.labels[at] for at in trending)} each stay near the "
            f"one before (autocorrelation {follows.max():.2f}), as cumulative returns and levels "
            "do; expected each period's own return. Correlations between such series are mostly "
            "chance. Give the periods' returns, or index levels as prices."
        )
