"""A weighted sample of losses, and the tail curve and moments that it gives, with intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from validator.arrays import Flags, Floats
from validator.risk.curve import TailCurve, integral_beyond, sum_beyond
from validator.risk.figures import Figure
from validator.risk.intervals import (
    POINTWISE,
    SIMULTANEOUS,
    mean_interval,
    probability_interval,
    student,
)

#: With fewer scenarios than this beyond a loss, their spread says little about the rest.
_FEW = 10


class Replicates(NamedTuple):
    """Replicates by bins, of scenario counts and summed losses; `top` is each bin's last loss."""

    top: Floats
    counts: Floats
    totals: Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """Rising losses; at each, the number of scenarios and the sums of their weights and squares.

    Weights are likelihood ratios, 1 without importance sampling. Scenarios are independent
    unless `replicates` is given, and then errors come from the spread between those.
    """

    loss: Floats
    count: Floats
    weight: Floats
    squares: Floats
    replicates: Replicates | None = None

    @property
    def scenarios(self) -> int:
        return round(float(self.count.sum()))

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size."""
        return float(self.weight.sum() ** 2 / self.squares.sum())

    def tail_weights(self, level: float) -> Floats:
        """Each point's share in the worst `1 - level` of outcomes: 0, 1, or between at VaR."""
        room = (1 - level) * self.scenarios - sum_beyond(self.weight)
        return np.asarray(np.clip(room / self.weight, 0, 1))

    def tail_size(self, level: float) -> float:
        """The effective number of scenarios in the worst `1 - level` of outcomes."""
        share = self.tail_weights(level)
        return float((share @ self.weight) ** 2 / (share @ self.squares))

    def moments(self) -> tuple[Figure, Figure]:
        """EL and SD. Weights are normalised here: the body gains by it, where the tail loses."""
        mean, low, high = self._mean(lambda loss: loss)
        variance = self._mean(lambda loss: (loss - mean) ** 2)
        deviation, least, most = (float(np.sqrt(max(value, 0))) for value in variance)
        return Figure("el", None, mean, low, high), Figure("sd", None, deviation, least, most)

    def curve(self, smallest: float, largest: float) -> TailCurve:
        """The tail from the `smallest` to the `largest` loss that is possible."""
        below = int(smallest < self.loss[0] - 1e-9 * abs(smallest))
        above = int(largest > self.loss[-1] + 1e-9 * abs(largest))
        loss = np.concatenate([[smallest] * below, self.loss, [largest] * above])
        pads = (below, above)
        weight, squares = np.pad(self.weight, pads), np.pad(self.squares, pads)
        exceedance = np.minimum(sum_beyond(weight) / self.scenarios, 1.0)
        excess = integral_beyond(loss, exceedance)
        low, high = self._exceedance_bounds(loss, exceedance, squares, POINTWISE)
        band = self._exceedance_bounds(loss, exceedance, squares, SIMULTANEOUS)
        excess_low, excess_high = self._excess_bounds(loss, excess, weight, squares)
        few = (exceedance * self.scenarios) ** 2 <= _FEW * sum_beyond(squares)
        few &= sum_beyond(np.pad(self.count, pads)) < 10 * _FEW
        excess_high = np.where(few, np.maximum(integral_beyond(loss, high), excess), excess_high)
        return TailCurve(loss, exceedance, excess, True, low, high, excess_low, excess_high, *band)

    def _quantile(self, normal: float) -> float:
        return normal if self.replicates is None else student(normal, len(self.replicates.counts))

    def _cubes(self, weight: Floats, squares: Floats) -> Floats:
        """Summed cubes of the weights, were they equal within a bin: enough for a skewness."""
        return _ratio(squares**2, weight)

    def _mean(self, function: Callable[[Floats], Floats]) -> tuple[float, float, float]:
        values, total = function(self.loss), self.weight.sum()
        mean = (values * self.weight).sum() / total
        variance = (self.squares * (values - mean) ** 2).sum()
        third = (self._cubes(self.weight, self.squares) * (values - mean) ** 3).sum()
        error = np.sqrt(variance) / total
        if self.replicates is not None:
            _, count, sums = self.replicates
            means = (function(_ratio(sums, count)) * count).sum(axis=1) / count.sum(axis=1)
            error = np.sqrt(_variance_of_mean(means))
        skewness = _ratio(third, variance**1.5)
        low, high = mean_interval(mean, error, skewness, self._quantile(POINTWISE))
        return float(mean), float(low), float(high)

    def _exceedance_bounds(
        self, loss: Floats, exceedance: Floats, squares: Floats, normal: float
    ) -> tuple[Floats, Floats]:
        size = self.scenarios
        binomial = exceedance * (1 - exceedance)
        spread = sum_beyond(squares) / size - exceedance**2
        # How many plain scenarios would be as precise. Where the sample cannot tell, as many
        # as at the nearest loss where it can.
        known = (binomial > 0) & (spread > 1e-9 * binomial)
        gain = _filled(loss, _ratio(binomial, spread), known)
        step = 1 / (size * gain)
        if self.replicates is not None:
            top, count, _ = self.replicates
            beyond = sum_beyond(count) / count.sum(axis=1, keepdims=True)
            pooled = beyond.mean(axis=0)
            # Replicates can agree by chance, so allow a variance of one scenario at least.
            variance = np.maximum(_variance_of_mean(beyond), 1 / size**2)
            plain = pooled * (1 - pooled) / size
            gain = 1 / np.interp(loss, top, _filled(top, _ratio(variance, plain), plain > 0))
        low, high = probability_interval(exceedance, size * gain, step, self._quantile(normal))
        high[-1] = 0.0
        # The true curve never rises, so a bound at one loss holds on one side of it too.
        return np.maximum.accumulate(low[::-1])[::-1], np.minimum.accumulate(high)

    def _excess_bounds(
        self, loss: Floats, excess: Floats, weight: Floats, squares: Floats
    ) -> tuple[Floats, Floats]:
        size = self.scenarios
        second = _power_beyond(loss, squares, 2) / size
        third = _power_beyond(loss, self._cubes(weight, squares), 3) / size
        spread = np.maximum(second - excess**2, 0)
        skewness = _ratio(third - 3 * excess * second + 2 * excess**3, spread**1.5 * np.sqrt(size))
        variance = spread / size
        if self.replicates is not None:
            top, count, total = self.replicates
            each = (sum_beyond(total) - top * sum_beyond(count)) / count.sum(axis=1, keepdims=True)
            plain = np.interp(top, loss, variance)
            share = _filled(top, _ratio(_variance_of_mean(each), plain), plain > 0)
            variance = variance * np.interp(loss, top, share)
        low, high = mean_interval(excess, np.sqrt(variance), skewness, self._quantile(POINTWISE))
        return np.maximum(low, 0), high


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where `bottom` is."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))


def _filled(loss: Floats, values: Floats, known: Flags) -> Floats:
    """`values` where `known`, interpolated elsewhere; 1 if none is."""
    if not known.any():
        return np.ones(len(loss))
    return np.asarray(np.interp(loss, loss[known], values[known]))


def _variance_of_mean(replicates: Floats) -> Floats:
    return np.asarray(replicates.var(axis=0, ddof=1) / len(replicates))


def _power_beyond(loss: Floats, mass: Floats, power: int) -> Floats:
    """At each loss x, the sum of mass * (loss - x)^power over larger losses, free of cancelling.

    Stepping down by a gap g expands (d + g)^p by the binomial theorem into positive terms.
    """
    gap = np.diff(loss, append=loss[-1])
    sums = [sum_beyond(mass)]
    for order in range(1, power + 1):
        above = [sums[0], *(np.append(lower[1:], 0.0) for lower in sums[1:])]
        terms = sum(math.comb(order, k) * gap ** (order - k) * above[k] for k in range(order))
        sums.append(np.cumsum(np.asarray(terms)[::-1])[::-1])
    return sums[-1]
