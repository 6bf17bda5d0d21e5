"""Ishitani's (2012) finite series for the Haar coefficients, with Wynn's acceleration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from validator.arrays import Complexes, Floats
from validator.inversion.bromwich import SMEAR, taper, trapezoid_sum
from validator.inversion.spectrum import Inversion, RawTail, Spectrum, vertical_line
from validator.inversion.spline import FrequencySpline, spline_response
from validator.risk.curve import falling

#: Losses in a closer look, and the most losses times knots that a whole curve may cost.
_ZOOM, _MOST_WORK = 24, 1_000_000


def epsilon(sums: Floats) -> Floats:
    """Wynn's (1956) limit of the 2q + 1 partial sums along the last axis.

    Where a division fails, the sums have converged or are degenerate, and the last estimate
    before it stands.
    """
    best, older, column = sums[..., -1], np.zeros_like(sums), sums
    with np.errstate(all="ignore"):
        for order in range(1, sums.shape[-1]):
            older, column = column, older[..., 1 : column.shape[-1]] + 1 / np.diff(column)
            if order % 2 == 0:
                best = np.where(np.isfinite(column[..., -1]), column[..., -1], best)
    return best


@dataclass(frozen=True, eq=False)
class WynnSeries(Inversion):
    """At each x, a term for every half period of exp(i f x), over a spline through `knots`.

    The paper's letters are gamma for `damping`, 2^-m for `cell`, eta for `shift`, q for `order`
    and n(epsilon) for `terms`. Without `terms`, each x takes as many as the knots reach. The
    spline is of the tail's transform and not of M, whose error would not shrink with the tail.
    """

    knots: Floats
    damping: float
    reach: float
    cell: float
    shift: float = 0.0
    order: int = 4
    terms: int | None = None

    def points(self) -> Complexes:
        return np.asarray(self.damping + 1j * self.knots)

    def coarser(self) -> Self:
        if self.terms is not None:
            terms = self.terms * 3 // 4
            return replace(self, terms=terms, order=min(self.order, (terms - 1) // 2))
        return replace(
            self, knots=self.knots[: np.searchsorted(self.knots, self.knots[-1] / 2) + 2]
        )

    def linear(self, spectrum: Spectrum) -> RawTail:
        """The tapered series, which on even knots is the trapezoid rule."""
        step = np.diff(self.knots).min()
        s = vertical_line(self.damping, step, int(self.knots[-2] / step + 1.5))
        rows = np.reshape(spectrum.values[..., : len(self.knots)], (-1, len(self.knots)))
        values = np.array([FrequencySpline(self.knots, row)(s.imag) for row in rows])
        even = spectrum._replace(values=values.reshape(*spectrum.mean.shape, -1))
        return trapezoid_sum(even, s, taper(s.imag / s[-1].imag), self.reach)

    def invert(
        self, spectrum: Spectrum, tails: Sequence[float] = (), at: Floats | None = None
    ) -> RawTail:
        least = self.terms or max(SMEAR, 4 * self.order + 2)
        # Below this the knots do not reach to that many terms.
        start = least * np.pi / self.knots[-2] + self.cell
        affordable = max(_MOST_WORK // len(self.knots), 96)
        loss = np.linspace(
            start, max(self.reach, 1.5 * start), min(max(len(self.knots), 96), affordable)
        )
        zooms = 4 * _ZOOM * len(tails)  # which losses that are given make needless
        if at is not None and len(at) <= affordable + zooms and (at >= start).sum() > 1:
            return self._at(spectrum, at[at >= start])
        raw, finest = self._at(spectrum, loss), np.pi / self.knots[-2]
        # Close in on each crossing, pass over its surroundings, and end well below resolution.
        reach = 1.5 * (loss[1] - loss[0])
        while reach > 8 * finest:
            raw, reach = self._zoomed(spectrum, raw, tails, reach), reach / 6
        raw = self._zoomed(spectrum, raw, tails, 4 * finest)
        return self._zoomed(spectrum, raw, tails, finest / 2)

    def _zoomed(
        self, spectrum: Spectrum, raw: RawTail, tails: Sequence[float], reach: float
    ) -> RawTail:
        """More losses around each crossing. Ringing gives false ones, so it is ironed out first."""
        crossings = np.interp(np.negative(tails), -falling(raw.loss, raw.exceedance), raw.loss)
        loss = np.setdiff1d(crossings[:, None] + np.linspace(-reach, reach, _ZOOM), raw.loss)
        loss = loss[(loss > raw.loss[0]) & (loss < raw.loss[-1])]
        if not len(loss):
            return raw
        merged = np.hstack([raw, self._at(spectrum, loss)])
        return RawTail(*merged[:, np.argsort(merged[0])])

    def _at(self, spectrum: Spectrum, loss: Floats) -> RawTail:
        s = self.points()
        # The generating function of the Haar coefficients of X + shift, per unit of x.
        haar = np.exp(-self.shift * s) * s * self.cell / -np.expm1(-s * self.cell)
        x = loss + self.shift - self.cell / 2
        gain = np.exp(self.damping * x) / np.pi
        if np.allclose(np.diff(self.knots), self.knots[1]):
            gain /= spline_response(self.knots[1], x)
        splines = (
            FrequencySpline(self.knots, t * haar) for t in (spectrum.tail(s), spectrum.excess(s))
        )
        tail, excess = (gain * self._limit(spline, x) for spline in splines)
        return RawTail(loss, tail, excess)

    def _limit(self, spline: FrequencySpline, x: Floats) -> Floats:
        """Wynn's limit of the partial sums, or their tapered mean where that is steadier.

        Wynn's algorithm removes `order` oscillations. Every atom of a small book adds one, and
        beyond that number its estimates scatter however many terms there are.
        """
        count = np.maximum(spline.knots[-1] * x / np.pi, 1).astype(int)
        if self.terms is not None:
            count = np.minimum(count, self.terms)
        index = np.arange(count.max())
        sums = spline.partial_sums(x, count)
        shares = np.array([1, 0.875, 0.75, 0.625])[:, None]
        ends = (shares * count).astype(int)[..., None] + np.arange(-2 * self.order - 1, 0)
        accelerated = epsilon(sums[np.arange(len(x))[:, None], np.maximum(ends, 0)])
        if self.terms is not None:
            return np.asarray(accelerated[0])
        terms = np.diff(sums, prepend=0.0)
        tapered = np.array(
            [(terms * taper(index / (n * count)[:, None])).sum(axis=1) for n in (1, 0.75)]
        )
        steadier = np.ptp(accelerated, axis=0) < np.ptp(tapered, axis=0) / 2
        return np.asarray(np.where(steadier, accelerated[0], tapered[0]))
