"""The normal CDF as a table of bounds, which settles nearly every comparison with it."""

import math

import numpy as np
from scipy import special

from validator.compiled import inlined

_REACH, _STEPS = 9.0, 256
#: Cell c holds the scores whose CDF is from CDF[c] to CDF[c + 1].
CDF = np.concatenate([[0], special.ndtr(np.arange(-_REACH, _REACH, 1 / _STEPS)), [1]])
_LAST_CELL = len(CDF) - 2.0


@inlined
def cell_of(score: float) -> np.uint64:
    return np.uint64(min(max((score + _REACH) * _STEPS + 1, 0.0), _LAST_CELL))


@inlined
def below_cdf(draw: float, score: float) -> bool:
    """Only a draw between the table's two bounds needs the CDF itself."""
    at = cell_of(score)
    below = draw < CDF[at]
    if (draw < CDF[at + np.uint64(1)]) != below:
        below = draw < 0.5 * math.erfc(-score * 0.7071067811865476)
    return bool(below)
