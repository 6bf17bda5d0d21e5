"""Confidence intervals for a probability and for a mean."""

import numpy as np
from scipy import special

from validator.arrays import Floats

#: The normal quantile of a 95% interval at one point.
POINTWISE = 1.959963984540054
#: That of a 95% band over tail probabilities from 0.1 down to 1e-8: the equal-precision band
#: of Nair (1984), by Miller and Siegmund's approximation.
SIMULTANEOUS = 3.5


def student(quantile: float, replicates: int) -> float:
    """The t quantile that stands for a normal one when the variance comes from replicates."""
    return float(special.stdtrit(replicates - 1, special.ndtr(quantile)))


def probability_interval(
    estimate: Floats, trials: Floats, step: Floats, quantile: float
) -> tuple[Floats, Floats]:
    """Wilson's score interval, corrected for continuity by half of `step`, one scenario's mass.

    Inverted for a quantile, it gives the usual interval between two order statistics.
    """
    spread = quantile**2 / trials

    def bound(centre: Floats, side: float) -> Floats:
        centre = np.clip(centre, 0, 1)
        reach = np.sqrt(spread * centre * (1 - centre) + spread**2 / 4)
        return np.asarray(np.clip((centre + spread / 2 + side * reach) / (1 + spread), 0, 1))

    low, high = bound(estimate - step / 2, -1), bound(estimate + step / 2, 1)
    # Wilson's lower bound is too high for a handful of scenarios; Byar's Poisson bound is not.
    count = np.maximum(estimate / step, 0.1)
    poisson = estimate * np.maximum(1 - 1 / (9 * count) - quantile / (3 * np.sqrt(count)), 0) ** 3
    low = np.where(count < 20, np.minimum(low, poisson), low)
    return np.minimum(low, estimate), np.maximum(high, estimate)


def mean_interval(
    estimate: Floats, error: Floats, skewness: Floats, quantile: float
) -> tuple[Floats, Floats]:
    """The interval of Hall (1992), for a mean with the given standard error and skewness.

    A sample that misses the largest losses understates the mean and its error together, so a
    symmetric interval is too often too low.
    """
    # Beyond 0.4 the cubic turns over; so thin a tail is flagged as unsound anyway.
    skew = np.clip(skewness, -0.4, 0.4)

    def untransformed(score: float) -> Floats:
        centred = score - skew / 6
        root = np.cbrt(1 + skew * centred)
        return np.asarray(3 * centred / (root**2 + root + 1))

    return estimate - error * untransformed(quantile), estimate - error * untransformed(-quantile)
