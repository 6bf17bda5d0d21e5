"""Whole tails compared: where a candidate's curve leaves the benchmark's simultaneous band."""

from typing import Literal, NamedTuple

import numpy as np

from validator.risk.curve import TailCurve

#: The comparison covers exceedances from `_BODY` down to where the band is wider than a factor
#: of `_WIDEST`, or to `_DEEPEST`.
_BODY = 0.1
_WIDEST = 10.0
_DEEPEST = 1e-8
#: Losses are known to a tally's resolution, so a jump that moves by less has not moved.
_RESOLUTION = 2e-4


class Departure(NamedTuple):
    """A stretch of losses on which the candidate's exceedance is outside the band."""

    start: float
    end: float
    side: Literal["above", "below"]
    worst_ratio: float  # candidate over benchmark, where the two are furthest apart


class TailComparison(NamedTuple):
    """The range of losses compared, and the departures within it, by rising loss."""

    start: float
    end: float
    departures: tuple[Departure, ...]


def compare_tails(candidate: TailCurve, benchmark: TailCurve) -> TailComparison | None:
    """None where the benchmark has no band, or the curves share no part of the tail.

    A candidate with a band of its own departs only where the two bands do not meet.
    """
    if benchmark.band_low is None or benchmark.band_high is None:
        return None
    inside = (
        (np.append(1.0, benchmark.exceedance[:-1]) >= _DEEPEST)
        & (benchmark.exceedance <= _BODY)
        & (benchmark.band_high <= _WIDEST * benchmark.band_low)
        & (benchmark.exceedance > 0)
    )
    if not candidate.stepped:
        inside &= benchmark.loss >= candidate.loss[0]
    if candidate.exceedance[-1] > 0:
        inside &= benchmark.loss <= candidate.loss[-1]
    if not inside.any():
        return None
    loss = benchmark.loss[inside]
    slack = _RESOLUTION * np.abs(loss)
    least = _edge(candidate, "low").nearest_exceedance(loss + slack)
    most = _edge(candidate, "high").nearest_exceedance(loss - slack)
    side = (least > benchmark.band_high[inside]).astype(int) - (most < benchmark.band_low[inside])
    ratio = candidate.nearest_exceedance(loss + slack) / benchmark.exceedance[inside]
    cuts = np.flatnonzero(np.diff(side)) + 1
    departures = tuple(
        Departure(float(loss[run[0]]), float(loss[run[-1]]), "above", float(ratio[run].max()))
        if side[run[0]] > 0
        else Departure(float(loss[run[0]]), float(loss[run[-1]]), "below", float(ratio[run].min()))
        for run in np.split(np.arange(len(loss)), cuts)
        if side[run[0]]
    )
    return TailComparison(float(loss[0]), float(loss[-1]), _joined(departures))


def _edge(curve: TailCurve, side: Literal["low", "high"]) -> TailCurve:
    band = curve.band_low if side == "low" else curve.band_high
    return curve if band is None else TailCurve(curve.loss, band, curve.excess, curve.stepped)


def _joined(departures: tuple[Departure, ...]) -> tuple[Departure, ...]:
    """Stretches on one side, less than 2% apart, as one: a curve that grazes the band flickers."""
    joined: list[Departure] = []
    for stretch in departures:
        if joined and joined[-1].side == stretch.side and stretch.start <= 1.02 * joined[-1].end:
            worst = max if stretch.side == "above" else min
            ratio = worst(joined[-1].worst_ratio, stretch.worst_ratio)
            joined[-1] = joined[-1]._replace(end=stretch.end, worst_ratio=ratio)
        else:
            joined.append(stretch)
    return tuple(joined)
