"""Random numbers in bulk, and the elementary functions in a form that vectorises.

One call into NumPy for each number, and one into the C library for each logarithm, would cost
more than all the rest of a kernel.
"""

import math

import numpy as np

from validator.arrays import Floats
from validator.compiled import inlined, summing_kernel
from validator.sampling.points import Words

#: Generators that run side by side, and the pairs of random numbers drawn at a time.
LANES, POOL = 64, 512
_ONE_BITS = np.float64(1).view(np.uint64)
_ROOT_HALF_BITS = np.sqrt(0.5).view(np.int64)
_LOG_TWO = math.log(2)


def seed_lanes(rng: np.random.Generator) -> Words:
    """Each column is the state of one of NumPy's SFC64 generators."""
    return rng.bit_generator.random_raw((4, LANES))


@inlined
def log(x: float) -> float:
    """For a positive normal number, to a few units in the last place."""
    # x = 2^power * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for odd in range(19, 0, -2):
        series = series * (ratio * ratio) + 2 / odd
    return float(np.int32(power) * _LOG_TWO + ratio * series)


@inlined
def decay(x: float) -> float:
    """exp(-x) for x from 0 on, to 13 digits; it stops falling at exp(-700)."""
    x = min(x, 700.0)
    power = np.int32(x / _LOG_TWO + 0.5)
    rest, series = power * _LOG_TWO - x, 1.0
    for order in range(12, 0, -1):
        series = 1 + series * (rest * (1 / order))
    return float(series * np.int64((1023 - np.int64(power)) << 52).view(np.float64))


@summing_kernel
def fill_pool(lanes: Words, pool: Floats) -> None:
    """Fill row 0 of `pool` with standard exponentials, and row 1 with uniforms from 0 to 1."""
    flat = pool.reshape(-1, LANES)
    for row in range(len(flat)):
        for lane in range(LANES):
            a, b, c, counter = lanes[0, lane], lanes[1, lane], lanes[2, lane], lanes[3, lane]
            word = a + b + counter
            lanes[0, lane] = b ^ (b >> np.uint64(11))
            lanes[1, lane] = c + (c << np.uint64(3))
            lanes[2, lane] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
            lanes[3, lane] = counter + np.uint64(1)
            flat[row, lane] = np.uint64((word >> np.uint64(12)) | _ONE_BITS).view(np.float64) - 1
    for at in range(pool.shape[1]):
        pool[0, at] = abs(log(1 - pool[0, at]))
