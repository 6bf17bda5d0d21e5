"""What all figures share: their look, their axes, and text that stays text.

Margins are worked out from the labels' lengths and minor ticks are left out, because
matplotlib's own layout and ticks would take most of the time of a report.
"""

import contextlib
import functools
import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from rich.cells import cell_len

from validator.errors import ValidatorError
from validator.report.standings import SIGNS
from validator.wording import printable

INK, GREY, BAND, NAVY, STEEL = "#1c2430", "#7b8594", "#d9dee6", "#24466e", "#9db2cb"
COLOURS = {"pass": "#17714a", "fail": "#b3261e", "inconclusive": "#8a5a00"}
TINTS = {"pass": "#dcefe4", "fail": "#f8d9d5", "inconclusive": "#fdeec5"}
FULL, HALF = 8.4, 4.1
"""Widths, in inches."""

_MARKERS = {"pass": "o", "fail": "X", "inconclusive": "D"}
# Okabe and Ito's colours, which those with colour blindness can tell apart.
_SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4e9c")
_SERIES_DASHES = ((5, 1.5), (1.5, 1.2), (6, 1.5, 1.5, 1.5), (3, 2.5), (9, 2))
_JAPANESE_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "IPAexGothic")
_INCHES_A_CELL = 0.074
_LEGEND_ROW = 0.19

Key = tuple[Artist, str]


class NothingToPlot(ValidatorError):
    """The store does not hold what a figure would show."""


class Plot(Figure):
    """A matplotlib figure that shows itself as SVG, whose text the browser's fonts then draw."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with styled():
            super().savefig(*args, **options)

    def svg(self, salt: str = "") -> str:
        """`salt` keeps the ids apart from those of other figures in the same page."""
        text = io.StringIO()
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        with styled({"svg.hashsalt": salt}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            super().savefig(text, format="svg", metadata=blank)
        return text.getvalue()

    def _repr_svg_(self) -> str:
        return self.svg()


@contextlib.contextmanager
def styled(more: dict[str, Any] | None = None) -> Iterator[None]:
    """Our look, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _style() | (more or {})]):
        yield


@functools.cache
def _style() -> dict[str, Any]:
    installed = set(font_manager.get_font_names())
    inks = ("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor")
    return {
        "font.family": ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed)],
        "font.size": 9,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "savefig.dpi": 150,
        **dict.fromkeys(inks, INK),
        **dict.fromkeys(["axes.edgecolor", "xtick.color", "ytick.color"], GREY),
        **dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon"], False),
        "axes.titlesize": 9.5,
        "axes.titleweight": "bold",
        "axes.titlelocation": "left",
        "axes.titley": 1.0,
        "axes.axisbelow": True,
        "grid.color": "#e9ecf1",
        "lines.linewidth": 1.4,
        "lines.markersize": 5.5,
    }


def panels(
    titles: Sequence[str],
    height: float,
    *,
    width: float = FULL,
    left: float = 0.8,
    gap: float = 0.8,
    columns: int | None = None,
    legend: Sequence[Key] = (),
) -> tuple[Plot, list[Axes]]:
    """Axes of `height` inches each, in rows of `columns`, with a legend below them."""
    columns = min(columns or len(titles), len(titles))
    rows = math.ceil(len(titles) / columns)
    labels = [short(label, 48) for _, label in legend]
    needs = [label_room([label]) + 0.4 for label in labels]
    across = max(len(labels) if sum(needs) <= width else int(width / max(needs)), 1)
    foot = _LEGEND_ROW * math.ceil(len(legend) / across) + 0.1 * bool(legend)
    above, below = 0.3, 0.5
    total = rows * (above + height + below) + foot
    plot = Plot(figsize=(width, total))
    each = (width - left - 0.2 - gap * (columns - 1)) / columns
    for place, title in enumerate(titles):
        row, column = divmod(place, columns)
        x, y = left + column * (each + gap), total - row * (above + height + below) - above - height
        axes = plot.add_axes((x / width, y / total, each / width, height / total))
        axes.set_title(printable(title))
    if legend:
        handles = [handle for handle, _ in legend]
        plot.legend(handles, labels, loc="lower center", ncols=across, borderaxespad=0.1)
    return plot, plot.axes


def short(text: str, most: int = 34) -> str:
    """A user's text, cut in the middle if long: the points of a sweep differ at the end."""
    text = cut = printable(text)
    keep = most // 2
    while cell_len(cut) > most:
        keep -= 1
        cut = f"{text[:keep]}…{text[-keep:]}"
    return cut


def label_room(labels: Iterable[str]) -> float:
    """The inches that the longest of these labels needs."""
    return _INCHES_A_CELL * max(map(cell_len, labels), default=0) + 0.2


def name_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Label the rows at 0, 1, ..., from the top down."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def series_style(number: int) -> dict[str, Any]:
    """A colour and a dash pattern, so that lines differ in grey print too."""
    colour = _SERIES_COLOURS[number % len(_SERIES_COLOURS)]
    return {"color": colour, "dashes": _SERIES_DASHES[number % len(_SERIES_DASHES)]}


def verdict_style(verdict: str) -> dict[str, Any]:
    face = "white" if verdict == "inconclusive" else COLOURS[verdict]
    shape = {"marker": _MARKERS[verdict], "markersize": 7 if verdict == "fail" else 5}
    return {"linestyle": "", "color": COLOURS[verdict], "markerfacecolor": face, **shape}


def key(label: str, **style: Any) -> Key:
    return Line2D([], [], **style), label


def verdict_keys() -> list[Key]:
    return [key(SIGNS[verdict][1], **verdict_style(verdict)) for verdict in COLOURS]


def mark_verdicts(axes: Axes, points: Sequence[tuple[float, float, str | None]]) -> None:
    """Draw each point (x, y, verdict) with its verdict's marker."""
    for verdict in COLOURS:
        if chosen := [(x, y) for x, y, given in points if given == verdict]:
            axes.plot(*zip(*chosen, strict=True), zorder=3, **verdict_style(verdict))


def set_ticks(axis: Axis, ticks: Iterable[float], words: Any) -> None:
    axis.set_major_locator(FixedLocator(list(ticks)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: words(value)))
    axis.grid(True)


def log_axis(axes: Axes, which: str, low: float, high: float, words: Any) -> None:
    """A logarithmic x or y axis from `low` to `high`, with a few round ticks."""
    axes.set(**{f"{which}scale": "log"})
    axes.set(**{f"{which}lim": (low, high)})
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    multiples = (1, 2, 5) if high < 12 * low else (1, 3) if high < 150 * low else (1,)
    powers = range(last, first - 1, -math.ceil((last - first) / 8))
    ticks = [multiple * 10.0**power for power in powers for multiple in multiples]
    axis = axes.xaxis if which == "x" else axes.yaxis
    set_ticks(axis, sorted(tick for tick in ticks if low <= tick <= high), words)


def as_percent(fraction: float) -> str:
    return f"{100 * fraction:,.10f}".rstrip("0").rstrip(".").replace("-", "−") + "%"


def as_count(number: float) -> str:
    for size, letter in (1e9, "bn"), (1e6, "m"):
        if abs(number) >= size:
            return f"{number / size:,.6g}{letter}".replace("-", "−")
    return f"{number:,.8g}".replace("-", "−")


def linear_axis(axis: Axis, words: Any) -> None:
    axis.get_major_locator().set_params(nbins=5, steps=[1, 2, 5, 10])  # type: ignore[call-arg]
    axis.set_major_formatter(FuncFormatter(lambda value, _: words(value)))
    axis.grid(True)
