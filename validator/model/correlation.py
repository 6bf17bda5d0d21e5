"""Correlation between factors, and its principal components."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from validator.arrays import Floats
from validator.errors import InputError
from validator.wording import listing

#: Rounding that a matrix may carry: in symmetry, on its diagonal, and in its eigenvalues.
ROUNDING = 1e-8


def correlation_matrix(correlation: ArrayLike, labels: Sequence[str]) -> Floats:
    """A checked matrix in the order of `labels`, from a matrix or one number for every pair."""
    size = len(labels)
    if hasattr(correlation, "columns"):
        correlation = _by_label(correlation, labels)
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "correlation is neither a number nor a matrix of numbers. To read it from a file, "
            "name the file in a case of a campaign."
        ) from None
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


def _by_label(frame: Any, labels: Sequence[str]) -> Any:
    """A DataFrame's entries for `labels`. Rows that are merely numbered go as the columns do."""
    rows, columns = ([str(label) for label in axis] for axis in (frame.index, frame.columns))
    if rows == [str(row) for row in range(len(columns))] and set(rows) != set(columns):
        rows = columns
    if lacking := [name for name in labels if (rows.count(name), columns.count(name)) != (1, 1)]:
        raise InputError(
            f"correlation has no single row and column for {listing(lacking)}. Label them with "
            f"the portfolio's own names, {listing(labels)}; or give an array in that order."
        )
    return np.asarray(frame)[np.ix_(*([*map(axis.index, labels)] for axis in (rows, columns)))]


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
