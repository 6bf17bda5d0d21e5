"""E[exp(z X)] for X of law Beta(a, b) and Re z <= 0: Kummer's function 1F1(a; a + b; z).

The regimes are those of Navas (2016): Taylor series, Gauss-Jacobi quadrature and numerical
steepest descent. Each is chosen by its own error estimate, for an absolute error of 1e-10.
"""

import cmath
import math

import numpy as np
from scipy import special

from validator.arrays import Complexes, Floats
from validator.compiled import inlined, kernel
from validator.model.gauss import golub_welsch, jacobi_recurrence, laguerre_rule

_NEGLIGIBLE = 1e-13
#: A series whose terms outgrow this has lost too many digits to cancellation.
_LARGEST_TERM = 2e4
_TERMS = 64
_JACOBI_NODES = 64
_LAGUERRE_NODES = 32


def beta_transform(a: Floats, b: Floats, z: Complexes) -> Complexes:
    """One row of `z` for each pair of shapes."""
    values = _by_series(a, b, np.ascontiguousarray(z))
    rows = np.flatnonzero(np.isnan(values.real).any(axis=1))
    shapes, place = np.unique(a[rows] + 1j * b[rows], return_inverse=True)
    order = np.argsort(place, kind="stable")
    groups = np.split(rows[order], np.flatnonzero(np.diff(place[order])) + 1)
    for shape, group in zip(shapes, groups, strict=False):
        row, column = np.nonzero(np.isnan(values[group].real))
        for start in range(0, len(row), 8192):
            at = group[row[start : start + 8192]], column[start : start + 8192]
            values[at] = _by_quadrature(shape.real, shape.imag, z[at])
    return values


@kernel
def _by_series(a: Floats, b: Floats, z: Complexes) -> Complexes:
    """Taylor's series near zero, the asymptotic one far from it, and NaN in between."""
    values = np.empty_like(z)
    ratios = np.empty(_TERMS)
    for row in range(z.shape[0]):
        p, q = a[row], b[row]
        for k in range(_TERMS):
            ratios[k] = (p + k) / ((p + q + k) * (k + 1))
        whole = math.lgamma(p + q)
        at_zero, at_one = whole - math.lgamma(q), whole - math.lgamma(p)
        for column in range(z.shape[1]):
            w = z[row, column]
            size = math.sqrt(w.real**2 + w.imag**2)
            if size < p + q + 22:
                values[row, column] = _taylor(ratios, w, size)
            else:
                log = complex(math.log(size), math.atan2(w.imag, w.real))
                turned = log - 1j * math.copysign(math.pi, log.imag)
                from_zero = _endpoint_series(p, q, -w, at_zero - p * turned)
                from_one = _endpoint_series(q, p, w, at_one + w - q * log)
                values[row, column] = from_zero + from_one
    return values


@inlined
def _taylor(ratios: Floats, z: complex, size: float) -> complex:
    total, term, bound = 1 + 0j, 1 + 0j, 1.0
    for k in range(_TERMS):
        term *= z * ratios[k]
        total += term
        bound *= size * ratios[k]
        if bound > _LARGEST_TERM:
            break
        # The Taylor remainder of exp(z X) is at most its next term, since Re z <= 0.
        if bound < _NEGLIGIBLE:
            return complex(total)
    return complex(math.nan, 0.0)


@inlined
def _endpoint_series(near: float, far: float, rate: complex, log_scale: complex) -> complex:
    """The descent from one end of the Beta integral, expanded by Watson's lemma."""
    if log_scale.real > 8:
        return complex(math.nan, 0.0)
    inverse = rate.conjugate() * (1 / (rate.real**2 + rate.imag**2))
    total = term = cmath.exp(log_scale)
    for k in range(_TERMS):
        step = inverse * ((near + k) * (1 - far + k) / (k + 1))
        term *= step
        total += term
        size = abs(term.real) + abs(term.imag)
        if size > _LARGEST_TERM:
            break
        if size < _NEGLIGIBLE and step.real**2 + step.imag**2 < 1:
            return total
    return complex(math.nan, 0.0)


def _by_quadrature(a: float, b: float, z: Complexes) -> Complexes:
    diagonal, squares = jacobi_recurrence(a, b, _JACOBI_NODES)
    # The error of n nodes is at most |z|^2n / (2n)! times the norm of the nth monic polynomial.
    degree = 2 * np.arange(1, _JACOBI_NODES + 1)
    allowed = math.log(1e-11) + special.gammaln(degree + 1) - np.cumsum(np.log(squares))
    reach = np.exp(allowed / degree)
    near = np.abs(z) <= reach.max()
    values = np.empty_like(z)
    if near.any():
        count = int(np.argmax(reach >= np.abs(z[near]).max())) + 1
        nodes, weights = golub_welsch(diagonal[:count], squares[: count - 1])
        values[near] = np.exp(z[near, None] * nodes) @ weights
    if not near.all():
        far = z[~near]
        values[~near] = _descent(a, b, -far) + np.exp(far) * _descent(b, a, far)
    return values


def _descent(near: float, far: float, rate: Complexes) -> Complexes:
    """The share of E[exp(-rate X)] that comes from X near 0, for X of law Beta(near, far).

    The path leaves 0 where exp(-rate t) (1 - t)^(far - 1) falls fastest, so what is left for
    Gauss-Laguerre quadrature hardly oscillates, whatever the shapes.
    """
    values = np.zeros_like(rate)
    # Otherwise the path from the other end runs into this one, which adds nothing of its own.
    # Past a real part of -200 the factor exp(rate) that goes with this end is nothing either.
    counts = (np.abs(rate) > near) & (rate.real > -200)
    nodes, weights = laguerre_rule(near, _LAGUERRE_NODES)
    slope = rate[counts, None] + far - 1
    t = nodes / slope
    log_scale = special.gammaln(near + far) - special.gammaln(far) - near * np.log(slope)
    values[counts] = np.exp(log_scale + (far - 1) * (special.log1p(-t) + t)) @ weights
    return values
