"""Kernels that compute any stretch of a stratified design, in constant memory.

Point p of a run is row p // R of replicate p % R. `keys` is replicates by coordinates.
"""

import numpy as np
from numpy.typing import NDArray

from validator.arrays import Floats
from validator.compiled import inlined, kernel

Words = NDArray[np.uint64]
_ONE = np.uint64(1)
_LOW_HALF = np.uint64(0xFFFFFFFF)


@inlined
def _mix(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64: every output bit depends on every input bit."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def _permute(index: np.uint64, size: np.uint64, bits: np.uint64, key: np.uint64) -> np.uint64:
    """A keyed permutation of range(size): a Feistel network on `bits` bits, cycle-walked."""
    low_bits = bits >> _ONE
    low_mask, high_mask = (_ONE << low_bits) - _ONE, (_ONE << (bits - low_bits)) - _ONE
    while True:
        low, high = index & low_mask, index >> low_bits
        for turn in range(2):
            low ^= _mix(key + (high << np.uint64(2)) + np.uint64(turn)) & low_mask
            high ^= _mix(key + (low << np.uint64(2)) + np.uint64(turn + 2)) & high_mask
        index = (high << low_bits) | low
        if index < size:
            return index


@kernel
def latin_points(keys: Words, rows: int, start: int, count: int) -> Floats:
    """Midpoints of a hypercube with `rows` * R strata, sliced as in Qian (2012).

    Each replicate takes one midpoint from every run of R strata, so it is a Latin hypercube
    itself, and together they take each midpoint once.
    """
    replicates, dimension = keys.shape
    bits = 2
    while (1 << bits) < rows:
        bits += 1
    points = np.empty((dimension, count))
    for axis in range(dimension):
        row, replicate = divmod(start, replicates)
        for column in range(count):
            key = keys[replicate, axis]
            coarse = _permute(np.uint64(row), np.uint64(rows), np.uint64(bits), key)
            turn = (_mix(~keys[0, axis] + coarse) >> np.uint64(32)) * np.uint64(replicates)
            fine = replicate + int(turn >> np.uint64(32))
            fine -= replicates * (fine >= replicates)
            points[axis, column] = (int(coarse) * replicates + fine + 0.5) / (rows * replicates)
            replicate += 1
            if replicate == replicates:
                row, replicate = row + 1, 0
    return points


@inlined
def _reverse(word: np.uint64) -> np.uint64:
    """The low 32 bits, in reverse order."""
    for width, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF)):
        shift, lanes = np.uint64(width), np.uint64(mask)
        word = ((word >> shift) & lanes) | ((word & lanes) << shift)
    return ((word >> np.uint64(16)) | (word << np.uint64(16))) & _LOW_HALF


@inlined
def _scramble(digits: np.uint64, key: np.uint64) -> np.uint64:
    """Owen's nested scrambling by hashing (Burley, 2020).

    Reversed, a digit depends only on lower bits, which sums and products preserve.
    """
    word = _reverse(digits)
    word ^= word * np.uint64(0x3D20ADEA)
    word += key
    word *= (key >> np.uint64(32)) | _ONE
    word ^= word * np.uint64(0x05526C56)
    word ^= word * np.uint64(0x53A22864)
    return _reverse(word & _LOW_HALF)


@kernel
def sobol_points(keys: Words, directions: Words, start: int, count: int) -> Floats:
    """Independently scrambled Sobol points; `directions` is coordinates by bits of the row."""
    replicates, dimension = keys.shape
    points = np.empty((dimension, count))
    for axis in range(dimension):
        digits = np.uint64(0)
        row, replicate = divmod(start, replicates)
        for column in range(count):
            if replicate == 0 or column == 0:
                digits = np.uint64(0)
                for bit in range(directions.shape[1]):
                    digits ^= directions[axis, bit] * np.uint64(((row ^ (row >> 1)) >> bit) & 1)
            key = keys[replicate, axis]
            # Random digits beyond the 32nd keep the far tail within reach.
            rest = _mix(key + digits) >> np.uint64(44)
            word = (_scramble(digits, key) << np.uint64(20)) | rest
            points[axis, column] = (int(word) + 0.5) * 2.0**-52
            replicate += 1
            if replicate == replicates:
                row, replicate = row + 1, 0
    return points
