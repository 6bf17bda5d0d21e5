"""A correlation matrix from a file: labelled or not, whole or a triangle, or a list of pairs."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from validator.arrays import Flags, Floats, Integers
from validator.errors import InputError
from validator.inputs.correlations.diagonal import UNFILLED, with_diagonal
from validator.inputs.formats.files import Files
from validator.inputs.formats.grid import MAX_FACTORS, Grid
from validator.inputs.reading import Reading
from validator.inputs.settings import HISTORY_EXAMPLE, MatrixFile
from validator.inputs.tables.headers import parse_header
from validator.inputs.tables.rows import HEAD
from validator.inputs.tables.values import block_values
from validator.inputs.text.cells import Cells, encode, fold, is_blank, locate, whole_number
from validator.inputs.text.numbers import PER_UNIT, is_number, scaled
from validator.wording import listing, quote

#: What a matrix that was printed to six decimals may be off by.
_PRINTED = 1.5e-6


class Matrix(NamedTuple):
    """Symmetric, with a unit diagonal; not yet known to be positive semi-definite."""

    values: Floats
    labels: list[str] | None
    reading: Reading


class _Entries(NamedTuple):
    """A square of values, NaN where blank, with the file's row for each of them."""

    values: Floats
    labels: list[str] | None
    rows: Integers


def is_matrix(grid: Grid, settings: MatrixFile) -> bool:
    try:
        return len(_read(grid, settings, Reading("", "")).values) > 1
    except InputError:
        return False


def load_matrix(settings: MatrixFile, files: Files) -> Matrix:
    grid, reading = files.open(
        "correlation", settings.file, settings, lambda g: is_matrix(g, settings)
    )
    if settings.columns or settings.where or settings.units:
        raise reading.refusal("a matrix takes no columns, where or units. Drop them.")
    return _read(grid, settings, reading)


def _read(grid: Grid, settings: MatrixFile, reading: Reading) -> Matrix:
    grid = with_diagonal(grid, reading)
    rows, columns = _extent(grid, reading)
    read = _pairs if _is_pairs(grid, rows, columns) else _square
    entries = read(grid, rows, columns, settings, reading)
    reading.check()
    values = _checked(entries, reading)
    labelled = "labelled" if entries.labels else "unlabelled"
    reading.notes.append(f"{labelled} matrix, {len(values)} by {len(values)}")
    return Matrix(values, entries.labels, reading)


def _extent(grid: Grid, reading: Reading) -> tuple[Integers, list[int]]:
    """The filled rows down to the last with a number, and the columns that their numbers span."""
    rows = np.arange(len(grid))
    rows = np.delete(rows, grid.blank_rows(rows))

    def first_numeric(among: Integers) -> int:
        for at, row in enumerate(among[:HEAD]):
            if any(map(is_number, grid.row(row))):
                return at
        raise reading.refusal("it holds no matrix of numbers; expected correlations.")

    start, end = first_numeric(rows), len(rows) - first_numeric(rows[::-1])
    reading.skip(grid.number(rows[end:]), "below the matrix")
    filled = (
        not is_blank(grid.cells(at, rows[start:end])).all() for at in range(len(grid.columns))
    )
    return rows[:end], np.flatnonzero(list(filled)).tolist()


def _square(
    grid: Grid, rows: Integers, columns: list[int], settings: MatrixFile, reading: Reading
) -> _Entries:
    """The matrix is the last rows, as many as it has columns. Labels leave its corner no number."""
    columns = _labels_first(grid, rows, columns)
    _check_limit(min(len(rows), len(columns) - 1), reading)
    corner = grid.row(rows[-len(columns)])[columns[0]] if len(rows) >= len(columns) else ""
    has_beside = not is_number(corner)
    size = len(columns) - has_beside
    body, top = rows[-size:], rows[:-size]
    beside = grid.cells(columns[0], body).to_pylist() if has_beside else None
    header = (
        [cell for cell in np.take(grid.row(top[-1]), columns).tolist() if cell] if len(top) else []
    )
    above = header[-size:] if len(header) >= size else None
    titles = top[:-1] if above else top
    if beside and above == [str(k) for k in range(size)] and set(above) != set(beside):
        above = None  # pandas numbers columns that have no labels
    if (
        not 0 < size <= len(rows)
        or any(re.fullmatch(r"-?0?[.,]\d+%?", label) for label in (beside or []) + header)
        or any(sum(map(is_number, grid.row(row))) > 1 for row in titles[-HEAD:])
    ):
        raise reading.refusal(
            f"it has {len(rows):,} rows and {len(columns):,} columns; expected a square matrix, "
            f"with its diagonal. If it is a history, write correlation = {HISTORY_EXAMPLE}, "
            "with prices in place of returns for index levels."
        )
    _check_limit(size, reading)
    reading.skip(grid.number(titles), "above the matrix")
    values = block_values(
        grid, body, columns[-size:], settings.decimal, reading, "a correlation", UNFILLED
    )
    order = _row_order(above, beside, reading) if above or beside else np.arange(size)
    numbers = np.broadcast_to(grid.number(body)[order, None], values.shape)
    return _Entries(values[order], above or beside, numbers)


def _labels_first(grid: Grid, rows: Integers, columns: list[int]) -> list[int]:
    """The columns of numbers, after the one of labels if there is any; remarks are left out."""
    numeric = [
        at
        for at in columns
        if any(map(is_number, _lazily(grid.cells(at, rows[-2 * MAX_FACTORS :]))))
    ]
    texts = sorted(set(columns) - set(numeric))
    last, header = grid.row(rows[-1]), grid.row(rows[-min(len(numeric) + 1, len(rows))])
    labels = [at for at in texts if last[at] and fold(last[at]) in map(fold, header)]
    return (labels or [at for at in texts if at < numeric[0]])[:1] + numeric


def _lazily(cells: Cells) -> Iterator[str]:
    """The filled cells, from the last."""
    return (cells[int(at)].as_py() for at in np.flatnonzero(~is_blank(cells))[::-1])


def _row_order(above: list[str] | None, beside: list[str] | None, reading: Reading) -> Integers:
    """The order that puts the rows as the columns are."""
    for labels in filter(None, (above, beside)):
        folded = [fold(label) for label in labels]
        if twice := [label for label in labels if not label or folded.count(fold(label)) > 1]:
            raise reading.refusal(
                f"the labels {listing(twice)} are blank or repeated. Give each once."
            )
    if not (above and beside):
        return np.arange(len(above or beside or []))
    places = locate(beside, above)
    if len(set(places) - {-1}) == len(above):
        return np.argsort(places)
    strays = [label for label, place in zip(beside, places, strict=True) if place < 0]
    spare = [label for place, label in enumerate(above) if place not in places]
    raise reading.refusal(
        f"its rows have the labels {listing(strays)} where its columns have {listing(spare)}; "
        "expected the same on both sides. Make them agree."
    )


def _is_pairs(grid: Grid, rows: Integers, columns: list[int]) -> bool:
    if len(columns) != 3:
        return False
    seconds = grid.cells(columns[1], rows[1:][-HEAD:] if len(rows) > 1 else rows).to_pylist()
    if all(whole_number(cell) is not None for cell in seconds):
        return max(map(whole_number, seconds), key=lambda number: number or 0) not in (0, 1, 100)
    return all(cell and not is_number(cell) for cell in seconds[-2:])


def _pairs(
    grid: Grid, rows: Integers, columns: list[int], settings: MatrixFile, reading: Reading
) -> _Entries:
    """Rows of sector, sector, correlation."""
    start = next(at for at, row in enumerate(rows) if any(map(is_number, grid.row(row))))
    header, rows = grid.row(rows[start - 1])[columns[2]] if start else "", rows[start:]
    labels, codes = encode(pa.concat_arrays([grid.cells(at, rows) for at in columns[:2]]))
    _check_limit(len(labels), reading)
    given = _pair_values(grid, rows, columns[2], header, settings, reading)
    first, second = codes.reshape(2, -1)
    values = np.where(np.eye(len(labels), dtype=bool), 1.0, np.nan)
    values[first, second] = given
    clashes = np.flatnonzero(np.abs(values[first, second] - given) > 0)
    reading.fault_rows(
        grid.number(rows[clashes]), lambda _: "this pair comes again with another value. Keep one."
    )
    numbers = np.zeros(values.shape, dtype=np.int64)
    numbers[second, first] = grid.number(rows)
    numbers[first, second] = grid.number(rows)
    if len(lacking := np.argwhere(np.triu(numbers == 0, 1))):
        more = f", nor {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
        reading.fault(
            f"no row gives the pair {listing(labels[lacking[0]])}{more}; expected every pair. "
            "Add a row for each, with 0 if there is no correlation."
        )
    return _Entries(np.where(np.isnan(values), values.T, values), list(labels), numbers)


def _pair_values(
    grid: Grid, rows: Integers, column: int, header: str, settings: MatrixFile, reading: Reading
) -> Floats:
    """The header's unit is that of the cells which have none of their own."""
    given = block_values(grid, rows, [column], settings.decimal, reading, "a correlation")[:, 0]
    unit, bare = parse_header(header).unit, ~grid.numbers([column], rows).marked
    if unit is None or not given[bare].any():
        return given
    if (np.abs(given[bare]) <= 1).all():
        at = int(np.argmax(bare & (given != 0)))
        reading.fault(
            f"{quote(header)} holds nothing above 1, so {given[at]:g} may be a fraction or in "
            f"{unit}. Drop the unit from the header, or write it in each cell.",
            int(grid.number(rows)[at]),
        )
    reading.notes.append(f"read as {unit}, as {quote(header)} says")
    return np.where(bare, scaled(given, PER_UNIT[unit]), given)


def _check_limit(size: int, reading: Reading) -> None:
    if size > MAX_FACTORS:
        raise reading.refusal(f"it has more than the limit of {MAX_FACTORS:,} factors. Merge some.")


def _checked(entries: _Entries, reading: Reading) -> Floats:
    values, labels, rows = entries
    names = [quote(label) for label in labels] if labels else range(1, len(rows) + 1)
    if (np.diag(values) == 100).all():
        values = scaled(values, 100)
        reading.notes.append("read as percent, since its diagonal is 100")
    values = _mirrored(values, reading)

    def refuse(wrong: Flags, rule: str) -> None:
        i, j = np.nonzero(wrong)

        def explain(at: int) -> str:
            here, there = values[i[at], j[at]], values[j[at], i[at]]
            said = "blank" if np.isnan(here) else f"{here:.9g}"
            return (
                f"the entry for {names[i[at]]} and {names[j[at]]} is {said}; {rule.format(there)}"
            )

        reading.fault_rows(rows[i, j], explain)

    diagonal = np.eye(len(values), dtype=bool)
    refuse(np.isnan(values), "expected a correlation. Fill it in.")
    refuse(
        diagonal & (np.abs(values - 1) > _PRINTED),
        "expected 1 on the diagonal. If this is a covariance matrix, divide each entry by the two "
        "standard deviations.",
    )
    if not (np.abs(np.diag(values) - 1) > _PRINTED).any():
        refuse(
            np.triu(np.abs(values) > 1 + _PRINTED),
            "expected -1 to 1. Correct it, or add % if it is in percent.",
        )
    refuse(
        np.triu(np.abs(values - values.T) > _PRINTED),
        "expected the same as across the diagonal, {:.9g}. Make the two agree.",
    )
    reading.check()
    return np.where(diagonal, 1.0, np.clip((values + values.T) / 2, -1, 1))


def _mirrored(values: Floats, reading: Reading) -> Floats:
    """A triangle as a whole matrix."""
    upper = ~np.tri(len(values), dtype=bool)
    for half in (upper, upper.T):
        blank = np.isnan(values[half]).all()
        zeros = len(values) > 2 and not values[half].any() and values[half.T].all()
        if half.any() and (blank or zeros):
            if zeros:
                reading.warn(
                    "one triangle holds only zeros, and is read as the mirror of the other."
                )
            reading.notes.append("one triangle, mirrored")
            return np.where(half, values.T, values)
    return values
