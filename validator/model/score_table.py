"""The normal scores of a law that is known only by its density."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from validator.arrays import Floats

#: Tails are exact down to about 1e-200; beyond that, scores continue along a straight line.
_REACH = 30.0
_SCORES = np.linspace(-_REACH - 1, _REACH + 1, 7937)
#: The density is never asked for beyond this, so that it may square its argument.
_FARTHEST = 1e140
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class ScoreTable:
    """Cubic Hermite splines between asinh(x) and the score, at evenly spaced scores.

    Each tail is summed from its own end, in logarithms, so both are accurate in relative terms.
    """

    def __init__(self, log_shape: Callable[[Floats], Floats]) -> None:
        from scipy.interpolate import CubicHermiteSpline  # slow to import, and rarely needed

        self._log_shape = log_shape
        knots = np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(np.arcsinh(_FARTHEST)))
        for _ in range(3):  # rough scores place the knots for better ones
            score, _ = self._integrate(knots)
            knots = np.interp(_SCORES, score, knots[1:-1])
        score, self._log_total = self._integrate(knots)
        inside = np.abs(score) <= _REACH
        score, knots = score[inside], knots[1:-1][inside]
        slope = np.sqrt(2 * np.pi) * np.exp(self._log_mass(knots) - self._log_total + score**2 / 2)
        self._forward = CubicHermiteSpline(knots, score, slope)
        self._backward = CubicHermiteSpline(score, knots, 1 / slope)

    def pdf(self, x: Floats) -> Floats:
        return np.exp(self._log_shape(np.clip(x, -_FARTHEST, _FARTHEST)) - self._log_total)

    def to_score(self, x: Floats) -> Floats:
        return _extended(self._forward, np.arcsinh(x))

    def from_score(self, score: Floats) -> Floats:
        stretched = _extended(self._backward, score)
        return np.where(np.isinf(score), score, np.sinh(np.clip(stretched, -600, 600)))

    def _log_mass(self, stretched: Floats) -> Floats:
        """The log density of asinh(x), up to a constant."""
        return np.asarray(self._log_shape(np.sinh(stretched)) + np.log(np.cosh(stretched)))

    def _integrate(self, knots: Floats) -> tuple[Floats, float]:
        """The scores of the inner knots, and the logarithm of the whole mass."""
        half = np.maximum(np.diff(knots), 1e-300)[:, None] / 2
        terms = self._log_mass(knots[:-1, None] + half * (1 + _NODES)) + np.log(half * _WEIGHTS)
        top = terms.max(axis=1)
        cells = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
        below = np.logaddexp.accumulate(cells)
        above = np.logaddexp.accumulate(cells[::-1])[::-1]
        lower = special.ndtri_exp(np.minimum(below[:-1], above[1:]) - below[-1])
        return np.where(below[:-1] < above[1:], lower, -lower), float(below[-1])


def _extended(spline: Any, x: Floats) -> Floats:
    """The spline between its knots, and its tangents beyond them."""
    ends = spline.x[[0, -1]]
    inside = np.clip(x, *ends)
    left, right = spline(ends, 1)
    return np.asarray(spline(inside) + (x - inside) * np.where(x < inside, left, right))
