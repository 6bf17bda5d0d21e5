"""Numbers from a grid's cells, with or without a header above them."""

import re
from collections.abc import Iterable

import numpy as np

from validator.arrays import Floats, Integers
from validator.inputs.formats.grid import Grid
from validator.inputs.reading import Reading
from validator.inputs.text.cells import matches, take
from validator.inputs.text.numbers import Numbers, is_number
from validator.wording import quote


def default_mark(grid: Grid, scans: Iterable[Numbers]) -> str | None:
    """A point, where the format has it so and no ambiguous cell holds a comma."""
    commas = (
        "," in scan.cells[at].as_py() for scan in scans for at in np.flatnonzero(scan.ambiguous)
    )
    return "." if grid.point and not any(commas) else None


def unreadable(text: str, mark: str | None) -> str:
    """Value, rule and remedy for a cell that gave no number."""
    if not text:
        return "blank; expected a number. Fill it in, or delete the row."
    if not is_number(text) or not re.search("[.,]", text) or re.search(r"[eE]\+?\d\d", text):
        return f"{quote(text)}; expected a finite number. Correct it, or delete the row."
    if mark is None:
        return (
            f"{quote(text)}, which is ambiguous: its separator may mark decimals or thousands. "
            'Set decimal = "." or decimal = ",".'
        )
    return (
        f'{quote(text)}; expected a number with the decimal mark "{mark}". Use one mark throughout.'
    )


def block_values(
    grid: Grid,
    rows: Integers,
    columns: list[int],
    decimal: str | None,
    reading: Reading,
    name: str,
    missing: str = "^$",
) -> Floats:
    """A block of like numbers, as rows by columns. Cells that match `missing` are NaN."""
    scan = grid.numbers(columns, rows)
    mark = decimal or scan.mark or default_mark(grid, [scan])
    values = scan.values(mark)
    wrong = np.flatnonzero(np.isnan(values))
    wrong = wrong[~matches(take(scan.cells, wrong), missing)]
    wrong = wrong[np.argsort(wrong % len(rows), kind="stable")]
    reading.fault_rows(
        grid.number(rows[wrong % len(rows)]),
        lambda at: (
            f"{name} in column {columns[wrong[at] // len(rows)] + 1} is "
            + unreadable(scan.cells[wrong[at]].as_py(), mark)
        ),
    )
    return values.reshape(len(columns), len(rows)).T
