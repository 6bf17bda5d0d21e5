"""Ishitani's (2012) spline in frequency, and its oscillating integrals in closed form."""

import cmath
import math

import numpy as np

from validator.arrays import Complexes, Floats, Integers
from validator.compiled import inlined, summing_kernel


class FrequencySpline:
    """A transform between its knots, the first of which is frequency 0.

    The paper blends the parabolas through neighbouring triples of knots. That is the cubic
    with each parabola's slope at its middle knot, so the last knot only lends a slope.
    """

    def __init__(self, knots: Floats, values: Complexes) -> None:
        # A real function's transform is conjugate at minus the frequency.
        mirrored = np.append(np.conj(values[1]), values)
        slopes = np.gradient(mirrored, np.append(-knots[1], knots))[1:-1]
        self.knots = knots[:-1]
        width = np.diff(self.knots)
        chord = np.diff(values[:-1]) / width
        square = (3 * chord - 2 * slopes[:-1] - slopes[1:]) / width
        cube = (slopes[:-1] + slopes[1:] - 2 * chord) / width**2
        self._cubics = np.column_stack([values[:-2], slopes[:-1], square, cube])

    def __call__(self, frequency: Floats) -> Complexes:
        piece = np.clip(np.searchsorted(self.knots, frequency) - 1, 0, len(self._cubics) - 1)
        a, b, c, d = self._cubics[piece].T
        t = frequency - self.knots[piece]
        return np.asarray(a + t * (b + t * (c + t * d)))

    def partial_sums(self, x: Floats, count: Integers) -> Floats:
        """For each x, the real integral of spline(f) exp(i f x) over 1, 2, ... half periods.

        A row stays level after its `count`. The integrals are exact, by parts, where the paper
        takes 190,000 trapezoids to a half period.
        """
        return _partial_sums(self.knots, self._cubics, x, count)


def spline_response(step: float, x: Floats) -> Floats:
    """What interpolating a transform at even steps multiplies its function by, at x."""
    half, whole = np.sinc(step * x / (2 * np.pi)), np.sinc(step * x / np.pi)
    return np.asarray(3 * half**4 - 2 * half**2 * whole)


@inlined
def _primitive(cubics: Complexes, piece: int, t: float, turn: complex) -> complex:
    """An antiderivative of a piece times exp(i f x), without that factor; `turn` is i / x."""
    a, b, c, d = cubics[piece, 0], cubics[piece, 1], cubics[piece, 2], cubics[piece, 3]
    value, slope = a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d)
    return complex(-turn * (value + turn * (slope + turn * (2 * c + 6 * t * d + turn * 6 * d))))


@summing_kernel
def _partial_sums(knots: Floats, cubics: Complexes, x: Floats, count: Integers) -> Floats:
    sums = np.empty((len(x), count.max()))
    for row in range(len(x)):
        turn, piece = 1j / x[row], 0
        passed = -_primitive(cubics, 0, 0.0, turn).real
        for term in range(count[row]):
            end = (term + 1) * math.pi / x[row]
            while piece + 1 < len(cubics) and knots[piece + 1] < end:
                left = _primitive(cubics, piece, knots[piece + 1] - knots[piece], turn)
                piece += 1
                jump = left - _primitive(cubics, piece, 0.0, turn)
                passed += (jump * cmath.rect(1.0, knots[piece] * x[row])).real
            sign = 2 * (term % 2) - 1
            sums[row, term] = (
                passed + sign * _primitive(cubics, piece, end - knots[piece], turn).real
            )
        sums[row, count[row] :] = sums[row, count[row] - 1]
    return sums
