"""CSV and its kin as a grid. A row of another length is kept, so none is ever lost."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from validator.arrays import Integers
from validator.inputs.formats.grid import Grid, Unreadable, check_size, columns_of
from validator.inputs.text.cells import Cells, holds
from validator.inputs.text.numbers import is_number

#: A file within one block needs no joining of pieces.
_BLOCK = 2**27
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}


def read_delimited(data: bytes) -> Grid:
    """`data` is UTF-8."""
    head = data[: 2**18].decode(errors="ignore")
    lines = [line for line in re.split(r"\r\n?|\n", head)[:100] if line.strip()]
    if _is_spaced(lines):
        rows = [line.split() for line in data.decode().splitlines()]
        return Grid(columns_of(rows), "text with spaces", widths=_widths(rows))
    widths: Integers | None
    try:
        delimiter = _delimiter(lines)
        if b'"' in data and f'{delimiter} "'.encode() in data:  # Arrow would keep these quotes
            rows = _rows(data.decode(), delimiter)
            columns, widths = columns_of(rows), _widths(rows)
        else:
            usual = Counter(len(row) for row in _rows("\n".join(lines), delimiter)).most_common(1)
            columns, widths = _parse(data, delimiter, usual[0][0])
    except (csv.Error, pa.ArrowInvalid):
        raise Unreadable(
            "a cell runs on without end. Look for a quotation mark that is never closed."
        ) from None
    if b'"' in data:
        _check_quotes(columns, delimiter)
    form = f"text with {_DELIMITERS[delimiter]}" if len(columns) > 1 else "text"
    point = delimiter == "," and len(columns) > 1
    return Grid(columns, form, point=point, delimiter=delimiter, widths=widths)


def _rows(text: str, delimiter: str, most: int | None = None) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return list(islice(reader, most))


def _widths(rows: list[list[str]]) -> Integers:
    return np.array([len(row) for row in rows], dtype=np.int64)


def _is_spaced(lines: list[str]) -> bool:
    counts = {len(line.split()) for line in lines[:-1] or lines}
    delimited = any(mark in line for line in lines for mark in _DELIMITERS)
    return not delimited and len(counts) == 1 and counts != {1}


def _delimiter(lines: list[str]) -> str:
    """The one that leaves the least share of cells with another delimiter inside, numbers apart."""
    text = "\n".join(lines)
    present = [mark for mark in _DELIMITERS if mark in text]
    if present == [","] and "," not in lines[0] and all(map(is_number, lines[1:])):
        return ";"  # one column, under a header, with commas in its numbers
    if len(present) < 2:
        return present[0] if present else ","

    def unsplit(delimiter: str) -> float:
        others = re.compile(f"[{''.join(present).replace(delimiter, '')}]")
        cells = [cell for row in _rows(text, delimiter) for cell in row if cell]
        mixed = sum(bool(others.search(cell)) and not is_number(cell) for cell in cells)
        return mixed / max(len(cells), 1)

    return min(present, key=lambda mark: (unsplit(mark), -text.count(mark)))


def _parse(data: bytes, delimiter: str, width: int) -> tuple[list[Cells], Integers | None]:
    check_size(columns=width)
    odd: dict[int, str] = {}

    def keep(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(column) for column in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=keep,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
        ),
    )
    columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    if not odd:
        return columns, None
    widths = np.full(len(table) + len(odd), width)
    rows = [_rows(text, delimiter, 1)[0] for text in odd.values()]
    widths[list(odd)] = _widths(rows)
    return _interleave(columns, columns_of(rows), list(odd)), widths


def _interleave(usual: list[Cells], odd: list[Cells], places: list[int]) -> list[Cells]:
    size, width = len(usual[0]) + len(places), max(len(usual), len(odd))
    check_size(size, width)
    is_odd = np.zeros(size, dtype=bool)
    is_odd[places] = True
    order = np.where(is_odd, len(usual[0]) + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    for part in (usual, odd):
        part += [pa.repeat(pa.scalar("", pa.large_string()), len(part[0]))] * (width - len(part))
    return [pa.concat_arrays(pair).take(order) for pair in zip(usual, odd, strict=True)]


def _check_quotes(columns: list[Cells], delimiter: str) -> None:
    """A stray quotation mark swallows the rows that follow it into one cell."""
    whole_row = rf"[\r\n](?:[^\r\n{delimiter}]*[{delimiter}]){{{min(len(columns) - 1, 3)}}}"
    for column in columns:
        if holds(column, b"\r\n"):
            row = pc.index(pc.match_substring_regex(column, whole_row), True).as_py()
            if row >= 0:
                raise Unreadable(
                    f"a quotation mark in row {row + 1} takes the rows below into one cell. "
                    "Close it or remove it."
                )
