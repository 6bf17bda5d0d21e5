"""A doubt about a cumulative table: that it gives only some points of the distribution."""

import numpy as np

from validator.arrays import Floats
from validator.inputs.reading import Reading
from validator.risk.distribution import LossDistribution

_LEVELS = (0.99, 0.999)
#: The share of ES that the spacing of the rows may leave open, unremarked.
_OPEN = 0.02


def doubt_spacing(loss: Floats, mass: Floats, expected: float, reading: Reading) -> None:
    """Each row's probability is put at its loss, but may lie as low as the loss before.

    An exact distribution has wide steps too. It differs from a coarse table in that its levels
    are not round, and its mean is the book's EL, `expected`.
    """
    read = LossDistribution(loss, mass)
    least = LossDistribution(np.append(min(loss[0], 0.0), loss[:-1]), mass)
    mean = read.expected_loss()
    inflated = least.expected_loss() <= expected < mean / (1 + _OPEN)
    if abs(mean - expected) <= 1e-6 * expected or not (inflated or _has_chosen_levels(mass)):
        return
    for level in _LEVELS:
        low, high = least.expected_shortfall(level), read.expected_shortfall(level)
        if high - low > _OPEN * high:
            reading.warn(
                f"its {len(loss):,} rows look like some points of a distribution, not the whole. "
                "Each row's probability is put at its loss, so ES, EL, SD, EC and any VaR between "
                f"the rows are unreliable: ES at {level:.1%} is read as {high:,.6g}, but may be as "
                f"low as {low:,.6g}. Give every loss, or the engine's own figures as measure, "
                "level and value."
            )
            return


def _has_chosen_levels(mass: Floats) -> bool:
    """Levels such as 0.9, 0.975 and 0.9997, whose tails have two digits; or equal steps."""
    if len(mass) < 3:
        return False
    tails = 1 - np.cumsum(mass)
    tails = tails[tails > 1e-9]
    digits = tails / 10 ** (np.floor(np.log10(tails)) - 1)
    return bool(np.allclose(digits, np.round(digits), rtol=0, atol=1e-4) or np.ptp(mass[1:]) < 1e-9)
