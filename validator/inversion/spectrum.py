"""What an inversion takes, and what it gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from validator.arrays import Complexes, Floats


class Spectrum(NamedTuple):
    """M(s) = E[exp(-s X)] at an inversion's points, with E[X] and E[X^2], for X >= 0.

    Leading axes hold several spectra. The moments must come from the same nodes or sample as
    M: the excess is a small difference of the two, in which their errors then cancel.
    """

    values: Complexes
    mean: Floats
    second: Floats

    def tail(self, s: Complexes) -> Complexes:
        """The Laplace transform of P(X > x), at the first `len(s)` points."""
        safe = np.where(s == 0, 1, s)
        return np.where(s == 0, self.mean[..., None], (1 - self.values[..., : len(s)]) / safe)

    def excess(self, s: Complexes) -> Complexes:
        """The Laplace transform of E[max(X - x, 0)]."""
        safe = np.where(s == 0, 1, s)
        general = (self.mean[..., None] - self.tail(s)) / safe
        return np.where(s == 0, self.second[..., None] / 2, general)


class RawTail(NamedTuple):
    """Exceedance and mean excess along the last axis, as computed: they may ring or rise."""

    loss: Floats
    exceedance: Floats
    excess: Floats


class Inversion(ABC):
    """A rule that turns a transform on one vertical line into a tail, over a range of x."""

    @abstractmethod
    def points(self) -> Complexes:
        """Where the transform is needed, by rising frequency."""

    @abstractmethod
    def coarser(self) -> Self:
        """The same rule at about half the resolution. Its points are the first of these."""

    @abstractmethod
    def linear(self, spectrum: Spectrum) -> RawTail:
        """The tails of any number of spectra on one grid, each linear in its spectrum."""

    def aliasing(self, x: float) -> float:
        """The weight with which the tail beyond the range folds into that at x."""
        s = self.points()
        return float(np.exp(-s[0].real * 2 * np.pi / np.diff(s.imag).max()))

    def invert(
        self, spectrum: Spectrum, tails: Sequence[float] = (), at: Floats | None = None
    ) -> RawTail:
        """The best tail of one spectrum; sharpest near exceedances `tails` and at losses `at`."""
        return self.linear(spectrum)


def vertical_line(damping: float, step: float, count: int) -> Complexes:
    return np.asarray(damping + 1j * step * np.arange(count))
