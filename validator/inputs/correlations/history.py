"""Correlations estimated from a history of returns or index levels, as in Ishitani (2012)."""

from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers
from validator.inputs.correlations.doubts import Returns, doubt_history
from validator.inputs.formats.files import Files
from validator.inputs.formats.grid import Grid
from validator.inputs.reading import Reading
from validator.inputs.settings import History
from validator.inputs.tables.headers import parse_header
from validator.inputs.tables.rows import HEAD, check_widths
from validator.inputs.tables.values import block_values
from validator.inputs.text.cells import fold
from validator.inputs.text.dates import Days, is_date, parse_dates, period
from validator.inputs.text.numbers import is_number
from validator.wording import listing, quote

_MISSING_TEXT = r"^(?:|#?N/?A(?: N/A)?|n\.a\.?|nan|null|none|[-.\x{2013}\x{2014}]+)$"
#: The codes of French's data library, and their like.
_MISSING_NUMBERS = (-99.99, -999.0, -9999.0)
_FEWEST = 3


class Series(NamedTuple):
    """A table of dated rows, whose values are read once it is known which columns count."""

    grid: Grid
    rows: Integers  # those in the window, by date; for prices, also the one before
    dates: Days
    columns: dict[str, int]
    settings: History
    reading: Reading


def load_history(settings: History, files: Files) -> Series:
    source = settings.returns if settings.prices is None else settings.prices
    grid, reading = files.open(
        "correlation", source, settings, lambda g: _date_column(g) is not None
    )
    if settings.where or settings.units:
        raise reading.refusal("a history takes no where or units. Drop them.")
    column = _date_column(grid) or 0
    header, rows = _choose_table(grid, column, settings, reading)
    texts = grid.cells(column, rows).to_pylist()
    dates = parse_dates(texts, settings.date_format, reading)
    _, first = np.unique(dates, return_index=True)
    wrong = np.union1d(np.flatnonzero(np.isnat(dates)), np.delete(np.arange(len(dates)), first))
    reading.fault_rows(
        grid.number(rows[wrong]),
        lambda at: (
            f"the date is {quote(texts[wrong[at]])}; expected each date once, all in one "
            "format. Correct it, delete the row, or set date_format."
        ),
    )
    check_widths(grid, rows, header, reading)
    columns = _series_columns(grid.row(header), column, settings, reading)
    reading.check()
    chosen = first[_window(dates[first], settings, reading)]
    return Series(grid, rows[chosen], dates[chosen], columns, settings, reading)


def estimate(series: Series, labels: list[str]) -> Floats:
    """Pearson's correlation over the dates on which all of `labels` have a return.

    Dropping whole dates, and not pairs, keeps the matrix positive semi-definite.
    """
    reading = series.reading
    returns, dates = _returns(series, labels)
    gaps = np.isnan(returns)
    complete = returns[~gaps.any(axis=1)]
    patchy = listing(labels[at] for at in np.flatnonzero(gaps.any(axis=0)))
    if len(complete) < _FEWEST:
        missing = f" Values are missing for {patchy}." if patchy else ""
        raise reading.refusal(
            f"only {len(complete)} dates have a return for every sector; expected {_FEWEST} at the "
            f"very least. Change start and end.{missing}"
        )
    if flat := listing(labels[at] for at in np.flatnonzero(np.ptp(complete, axis=0) == 0)):
        raise reading.refusal(f"the returns of {flat} never vary, so they have no correlation.")
    if patchy:
        reading.warn(
            f"{len(returns) - len(complete):,} of {len(returns):,} dates are left out, since "
            f"values are missing for {patchy}."
        )
    rows = series.grid.number(series.rows[-len(returns) :])[~gaps.any(axis=1)]
    doubt_history(Returns(complete, labels, rows, series.settings.prices is not None), reading)
    reading.rows = len(series.rows)
    kind = "returns" if series.settings.prices is None else "log returns of index levels"
    reading.notes.append(f"estimated from {len(complete):,} {kind}, {dates[0]} to {dates[-1]}")
    return np.atleast_2d(np.corrcoef(complete, rowvar=False))


def _returns(series: Series, labels: list[str]) -> tuple[Floats, Days]:
    grid, rows, dates, columns, settings, reading = series
    chosen, order = [columns[label] for label in labels], np.argsort(rows)
    values = block_values(
        grid, rows[order], chosen, settings.decimal, reading, "a value", _MISSING_TEXT
    )
    values = values[np.argsort(order)]
    values[np.isin(values, _MISSING_NUMBERS) | (values == settings.missing)] = np.nan
    if settings.prices is None:
        if len(values) >= 8 and not (values <= 0).any() and not np.isnan(values).all():
            reading.fault(
                "every value is above zero, as index levels are and returns are not. "
                "Write prices in place of returns."
            )
        reading.check()
        return values, dates
    at, column = np.nonzero(values <= 0)
    reading.fault_rows(
        grid.number(rows[at]),
        lambda k: (
            f"{quote(labels[column[k]])} is {values[at[k], column[k]]:g}; expected an index "
            "level above 0. Leave it blank if missing, or write returns in place of prices."
        ),
    )
    reading.check()
    return np.diff(np.log(values), axis=0), dates[1:]


def _date_column(grid: Grid) -> int | None:
    """The first of the columns with the most dates; values such as 1234.5 can look like dates."""
    head = np.arange(min(len(grid), HEAD))
    columns = {*range(min(len(grid.columns), 100)), len(grid.columns) - 1}
    counts = {at: sum(map(is_date, grid.cells(at, head).to_pylist())) for at in sorted(columns)}
    most = max(counts.values())
    return next(at for at, count in counts.items() if count == most) if most > 1 else None


def _choose_table(
    grid: Grid, column: int, settings: History, reading: Reading
) -> tuple[int, Integers]:
    """The header and the rows of the table that is asked for, or of the first."""
    tables, number = _tables(grid, column, reading), settings.table or 1
    if number > len(tables):
        raise reading.refusal(
            f"it holds {len(tables)} tables of dated rows; expected at least {number}, with dates "
            "in the first column and one column for each sector."
        )
    header, rows = tables[number - 1]
    if len(tables) > 1:
        title = next((cell for cell in grid.row(max(header - 1, 0)) if cell), "")
        which = f"it holds {len(tables)} tables; number {number}, {quote(title)}, is read"
        if settings.table is None:
            reading.warn(f"{which}. Set table to choose.", header + 1)
        reading.notes.append(which)
    reading.skip(np.arange(header) + 1, "above the table")
    reading.skip(grid.number(np.arange(rows[-1] + 1, len(grid))), "below the table")
    return header, np.array(rows)


def _tables(grid: Grid, column: int, reading: Reading) -> list[tuple[int, list[int]]]:
    """Stacked tables. Below a header, a row with values is data even if its date is wrong."""
    tables: list[tuple[int, list[int]]] = []
    header = None
    for row, text in enumerate(grid.cells(column, np.arange(len(grid))).to_pylist()):
        cells = [] if is_date(text) else grid.row(row)
        if not cells or (header is not None and _has_values(cells)):
            if header is None:
                raise reading.refusal("expected the sectors' names above the dates.", row + 1)
            if not tables or tables[-1][0] != header:
                tables.append((header, []))
            tables[-1][1].append(row)
        elif sum(map(bool, cells)) > 1:
            under_header = (
                header == row - 1
                and not tables
                and not any(parse_header(cell).keys[1] for cell in cells)
            )
            repeated = tables and tables[-1][1][-1] == row - 1 and cells == grid.row(tables[-1][0])
            header = header if under_header or repeated else row
    return tables


def _has_values(cells: list[str]) -> bool:
    return any(is_number(cell) and not cell.isdigit() for cell in cells)


def _series_columns(
    headers: list[str], dates: int, settings: History, reading: Reading
) -> dict[str, int]:
    """By label. `columns` gives a series the name of one of the book's sectors."""
    named = [(header, at) for at, header in enumerate(headers) if header and at != dates]
    places = {fold(header): at for header, at in named}
    if twice := [header for header, at in named if places[fold(header)] != at]:
        reading.fault(f"the headers {listing(twice)} are repeated. Give each sector one column.")
    mapped = {ours: theirs for ours, theirs in settings.columns.items() if theirs}
    if lacking := [theirs for theirs in mapped.values() if fold(theirs) not in places]:
        raise reading.refusal(
            f"columns names {listing(lacking)}; expected some of {listing(headers)}."
        )
    kept = {header: at for header, at in named if fold(header) not in map(fold, settings.columns)}
    return kept | {ours: places[fold(theirs)] for ours, theirs in mapped.items()}


def _window(dates: Days, settings: History, reading: Reading) -> slice:
    """Of rising dates, those from start to end; for prices, also the one before."""
    bounds = []
    for side, (key, text) in enumerate((("start", settings.start), ("end", settings.end))):
        span = (dates[0], dates[-1]) if text is None else period(text)
        if span is None:
            raise reading.refusal(
                f'{key} is {quote(text or "")}; expected "2007", "2007-01" or "2007-01-31".'
            )
        bounds.append(span[side])
    start, end = np.searchsorted(dates, bounds[0]), np.searchsorted(dates, bounds[1], side="right")
    covered = f"its dates run from {dates[0]} to {dates[-1]}"
    if end <= start:
        raise reading.refusal(
            f"no date lies from {bounds[0]} to {bounds[1]}; {covered}. Change start and end."
        )
    slack = np.diff(dates).astype(int).max(initial=7)
    if bounds[0] < dates[0] - slack or bounds[1] > dates[-1] + slack:
        reading.warn(f"the window is {bounds[0]} to {bounds[1]}, but {covered}.")
    return slice(max(start - (settings.prices is not None), 0), end)
