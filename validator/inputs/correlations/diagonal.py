"""A labelled matrix that leaves out its diagonal, which goes without saying."""

from dataclasses import replace

import numpy as np

from validator.arrays import Integers
from validator.inputs.formats.grid import MAX_FACTORS, Grid
from validator.inputs.reading import Reading
from validator.inputs.text.cells import cells_of, fold, matches

#: What stands in the empty half of a triangle.
UNFILLED = "^(?:|[-\u2013\u2014.]|n/?a|nan)$"
#: The labels are looked for in this many rows and columns.
_TOP, _LEFT = 20, 3


def with_diagonal(grid: Grid, reading: Reading) -> Grid:
    """The grid with ones on the diagonal, if the labels show where it is and all of it is empty."""
    rows = np.arange(min(len(grid), 2 * MAX_FACTORS))
    rows = np.delete(rows, grid.blank_rows(rows))
    for top in range(min(len(rows) - 2, _TOP)):
        above = [fold(cell) for cell in grid.row(rows[top]) if cell]
        if len(set(above)) < len(above) - 1:  # labels differ, but for a word in the corner
            continue
        for left in range(min(len(grid.columns) - 2, _LEFT)):
            places = _diagonal(grid, above, rows[top + 1 :], left)
            if not places:
                continue
            cells = cells_of([grid.columns[at][row].as_py().strip() for row, at in places])
            if not matches(cells, UNFILLED).all():
                return grid
            reading.notes.append("its diagonal is left out, and taken to be 1")
            return _with_ones(grid, places)
    return grid


def _diagonal(grid: Grid, above: list[str], rows: Integers, left: int) -> list[tuple[int, int]]:
    """Row and column of each cell whose two labels agree; none unless all have a partner."""
    beside = [fold(cell) for cell in grid.cells(left, rows[: len(above)]).to_pylist()]
    for size in (len(above), len(above) - 1):  # the corner may hold a word
        columns = {label: left + 1 + at for at, label in enumerate(above[-size:])}
        fits = 1 < size == len(columns) < len(grid.columns) - left
        if fits and set(beside[:size]) == set(columns):
            return [(int(rows[at]), columns[label]) for at, label in enumerate(beside[:size])]
    return []


def _with_ones(grid: Grid, places: list[tuple[int, int]]) -> Grid:
    columns = list(grid.columns)
    for row, at in places:
        texts = columns[at].to_pylist()
        columns[at] = cells_of([*texts[:row], "1", *texts[row + 1 :]])
    return replace(grid, columns=columns)
