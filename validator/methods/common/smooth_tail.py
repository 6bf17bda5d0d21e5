"""VaR, ES and a curve from an approximation of the conditional tail, averaged by quadrature."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from validator.arrays import Flags, Floats
from validator.methods.base import Job
from validator.methods.common.findings import (
    UNCONVERGED,
    doubted,
    in_currency,
    reported,
    too_coarse,
)
from validator.model.grades import Grades, effective_names
from validator.model.moments import mixed_deviation
from validator.model.names import Names
from validator.model.panels import Nodes, Resolution, joint_nodes, negligible, refined
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate

#: P(L > loss) at rising losses, with one row for each row of the nodes' weights.
Tails: TypeAlias = Callable[[Floats], Floats]

#: The relative error allowed to an interpolated tail, before the grid is halved a last time.
_INTERPOLATION = 2e-3
#: The share of a mean excess that may lie beyond the curve.
_DEPTH = 1e-4
_MOST_POINTS = 600


class _Traced(NamedTuple):
    """The curve, and for each level whether it is crossed twice, or needs more nodes."""

    curve: TailCurve
    unsteady: list[bool]
    coarse: Flags
    deviation: float


def smooth_estimate(
    job: Job, names: Names, approximation: Callable[[Grades, Nodes, Floats, Floats], Tails]
) -> Estimate:
    """`approximation` takes the grades, the nodes, and the loss's mean and variance at each."""
    grades = Grades.of(names)
    start = Resolution(effective_names(names.exposure, 10), 100 * negligible(job.levels, names.pd))

    def attempt(resolution: Resolution) -> tuple[_Traced, Flags]:
        nodes = joint_nodes(grades, resolution)
        mean, variance = grades.moments(names, nodes.score, nodes.shock)
        deviation = mixed_deviation(nodes.weights[0], mean, variance)
        tails = approximation(grades, nodes, mean, variance)
        loss, tail = _trace(
            tails, max(deviation, 1e-12), nodes.weights[0] @ mean, 1 - np.array(job.levels)
        )
        curves = [_curve(loss, row) for row in tail]
        unsteady = [_crossings(tail[0], 1 - level) > 1 for level in job.levels]
        coarse = np.array([too_coarse(curves, level) for level in job.levels])
        traced = _Traced(curves[0], unsteady, coarse[:, 0] | coarse[:, 1], deviation)
        return traced, coarse.max(axis=0)

    traced = refined(attempt, start, tries=3)
    curve = in_currency(traced.curve, names)
    note = "The approximate tail crosses this level more than once; this is the last crossing."
    tails = [
        doubted(doubted(curve.figures(level), note, unsteady), UNCONVERGED, coarse)
        for level, unsteady, coarse in zip(job.levels, traced.unsteady, traced.coarse, strict=True)
    ]
    return Estimate(reported(names, tails, names.unit * traced.deviation), curve)


def _trace(tails: Tails, scale: float, mean: float, targets: Floats) -> tuple[Floats, Floats]:
    """The tails on a grid from 0, halved wherever interpolation misses."""
    # About the least mean excess that an ES can have; no loss is much above 1.
    excess = max(min(targets.min() * scale, mean), 1e-30)
    least = _DEPTH * excess
    loss = np.append(0.0, scale * 1.5 ** np.arange(-4, 6))
    tail = tails(loss)
    while tail[0, -1] > least and len(loss) < 100:
        further = loss[-1] * 1.3 ** np.arange(1, 4)
        loss, tail = np.append(loss, further), np.append(tail, tails(further), axis=1)
    halve = tail[0, :-1] > least

    def matters(loss: Floats) -> Floats:
        """In each interval, the size of a tail that counts for a VaR or an ES."""
        return np.asarray(np.minimum(targets.min(), excess / np.diff(loss)))

    while halve.any() and len(loss) < _MOST_POINTS:
        at = np.flatnonzero(halve)
        middle = (loss[at] + loss[at + 1]) / 2
        expected, found = _interpolation(loss, tail[0])(middle), tails(middle)
        allowed = _INTERPOLATION * np.maximum(found[0], 0.1 * matters(loss)[at])
        missed = np.insert(halve & False, at + 1, False)
        own = at + np.arange(len(at))
        missed[own] = missed[own + 1] = np.abs(expected - found[0]) > allowed
        loss, tail = np.insert(loss, at + 1, middle), np.insert(tail, at + 1, found, axis=1)
        crossing = np.diff(tail[0] > targets[:, None]).any(axis=0)
        width = np.diff(loss) / np.maximum(loss[1:], 1e-3 * scale)
        # Where the tail plunges, a middle point that is next to nothing proves nothing.
        plunging = tail[0, :-1] > np.maximum(8 * tail[0, 1:], 0.001 * matters(loss))
        halve = ((missed | plunging) & (width > 1e-6)) | (crossing & (width > 5e-3))
    return loss, tail


def _interpolation(loss: Floats, tail: Floats) -> Callable[[Floats], Floats]:
    from scipy.interpolate import PchipInterpolator  # slow to import

    spline = PchipInterpolator(loss, np.log(np.maximum(tail, 1e-40)))
    return lambda points: np.asarray(np.exp(spline(points)))


def _curve(loss: Floats, tail: Floats) -> TailCurve:
    """Through more points, so that straight lines will do between them."""
    tail = np.maximum.accumulate(np.clip(tail, 0, 1)[::-1])[::-1]
    points = np.interp(np.arange(32 * len(loss) - 31) / 32, np.arange(len(loss)), loss)
    exceedance = np.minimum.accumulate(_interpolation(loss, tail)(points))
    exceedance[exceedance < 1e-39] = 0.0
    areas = np.diff(points) * (exceedance[1:] + exceedance[:-1]) / 2
    excess = np.append(np.cumsum(areas[::-1])[::-1], 0.0)
    return TailCurve(points[::2], exceedance[::2], excess[::2], stepped=False)


def _crossings(tail: Floats, target: float) -> int:
    return int(np.count_nonzero(np.diff(np.append(True, tail > target))))
