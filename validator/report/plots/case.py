"""Figures about one case: errors, convergence, concentration and contributions."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from validator.report import text
from validator.report.plots import canvas
from validator.report.plots.canvas import BAND, GREY, INK, NAVY, STEEL, NothingToPlot, Plot
from validator.report.standings import Standing
from validator.store.summary import Row

if TYPE_CHECKING:
    import pandas

_ROW_HEIGHT = 0.21
_MOST_ROWS, _MOST_BARS = 36, 8


def errors(benchmark: Standing, candidates: Sequence[Standing]) -> Plot:
    """A bar spans the errors against every value in the benchmark's interval.

    So a figure passes if its bar lies inside the tolerance, and fails if it lies outside.
    """
    rows = [row for run in candidates for row in run.judged]
    if not rows:
        raise NothingToPlot("No candidate has a figure to compare with the benchmark's.")
    measures = list(dict.fromkeys(row.measure for row in rows))
    levels = {row.level for row in rows}
    crowded = len(levels) * len(candidates) > _MOST_ROWS
    if crowded:
        rows = [row for run in candidates for m in measures if (row := run.worst(m))]

    def line(row: Row) -> tuple[str, float | None]:
        return row.label, None if crowded or len(levels) == 1 else row.level

    lines = list(dict.fromkeys(map(line, rows)))
    labels = [
        canvas.short(label) + (f", {text.percent(level)}" if level else "")
        for label, level in lines
    ]
    only = rows[0].level if len(levels) == 1 else None
    titles = [
        f"{'Worst error' if crowded else 'Error'} in {text.figure_name(m, only)}" for m in measures
    ]
    legend = [*canvas.verdict_keys(), (Patch(color=BAND), "tolerance")]
    height, left = _ROW_HEIGHT * len(lines) + 0.15, canvas.label_room(labels)
    plot, panels = canvas.panels(titles, height, left=left, gap=0.35, columns=2, legend=legend)
    for place, (axes, measure) in enumerate(zip(panels, measures, strict=True)):
        chosen = {lines.index(line(r)): r for r in rows if r.measure == measure}
        _draw_errors(axes, chosen, benchmark)
        _error_axis(axes, benchmark.tolerance[measure], [r.error or 0 for r in chosen.values()])
        canvas.name_rows(axes, [""] * len(labels) if place % 2 else labels)
    return plot


def _draw_errors(axes: Axes, rows: Mapping[int, Row], benchmark: Standing) -> None:
    bars = []
    for line, row in rows.items():
        truth = benchmark.row(row.measure, row.level)
        if row.value is not None and truth.low and truth.high and truth.low * truth.high > 0:
            bars.append((line, row.value / truth.high - 1, row.value / truth.low - 1))
    if bars:
        axes.hlines(*zip(*bars, strict=True), color=INK, linewidth=1.1)
    canvas.mark_verdicts(axes, [(row.error or 0, line, row.verdict) for line, row in rows.items()])


def _error_axis(axes: Axes, tolerance: float, errors: Sequence[float]) -> None:
    """Linear within the tolerance and logarithmic beyond, so that 0.1% and 50% both show."""
    axes.axvspan(-tolerance, tolerance, color=BAND, linewidth=0, zorder=0)
    axes.axvline(0, color=GREY, linewidth=0.7)
    largest = max(map(abs, errors)) / tolerance
    if largest <= 2.5:
        reach = max(2, 1.2 * largest)
        multiples = [1.0, 2.0]
    else:
        reach = 2 * max(largest, 3)
        axes.set_xscale("symlog", linthresh=tolerance, linscale=0.5 + 0.2 * math.log10(reach))
        multiples = [1.0, 5.0 if reach < 10 else 10.0 ** math.floor(math.log10(reach))]
    ticks = [0, *(sign * tolerance * multiple for multiple in multiples for sign in (-1, 1))]
    axes.set(xlim=(-reach * tolerance, reach * tolerance), xlabel="understates  |  overstates")
    canvas.set_ticks(axes.xaxis, ticks, canvas.as_percent)


def convergence(trace: "pandas.DataFrame", level: float, tolerance: Mapping[str, float]) -> Plot:
    """`trace` is as `Results.convergence` gives it."""
    measures = ("var", "es")
    legend = [
        canvas.key("estimate", color=NAVY, marker="o", markersize=3),
        (Patch(color=BAND), "95% interval"),
        canvas.key("final estimate ± tolerance", color=GREY, linestyle="--", linewidth=0.9),
    ]
    titles = [f"Benchmark's {text.figure_name(measure, level)}" for measure in measures]
    plot, panels = canvas.panels(titles, 1.45, legend=legend)
    for axes, measure in zip(panels, measures, strict=True):
        part = trace[(trace["measure"] == measure) & (trace["level"] == level)]
        count, low, value, high = part[["scenarios", "low", "value", "high"]].to_numpy(float).T
        axes.fill_between(count, low, high, color=BAND, linewidth=0)
        axes.vlines(count[-1], low[-1], high[-1], color=NAVY, linewidth=1)
        axes.plot(count, value, color=NAVY, marker="o", markersize=3)
        for side in -1, 1:
            edge = value[-1] * (1 + side * tolerance[measure])
            axes.axhline(edge, color=GREY, linestyle="--", linewidth=0.9)
        canvas.log_axis(axes, "x", count[0] / 1.5, count[-1] * 1.5, canvas.as_count)
        if len(count) < 4:
            canvas.set_ticks(axes.xaxis, count, canvas.as_count)
        canvas.linear_axis(axes.yaxis, canvas.as_count)
        axes.set_xlabel("scenarios")
    return plot


def concentration(single_factor: float, sector: float, name: float, level: float) -> Plot:
    """The three parts as steps that lead to the benchmark's VaR."""
    labels = ["single factor", "sector effect", "name effect", "benchmark"]
    widths = [single_factor, sector, name, single_factor + sector + name]
    starts = [0, single_factor, single_factor + sector, 0]
    title, left = f"What makes up {text.figure_name('var', level)}", canvas.label_room(labels)
    plot, (axes,) = canvas.panels([title], 1.75, width=canvas.HALF, left=left)
    axes.barh(range(4), widths, 0.6, starts, color=[NAVY, STEEL, STEEL, NAVY])
    ends = np.add(starts, widths)
    axes.vlines(ends[:3], np.arange(3) + 0.3, np.arange(3) + 0.7, color=GREY, linewidth=0.7)
    for row, end in enumerate(np.maximum(starts, ends)):
        if widths[-1]:
            share = f"{widths[row] / widths[-1]:{'+' if row in (1, 2) else ''}.1%}"
            words = share.replace("-", "−")
            axes.annotate(words, (end, row), (3, 0), textcoords="offset points", va="center")
    axes.set(xlim=(min(0, ends.min()), 1.25 * ends.max() or 1), xlabel="loss")
    canvas.linear_axis(axes.xaxis, canvas.as_count)
    canvas.name_rows(axes, labels)
    return plot


def contributions(shares: "pandas.DataFrame", by: str, level: float) -> Plot:
    """`shares` has the columns `by`, `es`, `es_error` and `ead`, for all of the book."""
    es, ead = shares["es"].sum(), shares["ead"].sum()
    if not es > 0:
        raise NothingToPlot("ES is zero, so it has no shares.")
    top = shares.nlargest(_MOST_BARS, "es")
    labels = [canvas.short(str(name), 22) for name in top[by]]
    legend = [
        (Patch(color=NAVY), "share of ES"),
        canvas.key("share of EAD", color=INK, linestyle="", marker="D", mfc="white", ms=4),
    ]
    title, left = f"{text.figure_name('es', level)} by {by}", max(canvas.label_room(labels), 0.5)
    plot, (axes,) = canvas.panels([title], 1.46, width=canvas.HALF, left=left, legend=legend)
    rows = np.arange(len(top))
    axes.barh(rows, top["es"] / es, 0.62, color=NAVY)
    ends = [(top["es"] + side * top["es_error"]) / es for side in (-1, 1)]
    axes.hlines(rows, *ends, color=STEEL, linewidth=1.2)
    axes.plot(top["ead"] / ead, rows, color=INK, linestyle="", marker="D", mfc="white", ms=4)
    canvas.linear_axis(axes.xaxis, canvas.as_percent)
    canvas.name_rows(axes, labels)
    return plot
