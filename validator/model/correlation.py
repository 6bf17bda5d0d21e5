"""Correlation between factors, and its principal components."""

import numpy as np
from numpy.typing import ArrayLike

from validator.arrays import Floats
from validator.errors import InputError

#: Rounding that a matrix may carry: in symmetry, on its diagonal, and in its eigenvalues.
ROUNDING = 1e-8


def correlation_matrix(correlation: ArrayLike, size: int) -> Floats:
    """A checked `size` by `size` matrix, from a matrix or from one number for every pair."""
    matrix = np.array(correlation, dtype=float)
    if not (np.abs(matrix) <= 1 + ROUNDING).all():
        raise InputError("correlation holds a value outside -1 to 1; give correlations.")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if matrix.shape != (size, size):
        raise InputError(
            f"correlation has shape {matrix.shape}; expected {size} by {size}, "
            "one row for each sector or factor of the portfolio."
        )
    if np.abs(matrix - matrix.T).max() > ROUNDING or np.abs(np.diag(matrix) - 1).max() > ROUNDING:
        raise InputError("correlation must be symmetric, with 1 on its diagonal.")
    matrix = np.where(np.eye(size, dtype=bool), 1.0, np.clip((matrix + matrix.T) / 2, -1, 1))
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -ROUNDING:
        raise InputError(
            f"correlation is not positive semi-definite (smallest eigenvalue {smallest:.3g}), "
            "so no factors can have it. Correct it, or set repair_correlation = true."
        )
    return matrix


def principal_root(covariance: Floats) -> Floats:
    """B with B B' = `covariance`: one column per principal component, the largest first.

    Null components are dropped. Signs make a fall in a component bad for most factors.
    """
    values, vectors = np.linalg.eigh(covariance)
    keep = np.flatnonzero(values > 1e-12 * max(values[-1], 1.0))[::-1]
    return signed(vectors[:, keep] * np.sqrt(values[keep]))


def signed(columns: Floats) -> Floats:
    """The same columns, each turned so that its sum is not negative."""
    return np.ascontiguousarray(columns * np.where(columns.sum(axis=0) < -1e-9, -1.0, 1.0))
