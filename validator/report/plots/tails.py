"""Tail curves on a log scale, and the same curves as multiples of the benchmark's."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from validator.arrays import Floats
from validator.report.plots import canvas
from validator.report.plots.canvas import BAND, GREY, INK, Key, Plot
from validator.report.standings import Standing
from validator.report.text import percent
from validator.risk.curve import TailCurve

_POINTS = 260
_MOST_STEPS = 120
#: The curves are drawn to this share of the exceedance at the highest level.
_DEPTH = 0.05
_RATIO_TICKS = {
    1.1: (0.9, 0.95, 1, 1.05, 1.1),
    1.25: (0.8, 0.9, 1, 1.1, 1.25),
    2.0: (0.5, 0.7, 1, 1.4, 2),
    4.0: (0.25, 0.5, 1, 2, 4),
}
_POINT_MARKERS = "sv^<>Ph"


def tails(runs: Sequence[Standing], curves: Mapping[str, TailCurve | None]) -> Plot:
    """`runs` begin with the benchmark. One without a curve is shown by its VaR at each level."""
    benchmark, levels = curves[runs[0].entry.label], runs[0].entry.levels
    floor = _DEPTH * (1 - levels[-1])
    loss = _grid(runs, [curve for curve in curves.values() if curve], floor)
    styles = [{"color": INK, "linewidth": 1.1}, *map(canvas.series_style, range(len(runs) - 1))]
    traces = [_trace(run, curves[run.entry.label], loss) for run in runs]
    for number, run in enumerate(runs):
        if curves[run.entry.label] is None:
            marker = _POINT_MARKERS[number % len(_POINT_MARKERS)]
            styles[number] = {"color": styles[number]["color"], "linestyle": "", "marker": marker}
    band = _band(benchmark, loss)
    titles = ["Probability of a larger loss", "As a multiple of the benchmark's"]
    legend = _legend(runs, styles, banded=band is not None)
    plot, axes = canvas.panels(titles[: 2 if benchmark else 1], 2.5, legend=legend)
    _draw(axes[0], loss, traces, styles, band)
    canvas.log_axis(axes[0], "y", floor, 1.0, canvas.as_percent)
    _mark_levels(axes[0], levels)
    if benchmark:
        loss = _off_the_steps(benchmark, loss)
        traces = [_trace(run, curves[run.entry.label], loss) for run in runs]
        _draw_ratios(axes[1], benchmark, floor, loss, traces, styles)
    return plot


def _grid(runs: Sequence[Standing], curves: Sequence[TailCurve], floor: float) -> Floats:
    """Even losses as far as the first curve goes, and both sides of each of a few large steps."""
    values = [run.row("var", run.entry.levels[-1]).value for run in runs]
    reach = [value for value in values if value is not None]
    first = curves[0] if curves else None
    end = first.value_at_risk(1 - floor) if first else max(reach, default=0.0)
    end = 1.05 * max([end, *(min(value, 2 * end) for value in reach)])
    if end <= 0:
        end = (float(first.loss[-1]) if first else 0.0) or 1.0
    parts = [np.linspace(0.0, end, _POINTS)]
    for curve in curves:
        steps = curve.loss[(curve.loss > 0) & (curve.loss < end)]
        if curve.stepped and len(steps) <= _MOST_STEPS:
            parts += [steps, np.nextafter(steps, 0)]
    return np.unique(np.concatenate(parts))


def _off_the_steps(curve: TailCurve, loss: Floats) -> Floats:
    """The losses, each moved a little away from the curve's nearest step.

    A method that smears a jump over less than a pixel would otherwise show a spike at each.
    """
    if not curve.stepped:
        return loss
    edges = np.concatenate([[-loss[-1]], curve.loss, [max(curve.loss[-1], 2 * loss[-1])]])
    at = np.searchsorted(curve.loss, loss, side="right")
    margin = np.minimum((edges[at + 1] - edges[at]) / 2, loss[-1] / _POINTS)
    return np.clip(loss, edges[at] + margin, edges[at + 1] - margin)


def _trace(run: Standing, curve: TailCurve | None, loss: Floats) -> tuple[Floats, Floats]:
    if curve:
        return loss, curve.exceedance_at(loss)
    var = [run.row("var", level).value for level in run.entry.levels]
    return np.array(var, dtype=float), 1 - np.array(run.entry.levels)


def _band(curve: TailCurve | None, loss: Floats) -> Floats | None:
    if curve is None or curve.band_low is None or curve.band_high is None:
        return None
    edges = [
        TailCurve(curve.loss, edge, curve.excess, curve.stepped).nearest_exceedance(loss)
        for edge in (curve.band_low, curve.band_high)
    ]
    return np.where(np.isnan(curve.exceedance_at(loss)), np.nan, edges)


def _legend(runs: Sequence[Standing], styles: list[dict[str, Any]], *, banded: bool) -> list[Key]:
    labels = [f"{runs[0].entry.label} (benchmark)", *(run.entry.label for run in runs[1:])]
    keys = [canvas.key(label, **style) for label, style in zip(labels, styles, strict=True)]
    return [keys[0], *[(Patch(color=BAND), "its 95% band")] * banded, *keys[1:]]


def _draw(
    axes: Axes,
    loss: Floats,
    traces: Sequence[tuple[Floats, Floats]],
    styles: Sequence[dict[str, Any]],
    band: Floats | None,
) -> None:
    # Zero has no logarithm: a curve that ends is led off the bottom of the axes.
    if band is not None:
        axes.fill_between(loss, *np.maximum(band, 1e-16), color=BAND, linewidth=0)
    for (x, y), style in zip(traces, styles, strict=True):
        axes.plot(x, np.maximum(y, 1e-16), **style)
    axes.set(xlim=(0, loss[-1]), xlabel="loss")
    canvas.linear_axis(axes.xaxis, canvas.as_count)


def _mark_levels(axes: Axes, levels: Sequence[float]) -> None:
    for level in levels if len(levels) <= 4 else (levels[0], levels[-1]):
        axes.axhline(1 - level, color=GREY, linewidth=0.6)
        place: dict[str, Any] = {
            "xycoords": ("axes fraction", "data"),
            "textcoords": "offset points",
        }
        words = f"VaR {percent(level)}"
        axes.annotate(words, (0, 1 - level), (4, -9), size=8, color=GREY, **place)


def _draw_ratios(
    axes: Axes,
    benchmark: TailCurve,
    floor: float,
    loss: Floats,
    traces: Sequence[tuple[Floats, Floats]],
    styles: Sequence[dict[str, Any]],
) -> None:
    def relative(x: Floats, y: Floats) -> Floats:
        base = benchmark.exceedance_at(x)
        if x is not loss:  # a VaR on an atom is right at any height of its step
            base = np.clip(y, *(benchmark.exceedance_at(x * side) for side in (1 + 1e-9, 1 - 1e-9)))
        return y / np.where(base >= floor, base, np.nan)

    ratios = [(x, relative(x, y)) for x, y in traces]
    band = _band(benchmark, loss)
    band = None if band is None else relative(loss, band)
    _draw(axes, loss, ratios, styles, band)
    limit = _ratio_limit([y for _, y in ratios[1:]], band)
    ticks = _RATIO_TICKS[limit]
    axes.set(yscale="log", ylim=(ticks[0] / limit**0.05, ticks[-1] * limit**0.05))
    canvas.set_ticks(axes.yaxis, ticks, "{:g}×".format)


def _ratio_limit(candidates: Sequence[Floats], band: Floats | None) -> float:
    """Room for the band and the closer half of the candidates. The left panel shows the others."""
    typical = statistics.median_low([_spread(ratios) for ratios in candidates] or [1.0])
    needed = max(typical, 1.0 if band is None else _spread(band))
    return next((limit for limit in _RATIO_TICKS if needed <= limit), max(_RATIO_TICKS))


def _spread(ratios: Floats) -> float:
    ratios = ratios[ratios > 0]
    return float(np.quantile(np.maximum(ratios, 1 / ratios), 0.95)) if len(ratios) else 1.0
