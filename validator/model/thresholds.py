"""Default thresholds: the asset value below which an obligor defaults."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from validator.arrays import Floats
from validator.errors import ValidatorError
from validator.model.laws import NORMAL, Law

#: The error allowed in the normal score of a PD, and in the asinh of a threshold.
_TOLERANCE = 1e-9
#: Chebyshev points along each axis of a patch of PDs and correlations.
_POINTS = 14


def default_thresholds(
    pd: Floats, rho: Floats, dof: float | None, factor: Law, noise: Law
) -> Floats:
    """The quantile of each asset value at its PD; minus and plus infinity at PD 0 and 1."""
    threshold = np.asarray(special.ndtri(pd))
    risky = np.isfinite(threshold)
    if dof is not None:
        distinct, place = np.unique(pd[risky], return_inverse=True)
        threshold[risky] = special.stdtrit(dof, np.maximum(distinct, 1e-100))[place]
    elif factor != NORMAL or noise != NORMAL:
        score = np.maximum(threshold, -20.0)
        mixed = risky & (rho > 0) & (rho < 1)
        pure = np.where(rho > 0, factor.from_score(score), noise.from_score(score))
        threshold[risky] = pure[risky]
        pairs, place = np.unique(score[mixed] + 1j * rho[mixed], return_inverse=True)
        points = np.stack([pairs.real, np.arcsin(np.sqrt(pairs.imag))])
        threshold[mixed] = np.sinh(_by_patches(partial(_solve, factor, noise), points))[place]
    return threshold


def _by_patches(function: Callable[[Floats, Floats], Floats], points: Floats) -> Floats:
    """A costly smooth function of two variables at many points, by piecewise interpolation."""
    if points.shape[1] <= 2 * _POINTS:
        return function(*points) if points.size else np.zeros(0)
    low, width = points.min(axis=1), np.ptp(points, axis=1)
    x, y = (chebyshev.chebpts1(_POINTS if extent > 0 else 1) for extent in width)
    if points.shape[1] <= 2 * len(x) * len(y):
        return function(*points)
    grid = np.stack(np.meshgrid(x, y, indexing="ij")).reshape(2, -1)
    values = function(*(low[:, None] + width[:, None] * (grid + 1) / 2)).reshape(len(x), len(y))
    across, down = (np.linalg.inv(chebyshev.chebvander(axis, len(axis) - 1)) for axis in (x, y))
    series = across @ values @ down.T
    last = np.array([np.abs(part[_POINTS - 2 :]).sum() for part in (series, series.T)])
    if last.max() < 10 * _TOLERANCE:
        scaled = 2 * (points - low[:, None]) / np.where(width > 0, width, 1.0)[:, None] - 1
        rows = chebyshev.chebvander(scaled[0], len(x) - 1) @ series
        return np.asarray((rows * chebyshev.chebvander(scaled[1], len(y) - 1)).sum(axis=1))
    result = np.empty(points.shape[1])
    for half in np.array_split(np.argsort(points[last.argmax()], kind="stable"), 2):
        result[half] = _by_patches(function, points[:, half])
    return result


def _solve(factor: Law, noise: Law, score: Floats, angle: Floats) -> Floats:
    """asinh of the threshold at which the asset value has this score; rho is sin²(angle)."""
    from scipy.optimize.elementwise import find_root  # slow to import, and rarely needed

    def miss(stretched: Floats, score: Floats, angle: Floats, step: float) -> Floats:
        side = np.where(score > 0, -1.0, 1.0)
        tail = _asset_tail(factor, noise, np.sinh(stretched), angle, side, step)
        return np.asarray(side * special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16)) - score)

    # A sum is below its threshold only if a term is below its share, and above it likewise.
    ends = special.ndtri(special.ndtr(score) / 3), -special.ndtri(special.ndtr(-score) / 3)
    bracket = [
        np.arcsinh(np.sin(angle) * factor.from_score(end) + np.cos(angle) * noise.from_score(end))
        for end in ends
    ]
    root, left = np.empty(len(score)), np.arange(len(score))
    for step in 0.5 ** np.arange(4, 11):
        given = score[left], angle[left]
        root[left] = find_root(
            partial(miss, step=step),
            (bracket[0][left], bracket[1][left]),
            args=given,
            tolerances={"fatol": 1e-3 * _TOLERANCE, "xatol": 1e-14},
        ).x
        left = left[~(np.abs(miss(root[left], *given, step / 2)) < _TOLERANCE)]
        if not len(left):
            return root
    raise ValidatorError(
        f"The default threshold for pd {special.ndtr(score[left[0]]):.3g} and rho "
        f"{np.sin(angle[left[0]]) ** 2:.3g} did not converge. Choose less extreme laws."
    )


def _asset_tail(
    factor: Law, noise: Law, threshold: Floats, angle: Floats, side: Floats, step: float
) -> Floats:
    """P(asset < threshold) where `side` is 1, and P(asset > threshold) where it is -1.

    The threshold is shared between the two terms of the asset. Either both fall short of their
    shares, or one exceeds its own and the other makes up for it. Unlike the single integral of
    Navas (2016), these two keep their steep parts at an end, where tanh-sinh nodes are dense.
    """
    t = np.arange(-3, 3 + step / 2, step)
    place = special.expit(np.pi * np.sinh(t))
    weight = step * np.pi * np.cosh(t) * place * place[::-1]
    threshold, side = threshold[:, None], side[:, None]
    terms = (factor, np.sin(angle)[:, None]), (noise, np.cos(angle)[:, None])
    both, either = np.ones_like(threshold), np.zeros(len(threshold))
    for (law, scale), (other, other_scale) in (terms, terms[::-1]):
        start = np.clip(side * law.to_score(scale * threshold), -37, 8)
        length = 9 - start
        score = start + length * place
        rest = (threshold - scale * law.from_score(side * score)) / other_scale
        either += (length * NORMAL.pdf(score) * special.ndtr(side * other.to_score(rest))) @ weight
        both = both * special.ndtr(start)
    return np.asarray(both[:, 0] + either)
