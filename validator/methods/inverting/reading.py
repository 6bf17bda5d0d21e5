"""VaR and ES read off an inverted tail, with how far each can be trusted.

Losses are those of the uncertain names, in the book's unit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from validator.arrays import Floats
from validator.inversion.spectrum import Inversion, RawTail, Spectrum
from validator.risk.curve import TailCurve, falling
from validator.risk.figures import Figure
from validator.risk.intervals import POINTWISE, SIMULTANEOUS, student
from validator.transforms.base import Sums

#: VaR sits on a jump if this relative change in the tail's probability moves it by `_JUMP`.
_NUDGE, _JUMP = 0.003, 0.005


class Reading(NamedTuple):
    """VaR and ES at one level, and their relative errors: from the inversion, and the transform.

    `outside` is -1 or 1 if VaR lies below or above the losses that were inverted. It is `blurred`
    if it is torn between two points of a lattice, and a finer inversion might decide.
    """

    var: Figure
    es: Figure
    truncation: tuple[float, float] = (0.0, 0.0)
    integration: tuple[float, float] = (0.0, 0.0)
    outside: int = 0
    jump: tuple[float, float] | None = None
    blurred: bool = False


class InvertedTail:
    """One window's tail, beside that at half the resolution, and the spread of the transform."""

    def __init__(
        self,
        inversion: Inversion,
        sums: Sums,
        levels: Sequence[float],
        *,
        sampled: bool,
        largest: float,
        lattice: float = 0.0,
        cells: bool = False,
    ) -> None:
        """A `lattice` of losses is read between its points; `cells` are read at their middles."""
        weight, zero, mean, second = sums.moments.T
        # Whatever the weights miss of 1 goes to a loss of zero, where it leaves the tail alone.
        rows = Spectrum(
            1 - weight[:, None] + sums.values[:, 0] + 1j * sums.values[:, 1], mean, second
        )
        best = Spectrum(*(np.asarray(row.mean(axis=0) if sampled else row[0]) for row in rows))
        self._positive = float((weight - zero).mean() if sampled else weight[0] - zero[0])
        self._mean, self._largest = float(best.mean), largest
        self._zero_spread = _spread(np.column_stack([weight - zero, mean]), sampled).tolist()
        self._lattice, self._cells, self._sampled = lattice, cells, sampled
        self._resolution = float(np.pi / inversion.points()[-1].imag)
        each = inversion.linear(rows)
        self._spreads = [(each.loss, _spread(array, sampled)) for array in each[1:]]
        at = np.arange(lattice / 2, each.loss[-1], lattice) if lattice else None
        tails = [1 - level for level in levels]
        self._fine, self._coarse = (
            self._curve(rule.invert(best, tails, at)) for rule in (inversion, inversion.coarser())
        )

    def read(self, level: float) -> Reading:
        tail, curve = 1 - level, self._fine
        if self._positive <= tail * (1 + 1e-9):
            return self._read_at_zero(level)
        var, es = curve.value_at_risk(level), curve.expected_shortfall(level)
        doubt, excess_doubt = (float(np.interp(var, *pair)) / tail for pair in self._spreads)
        nudge = max(doubt, _NUDGE) + self._lattice_ringing(var) / tail
        (low, high), (least, most) = self._range(level, doubt), self._range(level, nudge)
        jumps = most - least > max(_JUMP * var, 8 * max(doubt, _NUDGE) * min(es - var, var))
        coarse = self._coarse.value_at_risk(level)
        slip, es_slip = abs(coarse - var), abs(self._coarse.expected_shortfall(level) - es)
        rough = 0.0 if self._lattice else np.ptp(self._range(level, self._roughness(var))) / 2
        rough = min(rough, self._resolution)
        # The last halving's change is about the error that remains, so twice it is a bound.
        bounds = low - 2 * max(slip, rough), high + 2 * max(slip, rough)
        if jumps or self._lattice:
            edge = 0.0 if self._lattice else self._resolution
            bounds = min(least - edge, coarse), max(most + edge, coarse)
        if self._positive - self._zero_spread[0] <= tail:
            bounds, least, jumps = (0.0, bounds[1]), 0.0, True
        scale, es_doubt = max(var, 1e-300), 2 * es_slip + excess_doubt
        torn = self._lattice > 0 and jumps and doubt < _NUDGE / 3
        return Reading(
            Figure("var", level, var, max(bounds[0], 0), bounds[1]),
            Figure("es", level, es, es - es_doubt, es + es_doubt),
            truncation=(
                max(least - coarse, coarse - most, rough) / scale,
                es_slip / max(es, scale),
            ),
            integration=(min((high - low) / 2 / scale, doubt), excess_doubt / max(es, scale)),
            outside=0 if curve.covers(level) else (1 if curve.exceedance[-1] > tail else -1),
            jump=(least, most) if jumps else None,
            blurred=torn and (self._lattice < 14 * self._resolution or nudge > 2 * _NUDGE),
        )

    def bounded_curve(self, level: float, settled: bool) -> TailCurve:
        """The tail with its error bounds, as far beyond `level` as it stands clear of them.

        Its band says what is no departure from a benchmark's tail: sampling noise, and the
        smearing of jumps by an inversion that has `settled`.
        """
        curve, loss = self._fine, self._fine.loss
        doubt, excess_doubt = (np.interp(loss, *pair) for pair in self._spreads)
        slip = np.abs(curve.exceedance - self._coarse.exceedance_at(loss))
        if not self._lattice and not self._cells and len(loss) > 2:
            slip += _interpolation_error(loss, curve.exceedance)
        band = doubt * self._sampled * SIMULTANEOUS / POINTWISE + 3 * slip * settled
        if self._sampled or settled:
            curve = replace(curve, **_bounds("band", curve.exceedance, band))
        doubt += slip
        excess_doubt += np.abs(
            curve.excess - np.interp(loss, self._coarse.loss, self._coarse.excess)
        )
        bounded = replace(
            curve,
            **_bounds("exceedance", curve.exceedance, doubt),
            excess_low=np.maximum(curve.excess - excess_doubt, 0),
            excess_high=curve.excess + excess_doubt,
        )
        lost = (curve.exceedance < 1 - level) & (curve.exceedance < 2 * doubt + 1e-3 * (1 - level))
        end = int(np.argmax(lost)) + 1 if lost.any() else len(loss)
        arrays = {name: array[: max(end, 2)] for name, array in bounded.to_arrays().items()}
        return TailCurve.from_arrays(arrays, stepped=False)

    def _read_at_zero(self, level: float) -> Reading:
        """No loss at all is likely enough to be VaR, so ES is the whole mean over the tail."""
        tail = 1 - level
        positive_doubt, mean_doubt = self._zero_spread
        es, doubt = self._mean / tail, mean_doubt / tail
        torn = self._positive + positive_doubt > tail * (1 + 1e-9)
        most = self._fine.value_at_risk(level + positive_doubt) if torn else 0.0
        return Reading(
            Figure("var", level, 0.0, 0.0, most),
            Figure("es", level, es, es - doubt, es + doubt),
            integration=(torn * positive_doubt / tail, doubt / max(es, 1e-300)),
            jump=(0.0, most) if torn else None,
        )

    def _roughness(self, var: float) -> float:
        """The typical relative change that the last octave of frequencies makes near VaR.

        Among many small atoms, two resolutions can agree at one loss by chance.
        """
        near = var + self._resolution * np.linspace(-3, 3, 25)
        fine, coarse = self._fine.exceedance_at(near), self._coarse.exceedance_at(near)
        return float(
            min(1.5 * np.median(np.abs(fine - coarse) / (fine + coarse + 1e-300) * 2), 0.5)
        )

    def _lattice_ringing(self, var: float) -> float:
        """About how far the atoms near VaR may ring, or blur, in the tail between them."""
        if not self._lattice:
            return 0.0
        sides = self._fine.exceedance_at(var + self._lattice * np.array([-1.5, 1.5]))
        return float(sides[0] - sides[1]) * min(0.02, 0.2 * self._resolution / self._lattice)

    def _range(self, level: float, change: float) -> tuple[float, float]:
        """VaR if the tail's probability were off by this share, either way."""
        step = (1 - level) * change
        return self._fine.value_at_risk(level - step), self._fine.value_at_risk(level + step)

    def _curve(self, raw: RawTail) -> TailCurve:
        loss, exceedance, excess = raw
        if self._lattice:
            loss, exceedance, excess = self._on_lattice(raw, self._lattice)
        exceedance = falling(loss, exceedance)
        if self._lattice or self._cells:
            loss, exceedance, excess = _staircase(loss, exceedance, excess)
        possible = loss < self._largest * (1 - 1e-13)
        if possible.any() and not possible.all():
            loss = np.append(loss[possible], self._largest)
            exceedance, excess = (np.append(a[possible], 0.0) for a in (exceedance, excess))
        return TailCurve(loss, exceedance, np.maximum(excess, 0), stepped=False)

    def _on_lattice(self, raw: RawTail, step: float) -> RawTail:
        """Between two atoms the tail is flat, and converges fastest; at one it never does."""
        first = int(np.ceil(raw.loss[0] / step - 0.5 - 1e-9))
        index = np.arange(first, max(int(raw.loss[-1] / step + 0.5 + 1e-9), first + 2))
        exceedance, excess = (np.interp((index + 0.5) * step, raw.loss, a) for a in raw[1:])
        points = np.array([index * step, exceedance, excess + exceedance * step / 2])
        if first <= 1:
            points = np.column_stack([[0, self._positive, self._mean], points[:, index > 0]])
        return RawTail(*points)


def _interpolation_error(loss: Floats, exceedance: Floats) -> Floats:
    """How far each point lies off the line between its neighbours: a jump may hide there."""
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
