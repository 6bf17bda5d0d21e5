"""Ishitani's (2012) spline in frequency, and its oscillating integrals in closed form."""

import numpy as np

from validator.arrays import Complexes, Floats, Integers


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
        self._coefficients = np.array([values[:-2], slopes[:-1], square, cube])

    def __call__(self, frequency: Floats) -> Complexes:
        return self._derivatives(self._piece(frequency), frequency)[0]

    def integrals(self, x: Floats, ends: Floats) -> Floats:
        """Rows by ends: the real part of the integral of spline(f) exp(i f x) from 0 to each end.

        Exact, by parts, where the paper takes 190,000 trapezoids to a half period.
        """
        x = x[:, None]
        pieces = np.arange(len(self.knots) - 1)
        phases = np.exp(1j * x * self.knots)
        starts = self._primitive(pieces, self.knots[:-1], x) * phases[:, :-1]
        whole = (self._primitive(pieces, self.knots[1:], x) * phases[:, 1:] - starts).real
        before = np.cumsum(whole, axis=1) - whole - starts.real
        piece = self._piece(ends)
        last = self._primitive(piece, ends, x) * np.exp(1j * x * ends)
        return np.asarray(np.take_along_axis(before, piece, axis=1) + last.real)

    def _piece(self, frequency: Floats) -> Integers:
        return np.clip(np.searchsorted(self.knots, frequency) - 1, 0, len(self.knots) - 2)

    def _derivatives(self, piece: Integers, frequency: Floats) -> list[Complexes]:
        a, b, c, d = self._coefficients[:, piece]
        t = frequency - self.knots[piece]
        return [
            a + t * (b + t * (c + t * d)),
            b + t * (2 * c + 3 * t * d),
            2 * c + 6 * t * d,
            6 * d,
        ]

    def _primitive(self, piece: Integers, frequency: Floats, x: Floats) -> Complexes:
        """An antiderivative of the piece times exp(i f x), without that factor."""
        value, first, second, third = self._derivatives(piece, frequency)
        turn = 1j / x
        return np.asarray(-turn * (value + turn * (first + turn * (second + turn * third))))


def spline_response(step: float, x: Floats) -> Floats:
    """What interpolating a transform at even steps multiplies its function by, at x."""
    half, whole = np.sinc(step * x / (2 * np.pi)), np.sinc(step * x / np.pi)
    return np.asarray(3 * half**4 - 2 * half**2 * whole)
