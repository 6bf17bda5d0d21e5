"""One window's inverted tail, with what is known of its errors.

Losses are those of the uncertain names, in the book's unit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from validator.arrays import Floats
from validator.inversion.spectrum import Inversion, RawTail, Spectrum
from validator.methods.inverting.windows import Window
from validator.risk.curve import TailCurve, falling
from validator.risk.intervals import POINTWISE, SIMULTANEOUS, student
from validator.transforms.base import Sums


class AtZero(NamedTuple):
    """P(L > 0) and E[max(L, 0)], and the doubt in each."""

    positive: float
    mean: float
    positive_doubt: float
    mean_doubt: float


class InvertedTail:
    """`fine` is the tail, and `coarse` the same at half the resolution."""

    def __init__(
        self,
        inversion: Inversion,
        sums: Sums,
        levels: Sequence[float],
        window: Window,
        *,
        sampled: bool,
        largest: float,
        cells: bool = False,
    ) -> None:
        """A lattice of losses is read between its points; `cells` are read at their middles."""
        self.lattice, self.largest = window.lattice, largest
        self.resolution = float(np.pi / inversion.points()[-1].imag)
        self._inversion, self._offset = inversion, window.offset
        self._sampled, self._cells = sampled, cells
        rows = _spectra(sums, inversion, window.offset)
        best = Spectrum(*(np.asarray(row.mean(axis=0) if sampled else row[0]) for row in rows))
        each = self._moved_back(inversion.linear(rows))
        self._spreads = [(each.loss, _spread(array, sampled)) for array in each[1:]]
        step, tails = self.lattice, [1 - level for level in levels]
        at = np.arange(step / 2, each.loss[-1], step) if step else None
        fine, coarse = (
            self._moved_back(rule.invert(best, tails, at))
            for rule in (inversion, inversion.coarser())
        )
        self.zero = self._at_zero(sums, best)
        #: The chance of a gain, where there can be one.
        self.gains = float(1 - self.zero.positive - sums.moments[0, 1]) if window.offset else None
        read_as_given = at is not None and np.isin(fine.loss, at).all()
        self._gaps = fine.loss, _interpolation_error(fine) * (not cells and not read_as_given)
        fine, coarse = self._on_grid(fine), self._on_grid(coarse)
        self.fine, self.coarse = self._ironed(fine), self._ironed(coarse)
        self._ripple = self._ripple_of(fine, coarse)

    def spread(self, loss: float) -> tuple[float, float]:
        """The doubt that the transform leaves in the exceedance, and in the excess."""
        exceedance, excess = (float(np.interp(loss, *pair)) for pair in self._spreads)
        return exceedance, excess

    def aliasing(self, loss: float) -> tuple[float, float]:
        """The most that losses beyond the window can add to the same two."""
        share = self._inversion.aliasing(loss + self._offset)
        return share * float(self.fine.exceedance[-1]), share * float(self.fine.excess[-1])

    def ringing_range(self, level: float) -> tuple[float, float]:
        """The losses around VaR over which the tail is within its own ripple of the level."""
        loss, exceedance, ripple = self._ripple
        var = self.fine.value_at_risk(level)
        at = int(np.searchsorted(loss, var * (1 - 1e-9)))
        clear = np.flatnonzero(np.abs(exceedance - (1 - level)) > ripple)
        before, after = clear[clear < at], clear[clear >= at]
        first = before[-1] + 1 if len(before) else 0
        last = after[0] if len(after) else len(loss) - 1
        if first >= last:
            return var, var
        return min(float(loss[first]), var), max(min(float(loss[last]), self.largest), var)

    def bounded_curve(self, level: float, settled: bool) -> TailCurve:
        """The tail with its error bounds, as far beyond `level` as it stands clear of them.

        Its band says what is no departure from a benchmark's tail: sampling noise, and the
        smearing of jumps by an inversion that has `settled`.
        """
        curve, loss = self.fine, self.fine.loss
        doubt, excess_doubt = (np.interp(loss, *pair) for pair in self._spreads)
        slip = np.abs(curve.exceedance - self.coarse.nearest_exceedance(loss))
        slip += np.interp(loss, *self._gaps)
        if self._sampled or settled:
            band = doubt * self._sampled * SIMULTANEOUS / POINTWISE + 3 * slip * settled
            curve = replace(curve, **_bounds("band", curve.exceedance, band))
        doubt += slip
        excess_doubt += np.abs(curve.excess - np.interp(loss, self.coarse.loss, self.coarse.excess))
        bounded = replace(
            curve,
            **_bounds("exceedance", curve.exceedance, doubt),
            excess_low=np.maximum(curve.excess - excess_doubt, 0),
            excess_high=curve.excess + excess_doubt,
        )
        lost = (curve.exceedance < 1 - level) & (curve.exceedance < 2 * doubt + 1e-3 * (1 - level))
        end = int(np.argmax(lost)) + 1 if lost.any() else len(loss)
        return bounded.take(slice(max(end, 2)))

    def _moved_back(self, raw: RawTail) -> RawTail:
        """Without the offset, and from a loss of zero on if the inversion reaches below that."""
        loss = raw.loss - self._offset
        if loss[0] >= 0:
            return raw._replace(loss=loss)
        at = min(int(np.searchsorted(loss, 0, side="right")), len(loss) - 1)
        share = loss[at] / (loss[at] - loss[at - 1])
        starts = (share * a[..., [at - 1]] + (1 - share) * a[..., [at]] for a in raw[1:])
        arrays = (
            np.concatenate([start, a[..., at:]], -1)
            for start, a in zip(starts, raw[1:], strict=True)
        )
        return RawTail(np.append(0.0, loss[at:]), *arrays)

    def _at_zero(self, sums: Sums, best: Spectrum) -> AtZero:
        if self._offset:
            # Gains are possible, so the moments do not tell; the tail does.
            rules = self._inversion, self._inversion.coarser()
            fine, coarse = (self._moved_back(rule.linear(best)) for rule in rules)
            slips = (abs(fine[k][0] - coarse[k][0]) for k in (1, 2))
            doubts = (float(a + 2 * b) for a, b in zip(self.spread(0.0), slips, strict=True))
            return AtZero(
                float(fine.exceedance[0]) if fine.loss[0] == 0 else 1.0,
                float(fine.excess[0]),
                *doubts,
            )
        weight, zero, mean, _ = sums.moments.T
        rows = np.column_stack([weight - zero, mean])
        best = rows.mean(axis=0) if self._sampled else rows[0]
        return AtZero(*best.tolist(), *_spread(rows, self._sampled).tolist())

    def _on_grid(self, raw: RawTail) -> RawTail:
        """Between two atoms of a lattice the tail is flat, and converges; at one it never does."""
        if not (step := self.lattice):
            return raw
        first = int(np.ceil(raw.loss[0] / step - 0.5 - 1e-9))
        index = np.arange(first, max(int(raw.loss[-1] / step + 0.5 + 1e-9), first + 2))
        exceedance, excess = (np.interp((index + 0.5) * step, raw.loss, a) for a in raw[1:])
        points = np.array([index * step, exceedance, excess + exceedance * step / 2])
        if first <= 1:
            points = np.column_stack([[0, *self.zero[:2]], points[:, index > 0]])
        return RawTail(*points)

    def _ironed(self, raw: RawTail) -> TailCurve:
        loss, exceedance, excess = raw._replace(exceedance=falling(raw.loss, raw.exceedance))
        if self.lattice or self._cells:
            loss, exceedance, excess = _staircase(loss, exceedance, excess)
        possible = loss < self.largest * (1 - 1e-13)
        if possible.any() and not possible.all():
            loss = np.append(loss[possible], self.largest)
            exceedance, excess = (np.append(a[possible], 0.0) for a in (exceedance, excess))
        return TailCurve(loss, exceedance, np.maximum(excess, 0), stepped=False)

    def _ripple_of(self, fine: RawTail, coarse: RawTail) -> tuple[Floats, Floats, Floats]:
        """Losses, the ironed tail, and the most that ironing changed it near each loss."""
        ironed = falling(fine.loss, fine.exceedance)
        change = np.abs(fine.exceedance - ironed)
        if self.lattice:
            # Ringing hides in a lattice's steps, but shows against the coarser tail.
            slip = np.abs(fine.exceedance - np.interp(fine.loss, *coarse[:2]))
            change = np.maximum(change, 2 * slip)
        reach = max(3 * self.resolution, 1.01 * self.lattice)
        ends = np.searchsorted(fine.loss, fine.loss[:, None] + [-reach, reach]).ravel()
        return fine.loss, ironed, np.maximum.reduceat(np.append(change, 0.0), ends)[::2]


def _spectra(sums: Sums, inversion: Inversion, offset: float) -> Spectrum:
    """The transform of the loss plus `offset`, which lifts every gain above zero.

    The chance of no default stays at zero, where it leaves the tail alone and cannot ring. So
    does whatever the weights miss of 1.
    """
    weight, zero, mean, second = sums.moments.T
    lifted, values = weight - zero, sums.values[:, 0] + 1j * sums.values[:, 1] - zero[:, None]
    return Spectrum(
        1 - lifted[:, None] + values * np.exp(-offset * inversion.points()),
        mean + offset * lifted,
        second + 2 * offset * mean + offset**2 * lifted,
    )


def _interpolation_error(raw: RawTail) -> Floats:
    """How far each point lies off the line between its neighbours: a jump may hide there."""
    loss, exceedance, _ = raw
    if len(loss) < 3:
        return np.zeros(len(loss))
    share = (loss[1:-1] - loss[:-2]) / (loss[2:] - loss[:-2])
    line = exceedance[:-2] + share * (exceedance[2:] - exceedance[:-2])
    return np.pad(np.abs(exceedance[1:-1] - line), 1, mode="edge")


def _bounds(name: str, exceedance: Floats, doubt: Floats) -> dict[str, Any]:
    """A curve's `_low` and `_high` arrays, widened where they would rise."""
    low = np.minimum.accumulate(np.maximum(exceedance - doubt, 0))
    high = np.maximum.accumulate(np.minimum(exceedance + doubt, 1)[::-1])[::-1]
    return {f"{name}_low": low, f"{name}_high": high}


def _staircase(loss: Floats, exceedance: Floats, excess: Floats) -> RawTail:
    """A stepped curve as a linear one, with a point just before each step."""
    before = np.array([loss[1:] * (1 - 1e-12), exceedance[:-1], excess[1:]])
    points = np.repeat([loss, exceedance, excess], 2, axis=1)[:, 1:]
    points[:, 1::2] = before
    return RawTail(*points)


def _spread(rows: Floats, sampled: bool) -> Floats:
    """The half-width of a 95% interval from replicates, or a rule's distance from its check."""
    if sampled:
        error = rows.std(axis=0, ddof=1) / np.sqrt(len(rows))
        return np.asarray(student(POINTWISE, len(rows)) * error)
    return np.asarray(np.abs(rows[0] - rows[1]))
