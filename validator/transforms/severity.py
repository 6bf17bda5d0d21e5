"""The transform of what each name loses if it defaults, in full and as a power series."""

import numpy as np
from scipy import special

from validator.arrays import Complexes, Floats
from validator.model.lgd import loss_transform, raw_moments
from validator.model.names import Names


def default_steps(names: Names, s: Complexes) -> Complexes:
    """E[exp(-s * loss)] - 1, as names by `s`."""
    if not names.variance.any():
        return np.asarray(np.exp(np.multiply.outer(-names.exposure, s)) - 1)
    loans = names.loans()
    each = loss_transform(loans.ead, loans.lgd, loans.lgd_sd, names.case.lgd_law, s)
    first = np.searchsorted(loans.obligor, np.arange(len(names)))
    return np.asarray(np.multiply.reduceat(each, first) - 1)


def default_slopes(names: Names, s: Complexes) -> Complexes:
    """E[loss * exp(-s * loss)], as names by `s`."""
    if not names.variance.any() or not s.any():
        return np.asarray(names.exposure[:, None] * np.exp(np.multiply.outer(-names.exposure, s)))
    step = 1e-3 * s.real.min()
    return np.asarray(
        (default_steps(names, s - step) - default_steps(names, s + step)) / (2 * step)
    )


def default_series(names: Names, scale: float, order: int) -> Floats:
    """The same as a series in -s / `scale`: names by the coefficients of powers 1 to `order`."""
    factorials = special.factorial(np.arange(1, order + 1))
    if not names.variance.any():
        powers = np.cumprod(np.repeat(names.exposure[:, None] * scale, order, axis=1), axis=1)
        return np.asarray(powers / factorials)
    loans = names.loans()
    each = raw_moments(loans.ead * scale, loans.lgd, loans.lgd_sd, names.case.lgd_law, order)
    each = each / factorials
    first = np.searchsorted(loans.obligor, np.arange(len(names) + 1))
    series, count = each[first[:-1]], np.diff(first)
    for rank in range(1, count.max()):
        some = np.flatnonzero(count > rank)
        one, other = series[some], each[first[some] + rank]
        series[some] = one + other
        for power in range(1, order):
            series[some, power:] += one[:, [power - 1]] * other[:, : order - power]
    return np.asarray(series)


def reach(names: Names) -> Floats:
    """About the most that each name can lose."""
    if names.case.lgd_law == "normal":
        return np.asarray(names.exposure + 4 * np.sqrt(names.variance))
    ead = names.case.portfolio.ead[names.obligor] / names.unit
    return np.where(names.variance > 0, ead, names.exposure)
