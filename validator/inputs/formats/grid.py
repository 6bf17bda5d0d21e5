"""A file of any format as rows and columns of text, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from validator.arrays import Flags, Integers
from validator.inputs.text.cells import Cells, cells_of, is_blank, take, trim, trimmed
from validator.inputs.text.numbers import Numbers

MAX_ROWS = 5_000_000
MAX_BYTES = 2 * 2**30
MAX_FACTORS = 2_000
MAX_COLUMNS = 16_384
#: Rows times columns, empty cells included.
MAX_CELLS = 250_000_000


class Unreadable(Exception):
    """A fault of a whole file, which the caller places."""


def check_size(rows: int = 0, columns: int = 0, size: int = 0) -> None:
    """Refuse a table past the limits; `rows` includes the header."""
    if size > MAX_BYTES:
        raise Unreadable("it holds more than the limit of 2 GiB, unpacked. Drop unused columns.")
    if rows > MAX_ROWS + 1:
        raise Unreadable(
            f"it has more than the limit of {MAX_ROWS:,} rows. Split it, or add up like loans."
        )
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise Unreadable(
            f"it spans {columns:,} columns; the limits are {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells. Delete unused columns and stray cells."
        )


@dataclass(eq=False)
class Grid:
    """Columns of equal length. The cases of a campaign share it; its cells come out trimmed."""

    columns: list[Cells]
    format: str
    #: By column, the cells that the file holds as numbers; their decimal mark is a point.
    typed: dict[int, Flags] = field(default_factory=dict)
    #: Whether 1.234 in a text cell has a decimal point, when nothing else says.
    point: bool = False
    #: Whether the format itself makes the first row the header; rows then count from the next.
    named: bool = False
    #: What parts the cells of delimited text.
    delimiter: str | None = None
    #: In delimited text whose rows differ in length, the number of cells in each.
    widths: Integers | None = None
    #: The sheet's name. `opaque` if it may show 0.025 as 2.5% without our knowing.
    sheet: str | None = None
    opaque: bool = False
    #: The encoding, if it was inferred and is a code page, which no bytes can prove.
    unsure_encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _trimmed: set[int] = field(default_factory=set, init=False)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def number(self, rows: Integers) -> Integers:
        """Rows as messages count them: as a spreadsheet does, or records from 1."""
        return rows + (not self.named)

    def row(self, row: int) -> list[str]:
        return [trim(column[row].as_py()) for column in self.columns]

    def cells(self, column: int, rows: Integers) -> Cells:
        if len(rows) < len(self) // 4:
            return trimmed(take(self.columns[column], rows))
        if column not in self._trimmed:
            self._trimmed.add(column)
            self.columns[column] = trimmed(self.columns[column])
        return take(self.columns[column], rows)

    def numbers(self, columns: Sequence[int], rows: Integers) -> Numbers:
        """The cells of some rows, column after column."""
        untyped = np.zeros(len(rows), dtype=bool)
        typed = [self.typed[at][rows] if at in self.typed else untyped for at in columns]
        cells = [self.cells(column, rows) for column in columns]
        joined = cells[0] if len(cells) == 1 else pa.concat_arrays(cells)
        return Numbers(joined, np.concatenate(typed))

    def blank_rows(self, rows: Integers) -> Integers:
        for column in range(len(self.columns)):
            if len(rows):
                rows = rows[is_blank(self.cells(column, rows))]
        return rows


def columns_of(rows: Sequence[Sequence[str]]) -> list[Cells]:
    """Rows of any lengths as columns, filled up with blanks."""
    check_size(len(rows), max(map(len, rows), default=0))
    return [cells_of(column) for column in zip_longest(*rows, fillvalue="")]
