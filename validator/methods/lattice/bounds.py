"""Bounds on the true loss L, from the law of the rounded loss L + R.

Given the defaults and their LGDs, R has mean zero and is sub-Gaussian (Azuma and Hoeffding).
So L + R has the larger mean excess everywhere, and its tail is that of L within a few
deviations of R. The error of the quadrature is an estimate: the gap to its coarser checks.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.model.names import Names
from validator.risk.curve import TailCurve, integral_beyond
from validator.risk.figures import Figure

#: Distances, in deviations of R, at which the sharper bound is tried.
_NEAR = (2.4, 3.2, 4.4)
#: A tail this near to the level, as a share, is taken to be equal to it.
_TIE = 1e-7
_POINTS = 2000
_ON_JUMP = "VaR sits on a jump: the CDF equals the level between the bounds, so either may be VaR."


class LatticeLaw(NamedTuple):
    """The rounded loss on evenly spaced `loss`, by a rule and by its checks, one row each.

    `spared` is the probability of no default. `slack` bounds the probability that was lost or
    misplaced by anything but the quadrature's step.
    """

    loss: Floats
    tails: Floats
    mean: Floats
    spared: Floats
    slack: float

    @classmethod
    def of(
        cls, loss: Floats, mass: Floats, mean: Floats, spared: Floats, slack: float
    ) -> "LatticeLaw":
        tails = 1 - np.cumsum(mass[:, : len(loss)], axis=1, dtype=np.longdouble)
        return cls(loss, tails.astype(float), mean, spared, slack)

    def along(self, *checks: int) -> "LatticeLaw":
        """The same law as if only these checks had been made."""
        rows = [0, *checks]
        return self._replace(tails=self.tails[rows], mean=self.mean[rows], spared=self.spared[rows])


def rounding_deviation(
    names: Names, variance: Floats, own: float, loss: Floats, scale: float, rare: float
) -> Floats:
    """The deviation of R that the bounds at each `loss` may assume, but for a chance of `rare`.

    R's parameter is `own` plus the `variance` of the names in default. By Chernoff's bound, a set
    of defaults that is heavy enough takes both L and L + R well past the loss. The largest
    parameter of any lighter set is a fractional knapsack.
    """
    total = own + variance.sum()
    if total == 0:
        return np.zeros(len(loss))
    rates = np.array([4, 16, 64, 256, 2048] if names.variance.any() else [2048]) / scale
    knapsacks = []
    for rate in rates:
        weight = _least_decay(names, rate) / rate - rate * variance / 2
        free = weight <= 0
        order = np.flatnonzero(~free)[np.argsort(-variance[~free] / weight[~free])]
        room = -math.log(rare) / rate + rate * own / 2 - weight[free].sum()
        gains = np.cumsum(np.append(own + variance[free].sum(), variance[order]))
        knapsacks.append((np.cumsum(np.append(-room, weight[order])), gains))
    # The bounds at a loss look this far beyond it.
    largest = np.full(len(loss), total)
    for _ in range(3):
        reach = loss + 3 * np.sqrt(-2 * math.log(rare) * largest) + 4 * (loss[1] - loss[0])
        largest = np.min([np.interp(reach, *knapsack) for knapsack in knapsacks], axis=0)
    return np.asarray(np.sqrt(largest))


def bounded_curve(law: LatticeLaw, deviation: Floats, rare: float, largest: float) -> TailCurve:
    """The rounded law's tail with bounds on the true one, which has no loss above `largest`."""
    loss, step = law.loss, law.loss[1] - law.loss[0]
    error = _nearby_maximum(np.abs(law.tails - law.tails[0]).sum(axis=0)) + law.slack
    far = np.ceil(math.sqrt(-2 * math.log(rare)) * deviation / step).astype(np.int64)
    low, high = _tail_bounds(
        law.tails[0] - error, law.tails[0] + error, deviation / step, far, rare
    )
    # The atom of no default lies at 0 exactly, wherever rounding puts the losses around it.
    atom = law.spared[0] - np.abs(law.spared - law.spared[0]).sum() - law.slack
    zero = int(np.searchsorted(loss, 0.0))
    high[zero:] = np.minimum(high[zero:], high[:zero].min(initial=1.0) - atom)
    low[:zero] = np.maximum(low[:zero], low[zero] + atom)
    low = np.maximum(low, 0.0)
    high = np.minimum.accumulate(np.minimum(high, 1.0))
    low = np.maximum.accumulate(low[::-1])[::-1]

    below = np.cumsum(law.tails, axis=1, dtype=np.longdouble) - law.tails
    excess = (law.mean[:, None] - loss[0] - step * below).astype(float)
    gap = np.abs(excess - excess[0]).sum(axis=0) + law.slack * (loss - loss[0]) + rare * largest
    # Rounding adds at most half a deviation to the excess, and only to losses nearby.
    nearby = _shifted(high, -far, 1.0) - _shifted(low, far, 0.0)
    under = np.maximum(excess[0] - gap - deviation * (nearby / 2 + rare), 0.0)
    beyond = integral_beyond(loss, low)
    under = beyond + np.maximum.accumulate((under - beyond)[::-1])[::-1]
    tail = np.clip(np.minimum.accumulate(law.tails[0]), low, high)
    over = np.maximum(excess[0] + gap, under)
    curve = TailCurve(loss, tail, np.clip(excess[0], under, over), True, low, high, under, over)
    return _ended(curve, largest)


def bounded_figures(curve: TailCurve, level: float) -> tuple[Figure, Figure] | None:
    """VaR and ES with their bounds; None if the curve ends too soon."""
    assert curve.exceedance_low is not None
    assert curve.exceedance_high is not None
    assert curve.excess_low is not None
    assert curve.excess_high is not None
    tail = 1 - level
    if curve.exceedance_high[-1] > tail:
        return None
    first = int(np.argmax(curve.exceedance_low <= tail * (1 + 1e-12)))
    last = int(np.argmax(curve.exceedance_high <= tail))
    at = max(int(np.argmax(curve.exceedance <= tail * (1 + _TIE))), first)
    # ES is the least of loss + excess / tail, and VaR is where it is taken.
    loss, excess = curve.loss[first : last + 1], curve.excess_low[first : last + 1].copy()
    excess[:-1] = excess[1:] + np.diff(loss) * curve.exceedance_low[first:last]
    least = float((loss + excess / tail).min())
    most = float((curve.loss + curve.excess_high / tail)[first:].min())
    es = min(max(float(curve.loss[at] + curve.excess[at] / tail), least), most)
    value, low, high = curve.loss[[at, first, last]].tolist()
    return Figure("var", level, value, low, high), Figure("es", level, es, min(least, es), most)


def judged_figures(curve: TailCurve, level: float, precision: float) -> tuple[Figure, Figure]:
    """VaR and ES, with a note where the bounds are further apart than `precision` allows."""
    figures = bounded_figures(curve, level)
    if figures is None:
        note = "This level is beyond what the lattice can resolve."
        missing = Figure("var", level, None, note=note, sound=False)
        return missing, replace(missing, measure="es")
    var, es = figures
    wide = f"The bounds did not close to ±{100 * precision:.2g}%."
    if half_width(var) > precision:
        var = var.noted(_ON_JUMP) if on_jump(curve, var) else var.noted(wide, sound=False)
    return var, es.noted(wide, sound=False) if half_width(es) > precision else es


def half_width(figure: Figure, certain: float = 0.0) -> float:
    """Half the distance between the bounds, as a share of the figure plus a `certain` loss."""
    low, high = certain + (figure.low or 0.0), certain + (figure.high or 0.0)
    return (high - low) / (abs(high) + abs(low)) if high > low else 0.0


def on_jump(curve: TailCurve, var: Figure) -> bool:
    """Whether the bounds on VaR are apart only because the CDF is flat at the level."""
    assert var.level is not None
    between = curve.exceedance[(curve.loss >= (var.low or 0)) & (curve.loss < (var.high or 0))]
    return bool(len(between) and np.mean(np.abs(between / (1 - var.level) - 1) < 1e-5) > 0.5)


def spliced(curve: TailCurve, earlier: TailCurve) -> TailCurve:
    """The curve, continued by an earlier and coarser one where that reaches further."""
    if earlier.loss[-1] <= 1.01 * curve.loss[-1]:
        return curve
    own = curve.loss <= 0.9 * curve.loss[-1]  # bounds widen at the end of a window
    later, rest = earlier.loss > curve.loss[own][-1], earlier.to_arrays()
    arrays = {}
    for name, array in curve.to_arrays().items():
        joined = np.append(array[own], rest[name][later])
        arrays[name] = np.minimum.accumulate(joined) if "exceedance" in name else joined
    return TailCurve.from_arrays(arrays, stepped=True)


def for_keeping(curve: TailCurve, figures: list[Figure]) -> TailCurve:
    """A few thousand of the points, with the jumps and these VaRs and bounds among them.

    The bounds become the curve's band, since they hold at all points at once.
    """
    assert curve.exceedance_low is not None
    keep = np.ones(len(curve.loss), dtype=bool)
    if len(keep) > 2 * _POINTS:
        depth = np.log(np.maximum(curve.exceedance, 1e-12))
        marks = [
            np.floor((axis - axis[0]) / (np.ptp(axis) or 1) * _POINTS)
            for axis in (curve.loss, depth)
        ]
        exact = [amount or 0.0 for var in figures for amount in (var.value, var.low, var.high)]
        keep = np.diff(marks, prepend=np.nan).any(axis=0) | np.isin(curve.loss, exact)
        keep[-1] = True
    index = np.flatnonzero(keep)
    arrays = {name: array[index] for name, array in curve.to_arrays().items()}
    low = np.minimum.reduceat(curve.exceedance_low, index)
    thin = TailCurve.from_arrays(arrays | {"exceedance_low": low}, stepped=True)
    return replace(thin, band_low=low, band_high=thin.exceedance_high)


def _tail_bounds(
    low: Floats, high: Floats, deviation: Floats, far: Integers, rare: float
) -> tuple[Floats, Floats]:
    """From bounds on P(L + R > loss) to bounds on P(L > loss) that hold until the next cell.

    R exceeds `far` cells only by a chance of `rare`. A shorter shift fails more often, but only
    for the losses within `far` of the cell, and the first bound says how few those are.
    """
    if not far.any():
        return low, high
    least, most = _shifted(low, far, 0.0), _shifted(high, -far, 1.0)
    for distance in _NEAR:
        near = np.minimum(np.ceil(distance * deviation).astype(np.int64), far)
        miss = math.exp(-(distance**2) / 2)
        lower = _shifted(low, near, 0.0) - miss * _shifted(high, near - 2 * far, 1.0)
        upper = _shifted(high, -near, 1.0) - miss * _shifted(low, 2 * far - near, 0.0)
        least, most = np.maximum(least, lower / (1 - miss)), np.minimum(most, upper / (1 - miss))
    return least - 7 * rare, most + 7 * rare


def _shifted(values: Floats, cells: Integers, outside: float) -> Floats:
    index = np.arange(len(values)) + cells
    return np.where((index >= 0) & (index < len(values)), values.take(index, mode="clip"), outside)


def _nearby_maximum(values: Floats) -> Floats:
    """Over about 1% of the cells: two rules can agree at one point by chance."""
    size = len(values) // 200 + 1
    if size == 1:
        return values
    blocks = np.pad(np.maximum.reduceat(values, np.arange(0, len(values), size)), 1)
    return np.repeat(np.max([blocks[:-2], blocks[1:-1], blocks[2:]], axis=0), size)[: len(values)]


def _least_decay(names: Names, rate: float) -> Floats:
    """A lower bound on -log E exp(-rate * loss) for each name in default."""
    if names.case.lgd_law == "normal":
        return rate * names.exposure - rate**2 * names.variance / 2
    # Among positive laws with two given moments, one with an atom at zero is the worst.
    atom = names.variance / (names.variance + names.exposure**2)
    with np.errstate(divide="ignore"):
        rest = np.log1p(-atom) - rate * names.exposure / (1 - atom)
        return np.asarray(-np.logaddexp(np.log(atom), rest))


def _ended(curve: TailCurve, largest: float) -> TailCurve:
    """The curve up to the largest possible loss, and no excess that would pass it."""
    arrays = curve.to_arrays()
    inside = curve.loss < largest * (1 - 1e-10)
    if not inside.all():
        arrays = {name: np.append(array[inside], 0.0) for name, array in arrays.items()}
        arrays["loss"][-1] = largest
    room = arrays["exceedance_high"] * (largest - arrays["loss"])
    capped = {name: np.minimum(array, room) for name, array in arrays.items() if "excess" in name}
    return TailCurve.from_arrays(arrays | capped, stepped=True)
