"""The tail of a loss distribution on a grid: what a store keeps, and what gives VaR and ES."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from validator.arrays import Arrays, Flags, Floats, Integers
from validator.errors import InputError, ValidatorError
from validator.risk.figures import Figure, amount_text

#: A CDF that misses the level by less than this share of the tail has reached it. In floating
#: point 1 - 0.9 is below 0.1, which must not move VaR to the next atom.
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class TailCurve:
    """P(L > loss) and the mean excess E[max(L - loss, 0)] on a rising grid, in currency units.

    A `stepped` curve is constant between grid points, as that of a discrete law is; any other
    is linear. `exceedance` never rises. The grid may cover only part of the losses. The `_low`
    and `_high` arrays hold pointwise 95% intervals or numerical bounds, and `band_low` and
    `band_high` hold the exceedance at all points at once.
    """

    loss: Floats
    exceedance: Floats
    excess: Floats
    stepped: bool = True
    exceedance_low: Floats | None = None
    exceedance_high: Floats | None = None
    excess_low: Floats | None = None
    excess_high: Floats | None = None
    band_low: Floats | None = None
    band_high: Floats | None = None

    def covers(self, level: float) -> bool:
        """Whether VaR at `level` lies on the grid."""
        tail = (1 - level) * (1 + _SLACK)
        starts_below = self.exceedance[0] >= 1 - level or self.stepped or self.loss[0] <= 0
        return bool(starts_below and self.exceedance[-1] <= tail)

    def value_at_risk(self, level: float) -> float:
        """The smallest loss whose CDF reaches `level`; an end of the grid unless it `covers` it."""
        return self._crossing(self.exceedance, level)

    def expected_shortfall(self, level: float) -> float:
        """Mean loss in the worst `1 - level` of outcomes, in currency units.

        An atom at VaR counts only for its share beyond `level`.
        """
        return self._shortfall(self.excess, level)

    def exceedance_at(self, loss: ArrayLike) -> Floats:
        """P(L > loss); NaN beyond the grid, where nothing was computed."""
        points = np.asarray(loss, dtype=float)
        before = (points < self.loss[0]) & (not self.stepped and self.exceedance[0] < 1 - 1e-6)
        after = (points > self.loss[-1]) & (self.exceedance[-1] > 0)
        return np.where(before | after, np.nan, self.nearest_exceedance(points))

    def nearest_exceedance(self, loss: ArrayLike) -> Floats:
        """P(L > loss) between the grid points, and that at the nearer end beyond them."""
        points = np.asarray(loss, dtype=float)
        if not self.stepped:
            return np.asarray(np.interp(points, self.loss, self.exceedance))
        return np.append(1.0, self.exceedance)[np.searchsorted(self.loss, points, side="right")]

    def excess_at(self, loss: float) -> float:
        """E[max(L - loss, 0)] between the grid points."""
        return self._excess(self.excess, loss)

    def tranche_loss(self, attachment: float, detachment: float) -> float:
        """Expected loss, in currency, on the slice of losses from `attachment` to `detachment`.

        It is refused if what lies beyond the grid could change it by more than 0.1%.
        """
        if not attachment <= detachment:
            raise InputError(f"attachment is {attachment:g}; expected at most {detachment:g}.")
        value = self.excess_at(attachment) - self.excess_at(detachment)
        first, last = self.loss[[0, -1]]
        unknown = 0.0 if self.stepped else max(first - attachment, 0) * (1 - self.exceedance[0])
        if detachment > last and self.exceedance[-1] > 0:
            unknown += self.excess[-1]
        if unknown > 1e-3 * value:
            raise ValidatorError(
                f"The curve covers losses from {amount_text(first)} to {amount_text(last)}, and "
                "the tranche reaches beyond them. Add a lower or a higher level, or use "
                "monte-carlo."
            )
        return value

    def figures(self, level: float) -> tuple[Figure, Figure]:
        """VaR and ES at any level, with the intervals that the curve carries."""
        if not self.covers(level):
            note = "This level lies outside the computed tail; list it in the campaign."
            return Figure("var", level, None, note=note), Figure("es", level, None, note=note)
        var_low, var_high = (
            None if bound is None else self._crossing(bound, level)
            for bound in (self.exceedance_low, self.exceedance_high)
        )
        es_low, es_high = (
            None if bound is None else self._shortfall(bound, level)
            for bound in (self.excess_low, self.excess_high)
        )
        return (
            Figure("var", level, self.value_at_risk(level), var_low, var_high),
            Figure("es", level, self.expected_shortfall(level), es_low, es_high),
        )

    def scaled(self, unit: float, offset: float) -> Self:
        """The curve of `offset + unit * L`."""
        arrays = self.to_arrays()
        amounts = {name: unit * array for name, array in arrays.items() if "excess" in name}
        return self.from_arrays(
            arrays | amounts | {"loss": offset + unit * self.loss}, stepped=self.stepped
        )

    def take(self, points: Integers | Flags | slice) -> Self:
        """The curve at some of its points."""
        arrays = {name: array[points] for name, array in self.to_arrays().items()}
        return self.from_arrays(arrays, stepped=self.stepped)

    def to_arrays(self) -> Arrays:
        """The arrays that are present, all along `loss`. `stepped` is not among them."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in values.items() if isinstance(array, np.ndarray)}

    @classmethod
    def from_arrays(cls, arrays: Arrays, *, stepped: bool) -> Self:
        return cls(stepped=stepped, **arrays)

    def _crossing(self, exceedance: Floats, level: float) -> float:
        """Where `exceedance` first falls to `1 - level`; the end of the grid if it never does."""
        reached = exceedance <= (1 - level) * (1 + _SLACK)
        if not reached.any():
            return float(self.loss[-1])
        at = int(np.argmax(reached))
        if self.stepped or at == 0:
            return float(self.loss[at])
        pair = [at, at - 1]
        return float(np.interp(1 - level, exceedance[pair], self.loss[pair]))

    def _shortfall(self, excess: Floats, level: float) -> float:
        var = self.value_at_risk(level)
        return var + max(self._excess(excess, var), 0.0) / (1 - level)

    def _excess(self, excess: Floats, loss: float) -> float:
        at = int(np.searchsorted(self.loss, loss))
        if at == len(self.loss):
            fall = (loss - self.loss[-1]) * self.exceedance[-1] if self.exceedance[-1] else 0.0
            return float(max(excess[-1] - fall, 0.0))
        if self.stepped and at > 0:
            return float(np.interp(loss, self.loss, excess))
        here = float(self.nearest_exceedance(loss))
        mean = here if self.stepped else (here + self.exceedance[at]) / 2
        return float(excess[at] + (self.loss[at] - loss) * mean)


def sum_beyond(values: Floats) -> Floats:
    """At each index of the last axis, the sum over later ones; summed from the small end."""
    sums = np.zeros_like(values)
    sums[..., :-1] = np.cumsum(values[..., :0:-1], axis=-1)[..., ::-1]
    return sums


def integral_beyond(loss: Floats, steps: Floats) -> Floats:
    """At each grid point, the integral from there to the last one of a stepped function."""
    areas = steps * np.diff(loss, append=loss[-1])
    return np.asarray(np.cumsum(areas[..., ::-1], axis=-1)[..., ::-1])


def falling(loss: Floats, exceedance: Floats) -> Floats:
    """The nearest curve within 0 to 1 that never rises. Ringing is averaged out, area kept."""
    from scipy.optimize import isotonic_regression  # slow to import, and seldom needed

    widths = np.maximum(np.gradient(loss), 1e-300) if len(loss) > 1 else None
    return np.asarray(
        np.clip(isotonic_regression(exceedance, weights=widths, increasing=False).x, 0, 1)
    )
