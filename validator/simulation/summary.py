"""From a tally to figures and a curve, in the book's currency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validator.arrays import Arrays, Floats
from validator.model.names import Names
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, amount_text, economic_capital
from validator.risk.findings import tail_figures, thinned
from validator.risk.sample import Sample
from validator.simulation.tally import sample_of


def summarise(names: Names, tally: Arrays, levels: Sequence[float], twisted: int) -> Estimate:
    """EC takes the exact EL off VaR, so that its interval is VaR's.

    The first `twisted` names are sure to have been drawn, however safe they are.
    """
    sample = in_currency(sample_of(tally), names.unit, names.certain)
    smallest = names.certain
    if names.case.lgd_law == "normal":
        smallest += names.unit * np.minimum(names.exposure - 8 * np.sqrt(names.variance), 0).sum()
    curve = sample.curve(smallest, names.certain + names.unit * names.largest_loss)
    # A sample's spread cannot show what it never drew, yet such names can carry much of a figure.
    others = names.take(slice(twisted, None))
    unseen = others.take(others.pd * sample.scenarios < 5)
    curve = _with_unseen_names(curve, unseen)
    figures = list(_moments(sample, unseen))
    for level in levels:
        var, es = tail_figures(sample, curve, level)
        figures += [var, es, economic_capital(var, names.case.portfolio.expected_loss)]
    details: dict[str, float | int | str | bool] = {
        "scenarios": sample.scenarios,
        "effective_sample_size": round(sample.effective_size),
        "effective_tail_size": round(sample.tail_size(max(levels))),
    }
    return Estimate(tuple(figures), thinned(curve, levels), details)


def in_currency(sample: Sample, unit: float, certain: float) -> Sample:
    replicates = sample.replicates
    if replicates is not None:
        top, count, total = replicates
        replicates = replicates._replace(
            top=_tidy(certain + unit * top), totals=certain * count + unit * total
        )
    return replace(sample, loss=_tidy(certain + unit * sample.loss), replicates=replicates)


def _tidy(loss: Floats) -> Floats:
    """To 12 digits, so that the rounding in a long sum does not show on an atom."""
    scale = 10.0 ** (11 - np.floor(np.log10(np.maximum(np.abs(loss), 1e-290))))
    return np.asarray(np.rint(loss * scale) / scale)


def _moments(sample: Sample, unseen: Names) -> tuple[Figure, Figure]:
    """EL and SD, with room for the `unseen` names, and checked against the exact EL."""
    el, sd = sample.moments()
    unit, exact = unseen.unit, unseen.case.portfolio.expected_loss
    spread = unit * np.sqrt(unseen.pd @ (unseen.exposure**2 + unseen.variance))
    el = replace(el, high=(el.high or 0) + unit * float(unseen.pd @ unseen.exposure))
    sd = replace(sd, high=float(np.hypot(sd.high or 0, spread)))
    low, high = el.low or 0.0, el.high or 0.0
    slack = high - low + 1e-9 * abs(exact)
    if low - slack <= exact <= high + slack:
        return el, sd
    note = f"The exact EL, {amount_text(exact)}, is far outside the interval; use more scenarios."
    return el.noted(note, sound=False), sd.noted(note, sound=False)


def _with_unseen_names(curve: TailCurve, unseen: Names) -> TailCurve:
    """Raise the bound on the excess by what the default of each of these names alone would add."""
    if not len(unseen) or curve.excess_high is None:
        return curve
    order = np.argsort(unseen.exposure, kind="stable")
    loss, pd = unseen.certain + unseen.unit * unseen.exposure[order], unseen.pd[order]
    mass, moment = (np.append(np.cumsum(term[::-1])[::-1], 0) for term in (pd, pd * loss))
    first = np.searchsorted(loss, curve.loss)
    return replace(curve, excess_high=curve.excess_high + moment[first] - curve.loss * mass[first])
