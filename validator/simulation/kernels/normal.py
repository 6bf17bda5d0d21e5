"""The normal CDF as a table, which bounds it for comparisons and gives rough values fast."""

import math

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.compiled import inlined, kernel

_REACH, _STEPS = 9.0, 256
#: Cell c holds the scores whose CDF is from CDF[c] to CDF[c + 1].
CDF = np.concatenate([[0], special.ndtr(np.arange(-_REACH, _REACH, 1 / _STEPS)), [1]])
_LAST_CELL = len(CDF) - 2.0


@inlined
def _place(score: float) -> float:
    return min(max((score + _REACH) * _STEPS + 1, 0.0), _LAST_CELL)


@inlined
def cell_of(score: float) -> np.uint64:
    return np.uint64(_place(score))


@inlined
def below_cdf(draw: float, score: float) -> bool:
    """Only a draw between the table's two bounds needs the CDF itself."""
    at = cell_of(score)
    below = draw < CDF[at]
    if (draw < CDF[at + np.uint64(1)]) != below:
        below = draw < 0.5 * math.erfc(-score * 0.7071067811865476)
    return bool(below)


@kernel
def mean_losses(exposure: Floats, threshold: Floats, shock: Floats, push: Floats) -> Floats:
    """Each state's mean loss, where `push` is names by states of the factors' effect.

    The CDF is interpolated, which errs by under 1e-4 of any PD above 1e-11.
    """
    loss = np.zeros(len(shock))
    for name in range(len(exposure)):
        for state in range(len(shock)):
            place = _place(threshold[name] * shock[state] - push[name, state])
            at = np.uint64(place)
            low, high = CDF[at], CDF[at + np.uint64(1)]
            loss[state] += exposure[name] * (low + (place - at) * (high - low))
    return loss
