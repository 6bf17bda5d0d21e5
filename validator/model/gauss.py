"""Gauss rules for a law, from the recurrence of its orthogonal polynomials."""

import numpy as np
from scipy import linalg

from validator.arrays import Floats


def jacobi_recurrence(a: float, b: float, size: int) -> tuple[Floats, Floats]:
    """The recurrence of the monic polynomials of Beta(a, b), from its continued fraction."""
    k = np.arange(1.0, size + 1)
    c = a + b
    odd = np.append(a / c, (a + k) * (c + k - 1) / ((c + 2 * k - 1) * (c + 2 * k)))[:-1]
    even = k * (b + (k - 1)) / ((c + (2 * k - 2)) * (c + 2 * k - 1))
    return odd + np.append(0.0, even[:-1]), odd * even


def golub_welsch(diagonal: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """Golub and Welsch's nodes, and weights that sum to 1. SciPy's overflow at large shapes."""
    nodes, vectors = linalg.eigh_tridiagonal(diagonal, np.sqrt(squares), check_finite=False)
    return nodes, vectors[0] ** 2


def laguerre_rule(shape: float, size: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the Gamma law of this shape and scale 1."""
    k = np.arange(size, dtype=float)
    return golub_welsch(2 * k + shape, k[1:] * (k[1:] + shape - 1))
