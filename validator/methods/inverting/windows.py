"""Where in the losses an inversion must look, and how closely it must begin."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from validator.arrays import Floats, Integers
from validator.methods.lattice.grid import common_unit
from validator.model.names import Names

#: Levels share a window while their VaRs are within this factor of each other.
SPREAD = 4.0
#: A comb in the losses with finer teeth than this share of VaR cannot move it by much.
_FINEST_COMB = 0.0028
#: Half periods that the lowest VaR of a window starts with. A small book starts with more: its
#: atoms are far enough apart to matter, and it costs little.
_LEAST_TERMS, _SMALL_BOOK_TERMS = 48, 768


class Window(NamedTuple):
    """`scale` is about the largest VaR that it serves. `zoom` doubles as it is refined.

    Every loss is a multiple of `lattice`, which is 0 if there is no such step worth heeding.
    An inversion needs losses from zero on, so `offset` is added to them; `scale` includes it.
    """

    scale: float
    zoom: int
    lattice: float
    offset: float


def lattice_step(names: Names, lowest: float) -> float:
    """For a window whose lowest VaR is `lowest`."""
    if names.variance.any():
        return 0.0
    return common_unit(names.exposure, _FINEST_COMB * lowest) or 0.0


def largest_gain(names: Names) -> float:
    """Under a normal LGD, the gain that no set of defaults passes but once in 1e10 times."""
    random = names.variance > 0
    if names.case.lgd_law != "normal" or not random.any():
        return 0.0
    mean, variance = names.exposure[random], names.variance[random]
    order = np.argsort(mean / variance, kind="stable")
    return max(
        float((6.4 * np.sqrt(np.cumsum(variance[order])) - np.cumsum(mean[order])).max()), 0.0
    )


def first_frequency(names: Names, window: Window, lowest: float) -> float:
    """The frequency that the first round must reach, for refinement not to stop too soon."""
    comb = 0.0 if window.lattice else comb_frequency(names, lowest)
    terms = max(_LEAST_TERMS, _SMALL_BOOK_TERMS * min(16 / len(names), 1))
    return max(terms * np.pi / lowest, 2 * comb)


def group_levels(guesses: Floats) -> tuple[list[float], Integers]:
    """Each window's scale, the largest first, and each level's window."""
    scales: list[float] = []
    window = np.zeros(len(guesses), dtype=np.int64)
    for level in np.argsort(-guesses, kind="stable"):
        if not scales or guesses[level] < scales[-1] / SPREAD:
            # On a coarse ladder, so that the pilot's noise seldom shows in the result.
            scales.append(2 ** (math.ceil(8 * math.log2(guesses[level]) - 1e-4) / 8))
        window[level] = len(scales) - 1
    return scales, window


def comb_frequency(names: Names, scale: float) -> float:
    """The frequency at which nearly equal exposures bring the transform back to life, or 0.

    Their losses cluster like a comb's teeth. Below this frequency the transform seems to have
    died out, so refining would stop early, with an answer between two teeth.
    """
    cells, cell = 2**16, scale * _FINEST_COMB / 16
    spread = names.pd * (1 - names.pd)
    sharp = spread * (np.sqrt(names.variance) < scale * _FINEST_COMB)
    mass = np.bincount(np.rint(names.exposure / cell % cells).astype(int) % cells, sharp, cells)
    decay = spread.sum() - fft.rfft(mass)[: cells // 16].real
    frequency = 2 * np.pi / (cells * cell) * np.arange(len(decay))
    revived = decay < np.minimum(2, np.maximum.accumulate(decay) / 4)
    # One at a low frequency is seen anyway, and may hide a finer comb.
    revived &= frequency > _LEAST_TERMS / 4 * np.pi / scale
    return float(frequency[np.argmax(revived)])
