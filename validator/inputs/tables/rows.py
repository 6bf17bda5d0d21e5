"""Which rows of a grid are data. Every other row is accounted for in the reading."""

import re
from collections.abc import Callable

import numpy as np

from validator.arrays import Integers
from validator.inputs.formats.grid import Grid
from validator.inputs.reading import Reading
from validator.inputs.text.cells import fold, holds, matches
from validator.inputs.text.numbers import is_number
from validator.wording import quote

#: A header is looked for this far down.
HEAD = 200

_REMARK = re.compile(
    r"#(?!N/A|\S+[!?]$)|[*※注©]|//|\(?\d+ (?:rows?|records?)"
    r"|(?:sources?|notes?|copyright|generated|exported|printed|end of|confidential)\b",
    re.IGNORECASE,
)


def find_header(grid: Grid, is_known: Callable[[str], bool]) -> int | None:
    """The first of the rows with the most known headers."""
    head = np.arange(min(len(grid), 1 if grid.named else HEAD))
    scores = np.zeros(len(head), dtype=int)
    for column in range(len(grid.columns)):
        texts = grid.cells(column, head).to_pylist()
        verdicts = {text: not is_number(text) and is_known(text) for text in set(texts) if text}
        scores += [verdicts.get(text, False) for text in texts]
    return int(scores.argmax()) if scores.any() else None


def data_rows(grid: Grid, header: int, reading: Reading) -> Integers:
    """The rows below a header, without blank ones, repeats of the header, and remarks."""
    reading.skip(grid.number(np.arange(header)), "above the header")
    for row in range(header):
        if sum(map(is_number, grid.row(row))) >= 3:
            reading.warn(
                "this looks like data, but stands above the header and is not read.", row + 1
            )
    rows = np.arange(header + 1, len(grid))
    steps = (
        (grid.blank_rows, "blank"),
        (lambda rows: _repeats(grid, rows, header), "the header again"),
        (lambda rows: _comments(grid, rows), "a comment or a rule"),
        (lambda rows: _footer(grid, rows, header, reading), "a remark below the table"),
    )
    for find, why in steps:
        if len(rows) and len(found := find(rows)):
            reading.skip(grid.number(found), why)
            rows = np.delete(rows, np.searchsorted(rows, found))
    return rows


def check_widths(grid: Grid, rows: Integers, header: int, reading: Reading) -> None:
    """A delimiter too many or too few moves values into their neighbours' columns."""
    if grid.widths is None or not len(rows):
        return
    width, widths = grid.widths[header], grid.widths[rows]
    longer = rows[widths > width]
    spilt = np.zeros(len(longer), dtype=bool)
    for column in range(width, len(grid.columns)):
        spilt |= matches(grid.cells(column, longer), ".")
    longer = longer[spilt]
    reading.fault_rows(
        grid.number(longer),
        lambda at: (
            f"it has more cells than the header's {width}: "
            f"{quote('|'.join(grid.row(longer[at])).rstrip('|'))}. "
            "Put quotes round any value with a delimiter in it, or give every column a header."
        ),
    )
    if not len(longer) and widths.min() != widths.max():
        odd = rows[widths != (width if width in widths else widths.max())]
        reading.warn(
            f"this row has {grid.widths[odd[0]]} cells and the header {width} ({len(odd):,} such "
            "rows in all). Check that no value has slipped into the next column.",
            int(odd[0]) + 1,
        )


def _repeats(grid: Grid, rows: Integers, header: int) -> Integers:
    names = grid.row(header)
    column, name = next(((at, name) for at, name in enumerate(names) if name), (0, ""))
    cells = grid.cells(column, rows)
    if not name or not all(holds(cells, bytes([byte])) for byte in name.encode()):
        return rows[:0]
    same = rows[matches(cells, f"^\\Q{name}\\E$")][:10_000]
    return same[[list(map(fold, grid.row(row))) == list(map(fold, names)) for row in same]]


def _comments(grid: Grid, rows: Integers) -> Integers:
    cells = grid.cells(0, rows)
    if not holds(cells, b"#-="):
        return rows[:0]
    marked = rows[matches(cells, "^(?:#|---|===)") & ~matches(cells, r"^#(?:N/A|\S+[!?])$")]
    for column in range(1, len(grid.columns)):
        marked = marked[~matches(grid.cells(column, marked), r"^[^\pL]*\d[^\pL]*$")]
    return marked


def _footer(grid: Grid, rows: Integers, header: int, reading: Reading) -> Integers:
    """Closing rows without a number, if they say that they are remarks or stand apart."""
    start = len(rows)
    while start > max(len(rows) - 50, 1) and not any(map(is_number, grid.row(rows[start - 1]))):
        start -= 1
    for at in range(start, len(rows)):
        row = rows[at]
        filled = [cell for cell in grid.row(row) if cell]
        if _REMARK.match(filled[0]):
            return rows[at:]
        short = grid.widths is not None and grid.widths[row] < grid.widths[header]
        if (short or rows[at - 1] < row - 1) and (" " in filled[0] or not filled[0].isascii()):
            reading.warn(f"{quote(filled[0])} is taken for a remark, and is not read.", row + 1)
            return rows[at:]
    return rows[:0]
