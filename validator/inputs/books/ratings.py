"""PDs from ratings, by a table."""

from typing import Any, NamedTuple

import numpy as np
import pandas

from validator.arrays import Floats
from validator.inputs.books.obligors import check_agreement
from validator.inputs.formats.files import Files
from validator.inputs.formats.grid import Grid
from validator.inputs.reading import Reading
from validator.inputs.settings import Layout, RatingsFile
from validator.inputs.tables.headers import PORTFOLIO, RATINGS
from validator.inputs.tables.quantities import fractions
from validator.inputs.tables.table import Table, names_in
from validator.inputs.text.cells import locate
from validator.model.portfolio import first_rows
from validator.wording import listing, quote, suggestion


class Scale(NamedTuple):
    """A rating scale: the PD of each rating."""

    ratings: list[str]
    pd: Floats
    reading: Reading


def is_scale(grid: Grid, layout: Layout) -> bool:
    has_ead = "ead" in names_in(grid, PORTFOLIO, layout)
    return names_in(grid, RATINGS, layout) == set(RATINGS) and not has_ead


def load_scale(given: Any, files: Files) -> Scale:
    """`given` is the `ratings` of a case: a file, its settings, or the table itself."""
    if isinstance(given, dict):
        given = pandas.DataFrame({"rating": list(given), "pd": list(given.values())}, dtype=object)
    layout = given if isinstance(given, RatingsFile) else RatingsFile(file=given)
    grid, reading = files.open("ratings", layout.file, layout, lambda grid: is_scale(grid, layout))
    table = Table(grid, RATINGS, layout, reading)
    table.check_keys()
    table.select()
    rating, pd = table.require("rating"), table.require("pd")
    reading.check()
    assert rating is not None
    assert pd is not None
    ratings, values = table.labels("rating", rating), fractions(table, "pd", pd)
    check_agreement(table, "rating", ratings, {"pd": values}, "Keep one of the rows.")
    table.note_unused()
    reading.check()
    return Scale(list(ratings.labels), values[first_rows(ratings.codes)], reading)


def rated_pd(table: Table, column: int, scale: Scale) -> Floats:
    """The PD of each row's rating; NaN, and a fault, where the scale lacks it."""
    labels, codes = table.labels("rating", column)
    places = locate(list(labels), scale.ratings)

    def explain(at: int) -> str:
        label = labels[codes[at]]
        advice = suggestion(label, scale.ratings) or f"It has {listing(scale.ratings, 25)}."
        return f"rating is {quote(label)}, which {scale.reading.place()} lacks. {advice}"

    table.fault_where(((places < 0) & (labels != ""))[codes], explain)
    return np.asarray(np.append(scale.pd, np.nan)[places][codes])
