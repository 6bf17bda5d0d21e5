"""The Haar wavelet approximation of Masdemont and Ortiz-Gracia (2011)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from validator.arrays import Complexes, Floats
from validator.inversion.spectrum import Inversion, RawTail, Spectrum, vertical_line


@dataclass(frozen=True)
class HaarWavelets(Inversion):
    """The tail's mean over each of 2^`scale` cells of 0 to `span`, by Cauchy's formula.

    The papers' radius r is exp(-damping * cell). They expand the CDF; the tail is the same
    expansion taken from 1, and needs no end to the losses. The `cosine` form takes real parts
    alone. The complex form (Colldeforns-Papiol et al., eq. 41) rings at losses off the lattice.
    A `summed` excess adds up the cells beyond a loss, as the papers do, so the span must then
    hold every loss. Otherwise the excess is expanded in its own right.
    """

    span: float
    scale: int
    damping: float
    reach: float
    cosine: bool = True
    summed: bool = False

    def points(self) -> Complexes:
        if self.cosine:
            return vertical_line(self.damping, np.pi / self.span, 2**self.scale + 1)
        return vertical_line(self.damping, 2 * np.pi / self.span, 2 ** (self.scale - 1) + 1)

    def coarser(self) -> Self:
        return replace(self, scale=self.scale - 1)

    def aliasing(self, x: float) -> float:
        distance = 2 * (self.span - x) if self.cosine else self.span
        return 0.0 if self.summed else float(np.exp(-self.damping * distance))

    def linear(self, spectrum: Spectrum) -> RawTail:
        s, cell = self.points(), self.span / 2**self.scale
        z = np.exp(-s * cell)
        generating = (1 - spectrum.values[..., : len(s)]) / (1 - z)
        exceedance = self._coefficients(generating)
        if self.summed:
            excess = cell * np.cumsum(exceedance[..., ::-1], axis=-1)[..., ::-1]
        else:
            excess = self._coefficients(
                (spectrum.mean[..., None] - cell * z * generating) / (1 - z)
            )
        middle = cell * (np.arange(2**self.scale) + 0.5)
        inside = middle <= self.reach
        excess = excess - exceedance * cell / 2
        return RawTail(middle[inside], exceedance[..., inside], excess[..., inside])

    def _coefficients(self, generating: Complexes) -> Floats:
        """The power series of a function given on the circle of radius r."""
        cells = 2**self.scale
        if self.cosine:
            series = fft.dct(generating.real, type=1)[..., :cells] / cells
            series[..., 0] /= 2
        else:
            series = fft.irfft(generating, cells)
        return np.asarray(series * np.exp(self.damping * self.span / cells * np.arange(cells)))
