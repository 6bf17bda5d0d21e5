"""Results that were computed outside this package, as estimates; and doubts about them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from validator.arrays import Floats
from validator.model.case import Case
from validator.risk.curve import TailCurve
from validator.risk.distribution import LossDistribution
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, Measure, economic_capital, wanted
from validator.risk.findings import tail_figures, thinned
from validator.risk.sample import Sample
from validator.simulation.tally import bin_of

_MEASURES: dict[Measure, str] = {
    "el": "el|expectedloss|mean|meanloss",
    "sd": "sd|std|stdev|stddev|standarddeviation|volatility",
    "var": "var|creditvar|valueatrisk|quantile",
    "es": "es|expectedshortfall|tvar|tailvar|etl|avar|cte|conditionalvar|expectedtailloss",
    "ec": "ec|economiccapital|ecap",
}
MEASURES = tuple(_MEASURES)
#: Levels that differ by less are the same: 99.9 / 100 is not 0.999.
_SAME_LEVEL = 1e-10


def parse_measure(text: str) -> tuple[Measure, float | None] | None:
    """A measure's name, with the level if it has one, as in "VaR 99.9%" or "es_0.99"."""
    number = re.search(r"\d+(?:[.,_]\d+)?", text)
    letters = re.sub(r"[\W\d_]+", "", text).casefold()
    level = as_level(float(re.sub("[,_]", ".", number[0]))) if number else None
    found = [name for name, pattern in _MEASURES.items() if re.fullmatch(pattern, letters)]
    return (found[0], level) if found and (level is None or 0 < level < 1) else None


def as_level(number: float) -> float:
    """A level is near 1, so one from 50 to 100 can only be in percent."""
    return round(number / 100, 14) if 50 <= number < 100 else number


def from_figures(given: Iterable[Figure], levels: Sequence[float]) -> Estimate:
    """The campaign's figures among those given. A missing EC is the given VaR less the given EL."""
    given = list(given)
    estimate = Estimate(tuple(_pick(given, measure, level) for measure, level in wanted(levels)))
    mean, figures = estimate.figure("el").value, []
    for figure in estimate.figures:
        var = estimate.figure("var", figure.level)
        if figure.measure == "ec" and figure.value is None and None not in (mean, var.value):
            figure = economic_capital(var, mean or 0.0)
        figures.append(_checked(figure, estimate))
    return Estimate(tuple(figures))


def from_distribution(losses: LossDistribution, levels: Sequence[float]) -> Estimate:
    return Estimate(losses.figures(levels), _compact(losses.curve, levels))


def from_sample(losses: Floats, levels: Sequence[float], case: Case) -> Estimate:
    """Intervals take the scenarios to be independent and equally likely."""
    loss, count = np.unique(losses, return_counts=True)
    weight = count.astype(float)
    sample = Sample(loss, weight, weight, weight)
    curve = sample.curve(min(loss[0], 0.0), max(loss[-1], case.portfolio.total_ead))
    figures = list(sample.moments())
    for level in levels:
        var, es = tail_figures(sample, curve, level)
        figures += [var, es, economic_capital(var, figures[0].value or 0.0)]
    return Estimate(tuple(figures), _compact(curve, levels), {"scenarios": len(losses)})


def with_unit_doubts(estimate: Estimate, case: Case, unit: str | None = None) -> Estimate:
    """A note on figures that cannot be this book's losses in its currency; they are no benchmark.

    `unit` is the setting that they were converted by, where there is such a setting.
    """
    figures = [f for f in estimate.figures if f.value and f.measure in ("el", "var", "es")]
    book = case.portfolio
    if _fits(figures, case, 1.0):
        return estimate
    note = (
        f"The unit looks wrong for a book with EAD {book.total_ead:,.8g} and EL "
        f"{book.expected_loss:,.6g}: {_likely_unit(figures, case, unit)}."
    )
    noted = (f if f.value is None else f.noted(note, sound=False) for f in estimate.figures)
    return replace(estimate, figures=tuple(noted))


def _likely_unit(figures: list[Figure], case: Case, unit: str | None) -> str:
    total = case.portfolio.total_ead or 1.0
    scales = {"currency": 1.0, "fraction": total, "percent": total / 100, "bp": total / 1e4}
    words = {
        "currency": "currency",
        "fraction": "fractions of exposure",
        "percent": "percent of exposure",
    }
    for name, word in words.items():
        if _fits(figures, case, scales[name] / scales[unit or "currency"]):
            remedy = f'set unit = "{name}"' if unit else "return them in the book's currency"
            return f"the figures may be in {word}; if so, {remedy}"
    return "the figures may be in other multiples, such as thousands; give them in that of ead"


def _fits(figures: list[Figure], case: Case, scale: float) -> bool:
    """No loss passes the exposure, ES is at least EL, and a VaR above 0 is seldom far below it."""
    book = case.portfolio
    mean, most = book.expected_loss, book.total_ead * (1.5 if book.stochastic_lgd else 1.001)
    for figure in figures:
        least, largest = (mean / 20, 20 * mean) if figure.measure == "el" else (mean / 2, most)
        if not least <= scale * (figure.value or 0.0) <= (largest or most):
            return False
    return True


def _pick(given: list[Figure], measure: Measure, level: float | None) -> Figure:
    alike = [figure for figure in given if figure.measure == measure]
    for figure in alike:
        if level is None or abs((figure.level or 0) - level) < _SAME_LEVEL:
            return replace(figure, level=level)
    if not alike:
        return Figure(measure, level, None, note="The engine does not report this figure.")
    others = ", ".join(f"{figure.level:.8g}" for figure in alike[:10])
    return Figure(measure, level, None, note=f"The engine reports this figure only at {others}.")


def _checked(figure: Figure, estimate: Estimate) -> Figure:
    """A note on a figure that no loss distribution can have beside the others."""
    if figure.value is None or figure.measure not in ("var", "es"):
        return figure
    floor = figure.value * (1 + 1e-9)
    if (estimate.figure("var", figure.level).value or 0) > floor:
        return figure.noted("ES is below VaR, which no loss distribution allows.", sound=False)
    for other in estimate.figures:
        lower = other.measure == figure.measure and (other.level or 0) < (figure.level or 0)
        if lower and (other.value or 0) > floor:
            note = f"It is below the figure at {other.level:g}, which no loss distribution allows."
            return figure.noted(note, sound=False)
    return figure


def _compact(curve: TailCurve, levels: Sequence[float]) -> TailCurve:
    """No more points than a tally keeps: one for every 0.01% of loss."""
    bins = bin_of(curve.loss / (np.abs(curve.loss).max() or 1))
    keep = np.append(np.diff(bins) != 0, True)
    return thinned(curve.take(keep), levels)
