"""A method's figures, with a note on each one that no loss distribution could have."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from validator.model.case import Case
from validator.model.grades import single_factor
from validator.model.names import Names
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, economic_capital

UNCONVERGED = "The quadrature over the factors did not converge."
#: Figures that differ by less than this share differ by numerical error alone.
_SLACK = 1e-7


def needs_one_factor(case: Case) -> str | None:
    """The obstacle of a method that integrates over a single factor."""
    if case.dimension == 1 or single_factor(Names.of(case)):
        return None
    return f"It needs one factor, and the case has {case.dimension}."


def reported(
    names: Names,
    tails: Iterable[tuple[Figure, Figure]],
    deviation: float | None,
    *,
    mean: float | None = None,
) -> tuple[Figure, ...]:
    """EL, SD, and VaR, ES and EC from one pair of VaR and ES per rising level."""
    mean = names.case.portfolio.expected_loss if mean is None else mean
    note = "The exact deviation is too costly for this case." if deviation is None else ""
    figures = [Figure("el", None, mean), Figure("sd", None, deviation, note=note)]
    pairs = [(_possible(names, var), _possible(names, es)) for var, es in tails]
    columns = (_rising(column) for column in zip(*pairs, strict=True))
    for var, es in zip(*columns, strict=True):
        if _below(es.value, var.value):
            es = es.noted("ES is below VaR, which is impossible.", sound=False)
        figures += [var, es, economic_capital(var, mean)]
    return tuple(figures)


def doubted(
    tails: Iterable[tuple[Figure, Figure]], note: str, *, unless: bool = False
) -> list[tuple[Figure, Figure]]:
    """The same pairs of VaR and ES, marked as unsound."""
    return [
        (var, es) if unless else (var.noted(note, sound=False), es.noted(note, sound=False))
        for var, es in tails
    ]


def certain_estimate(names: Names, levels: Iterable[float]) -> Estimate:
    """The result for a book whose loss is known."""
    zero = np.zeros(1)
    curve = TailCurve(zero + names.certain, zero, zero, True, zero, zero, zero, zero)
    return Estimate(reported(names, map(curve.figures, levels), 0.0), curve)


def in_currency(curve: TailCurve, names: Names) -> TailCurve:
    arrays = curve.to_arrays()
    scaled = {name: names.unit * array for name, array in arrays.items() if "excess" in name}
    scaled["loss"] = names.certain + names.unit * curve.loss
    return TailCurve.from_arrays(arrays | scaled, stepped=curve.stepped)


def _possible(names: Names, figure: Figure) -> Figure:
    if figure.value is None:
        return figure
    if not math.isfinite(figure.value):
        note = "The formula has no finite value for this case."
        return Figure(figure.measure, figure.level, None, note=note, sound=False)
    largest = names.certain + names.unit * names.largest_loss
    if _below(largest, figure.value):
        return figure.noted(f"This is above the largest possible loss, {largest:.6g}.", sound=False)
    if _below(figure.value, names.certain):
        if names.case.lgd_law == "normal" and names.variance.any():
            return figure.noted("This is a gain, which a normal LGD allows.")
        note = f"This is below the smallest possible loss, {names.certain:.6g}."
        return figure.noted(note, sound=False)
    return figure


def _rising(figures: Sequence[Figure]) -> list[Figure]:
    """Either of two figures that fall with the level may be the wrong one."""
    note = "The figure falls as the level rises, which is impossible."
    return [
        figure.noted(note, sound=False)
        if any(_below(figure.value, other.value) for other in figures[:at])
        or any(_below(other.value, figure.value) for other in figures[at + 1 :])
        else figure
        for at, figure in enumerate(figures)
    ]


def _below(value: float | None, limit: float | None) -> bool:
    return value is not None and limit is not None and value < limit - _SLACK * abs(limit)
