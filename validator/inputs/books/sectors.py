"""Each loan's sector: from a column of names or numbers, or from one 0/1 column a sector."""

import re
from itertools import groupby

import numpy as np

from validator.arrays import Floats, Integers
from validator.inputs.formats.grid import MAX_FACTORS
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import fold, matches, whole_number
from validator.model.portfolio import Coded
from validator.wording import listing, quote


def read_sectors(table: Table, column: int | None) -> tuple[Coded | None, list[str] | None]:
    """The sectors, and the headers of the 0/1 columns if they came from such."""
    if column is not None:
        sectors = table.labels("sector", column)
        _doubt_spellings(table, list(sectors.labels))
        return sectors, None
    pattern = table.layout.columns.get("sector")
    columns = _starting(table, pattern) if pattern else [] if pattern is False else _flags(table)
    if not columns:
        return None, None
    headers = [table.headers[at] for at in columns]
    if not pattern and len(set(map(_stem, headers))) > 1:
        table.reading.warn(
            f"the 0/1 columns {listing(headers)} are taken for sectors. If they are not, set "
            "columns = {sector = false}."
        )
    weights = np.array([_weights(table, at, table.rows) for at in columns])
    table.fault_where(
        ((weights != 0).sum(axis=0) != 1) | (weights.sum(axis=0) != 1),
        lambda at: (
            f"{listing(headers)} hold {listing(table.text(c, at) for c in columns)}; "
            "expected a single 1, since an obligor has one sector. For several, use "
            "loading_<factor> columns; if these are no sectors, set columns = {sector = false}."
        ),
    )
    table.used.update(columns)
    table.reading.columns["sector"] = f"0/1 columns {listing(headers)}"
    chosen = (weights == 1).argmax(axis=0)
    present, first = np.unique(chosen, return_index=True)
    present = present[np.argsort(first)]
    codes = np.zeros(len(columns), dtype=np.int64)
    codes[present] = np.arange(len(present))
    return Coded(np.array(headers, dtype=object)[present], codes[chosen]), headers


def _starting(table: Table, pattern: str) -> list[int]:
    start = fold(pattern.removesuffix("*"))
    columns = [at for at in table.free() if fold(table.headers[at]).startswith(start)]
    if not columns:
        table.reading.fault(
            f"columns.sector is {quote(pattern)}, but no free column starts so. "
            f"Its columns are {listing(table.headers)}."
        )
    return columns


def _flags(table: Table) -> list[int]:
    """Neighbouring columns of shares that add up to 1 in most rows."""
    head = table.rows[:200]
    shares = {}
    for at in table.free():
        values = _weights(table, at, head)
        if ((values >= 0) & (values <= 1)).all():
            shares[at] = values
    runs = [[at for _, at in run] for _, run in groupby(enumerate(shares), lambda p: p[1] - p[0])]
    for run in runs:
        # Alike in name first; then with a flag or two, such as "secured", cut from either end.
        stems = [list(alike) for _, alike in groupby(run, lambda at: _stem(table.headers[at]))]
        cuts = [run[start : len(run) - end] for start in range(3) for end in range(3)]
        for columns in (*stems, *cuts):
            total = sum((shares[at] for at in columns), np.zeros(len(head)))
            enough = 0.5 if columns in stems else 0.9
            if len(columns) > 1 and np.mean(np.abs(total - 1) < 1e-6) > enough:
                return columns
    return []


def _stem(header: str) -> str:
    return re.sub(r"\d+$|[ _.].*", "", header)


def _weights(table: Table, column: int, rows: Integers) -> Floats:
    scan = table.grid.numbers([column], rows)
    values = np.where(matches(scan.cells, "^(?:false)?$"), 0.0, scan.values(scan.mark))
    return np.where(matches(scan.cells, "^true$"), 1.0, values)


def _doubt_spellings(table: Table, labels: list[str]) -> None:
    """Two spellings of one sector would be two factors, and understate the tail."""
    seen: dict[int | str, str] = {}
    for label in labels[:MAX_FACTORS]:
        number = whole_number(label)
        letters = re.sub(r"and|(?<!\d)[\W_]|[\W_](?!\d)", "", fold(label))
        if (first := seen.setdefault(letters if number is None else number, label)) != label:
            table.reading.warn(
                f"the sectors {quote(first)} and {quote(label)} are read as two. "
                "If they are one, write them alike."
            )
