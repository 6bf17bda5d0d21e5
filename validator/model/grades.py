"""Names that share a conditional PD, under a single factor."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from validator.arrays import Floats, Integers
from validator.model.laws import Law
from validator.model.names import Names


@dataclass(frozen=True, eq=False)
class Grades:
    """The distinct pairs of threshold and slope, both in units of the noise as in `Names`.

    `place` is each name's grade, and `share` each grade's share of the names.
    """

    factor: Law
    noise: Law
    dof: float | None
    threshold: Floats
    slope: Floats
    share: Floats
    place: Integers

    @classmethod
    def of(cls, names: Names) -> Self:
        """Every name is taken to follow the one factor, whatever its sector."""
        slope = np.linalg.norm(names.slope, axis=1) if names.dense else names.slope[:, 0]
        pairs, place, count = np.unique(
            names.threshold + 1j * slope, return_inverse=True, return_counts=True
        )
        case, share = names.case, count / max(len(names), 1)
        return cls(case.factor, case.noise, case.dof, pairs.real, pairs.imag, share, place)

    def __len__(self) -> int:
        return len(self.share)

    def pd(self, score: Floats, shock: Floats | float = 1.0) -> Floats:
        """States by grades, given the factor's normal score and the t copula's shock."""
        systematic = np.multiply.outer(self.factor.from_score(score), self.slope)
        return self.noise.cdf(np.multiply.outer(shock, self.threshold) - systematic)

    def blocks(self, score: Floats, shock: Floats | float = 1.0) -> Iterator[tuple[slice, Floats]]:
        """`pd` for a few states at a time, in bounded memory."""
        shocks, size = np.broadcast_to(shock, score.shape), max(2**19 // max(len(self), 1), 1)
        for start in range(0, len(score), size):
            rows = slice(start, start + size)
            yield rows, self.pd(score[rows], shocks[rows])

    def total(self, values: Floats) -> Floats:
        """A figure of each name, summed by grade."""
        return np.asarray(np.bincount(self.place, values, len(self)), dtype=float)

    def moments(
        self, names: Names, score: Floats, shock: Floats | float = 1.0
    ) -> tuple[Floats, Floats]:
        """The mean and the variance of the loss in each state."""
        exposure, squares = self.total(names.exposure), self.total(names.exposure**2)
        spread = self.total(names.variance)
        mean, variance = np.empty((2, len(score)))
        for rows, pd in self.blocks(score, shock):
            mean[rows], variance[rows] = pd @ exposure, (pd * (1 - pd)) @ squares + pd @ spread
        return mean, variance

    def spared(self, score: Floats, shock: Floats | float = 1.0) -> Floats:
        """The probability of no default at all in each state."""
        count = self.share * len(self.place)
        logs = [np.log1p(-np.minimum(pd, 1 - 1e-16)) @ count for _, pd in self.blocks(score, shock)]
        return np.exp(np.concatenate(logs))

    def sample(self, size: int) -> Self:
        """At most `size` typical grades, for planning; `place` no longer applies."""
        if len(self) <= size:
            return self
        picks = np.searchsorted(np.cumsum(self.share), (np.arange(size) + 0.5) / size)
        share = np.full(size, 1 / size)
        return replace(self, threshold=self.threshold[picks], slope=self.slope[picks], share=share)


def single_factor(names: Names) -> bool:
    """Whether at most one factor moves these names."""
    if names.dense:
        return not names.slope.any()
    return len(np.unique(names.driver[names.slope[:, 0] != 0])) <= 1


def kinds(names: Names) -> Integers:
    """A number for each name, which rises wherever a name differs from the one before it.

    Names with several random losses are never taken to be alike.
    """
    loans = names.loans()
    random = loans.lgd_sd > 0
    columns = random, loans.ead * loans.lgd, *(part * random for part in loans[1:])
    draws, *sums = (np.bincount(loans.obligor, column, len(names)) for column in columns)
    keys = np.stack([names.pd, names.slope[:, 0], draws, *sums])
    return np.cumsum(np.diff(keys, prepend=np.nan).any(axis=0) | (draws > 1), dtype=np.int64)


def effective_names(exposure: Floats, apart: int = 0) -> float:
    """The number of equal names with as sharp a conditional law; `exposure` falls.

    The `apart` largest are counted singly: they may all survive, and then they blur nothing.
    """
    rest = exposure[apart:]
    equal = rest.sum() ** 2 / (rest @ rest) if rest.any() else 0.0
    return round(float(max(min(apart, len(exposure)) + equal, 1.0)), 3)
