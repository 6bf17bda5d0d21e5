"""Inversions that sum Bromwich's integral at even steps: Fourier, COS and Euler.

A step of 2 pi / T adds to the tail at x the tails at x + T, x + 2T and so on, each damped by
exp(-damping * T). The methods differ in how they end the sum.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft, special

from validator.arrays import Complexes, Floats
from validator.inversion.spectrum import Inversion, RawTail, Spectrum, vertical_line
from validator.risk.curve import integral_beyond, sum_beyond

#: A tapered sum smears the jump at zero over about this many half periods of its last term.
SMEAR = 16


def taper(position: Floats) -> Floats:
    """An exponential filter of order 8: flat at first, then smoothly down to nothing at 1.

    A sum that is cut off sharply rings at every jump, and the ringing swamps a small tail.
    """
    return np.asarray(np.exp(-20 * np.square(np.square(np.square(np.minimum(position, 1.3))))))


def trapezoid_sum(
    spectrum: Spectrum, s: Complexes, weights: Floats, reach: float, *, cosine: bool = False
) -> RawTail:
    """The weighted sum by FFT, on a fine grid from just above zero to `reach`.

    The `cosine` form takes real parts alone, which mirrors the tail and removes its jump at 0.
    """
    period = 2 * np.pi / s[1].imag
    size = max(8192, 2 ** (8 * len(s) - 1).bit_length())
    loss = np.arange(size) * (period / size)
    start = min((2 if cosine else SMEAR) * np.pi / s[-1].imag, reach / 2)
    inside = (loss >= start) & (loss <= reach)
    growth = np.exp(s[0].real * loss[inside]) * (size / period)

    def summed(transform: Complexes) -> Floats:
        terms = weights * (2 * transform.real if cosine else transform)
        return np.asarray(fft.irfft(terms, size)[..., inside] * growth)

    return RawTail(loss[inside], summed(spectrum.tail(s)), summed(spectrum.excess(s)))


@dataclass(frozen=True)
class FourierSeries(Inversion):
    """A discrete Fourier transform of `size` points over one `period` (Navas-Palencia, 2016).

    Unless `filtered` it is the paper's: probabilities on the grid, with no damping, so
    `reach` must hold every loss, and the period some more.
    """

    period: float
    size: int
    damping: float
    reach: float
    filtered: bool = True

    def points(self) -> Complexes:
        return vertical_line(self.damping, 2 * np.pi / self.period, self.size // 2 + 1)

    def coarser(self) -> Self:
        return replace(self, size=self.size // 2)

    def aliasing(self, x: float) -> float:
        return super().aliasing(x) * self.filtered

    def linear(self, spectrum: Spectrum) -> RawTail:
        s = self.points()
        if self.filtered:
            return trapezoid_sum(spectrum, s, taper(s.imag / s[-1].imag), self.reach)
        cell = self.period / self.size
        # Losses off the grid ring on both sides, and what rings below zero wraps round to the
        # end. So the sum stops short of it, with a half weight that ends the alternation.
        end = (self.size + int(self.reach / cell)) // 2
        probability = fft.irfft(spectrum.values[..., : len(s)], self.size)[..., : end + 1]
        probability[..., -1] /= 2
        loss: Floats = cell * np.arange(end + 1, dtype=float)
        exceedance = sum_beyond(probability)
        excess = integral_beyond(loss, exceedance) - exceedance * cell / 2
        return RawTail(loss + cell / 2, exceedance, excess)


@dataclass(frozen=True)
class CosineSeries(Inversion):
    """The COS method of Fang and Oosterlee (2008) on 0 to `span`, applied to the damped tail.

    Unless `filtered` it is the plain series, and the span must hold every loss.
    """

    span: float
    terms: int
    damping: float
    reach: float
    filtered: bool = True

    def points(self) -> Complexes:
        return vertical_line(self.damping, np.pi / self.span, self.terms)

    def coarser(self) -> Self:
        return replace(self, terms=self.terms // 2)

    def aliasing(self, x: float) -> float:
        return float(np.exp(-2 * self.damping * (self.span - x))) * self.filtered

    def linear(self, spectrum: Spectrum) -> RawTail:
        s = self.points()
        weights = taper(s.imag / s[-1].imag) if self.filtered else np.ones(len(s))
        raw = trapezoid_sum(spectrum, s, weights, self.reach, cosine=True)
        if self.filtered:
            return raw
        beyond = integral_beyond(raw.loss, raw.exceedance)
        return raw._replace(excess=beyond - raw.exceedance * (raw.loss[1] - raw.loss[0]) / 2)


@dataclass(frozen=True)
class EulerSum(Inversion):
    """Abate and Whitt's (1995) sum: `terms` terms, then a binomial mean of `averaged` more.

    At x = `centre` this is their formula, with A = `decay`. Other losses share its points, so
    that the transform is needed on one line only.
    """

    centre: float
    terms: int
    averaged: int
    decay: float

    def points(self) -> Complexes:
        count = self.terms + self.averaged + 1
        return vertical_line(self.decay / (2 * self.centre), np.pi / self.centre, count)

    def coarser(self) -> Self:
        averaged = max(self.averaged // 2, min(self.averaged, 11))
        return replace(self, terms=self.terms // 2, averaged=averaged)

    def linear(self, spectrum: Spectrum) -> RawTail:
        later = special.bdtrc(np.arange(self.averaged), self.averaged, 0.5)
        weights = np.append(np.ones(self.terms + 1), later)
        return trapezoid_sum(spectrum, self.points(), weights, 1.5 * self.centre)
