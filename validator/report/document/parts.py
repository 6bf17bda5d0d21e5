"""What the sections hand to the templates. All text in them is plain, and is escaped there."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self

from markupsafe import Markup

from validator.errors import ValidatorError
from validator.report import text
from validator.report.plots.canvas import HALF, Plot

_MOST_NAMED = 4

# Users' text cannot match these: matplotlib writes its "<" as an entity.
_TRIMS = [
    (r"(?s)^.*?<svg [^>]*?(viewBox=\"[^\"]*\").*?</defs>", r'<svg \1 role="img">'),
    (r'<g id="[^"]*"', "<g"),
    (r'(<text style="[^"]*?)font-family: [^;"]*;? ?', r"\1"),
    (r">\s+<(?!/text)", "><"),
]


class Cell(NamedTuple):
    """A table's cell. `kind` is its class, and an outcome there brings its sign and words."""

    text: str = ""
    below: str = ""
    kind: str = ""
    link: str = ""
    note: int = 0


class Table(NamedTuple):
    """`groups` are headings above `head`, each with the number of columns that it spans."""

    head: list[Cell]
    rows: list[list[Cell]]
    groups: tuple[tuple[str, int], ...] = ()


class Exhibit(NamedTuple):
    """A figure with its caption, or no figure and the reason why."""

    svg: Markup
    caption: str
    half: bool = False

    @classmethod
    def absent(cls, reason: str) -> Self:
        return cls(Markup(), reason)


class Gallery:
    """Draws the figures of one page."""

    def __init__(self) -> None:
        self._numbers = itertools.count()

    def exhibit(self, caption: str, draw: Callable[..., Plot], *arguments: object) -> Exhibit:
        try:
            plot = draw(*arguments)
        except ValidatorError as reason:
            return Exhibit.absent(str(reason))
        svg = plot.svg(salt=str(next(self._numbers)))
        return Exhibit(_inline(svg), caption, plot.get_figwidth() <= HALF)


def _inline(svg: str) -> Markup:
    """The SVG as part of a page: in the page's fonts, and without what no eye could see."""
    for pattern, replacement in _TRIMS:
        svg = re.sub(pattern, replacement, svg)
    return Markup(re.sub(r'(?<=<path d=")[^"]*', _rounded, svg))


def _rounded(path: re.Match[str]) -> str:
    return " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path[0]).split())


def number(words: str = "", below: str = "", note: int = 0) -> Cell:
    return Cell(signed(words), signed(below), "number", note=note)


def signed(digits: str) -> str:
    """A number with a true minus sign, which is as wide as a plus."""
    return re.sub(r"-(?=\d)", "−", digits)


def error_words(error: float | None) -> str:
    return "" if error is None else signed(text.signed_percent(error))


def rough(amount: float, digits: int = 3) -> str:
    """To so many significant digits."""
    first = math.floor(math.log10(abs(amount))) if amount and math.isfinite(amount) else digits - 1
    return signed(text.amount(amount, min(digits - 1 - first, 12)))


def share(fraction: float) -> str:
    return f"{rough(100 * fraction)}%"


def file_accounts(readings: Iterable[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """How each file was understood, under its role."""
    accounts = []
    for file in (file for reading in readings for file in reading.get("files", ())):
        sheet = f', sheet "{file["sheet"]}"' if file["sheet"] else ""
        rows = f"; {text.counted(file['rows'], 'row')} read" if file["rows"] else ""
        columns = "; ".join(f"{name} = {source}" for name, source in file["columns"].items())
        sentences = [f"{file['file']}{sheet} ({file['format']}{rows})"]
        sentences += [f"Columns: {columns}"] * bool(columns)
        sentences += [f"Skipped {why}" for why in file["skipped"]]
        sentences += [note[:1].upper() + note[1:] for note in file["notes"]]
        accounts.append(
            (file["role"].capitalize(), " ".join(f"{s.rstrip('.')}." for s in sentences))
        )
    return list(dict.fromkeys(accounts))


def some(names: Iterable[str], noun: str) -> str:
    """A few names in full, or the first of many and a count of the rest."""
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_NAMED:
        rest = len(names) - _MOST_NAMED + 1
        names = [*names[: _MOST_NAMED - 1], text.counted(rest, f"other {noun}")]
    return text.listed(names)
