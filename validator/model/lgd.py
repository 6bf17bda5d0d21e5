"""Stochastic LGD: a Beta or a normal law with each loan's mean and deviation.

The normal law is not truncated, so it can give a gain, or a loss above the exposure.
"""

import numpy as np

from validator.arrays import Complexes, Floats
from validator.model.gauss import golub_welsch, jacobi_recurrence
from validator.model.kummer import beta_transform


def beta_shapes(lgd: Floats, lgd_sd: Floats) -> tuple[Floats, Floats]:
    """The shapes a and b of the Beta law with this mean and this deviation, which is above 0."""
    size = lgd * (1 - lgd) / np.square(lgd_sd) - 1
    return lgd * size, (1 - lgd) * size


def loss_transform(ead: Floats, lgd: Floats, lgd_sd: Floats, law: str, s: Complexes) -> Complexes:
    """E[exp(-s * ead * LGD)] as loans by `s`, for Re s >= 0."""
    z = np.multiply.outer(-ead, np.asarray(s, dtype=complex))
    random = lgd_sd > 0
    if not random.any():
        return np.asarray(np.exp(z * lgd[:, None]))
    if law == "normal":
        return np.asarray(np.exp(z * lgd[:, None] + np.square(z * lgd_sd[:, None]) / 2))
    if random.all():
        return beta_transform(*beta_shapes(lgd, lgd_sd), z)
    z[random] = beta_transform(*beta_shapes(lgd[random], lgd_sd[random]), z[random])
    z[~random] = np.exp(z[~random] * lgd[~random, None])
    return np.asarray(z)


def raw_moments(ead: Floats, lgd: Floats, lgd_sd: Floats, law: str, order: int) -> Floats:
    """E[(ead * LGD)^k] as loans by k = 1 to `order`."""
    variance = np.square(lgd_sd)
    # 1 / (a + b) of the Beta law, which is 0 and not infinite where the LGD is fixed.
    spread = variance / np.where((variance > 0) & (law == "beta"), lgd * (1 - lgd) - variance, 1.0)
    moments = np.ones((order + 1, len(ead)))
    for k in range(order):
        if law == "normal":
            moments[k + 1] = ead * (lgd * moments[k] + k * ead * variance * moments[k - 1])
        else:
            moments[k + 1] = ead * moments[k] * (lgd + k * spread) / (1 + k * spread)
    return np.ascontiguousarray(moments[1:].T)


def gauss_rule(lgd: Floats, lgd_sd: Floats, law: str, size: int) -> tuple[Floats, Floats]:
    """For each random LGD, `size` rising points and their chances, as loans by points."""
    if law == "normal":
        scores, chances = golub_welsch(np.zeros(size), np.arange(1.0, size))
        return lgd[:, None] + np.outer(lgd_sd, scores), np.tile(chances, (len(lgd), 1))
    a, b = beta_shapes(lgd, lgd_sd)
    shapes, place = np.unique(a + 1j * b, return_inverse=True)
    rules = np.empty((2, len(shapes), size))
    for row, shape in enumerate(shapes):
        diagonal, squares = jacobi_recurrence(shape.real, shape.imag, size)
        rules[:, row] = golub_welsch(diagonal, squares[:-1])
    return rules[0, place], rules[1, place]
