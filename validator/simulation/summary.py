"""From a tally to figures and a curve, in the book's currency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from validator.arrays import Arrays, Floats
from validator.model.names import Names
from validator.risk.curve import TailCurve
from validator.risk.estimate import Estimate
from validator.risk.figures import economic_capital
from validator.risk.findings import tail_figures, thinned
from validator.risk.sample import Sample
from validator.simulation.tally import sample_of


def summarise(names: Names, tally: Arrays, levels: Sequence[float], weighted: bool) -> Estimate:
    """EC takes the exact EL off VaR, so that its interval is VaR's."""
    sample = in_currency(sample_of(tally), names.unit, names.certain)
    smallest = names.certain
    if names.case.lgd_law == "normal":
        smallest += names.unit * np.minimum(names.exposure - 8 * np.sqrt(names.variance), 0).sum()
    curve = sample.curve(smallest, names.certain + names.unit * names.largest_loss)
    if not weighted:
        curve = _with_unseen_names(curve, names, sample.scenarios)
    figures = list(sample.moments())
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


def _with_unseen_names(curve: TailCurve, names: Names, scenarios: int) -> TailCurve:
    """Raise the bound on the excess for large names too safe to default in a run of this size.

    The sample's spread cannot show what it never drew, yet such a name can carry much of ES.
    """
    rare = np.flatnonzero(names.pd * scenarios < 5)[::-1]
    if not len(rare) or curve.excess_high is None:
        return curve
    loss = np.sort(names.certain + names.unit * names.exposure[rare])
    pd = names.pd[rare][np.argsort(names.exposure[rare], kind="stable")]
    mass, moment = (np.append(np.cumsum(term[::-1])[::-1], 0) for term in (pd, pd * loss))
    first = np.searchsorted(loss, curve.loss)
    return replace(curve, excess_high=curve.excess_high + moment[first] - curve.loss * mass[first])
