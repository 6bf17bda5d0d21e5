"""A method's figures, with a note on each one that no loss distribution could have."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from validator.arrays import Flags
from validator.model.names import Names
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, amount_text, economic_capital

UNCONVERGED = "The quadrature over the factors did not converge."
#: Figures that differ by less than this share differ by numerical error alone.
_SLACK = 1e-7
#: A check may move a figure by this share; the finer rule is then right to far less.
_MOVED = 1e-3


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
    moments = Figure("el", None, mean), Figure("sd", None, deviation, note=note)
    return (*moments, *checked_tails(names, tails, mean))


def checked_tails(
    names: Names, tails: Iterable[tuple[Figure, Figure]], mean: float
) -> tuple[Figure, ...]:
    """VaR, ES and EC by level, with a note on any that is impossible."""
    figures = []
    pairs = [(_possible(names, var), _possible(names, es)) for var, es in tails]
    columns = (_rising(column) for column in zip(*pairs, strict=True))
    for var, es in zip(*columns, strict=True):
        if _below(es.value, var.value):
            es = es.noted("ES is below VaR, which is impossible.", sound=False)
        figures += [var, es, economic_capital(var, mean)]
    return tuple(figures)


def doubted(tail: tuple[Figure, Figure], note: str, applies: bool) -> tuple[Figure, Figure]:
    """VaR and ES, marked as unsound if the note `applies`."""
    var, es = tail
    return (var.noted(note, sound=False), es.noted(note, sound=False)) if applies else tail


def too_coarse(curves: Sequence[TailCurve], level: float) -> Flags:
    """For each curve after the first, whether its coarser quadrature moves VaR or ES."""
    figures = np.array([[c.value_at_risk(level), c.expected_shortfall(level)] for c in curves])
    return np.asarray((np.abs(figures[1:] - figures[0]) > _MOVED * figures[0] + 1e-9).any(axis=1))


def certain_estimate(names: Names, levels: Iterable[float]) -> Estimate:
    """The result for a book whose loss is known."""
    zero = np.zeros(1)
    curve = TailCurve(zero + names.certain, zero, zero, True, zero, zero, zero, zero)
    return Estimate(reported(names, map(curve.figures, levels), 0.0), curve)


def in_currency(curve: TailCurve, names: Names) -> TailCurve:
    """A curve that is in the names' unit, with the certain loss added."""
    curve = curve.scaled(names.unit, names.certain)
    return curve if curve.stepped else with_atoms(curve)


def with_atoms(curve: TailCurve) -> TailCurve:
    """A linear curve from exceedance 1 on, with equal losses set apart by the last bit."""
    if curve.loss[0] <= 0 and (np.diff(curve.loss) > 0).all():
        return curve
    loss = np.maximum.accumulate(np.append(curve.loss[0], curve.loss))
    repeats = np.cumsum(np.diff(loss, prepend=-np.inf) <= 0)
    loss += repeats * np.spacing(np.maximum(loss, 1e-200))
    exceedance, excess = np.append(1.0, curve.exceedance), np.append(curve.excess[0], curve.excess)
    return TailCurve(loss, exceedance, excess, stepped=False)


def _possible(names: Names, figure: Figure) -> Figure:
    if figure.value is None:
        return figure
    if not math.isfinite(figure.value):
        note = "The formula has no finite value for this case."
        return Figure(figure.measure, figure.level, None, note=note, sound=False)
    largest = names.certain + names.unit * names.largest_loss
    if _below(largest, figure.value):
        return figure.noted(
            f"This is above the largest possible loss, {amount_text(largest)}.", sound=False
        )
    if _below(figure.value, names.certain):
        if names.case.lgd_law == "normal" and names.variance.any():
            return figure.noted("This is a gain, which a normal LGD allows.")
        note = f"This is below the smallest possible loss, {amount_text(names.certain)}."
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
