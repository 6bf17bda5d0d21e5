"""The nearest correlation matrix."""

import numpy as np

from validator.arrays import Floats

_SETTLED = 1e-11
_MOST_STEPS = 2000


def nearest_correlation(matrix: Floats) -> Floats:
    """Nearest in the Frobenius norm: Higham's (2002) alternating projections, after Dykstra."""
    unit, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(_MOST_STEPS):
        shifted = unit - correction
        values, vectors = np.linalg.eigh(shifted)
        positive = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, unit = positive - shifted, positive.copy()
        np.fill_diagonal(unit, 1.0)
        if np.abs(np.diag(positive) - 1).max() < _SETTLED:
            break
    # Scaling, unlike the last projection, keeps every eigenvalue from falling below zero.
    scale = np.sqrt(np.diag(positive))
    repaired = (positive + positive.T) / 2 / np.outer(scale, scale)
    np.fill_diagonal(repaired, 1.0)
    return np.asarray(np.clip(repaired, -1, 1))
