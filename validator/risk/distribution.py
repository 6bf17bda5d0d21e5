"""A discrete loss distribution."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from validator.arrays import Floats
from validator.errors import InputError
from validator.risk.curve import TailCurve, integral_beyond, sum_beyond
from validator.risk.figures import Figure, checked_level, economic_capital


class LossDistribution:
    """Losses in currency units with their probabilities; equally likely if none are given."""

    def __init__(self, loss: ArrayLike, probability: ArrayLike | None = None) -> None:
        losses = np.asarray(loss, dtype=float)
        if losses.ndim != 1 or not losses.size or not np.isfinite(losses).all():
            raise InputError("loss must be a list of finite numbers, and not empty.")
        mass = np.ones(len(losses)) if probability is None else np.asarray(probability, dtype=float)
        if mass.shape != losses.shape or not (mass >= 0).all():
            raise InputError("probability must hold one number, 0 or more, for each loss.")
        if probability is not None and abs(mass.sum() - 1) > 1e-6:
            raise InputError(f"probability sums to {mass.sum():.8g}; expected 1.")
        distinct, place = np.unique(losses, return_inverse=True)
        self.loss: Floats = distinct
        self.probability: Floats = np.bincount(place, mass) / mass.sum()

    @cached_property
    def curve(self) -> TailCurve:
        exceedance = np.minimum(sum_beyond(self.probability), 1.0)
        return TailCurve(self.loss, exceedance, integral_beyond(self.loss, exceedance))

    def expected_loss(self) -> float:
        return float((self.loss * self.probability).sum())

    def standard_deviation(self) -> float:
        return float(np.sqrt(((self.loss - self.expected_loss()) ** 2 * self.probability).sum()))

    def value_at_risk(self, level: float) -> float:
        """The smallest loss whose CDF reaches `level`."""
        return self.curve.value_at_risk(checked_level(level))

    def expected_shortfall(self, level: float) -> float:
        """Mean loss in the worst `1 - level` of outcomes; an atom at VaR counts in part."""
        return self.curve.expected_shortfall(checked_level(level))

    def tranche_loss(self, attachment: float, detachment: float) -> float:
        """Expected loss, in currency, on the slice of losses from `attachment` to `detachment`."""
        return self.curve.tranche_loss(attachment, detachment)

    def figures(self, levels: Iterable[float]) -> tuple[Figure, ...]:
        """EL and SD, then VaR, ES and EC at each level."""
        mean = self.expected_loss()
        figures = [Figure("el", None, mean), Figure("sd", None, self.standard_deviation())]
        for level in levels:
            var, es = self.curve.figures(checked_level(level))
            figures += [var, es, economic_capital(var, mean)]
        return tuple(figures)
