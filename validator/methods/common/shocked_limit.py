"""The infinitely granular one-factor book under the t copula.

Its loss depends on the shock as well as on the factor, so its quantile has no closed form. The
loss is tabulated over the two normal scores, splined onto a fine grid, and sorted.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Floats, Integers
from validator.model.grades import Grades
from validator.model.laws import NORMAL
from validator.model.names import Names
from validator.model.panels import negligible, shock_quantile
from validator.risk.curve import TailCurve

_FINE = 801
_KNOTS = (33, 65, 129, 257)
#: Tables stop growing at this many conditional PDs.
_MOST_WORK = 4e8
TOLERANCE = 1e-3


class _Sorted(NamedTuple):
    """The fine grid by falling loss: each point's index, loss and weight, and the weight above."""

    point: Integers
    loss: Floats
    weight: Floats
    above: Floats

    def value_at_risk(self, levels: Floats) -> Floats:
        return np.asarray(np.interp(1 - levels, self.above + self.weight / 2, self.loss))


class ShockedLimit:
    """`names` follow one factor, and losses are in their unit.

    `error` is how far the last doubling of the table moved VaR at each level, as a share.
    """

    def __init__(self, names: Names, levels: tuple[float, ...]) -> None:
        self._names, self._grades = names, Grades.of(names)
        self._reach = -special.ndtri(1e3 * negligible(levels, names.pd))
        var = np.zeros(len(levels))
        for knots in _KNOTS:
            self._tabulate(knots)
            before, var = var, self._sorted.value_at_risk(np.array(levels))
            self.error: Floats = np.abs(var - before) / np.maximum(var, 1e-12)
            if knots > _KNOTS[0] and 4 * knots**2 * len(self._grades) > _MOST_WORK:
                break
            if self.error.max() < TOLERANCE:
                break

    @property
    def deviation(self) -> float:
        _, loss, weight, _ = self._sorted
        return float(np.sqrt(weight @ (loss - weight @ loss) ** 2))

    def curve(self, levels: tuple[float, ...]) -> TailCurve:
        _, loss, weight, above = self._sorted
        reached = np.union1d(special.ndtr(np.linspace(-3.5, self._reach - 1.5, 400)), levels)
        var = self._sorted.value_at_risk(reached)
        worst = np.interp(
            1 - reached, np.append(0, above + weight), np.append(0, np.cumsum(weight * loss))
        )
        return TailCurve(
            var, 1 - reached, np.maximum(worst - (1 - reached) * var, 0), stepped=False
        )

    def mean_pd(self, levels: tuple[float, ...]) -> Floats:
        """Each name's mean PD near each VaR and then beyond it, as 2 by levels by names."""
        index, _, weight, above = self._sorted
        score = -special.ndtri(np.clip(above + weight / 2, 1e-300, 1 - 1e-16))
        # The band around VaR is a few steps of the fine grid wide.
        near = [weight * NORMAL.pdf((score - special.ndtri(level)) / 0.04) for level in levels]
        beyond = [np.clip(1 - level - above, 0, weight) for level in levels]
        rows, inside = [], np.empty(_FINE**2)
        for chosen in (*near, *beyond):
            inside[index] = chosen / chosen.sum()
            rows.append((self._spline.T @ inside.reshape(_FINE, _FINE) @ self._spline).ravel())
        weights = np.array(rows)
        mean = np.zeros((len(rows), len(self._grades)))
        for states, pd in self._grades.blocks(*self._states):
            mean += weights[:, states] @ pd
        return np.clip(mean, 0, 1)[:, self._grades.place].reshape(2, len(levels), -1)

    def _tabulate(self, knots: int) -> None:
        from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

        assert self._grades.dof is not None
        coarse, fine = (np.linspace(-self._reach, self._reach, size) for size in (knots, _FINE))
        shocks = shock_quantile(self._grades.dof, coarse)
        self._states = np.tile(coarse, knots), np.repeat(shocks, knots)
        self._spline: Floats = CubicSpline(coarse, np.eye(knots))(fine)
        table = self._grades.moments(self._names, *self._states)[0].reshape(knots, knots)
        # In logarithms the loss is nearly a quadratic; the floor keeps underflow from ringing.
        floor = 1e-9 * table.max() + 1e-300
        loss = np.exp(self._spline @ np.log(table + floor) @ self._spline.T) - floor
        loss = np.clip(loss.ravel(), table.min(), table.max())
        density = np.exp(-(fine**2) / 2)
        index = np.argsort(-loss)
        weight = np.outer(density, density).ravel()[index] / density.sum() ** 2
        self._sorted = _Sorted(index, loss[index], weight, np.cumsum(weight) - weight)
