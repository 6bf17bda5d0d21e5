"""Where a candidate passes and fails, over the swept settings of a case."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from validator.campaign.values import named
from validator.report import text
from validator.report.plots import canvas
from validator.report.plots.canvas import COLOURS, GREY, TINTS, Plot
from validator.report.plots.method import axis_places, setting_word
from validator.report.standings import SIGNS, Standing

_CELL_HEIGHT, _TALLEST = 0.27, 8.0
_INCHES_FOR_AN_ERROR, _WIDEST_CELL = 0.66, 1.8
_POINTS_AN_INCH = 72
_NEUTRAL = "#eef0f3"

Point = tuple[Mapping[str, Any], Standing]


def verdict_map(points: Sequence[Point], x: str, y: str | None) -> Plot:
    """`points` pair each case's swept settings with the run. Further settings make panels."""
    columns = list(axis_places(swept[x] for swept, _ in points))
    rows = list(axis_places(swept[y] for swept, _ in points)) if y else [""]
    facets: dict[str, dict[tuple[int, int], Standing]] = defaultdict(dict)
    for swept, run in points:
        others = {key: value for key, value in swept.items() if key not in (x, y)}
        cell = (
            columns.index(setting_word(swept[x])),
            rows.index(setting_word(swept[y]) if y else ""),
        )
        facets[canvas.short(named(run.entry.label, others), 42)][cell] = run
    outcomes = [outcome for outcome in SIGNS if any(run.outcome == outcome for _, run in points)]
    legend = [(Patch(color=TINTS.get(o, _NEUTRAL)), " ".join(SIGNS[o])) for o in outcomes]
    labels = [canvas.short(row, 20) for row in rows]
    room = canvas.label_room(labels) + 0.3
    cell_height = min(_CELL_HEIGHT, _TALLEST / len(rows))
    plot, panels = canvas.panels(
        list(facets),
        cell_height * len(rows),
        left=room,
        gap=room,
        columns=2 if len(columns) <= 4 else 1,
        legend=legend,
    )
    for axes, cells in zip(panels, facets.values(), strict=True):
        left, bottom, width, height = axes.get_position().bounds
        cell_width = min(width * canvas.FULL / len(columns), _WIDEST_CELL)
        axes.set_position((left, bottom, cell_width * len(columns) / canvas.FULL, height))
        _draw_cells(axes, cells, cell_width, cell_height)
        _label(axes, [canvas.short(column, 20) for column in columns], labels, cell_width)
        axes.set(xlabel=canvas.short(x), ylabel=canvas.short(y or ""))
    return plot


def _draw_cells(
    axes: Axes, cells: Mapping[tuple[int, int], Standing], width: float, height: float
) -> None:
    corners = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
    squares = [[(x + dx, y + dy) for dx, dy in corners] for x, y in cells]
    tints = [TINTS.get(run.outcome, _NEUTRAL) for run in cells.values()]
    axes.add_collection(PolyCollection(squares, facecolors=tints, edgecolors="white"))
    size = min(8.5, _POINTS_AN_INCH * min(width, height))
    for (x, y), run in cells.items():
        words = SIGNS[run.outcome][0]
        if width >= _INCHES_FOR_AN_ERROR and (worst := run.worst()):
            words += " " + text.signed_percent(worst.error or 0).replace("-", "−")
        colour = COLOURS.get(run.outcome, GREY)
        axes.text(x, y, words, color=colour, size=size, ha="center", va="center")


def _label(axes: Axes, columns: Sequence[str], rows: Sequence[str], cell_width: float) -> None:
    every = math.ceil((canvas.label_room(columns) - 0.15) / cell_width)
    axes.set_xticks(range(len(columns))[::every], columns[::every])
    every = math.ceil(0.16 * len(rows) / _TALLEST)
    axes.set_yticks(range(len(rows))[::every], rows[::every])
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-0.5, len(rows) - 0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
