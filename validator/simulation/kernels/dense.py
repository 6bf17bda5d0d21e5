"""Defaults cell by cell, for general loadings, which allow no tight bounds over groups."""

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.compiled import inlined, kernel
from validator.simulation.kernels import Pairs
from validator.simulation.kernels.normal import below_cdf

_BYTE_EDGES = special.ndtri(np.arange(256) / 256)


@kernel
def dense_defaults(terms: Floats, states: Floats, rng: np.random.Generator, found: Pairs) -> int:
    """Draw defaults where `terms @ states` is names by scenarios of normal scores.

    One random byte rules out nearly every cell; the rest of its uniform is drawn on demand.
    """
    size, count, room = states.shape[1], 0, len(found) - 1
    slab = max(2**15 // size, 8)
    words = np.empty(slab * size // 6 + 1, np.uint64)
    open_cells = np.empty(6 * len(words), np.uint32)
    scores = np.empty(6 * len(words))
    for first in range(0, len(terms), slab):
        some = terms[first : first + slab]
        np.dot(some, states, scores[: len(some) * size].reshape(len(some), size))
        scores[len(some) * size :] = -np.inf
        found_open = np.uint64(0)
        for index in range(len(words)):
            word = words[index] = np.uint64(rng.random() * 2.0**48)
            for place in range(6):
                cell = np.uint64(6 * index + place)
                open_cells[found_open] = cell
                found_open += np.uint64(_BYTE_EDGES[_byte(word, place)] < scores[cell])
        for cell in open_cells[:found_open]:
            byte, score = _byte(words[cell // 6], int(cell % 6)), scores[cell]
            hit = below_cdf((byte + rng.random()) / 256, score)
            found[min(count, room), 0] = first + cell // np.uint32(size)
            found[min(count, room), 1] = cell % np.uint32(size)
            count += hit
    return count


@inlined
def _byte(word: np.uint64, place: int) -> np.uint64:
    return (word >> np.uint64(8 * place)) & np.uint64(255)
