"""Contributions to VaR and ES from a one-factor transform (Ortiz-Gracia and Masdemont, 2014).

Differentiating the transform by an obligor's exposure gives that of E[L_i; L in dx]. Its density
at VaR is the share of VaR, and its tail beyond VaR the share of ES. Both are linear in the
transform, so each obligor needs a few sums and never an inversion of its own.
"""

import numpy as np

from validator.arrays import Arrays, Complexes, Floats
from validator.inversion.bromwich import taper
from validator.inversion.spectrum import vertical_line
from validator.model.names import Names, surely_lost
from validator.risk.estimate import Contributions, Shares
from validator.transforms.conditional import frequency_blocks
from validator.transforms.quadrature import QuadratureTransform

_LEAST_TERMS = 128


class Allocation:
    """`var` is each level's VaR in the book's unit; `frequency` is how far its inversion went.

    `gain` is the most that the book can gain.
    """

    def __init__(
        self,
        names: Names,
        transform: QuadratureTransform,
        var: Floats,
        frequency: Floats,
        gain: float,
    ) -> None:
        self._names, self._transform, self._var = names, transform, var
        # The first block is s = 0, which gives the expected losses.
        self._blocks = [(0, np.zeros(1, dtype=complex), np.ones((1, 1), dtype=complex))]
        self._constants = np.zeros((len(var), 2))
        for level in np.flatnonzero(var > 0).tolist():
            s, weights = _functionals(var[level], frequency[level], gain)
            self._constants[level] = -weights[:2].real.sum(axis=1)
            blocks = frequency_blocks(names, s)
            pieces = np.split(weights, np.cumsum([len(block) for block in blocks])[:-1], axis=1)
            self._blocks += [(level + 1, *pair) for pair in zip(blocks, pieces, strict=True)]
        self.parts = len(self._blocks) * transform.slices

    def compute(self, part: int) -> Arrays:
        block, index = divmod(part, self._transform.slices)
        key, s, weights = self._blocks[block]
        return {f"shares_{key}": self._transform.shares(index, s, weights)}

    def contributions(self, total: Arrays, levels: tuple[float, ...], es: Floats) -> Contributions:
        """Scaled to add up to `var` and `es`. Errors come from a coarser sum and a coarser rule."""
        names, book = self._names, self._names.case.portfolio
        # Measures by (estimate, two checks) by levels by obligors.
        shares = np.zeros((2, 3, len(levels), len(book)))
        for at, level in enumerate(levels):
            for trial, (row, fineness) in enumerate([(0, 0), (0, 1), (1, 0)]):
                pair = self._shares(total, at, 1 - level, row, fineness)
                for measure, amount in enumerate((self._var[at], es[at])):
                    scale = names.unit * amount / (pair[measure].sum() or 1.0)
                    shares[measure, trial, at, names.obligor] = scale * pair[measure]
        shares += book.exposure * surely_lost(names.case)
        by_sector = np.zeros((*shares.shape[:-1], len(book.sectors)))
        np.add.at(by_sector.T, book.sector, shares.T)
        return Contributions(_with_errors(shares), _with_errors(by_sector))

    def _shares(
        self, total: Arrays, at: int, tail: float, row: int, fineness: int
    ) -> tuple[Floats, Floats]:
        """The sums' last entry is the whole transform's, and the others are the names'."""
        mean = total["shares_0"][row, :, 0]
        if not self._var[at] > 0:
            return 0 * mean[:-1], mean[:-1]
        sums = total[f"shares_{at + 1}"][row]
        beyond = sums[:, fineness] + self._constants[at, fineness] * mean
        density = sums[:-1, 2 + fineness]
        var = self._var[at] * density / (density.sum() or 1.0)
        # What the tail beyond VaR lacks of its probability is made up at VaR itself.
        return var, beyond[:-1] + (tail - beyond[-1]) * var


def _functionals(var: float, frequency: float, gain: float) -> tuple[Complexes, Complexes]:
    """Points, and weights for the tail and the density at VaR, each fine and then coarse."""
    step = np.pi / (2 * (var + gain))
    s = vertical_line(1.75 / (var + gain), step, max(int(frequency / step), 2 * _LEAST_TERMS) + 1)
    trapezoid = np.exp(s * var) * step / np.pi * np.where(s.imag > 0, 1, 0.5)
    density = trapezoid * taper(np.outer([1, 2], s.imag / s[-1].imag))
    return s, np.vstack([-density / s, density])


def _with_errors(shares: Floats) -> Shares:
    errors = np.abs(shares[:, 1:] - shares[:, :1]).sum(axis=1)
    return Shares(shares[0, 0], errors[0], shares[1, 0], errors[1])
