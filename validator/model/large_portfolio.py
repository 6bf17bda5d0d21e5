"""The loss of an infinitely granular book under one factor (Vasicek; Schönbucher, 2000)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from validator.arrays import Floats
from validator.model.case import Case
from validator.model.grades import Grades
from validator.model.names import Names
from validator.model.panels import Resolution, negligible, panel_rule

#: At rho = 1, a name whose PD is exactly the tail has not defaulted at the quantile.
_TIE = 1e-9


def on_one_factor(names: Names) -> Names:
    """The same names as Basel sees them: all load on one factor, by the root of rho."""
    slope = np.linalg.norm(names.slope, axis=1, keepdims=True)
    return replace(names, root=np.eye(1), driver=np.zeros_like(names.driver), slope=slope)


class LargePortfolio:
    """The law of the mean loss given the factor, in currency, for any factor and noise laws.

    Every obligor is taken to follow the one factor, whatever its sector. The t copula's shock
    is a second factor, so it has no place here.
    """

    def __init__(self, case: Case) -> None:
        if case.dof is not None:
            raise ValueError("The large-portfolio law has one factor; the t copula has two.")
        self.names = on_one_factor(Names.of(case))
        self.grades = Grades.of(self.names)
        self._exposure = self.names.unit * self.grades.total(self.names.exposure)

    def loss(self, score: ArrayLike) -> Floats:
        """The loss at each normal score of the factor; it falls as the score rises."""
        blocks = self.grades.blocks(np.atleast_1d(np.asarray(score, dtype=float)))
        return self.names.certain + np.concatenate([pd @ self._exposure for _, pd in blocks])

    def ppf(self, level: ArrayLike) -> Floats:
        return self.loss(self._score(level))

    def cdf(self, loss: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(-self._inverse(loss)))

    def pdf(self, loss: ArrayLike) -> Floats:
        factor = self.grades.factor.from_score(self._inverse(loss))
        distance = self.grades.threshold - np.outer(factor, self.grades.slope)
        speed = self.grades.noise.pdf(distance) @ (self._exposure * self.grades.slope)
        return np.asarray(self.grades.factor.pdf(factor) / np.where(speed > 0, speed, np.inf))

    def moment(self, order: int, about: float = 0.0) -> float:
        """E[(loss - about)^order]."""
        score, weights = panel_rule(self.grades, 1.0, self._resolution(0.5))
        return float(weights[0] @ (self.loss(score) - about) ** order)

    def pd_at(self, level: float) -> Floats:
        """Each name's PD when the loss is at its quantile."""
        return np.asarray(self.grades.pd(self._score([level]))[0, self.grades.place])

    def pd_beyond(self, level: float) -> Floats:
        """Each name's mean PD over the worst `1 - level` of the factor's values."""
        below = -float(special.ndtri(level))
        score, weights = panel_rule(self.grades, 1.0, self._resolution(level), below=below)
        mean = np.sum([weights[0, rows] @ pd for rows, pd in self.grades.blocks(score)], axis=0)
        return np.asarray(mean[self.grades.place])

    def _resolution(self, level: float) -> Resolution:
        return Resolution(4.0, negligible((level,), self.names.pd), (1.5, 1.0))

    def _score(self, level: ArrayLike) -> Floats:
        return np.asarray(_TIE - special.ndtri(np.asarray(level, dtype=float)))

    def _inverse(self, loss: ArrayLike) -> Floats:
        """The lowest score at which no more than `loss` is lost."""
        target = np.atleast_1d(np.asarray(loss, dtype=float))
        score = np.zeros(len(target))
        for step in 20 * 0.5 ** np.arange(54):
            score += np.where(self.loss(score) > target, step, -step)
        return score
