"""The shape that every way of computing the loss transform has."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from validator.arrays import Complexes, Floats


class Sums(NamedTuple):
    """Weighted sums over states, one row per estimate of the transform.

    `values` is rows by 2 by points of E[exp(-s L)], real and imaginary. `moments` is rows by
    the total weight, P(L = 0), E[L] and E[L^2].
    """

    values: Floats
    moments: Floats


class Transform(ABC):
    """E[exp(-s L)] for the uncertain loss L in the book's unit, as a sum over slices.

    The rows of a `sampled` transform are independent replicates. Any other has two rows: the
    estimate, and a check from a rule about half as fine.
    """

    sampled: ClassVar[bool] = False
    slices: int

    @abstractmethod
    def evaluate(self, index: int, s: Complexes) -> Sums:
        """One slice's share of the sums."""

    @abstractmethod
    def seconds(self, s: Complexes) -> float:
        """A rough cost of all the slices, from which to plan parts and to stop refining."""


def raw_moments(conditional: Floats) -> Floats:
    """States by the columns of `Sums.moments`, from (mean, variance, log P(no default))."""
    mean, variance, survival = conditional.T
    return np.column_stack([np.ones(len(mean)), np.exp(survival), mean, variance + mean**2])
