"""The exact standard deviation of the loss."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Floats, Integers
from validator.model.case import Case
from validator.model.grades import Grades, single_factor
from validator.model.laws import NORMAL
from validator.model.names import Names
from validator.model.panels import Resolution, joint_nodes, negligible, shock_grid

#: The work, in pairs of names or in names by terms by states, beyond which it is not cheap.
_MOST_PAIRS, _MOST_WORK = 3e7, 5e8
_MOST_TERMS = 1500


class Directions(NamedTuple):
    """Name i loads `size[i]` on the unit vector `vectors[group[i]]`, in units of its noise."""

    size: Floats
    group: Integers
    vectors: Floats

    @classmethod
    def of(cls, names: Names) -> "Directions":
        if not names.dense:
            return cls(names.slope[:, 0], names.driver, names.root)
        vectors, group = np.unique(names.slope, axis=0, return_inverse=True)
        return cls(np.ones(len(names)), group.ravel(), vectors).normalised()

    def normalised(self) -> "Directions":
        """The same loadings, from `vectors` of any length."""
        length = np.linalg.norm(self.vectors, axis=1)
        vectors = self.vectors / np.where(length > 0, length, 1.0)[:, None]
        return Directions(self.size * length[self.group], self.group, vectors)

    @property
    def terms(self) -> float:
        """How many terms `loss_variance` needs; infinite where two names have rho near 1."""
        loading = np.sort(np.append(np.abs(self.size) / np.hypot(1, self.size), [0.0, 0.0]))
        terms = math.log(1e-10) / math.log(np.clip(loading[-1] * loading[-2], 1e-10, 1 - 1e-9))
        return math.ceil(terms) if terms <= _MOST_TERMS else math.inf


def loss_deviation(case: Case) -> float | None:
    """In currency. None where it is costly: general loadings on many names, or rho near 1."""
    names = Names.of(case)
    if not len(names):
        return 0.0
    grades = Grades.of(names)
    resolution = Resolution(4.0, negligible((0.999,), names.pd), (2.0, 1.5))
    if single_factor(names):
        score, shock, weights = joint_nodes(grades, resolution)
        if len(score) * len(grades) > _MOST_WORK:
            return None
        mean, variance = grades.moments(names, score, shock)
    else:
        (shock, weights), directions = shock_grid(grades, resolution), Directions.of(names)
        work = len(names) * directions.terms * len(shock)
        if len(directions.vectors) ** 2 > _MOST_PAIRS or work > _MOST_WORK:
            return None
        distance = np.outer(names.threshold / np.hypot(1, directions.size), shock)
        mean = names.exposure @ special.ndtr(distance)
        variance = loss_variance(names, directions, distance)
    return names.unit * mixed_deviation(weights[0], mean, variance)


def mixed_deviation(weights: Floats, mean: Floats, variance: Floats | float) -> float:
    """The deviation of a mixture of laws with these means and variances."""
    return math.sqrt(max(float(weights @ (variance + (mean - weights @ mean) ** 2)), 0.0))


def loss_variance(names: Names, directions: Directions, distance: Floats) -> Floats:
    """The variance of the loss if name i defaults below `distance[i]` on a standard normal asset.

    There is one result for each column of `distance`. Mehler's series in the asset correlation
    turns the sum over pairs of names into one over pairs of directions.
    """
    pd, exposure = special.ndtr(distance), names.exposure[:, None]
    variance = (exposure**2 * pd * (1 - pd) + names.variance[:, None] * pd).sum(axis=0)
    loading = (directions.size / np.hypot(1, directions.size))[:, None]
    x = np.clip(distance, -40, 40)
    groups, columns = len(directions.vectors), distance.shape[1]
    cell = (directions.group[:, None] * columns + np.arange(columns)).ravel()
    sums = np.empty((int(min(directions.terms, _MOST_TERMS)), groups, columns))
    # exposure * loading^k * density * He(k - 1) / sqrt(k!), by Hermite's recurrence
    before, term = np.zeros_like(x), exposure * loading * NORMAL.pdf(x)
    for k in range(1, len(sums) + 1):
        sums[k - 1] = np.bincount(cell, term.ravel(), groups * columns).reshape(groups, columns)
        variance -= (term * term).sum(axis=0)
        after = loading * (x * term - (k - 1) / math.sqrt(k) * loading * before) / math.sqrt(k + 1)
        before, term = term, after
    return np.asarray(variance + _over_pairs(directions.vectors, sums))


def _over_pairs(vectors: Floats, sums: Floats) -> Floats:
    """The sum over k of `sums[k]' C^(k + 1) sums[k]`, with elementwise powers of the cosines C."""
    total, size = np.zeros(sums.shape[2]), max(2**16 // len(vectors), 1)
    for start in range(0, len(vectors), size):
        cosine = vectors[start : start + size] @ vectors[start:].T
        power = cosine.copy()
        power[:, size:] *= 2  # the pairs below the diagonal
        for term in sums:
            total += (term[start : start + size] * (power @ term[start:])).sum(axis=0)
            power *= cosine
    return total
