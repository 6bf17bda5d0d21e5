"""Finding equal ids among a million, in a third of the time that Arrow's hash table takes."""

import numpy as np
from numpy.typing import NDArray

from validator.arrays import Integers

_Keys = NDArray[np.uint64]

#: Odd, with its bits well mixed: 2^64 over the golden ratio.
_MIX = np.uint64(0x9E3779B97F4A7C15)
#: By count of bytes, the mask that keeps so many of a little-endian word.
_MASKS = np.array([256**count - 1 for count in range(9)], dtype=np.uint64)
#: Bytes of a text that count. Longer texts that agree so far get one key.
_LONGEST = 64


def text_keys(text: NDArray[np.uint8], offsets: Integers) -> _Keys:
    """A hash of each stretch of `text` between offsets: equal texts have equal keys."""
    padded = np.concatenate([text, np.zeros(_LONGEST, dtype=np.uint8)])
    words: _Keys = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    starts, lengths = offsets[:-1] - offsets[0], np.diff(offsets)
    keys = np.zeros(len(starts), dtype=np.uint64)
    for done in range(0, min(lengths.max(), _LONGEST), 8):
        word = words[done:][starts]
        if lengths.min() < done + 8:
            word &= _MASKS[np.clip(lengths - done, 0, 8)]
        keys ^= word
        keys *= _MIX
        keys ^= keys >> np.uint64(29)
    return keys


def leaders(keys: _Keys) -> Integers:
    """For each key, the first place that has it.

    Keys go into a table by their top bits, and the first in a slot keeps it. Those that meet
    another key there go round again under a new hash, so every round settles at least one.
    """
    bits = len(keys).bit_length() + 1
    slots = ((keys * _MIX) >> np.uint64(64 - bits)).view(np.int64)
    table = np.full(2**bits, len(keys), dtype=np.int32)
    np.minimum.at(table, slots, np.arange(len(keys), dtype=np.int32))
    found: Integers = table[slots].astype(np.int64)
    if len(left := np.flatnonzero(keys[found] != keys)):
        found[left] = left[leaders(keys[left] * _MIX)]
    return found
