"""Rules for averaging over the factor and the t copula's shock, each with a coarser check.

The more names a book has, the faster its conditional law moves with the factor. Gauss-Kronrod
panels are laid out evenly in that movement, and break where a conditional PD is a step.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from validator.arrays import Flags, Floats
from validator.model.grades import Grades
from validator.model.laws import gamma_quantile

Result = TypeVar("Result")

#: Kronrod's extension of the 7-point Gauss-Legendre rule: the nodes above 0, and their weights.
_EXTRA = (0.991455371120812639, 0.864864423359769073, 0.586087235467691130, 0.207784955007898468)
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(7)
_NODES = np.sort([*_GAUSS_NODES, *_EXTRA, *np.negative(_EXTRA)])
_WEIGHTS = np.zeros((2, 15))
_WEIGHTS[0] = np.linalg.solve(np.polynomial.legendre.legvander(_NODES, 14).T, 2 * np.eye(15)[0])
_WEIGHTS[1, 1::2] = _GAUSS_WEIGHTS

#: A panel spans this many deviations of the conditional loss, or four of the factor.
_SPAN = 10.0
#: From this slope on a conditional PD is steep enough to get panel edges of its own.
_STEEP = 4.0
_MOST_EDGES = 3000


class CheckedRule(NamedTuple):
    """Points, with the weights of a fine rule and of a coarse one as two rows."""

    points: Floats
    weights: Floats


class Nodes(NamedTuple):
    """States of one factor and the shock.

    `weights` has three rows: the rule, then checks that are coarser in the factor and in the shock.
    """

    score: Floats
    shock: Floats
    weights: Floats


class Resolution(NamedTuple):
    """What a rule must resolve.

    `names` is the effective number of names, `cut` the probability that may be left out, and
    `fineness` multiplies the nodes along the factor and along the shock.
    """

    names: float
    cut: float
    fineness: tuple[float, float] = (1.0, 1.0)

    def finer(self, axes: Flags) -> "Resolution":
        along, across = np.where(axes, 2.0, 1.0) * self.fineness
        return self._replace(fineness=(float(along), float(across)))


def negligible(levels: tuple[float, ...], pd: Floats) -> float:
    """A probability that can move no figure at these levels, nor the moments."""
    return 1e-9 * max(min(1 - max(levels), 1e-3, float(pd.max())), 1e-15)


def refined(
    attempt: Callable[[Resolution], tuple[Result, Flags]], resolution: Resolution, tries: int
) -> Result:
    """The first result that needs neither axis finer, or else the last one."""
    result, coarse = attempt(resolution)
    if tries == 1 or not coarse.any():
        return result
    return refined(attempt, resolution.finer(coarse), tries - 1)


def joint_nodes(grades: Grades, resolution: Resolution) -> Nodes:
    """A rule over the factor for each value of the shock."""
    shocks = shock_grid(grades, resolution)
    parts = []
    for shock, (fine, coarse), own in zip(
        shocks.points, shocks.weights.T, by_shock(shocks, resolution), strict=True
    ):
        score, weights = panel_rule(grades, shock, own)
        rows = [fine * weights[0], fine * weights[1], coarse * weights[0]]
        parts.append(np.stack([score, np.full(len(score), shock), *rows]))
    table = np.concatenate(parts, axis=1)
    return Nodes(table[0], table[1], table[2:])


def by_shock(shocks: CheckedRule, resolution: Resolution) -> list[Resolution]:
    """The resolution at each shock: the less likely it is, the more may be left out there."""
    cuts = np.minimum(resolution.cut / (2 * len(shocks.points) * shocks.weights[0]), 0.1)
    return [resolution._replace(cut=float(cut)) for cut in cuts]


def panel_rule(
    grades: Grades,
    shock: float,
    resolution: Resolution,
    *,
    blur: float = 0.0,
    width: float = 1.0,
    below: float = np.inf,
) -> CheckedRule:
    """Normal scores of the factor, for an average given that its score is `below` a limit.

    `blur` is a distance in scores over which other factors smooth the conditional law, and
    `width` the deviation of a normal kernel that the rule must also integrate.
    """
    reach = -special.ndtri(resolution.cut / 2)
    start, end = -reach, min(reach, below)
    typical, steps = grades.sample(128), _steps(grades, shock)
    steps = steps[(start < steps) & (steps < end)]
    grid = np.union1d(np.linspace(start, end, 97), steps)
    lengths = np.diff(grid)
    # In this angle a binomial share has the same deviation everywhere.
    angle = 2 * np.arcsin(np.sqrt(typical.pd(grid, shock)))
    moved = resolution.names * np.diff(angle, axis=0) ** 2 @ typical.share
    moved /= 1 + moved * (blur / lengths) ** 2
    # Unlikely states need fewer digits.
    digits = np.log(special.ndtr(-np.abs(grid[1:])) / resolution.cut) / np.log(1e9)
    arc = np.sqrt(moved * np.clip(digits, 0.02, 1) + (_SPAN / 4 / width * lengths) ** 2)
    arc = np.append(0.0, np.cumsum(arc))
    count = min(int(np.ceil(arc[-1] / _SPAN * resolution.fineness[0])), _MOST_EDGES)
    edges = np.union1d(np.interp(np.linspace(0, arc[-1], count + 1), arc, grid), steps)
    return _panels(edges[np.append(True, np.diff(edges) > 1e-10)])


def shock_grid(grades: Grades, resolution: Resolution, *, kept: float = 1.0) -> CheckedRule:
    """Shocks at evenly spaced normal scores; the single shock 1 under the Gaussian copula.

    The factor smooths what the shock does. `kept` is the share of its variance that
    diversification between sectors leaves.
    """
    if grades.dof is None:
        return CheckedRule(np.ones(1), np.ones((2, 1)))
    typical, reach = grades.sample(128), -special.ndtri(resolution.cut / 4)
    probes = np.linspace(3 - reach, 1, 17)
    shocks = shock_quantile(grades.dof, probes)
    pull = np.minimum(
        np.outer(shocks[1:], np.abs(typical.threshold)), 3 * np.hypot(1, typical.slope)
    )
    smoothing = np.sqrt(kept * typical.slope**2 + 2 / resolution.names)
    speed = ((pull / smoothing) @ typical.share * np.diff(np.log(shocks)) / np.diff(probes)).max()
    step = 1 / np.clip(speed, 2, 500) / resolution.fineness[1]
    index = np.arange(-np.ceil(reach / step), np.ceil(reach / step) + 1)
    weights = np.exp(-np.square(index * step) / 2) * np.stack([index * 0 + 1, index % 2 == 0])
    return CheckedRule(
        shock_quantile(grades.dof, index * step), weights / weights.sum(axis=1)[:, None]
    )


def shock_quantile(dof: float, score: Floats) -> Floats:
    """The root of chi-square(dof) / dof at the quantile of a normal score."""
    return np.asarray(np.sqrt(2 * gamma_quantile(dof / 2, score) / dof))


def _steps(grades: Grades, shock: float) -> Floats:
    """Scores around each steep part of a conditional PD, on grids that neighbours share."""
    steep = (np.abs(grades.slope) > _STEEP) & np.isfinite(grades.threshold)
    slope = grades.slope[steep, None]
    spacing = 2 ** np.ceil(np.log2(2 / np.abs(slope)))
    centre = np.round(grades.threshold[steep, None] * shock / slope / spacing)
    edges = np.unique(
        grades.factor.to_score((centre + np.array([-4, -2, -1, 0, 1, 2, 4])) * spacing)
    )
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-10]
    return np.asarray(edges[:: len(edges) // _MOST_EDGES + 1])


def _panels(edges: Floats) -> CheckedRule:
    """Both rules give each panel its exact probability."""
    low, high = edges[:-1, None], edges[1:, None]
    points = (low + high) / 2 + (high - low) / 2 * _NODES
    side = np.where(low > 0, -1.0, 1.0)
    mass = side * (special.ndtr(side * high) - special.ndtr(side * low))
    weights = _WEIGHTS[:, None] * np.exp(-np.square(points) / 2)
    weights *= mass / mass.sum() / weights.sum(axis=2, keepdims=True)
    return CheckedRule(points.ravel(), weights.reshape(2, -1))
