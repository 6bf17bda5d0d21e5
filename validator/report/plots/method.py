"""Figures about one method: what its accuracy costs, and how it converges."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from validator.campaign.values import named
from validator.report import text
from validator.report.plots import canvas
from validator.report.plots.canvas import GREY, INK, NothingToPlot, Plot
from validator.report.standings import Standing

#: Smaller errors and times are drawn at these floors, since a log scale has no zero.
_LEAST_ERROR, _LEAST_SECONDS = 1e-6, 1e-4
_MOST_NAMED_LINES = 10
_PANEL_INCHES = 3.2
_TOLERANCE: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 0.9}
_BENCHMARK: dict[str, Any] = {"color": GREY, "linestyle": "", "marker": "+"}


def cost(runs: Sequence[Standing], benchmarks: Mapping[str, Standing]) -> Plot:
    """One point for each run, and one for its benchmark at the half-width of its interval."""
    if runs[0].entry.method == "external":
        raise NothingToPlot("The figures were computed elsewhere, so their cost is not known.")
    measures = _measures(runs)
    peers = [benchmarks[case] for case in dict.fromkeys(run.entry.case for run in runs)]
    legend = [*canvas.verdict_keys(), canvas.key("tolerance", **_TOLERANCE)]
    legend.append(canvas.key("benchmark's interval", **_BENCHMARK))
    plot, panels = canvas.panels(_titles(measures), 1.8, columns=2, legend=legend)
    for axes, measure in zip(panels, measures, strict=True):
        points = [
            (_seconds(run), _size(row.error), row.verdict)
            for run in runs
            if (row := run.worst(measure))
        ]
        others = [(_seconds(run), _size(w)) for run in peers if (w := run.half_width(measure))]
        if others:
            axes.plot(*zip(*others, strict=True), **_BENCHMARK)
        canvas.mark_verdicts(axes, points)
        times, sizes = zip(*((x, y) for x, y, _ in points), *others, strict=True)
        canvas.log_axis(axes, "x", min(times) / 2, max(times) * 2, _as_time)
        _error_axis(axes, runs[0].tolerance[measure], sizes)
        axes.set_xlabel("compute time")
    return plot


def sweep(runs: Sequence[Standing], setting: str) -> Plot:
    """One line for each case, and for each combination of the method's other swept settings."""
    measures = _measures(runs)
    places = axis_places(run.entry.swept[setting] for run in runs)
    lines: dict[str, list[Standing]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: places[setting_word(run.entry.swept[setting])]):
        others = {key: value for key, value in run.entry.swept.items() if key != setting}
        lines[named(run.entry.case, others)].append(run)
    few = len(lines) <= _MOST_NAMED_LINES
    plain = {"color": GREY, "linewidth": 0.5}
    styles = {name: canvas.series_style(n) if few else plain for n, name in enumerate(lines)}
    legend = [*canvas.verdict_keys(), canvas.key("tolerance", **_TOLERANCE)]
    legend += [canvas.key(name, **style) for name, style in styles.items() if few]
    plot, panels = canvas.panels(_titles(measures), 1.8, columns=2, legend=legend)
    for axes, measure in zip(panels, measures, strict=True):
        points = []
        for name, line in lines.items():
            trace = [
                (places[setting_word(run.entry.swept[setting])], _size(row.error), row.verdict)
                for run in line
                if (row := run.worst(measure))
            ]
            axes.plot([x for x, *_ in trace], [y for _, y, _ in trace], **styles[name])
            points += trace
        canvas.mark_verdicts(axes, points)
        _error_axis(axes, runs[0].tolerance[measure], [size for _, size, _ in points])
        _setting_axis(axes, setting, places)
    return plot


def setting_word(value: Any) -> str:
    """A swept value as it stands in names and labels."""
    return named("", {"": value}).removeprefix(" =")


def axis_places(values: Iterable[Any]) -> dict[str, float]:
    """Where each distinct value lies, in order: numbers at themselves, and others in turn."""
    distinct = {setting_word(value): value for value in values}
    if all(type(value) in (int, float) for value in distinct.values()):
        return dict(sorted(distinct.items(), key=lambda item: item[1]))
    return {word: place for place, word in enumerate(distinct)}


def _setting_axis(axes: Axes, setting: str, places: Mapping[str, float]) -> None:
    words = {
        place: canvas.as_count(place) if word == setting_word(place) else canvas.short(word, 14)
        for word, place in places.items()
    }
    logarithmic = min(words) > 0 and max(words) >= 8 * min(words)
    axes.set_xscale("log" if logarithmic else "linear")
    along = {place: math.log(place) if logarithmic else place for place in words}
    span = max(along.values()) - min(along.values())
    apart = span * (canvas.label_room(words.values()) - 0.15) / _PANEL_INCHES
    ticks = [min(words)]
    for place in words:
        if along[place] - along[ticks[-1]] > apart:
            ticks.append(place)
    canvas.set_ticks(axes.xaxis, ticks, lambda place: words.get(place, ""))
    axes.set_xlabel(canvas.short(setting))


def _measures(runs: Sequence[Standing]) -> list[str]:
    measures: list[str] = list(dict.fromkeys(row.measure for run in runs for row in run.judged))
    if not measures:
        raise NothingToPlot("The method has no figure to compare with a benchmark's.")
    return measures


def _titles(measures: Sequence[str]) -> list[str]:
    return [f"Size of the worst error in {text.MEASURES[measure]}" for measure in measures]


def _error_axis(axes: Axes, tolerance: float, sizes: Sequence[float]) -> None:
    axes.axhline(tolerance, **_TOLERANCE)
    low, high = min(*sizes, tolerance) / 2, max(*sizes, tolerance) * 2
    canvas.log_axis(axes, "y", low, high, _as_error)


def _size(error: float | None) -> float:
    return max(abs(error or 0), _LEAST_ERROR)


def _seconds(run: Standing) -> float:
    return max(run.seconds or 0, _LEAST_SECONDS)


def _as_error(size: float) -> str:
    return ("≤" if size <= _LEAST_ERROR else "") + canvas.as_percent(size)


def _as_time(seconds: float) -> str:
    return f"{seconds * 1000:g} ms" if seconds < 1 else f"{seconds:,.0f} s"
