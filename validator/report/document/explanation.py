"""Where a case's risk comes from: the concentration split and the largest contributions."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from validator.report import text
from validator.report.document.figures import Figures
from validator.report.document.parts import Cell, Table, number, rough, share

if TYPE_CHECKING:
    import pandas

_MOST_OBLIGORS = 8
_PARTS = {
    "single_factor": "Single factor",
    "sector_effect": "Sector effect",
    "name_effect": "Name effect",
    "var": "Benchmark",
}


def split_table(splits: Sequence[Mapping[str, Any]], figures: Figures) -> Table | None:
    """`splits` are a case's rows of `Results.concentration`. All parts are rounded alike."""
    rows = []
    for split in (split for split in splits if math.isfinite(split["name_effect"])):
        money = {key: value / figures.unit for key, value in split.items() if type(value) is float}
        var, error = money["var"], money["name_effect_error"]
        places = text.decimals(var, var - error, var + error)
        cells = [_with_error(money[p], money.get(f"{p}_error", 0), places) for p in _PARTS]
        rows.append([Cell(text.figure_name("var", split["level"])), *cells])
    return Table([Cell(figures.unit_words), *map(number, _PARTS.values())], rows) if rows else None


def obligor_table(shares: "pandas.DataFrame", level: float, figures: Figures) -> Table:
    """`shares` are as `shares_at` gives them."""
    es, ead, unit = shares["es"].sum() or 1, shares["ead"].sum() or 1, figures.unit
    rows = [
        [
            Cell(str(row["obligor"])),
            *map(number, [rough(row["ead"] / unit, 4), share(row["ead"] / ead)]),
            *(_with_error(row[m] / unit, row[f"{m}_error"] / unit) for m in ("var", "es")),
            number(f"{row['es'] / es:.1%}"),
        ]
        for row in shares.nlargest(_MOST_OBLIGORS, "es").to_dict("records")
    ]
    to_var, to_es = (f"to {text.figure_name(measure, level)}" for measure in ("var", "es"))
    head = [Cell("Obligor"), *map(number, ["amount", "share", to_var, to_es, "share of ES"])]
    money = f", {figures.unit_words.lower()}" if figures.unit_words else ""
    return Table(head, rows, (("", 1), (f"EAD{money}", 2), (f"Contribution{money}", 3)))


def _with_error(value: float, error: float, places: int | None = None) -> Cell:
    error = error if math.isfinite(error) else 0.0
    places = text.decimals(value, value - error, value + error) if places is None else places
    shown = text.amount(error, places)
    return number(text.amount(value, places) + (f" ± {shown}" if shown.strip("0.,") else ""))
