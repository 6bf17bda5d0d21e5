"""The quadratic transform approximation of Glasserman and Suchintabandit (2012).

Each name's log transform is fitted by a parabola in its own systematic term. The sum is then a
quadratic form in normal factors, whose exponential has a known mean. Colldeforns-Papiol et al.
extend it to the t copula by quadrature over the shock.
"""

import numpy as np
from scipy import special

from validator.arrays import Complexes, Floats
from validator.model.names import Names
from validator.sampling.rules import RuleName, shock_rule
from validator.transforms.base import Sums, Transform
from validator.transforms.conditional import distinct_names
from validator.transforms.kernels import project_logs
from validator.transforms.severity import default_steps

#: The fit is by least squares on this grid, weighted by the normal density, as in the paper.
_GRID = np.linspace(-7, 7, 21)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
#: Orthogonal under those weights, so that dropping the parabola leaves the best line.
_MEAN_SQUARE = _WEIGHTS @ _GRID**2
_BASIS = np.array([np.ones_like(_GRID), _GRID, _GRID**2 - _MEAN_SQUARE])
_PROJECTION = _BASIS * _WEIGHTS / (_BASIS**2 @ _WEIGHTS)[:, None]
_SLAB = 256


class QuadraticTransform(Transform):
    """One slice for each node of the shock. Under the Gaussian copula the two rows are equal."""

    def __init__(self, names: Names, rule: RuleName, shock_nodes: int) -> None:
        self._names, self._copies, _ = distinct_names(names)
        loadings = self._names.loadings()
        self._strength = np.linalg.norm(loadings, axis=1)
        self._direction = -loadings / np.maximum(self._strength, 1e-300)[:, None]
        rules = [shock_rule(rule, names.case.dof, n) for n in (shock_nodes, (shock_nodes + 1) // 2)]
        self._shocks = np.unique(np.concatenate([nodes for nodes, _ in rules]))
        self._weights = np.array(
            [weights @ (nodes[:, None] == self._shocks) for nodes, weights in rules]
        )
        self.slices = len(self._shocks)

    def evaluate(self, index: int, s: Complexes) -> Sums:
        distance = self._names.threshold[:, None] * self._shocks[index]
        pd = special.ndtr(distance + self._strength[:, None] * _GRID)
        size = self._direction.shape[1] + 1
        # A last point, at infinity, gives the chance of no loss.
        form = np.zeros((len(s) + 1, size, size), dtype=complex)
        for start in range(0, len(self._names), _SLAB):
            some = slice(start, start + _SLAB)
            steps = default_steps(self._names.take(some), s)
            steps = np.pad(steps, ((0, 0), (0, 1)), constant_values=-1)
            self._add_names(form, some, project_logs(steps, pd[some], _PROJECTION))
        values = _normal_mean_of_exponential(form)
        planes = np.array([values[:-1].real, values[:-1].imag])
        moments = [1, values[-1].real, *self._moments(pd)]
        weight = self._weights[:, index]
        return Sums(np.multiply.outer(weight, planes), np.outer(weight, moments))

    def seconds(self, s: Complexes) -> float:
        size = self._direction.shape[1]
        each = len(self._names) * (10 * len(_GRID) + 0.2 * size**2) + 3 * size**3
        return float(1e-9 * self.slices * len(s) * each)

    def _add_names(self, form: Complexes, some: slice, fits: Complexes) -> None:
        """Add to the exponent, a symmetric form in (factors, 1) for each point."""
        level, line, parabola = fits
        # The exponential has a mean only if no parabola opens upwards.
        parabola = np.where(parabola.real > 0, 0, parabola)
        copies, direction = self._copies[some], self._direction[some]
        squares = np.einsum("n,ni,nj->nij", copies, direction, direction)
        form[:, :-1, :-1] += np.tensordot(parabola, squares, (0, 0))
        half = line.T @ (copies[:, None] * direction) / 2
        form[:, :-1, -1] += half
        form[:, -1, :-1] += half
        form[:, -1, -1] += copies @ (level - _MEAN_SQUARE * parabola)

    def _moments(self, pd: Floats) -> tuple[float, float]:
        """E[L] and E[L^2] of the approximation itself, in which PDs are parabolas."""
        level, line, parabola = _PROJECTION @ pd.T
        parabola = np.maximum(parabola, 0)
        exposure, direction = self._names.exposure, self._direction
        stake = self._copies * exposure
        mean = stake @ (level + (1 - _MEAN_SQUARE) * parabola)
        curvature = direction.T @ (direction * (stake * parabola)[:, None])
        systematic = (((stake * line) @ direction) ** 2).sum() + 2 * (curvature**2).sum()
        specific = (exposure**2 + self._names.variance) * level - exposure**2 * (pd**2 @ _WEIGHTS)
        return mean, mean**2 + systematic + self._copies @ specific


def _normal_mean_of_exponential(form: Complexes) -> Complexes:
    """E[exp(v' form v)] for v = (standard normals, 1), by integrating out one normal at a time.

    Every pivot has a positive real part. So principal roots keep the determinant's root on one
    continuous branch, which the root of the whole determinant would leave.
    """
    logarithm = np.zeros(len(form), dtype=complex)
    while form.shape[1] > 1:
        pivot, row = 1 - 2 * form[:, 0, 0], form[:, 0, 1:]
        logarithm -= np.log(pivot) / 2
        form = form[:, 1:, 1:] + 2 * row[:, :, None] * row[:, None, :] / pivot[:, None, None]
    exponent = logarithm + form[:, 0, 0]
    # A fit that has broken down can pass 1, which no transform of a loss does.
    return np.asarray(np.exp(np.minimum(exponent.real, 0) + 1j * exponent.imag))
