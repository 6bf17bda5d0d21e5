"""Readings as figures in currency, each with what a validator must know of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validator.methods.inverting.reading import Reading
from validator.model.names import Names
from validator.risk.curve import TailCurve
from validator.risk.figures import Figure, amount_text
from validator.risk.intervals import POINTWISE, student
from validator.transforms.base import Sums

#: QTA is flagged beyond this exposure-weighted rho, or this far from the pilot simulation.
_STRONG_RHO, _FAR_FROM_PILOT = 0.12, 0.05
_MOST_POINTS = 4096


def moment_figures(names: Names, sums: Sums, sampled: bool) -> list[Figure]:
    """EL and SD as the transform has them, so that they test its rule or its sample."""
    weight, _, mean, second = sums.moments.T
    if sampled:
        # Each replicate left out in turn, after the pooled estimate: the jackknife.
        weight, mean, second = (np.append(a.sum(), a.sum() - a) for a in (weight, mean, second))
    rows = {
        "el": mean / weight,
        "sd": np.sqrt(np.maximum(second / weight - (mean / weight) ** 2, 0)),
    }
    figures = []
    for measure in ("el", "sd"):
        value, others = float(rows[measure][0]), rows[measure][1:]
        doubt = abs(others[0] - value)
        if sampled:
            doubt = student(POINTWISE, len(others)) * others.std() * np.sqrt(len(others) - 1)
        figure = Figure(measure, None, value, max(value - doubt, 0.0), value + doubt)
        figures.append(in_currency(figure, names.unit, names.certain * (measure == "el")))
    return figures


def tail_figures(names: Names, reading: Reading, precision: float, sampled: bool) -> list[Figure]:
    """VaR and ES, with a note for every error above `precision`."""
    figures = []
    for at, figure in enumerate((reading.var, reading.es)):
        figure = in_currency(figure, names.unit, names.certain)
        if reading.outside:
            note = "VaR lies outside the losses that were inverted; widen or refine the grid."
            figure = Figure(figure.measure, figure.level, None, note=note, sound=False)
        elif reading.truncation[at] > precision:
            moved = f"the inversion is still unsure by {reading.truncation[at]:.2%}"
            figure = figure.noted(f"Not converged: {moved}.", sound=False)
        if reading.aliasing[at] > precision and not reading.outside:
            added = f"losses beyond the window may add {reading.aliasing[at]:.2%}"
            figure = figure.noted(f"The damping is too weak: {added}.", sound=False)
        if reading.integration[at] > precision and sampled:
            figure = figure.noted(f"The sampling error is above {precision:.2%}; raise samples.")
        elif reading.integration[at] > precision:
            moved = f"half the nodes move it by {reading.integration[at]:.2%} or more"
            figure = figure.noted(f"The quadrature has not converged: {moved}.", sound=False)
        if not figure.note and not (at == 0 and reading.jump) and _width(figure) > 5 * precision:
            figure = figure.noted("The tail is flat here, so the bounds are wider than precision.")
        figures.append(figure)
    if reading.jump and not reading.outside:
        below, above = (names.certain + names.unit * loss for loss in reading.jump)
        figures[0] = figures[0].noted(
            f"VaR sits on a jump: from {amount_text(below)} to {amount_text(above)} the CDF is "
            "within the method's error of the level, so it may land on either side."
        )
    return figures


def _width(figure: Figure) -> float:
    return ((figure.high or 0) - (figure.low or 0)) / (figure.value or np.inf)


def qta_warned(names: Names, figure: Figure, pilot: float) -> Figure:
    """QTA's own error is in no bound, so it is never sound as a benchmark."""
    rho = float(np.average(names.case.rho[names.obligor], weights=names.exposure + 1e-300))
    note = "QTA is an approximation, and its own error is not in these bounds."
    if rho > _STRONG_RHO:
        note = f"QTA degrades with strong loadings, and rho averages {rho:.2f} here."
    simulated = names.certain + names.unit * pilot
    if figure.value is not None and abs(figure.value - simulated) > _FAR_FROM_PILOT * simulated:
        note += f" A small simulation gives about {amount_text(float(f'{simulated:.3g}'))}."
    return figure.noted(note, sound=False)


def in_currency(figure: Figure, unit: float, certain: float) -> Figure:
    value, low, high = (
        None if amount is None else float(certain + unit * amount)
        for amount in (figure.value, figure.low, figure.high)
    )
    return replace(figure, value=value, low=low, high=high)


def spliced_curve(names: Names, curves: Sequence[TailCurve], scales: Sequence[float]) -> TailCurve:
    """The windows' curves as one, in currency; each gives way to the next above its scale."""
    pieces, reached = [], -np.inf
    for at in reversed(range(len(curves))):
        curve = curves[at]
        end = np.inf if at == 0 else max(1.25 * scales[at], curves[at - 1].loss[0])
        keep = np.flatnonzero((curve.loss > reached) & (curve.loss <= end))
        if len(keep):
            keep = np.union1d(keep[:: len(keep) // _MOST_POINTS + 1], keep[-1:])
            pieces.append(curve.take(keep).to_arrays())
            reached = curve.loss[keep[-1]]
    arrays = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    for name in [name for name in arrays if name.startswith(("exceedance", "band"))]:
        arrays[name] = np.minimum.accumulate(arrays[name])
    return TailCurve.from_arrays(arrays, stepped=False).scaled(names.unit, names.certain)
