"""The rows and columns of a portfolio file, as a book of loans."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from validator.arrays import Floats, Integers
from validator.errors import InputError
from validator.inputs.books.doubts import doubt_rows, doubt_spills
from validator.inputs.books.obligors import check_agreement, read_ids
from validator.inputs.books.ratings import load_scale, rated_pd
from validator.inputs.books.sectors import read_sectors
from validator.inputs.books.subtotals import doubt_subtotals
from validator.inputs.books.totals import drop_totals
from validator.inputs.formats.files import Files
from validator.inputs.formats.grid import MAX_FACTORS, Grid
from validator.inputs.reading import Reading, gathered
from validator.inputs.settings import CaseSettings, Layout
from validator.inputs.tables.headers import PORTFOLIO, factor_name
from validator.inputs.tables.quantities import amounts, fractions
from validator.inputs.tables.table import Table, names_in
from validator.inputs.text.cells import numbered
from validator.inputs.text.numbers import tidy
from validator.model.portfolio import Coded, Portfolio, first_rows
from validator.wording import listing, quote

_OTHERWISE = {
    "pd": ", or set pd for the case",
    "lgd": ", or set lgd for the case, as in lgd = 0.45",
    "rho": " (or loading = ..., if it holds the square root of rho), "
    'or set rho for the case, as in rho = 0.2 or rho = "basel"',
}


@dataclass(frozen=True, eq=False)
class Book:
    """A portfolio, with what its file says about the rows of a correlation matrix."""

    portfolio: Portfolio
    readings: list[Reading]
    #: The sectors or factors as the file lists them. `in_columns` if they are its headers.
    listed: list[str]
    in_columns: bool = False
    #: None if the book has sectors or loadings; otherwise the headers that might be sectors.
    sector_guesses: list[str] | None = None
    #: The first row of each obligor, for a book from a file.
    rows: Integers | None = None
    #: A catalog book's own.
    correlation: Floats | None = None
    #: For each sector of a file, the place that first has it.
    places: dict[str, str] = field(default_factory=dict)


class FaultyBook(InputError):
    """Carries the sectors, so that those which a matrix lacks are told with the other faults."""

    def __init__(self, *faults: str, places: dict[str, str] | None = None) -> None:
        super().__init__(*faults)
        self.places = places or {}


def read_book(settings: CaseSettings, files: Files) -> Book:
    table = open_book(settings, files)
    reading, readings = table.reading, [table.reading]
    id_column, sector_column = table.find_labels("id"), table.find_labels("sector")
    ead_column = table.require("ead")
    ead = np.zeros(len(table)) if ead_column is None else amounts(table, "ead", ead_column)
    pd = _pd(table, settings, files, readings)
    lgd, lgd_sd = _lgd(table, settings)
    loadings = loading_columns(table)
    shared: dict[str, Any] = {"pd": pd, **_dependence(table, settings, loadings, pd)}
    sectors, flag_headers = read_sectors(table, sector_column)
    ids = read_ids(table, id_column)
    if ids is not None:
        remedy = "Make them agree, or give the loans different ids."
        check_agreement(table, "id", ids, shared | ({"sector": sectors} if sectors else {}), remedy)
    listed = list(loadings) or flag_headers or (list(sectors.labels) if sectors else ["all"])
    _check_factor_count(len(listed), reading)
    doubt_rows(table, ids, ead, pd)
    doubt_subtotals(table, ead)
    if ead_column is not None:
        doubt_spills(table, ead_column)
    table.note_unused()
    places = {} if loadings or sectors is None else _places(table, sectors)
    if reading.faults:
        raise FaultyBook(*reading.faults, places=places)
    if loadings:
        matrix = np.column_stack([shared.pop(f"loading_{factor}") for factor in loadings])
        shared |= {"loadings": matrix, "factors": list(loadings)}
    portfolio = Portfolio.from_loans(
        ead=ead, lgd=lgd, lgd_sd=lgd_sd, id=ids or numbered(len(table)), sector=sectors, **shared
    )
    guesses = None if sectors or loadings else table.near("sector")
    grouped = len(portfolio) < len(table)
    rows = table.grid.number(table.rows[first_rows(ids.codes)] if ids and grouped else table.rows)
    in_columns = bool(loadings or flag_headers)
    return Book(portfolio, readings, listed, in_columns, guesses, rows, places=places)


def _check_factor_count(count: int, reading: Reading) -> None:
    if count > MAX_FACTORS:
        reading.fault(
            f"it has {count:,} sectors or factors; the limit is {MAX_FACTORS:,}. Merge some, "
            "or name another column with columns = {sector = ...}."
        )


def _places(table: Table, sectors: Coded) -> dict[str, str]:
    firsts = zip(sectors.labels[:MAX_FACTORS], first_rows(sectors.codes), strict=False)
    return {label: table.reading.place(table.row_number(at)) for label, at in firsts if label}


def is_book(grid: Grid, layout: Layout) -> bool:
    return "ead" in names_in(grid, PORTFOLIO, layout)


def open_book(settings: CaseSettings, files: Files) -> Table:
    """The rows of a book that are loans."""
    grid, reading = files.open(
        "portfolio", settings.portfolio, settings, lambda grid: is_book(grid, settings)
    )
    table = Table(grid, PORTFOLIO, settings, reading)
    table.check_keys(lambda name: factor_name(name) is not None)
    if "ead" in settings.units:
        reading.fault("units has the key ead, but amounts keep the file's own unit. Drop it.")
    if len(table) and len(ead := table.candidates("ead")) == 1:
        vital = [table.candidates(name)[:1] for name in ("id", "sector", "lgd", "rho")]
        vital.append((table.candidates("pd") or table.candidates("rating"))[:1])
        drop_totals(table, ead[0], [column for found in vital for column in found])
    table.select()
    return table


def loading_columns(table: Table) -> dict[str, int]:
    """The `loading_<factor>` columns, by factor; none if `columns` names a rho or a loading."""
    mapped = table.layout.columns
    if mapped.get("rho") or mapped.get("loading") or mapped.get("loading") is False:
        return {}
    found = [(factor_name(name), at) for name in mapped for at in table.candidates(name)]
    free = [(factor_name(table.headers[at]), at) for at in table.free()]
    found += [(factor, at) for factor, at in free if f"loading_{factor}" not in mapped]
    columns: dict[str, int] = {}
    for factor, at in found:
        if factor is not None and columns.setdefault(factor, at) != at:
            table.refuse_rivals([(f"loading_{factor}", columns[factor]), (factor, at)])
    return columns


def basel_correlation(pd: Floats) -> Floats:
    """The asset correlation of corporate exposures in Basel's IRB formula: 24% falling to 12%."""
    weight = np.expm1(-50 * pd) / np.expm1(-50.0)
    return np.asarray(0.12 * weight + 0.24 * (1 - weight))


def _pd(table: Table, settings: CaseSettings, files: Files, readings: list[Reading]) -> Floats:
    """From ratings if the case has a table of them, else from the pd column, else from the key."""
    if settings.ratings is None:
        rated = table.candidates("rating") and not table.candidates("pd") and settings.pd is None
        if not rated:
            return _column_or_key(table, settings.pd, "pd")
        table.reading.fault(
            'it has ratings but no pd column. Set ratings = "FILE", a table of rating and pd.'
        )
        return np.full(len(table), np.nan)
    pd, column = np.full(len(table), np.nan), table.require("rating")
    with gathered(table.reading.faults):
        scale = load_scale(settings.ratings, files)
        readings.append(scale.reading)
        pd = pd if column is None else rated_pd(table, column, scale)
    if settings.pd is not None:
        table.reading.fault("both pd and ratings are set for the case. Drop one.")
    if not table.layout.columns.get("rating") and (found := table.find("pd")):
        own = fractions(table, *found)
        table.fault_where(
            np.abs(own - pd) > 1e-12,
            lambda at: (
                f"pd is {own[at]}, but its rating gives {pd[at]}; they are rivals. "
                "Drop ratings to use the column, or set columns = {pd = false} to use the ratings."
            ),
        )
    return pd


def _lgd(table: Table, settings: CaseSettings) -> tuple[Floats, Floats]:
    lgd = _column_or_key(table, settings.lgd, "lgd", "recovery")
    if settings.lgd_sd is None and not table.candidates("lgd_sd"):
        return lgd, np.zeros(len(table))
    lgd_sd = _column_or_key(table, settings.lgd_sd, "lgd_sd")
    widest = np.sqrt(lgd * (1 - lgd))
    table.fault_where(
        (lgd_sd > 0) & (lgd_sd >= widest) & (settings.lgd_law == "beta"),
        lambda at: (
            f"lgd_sd is {lgd_sd[at]:g}; a Beta law with mean {lgd[at]:g} needs less than "
            f'{widest[at]:.4g}. Lower it, or set lgd_law = "normal".'
        ),
    )
    return lgd, lgd_sd


def _dependence(
    table: Table, settings: CaseSettings, loadings: dict[str, int], pd: Floats
) -> dict[str, Floats]:
    """Either rho, or one column of loadings for each factor."""
    if not loadings:
        key = basel_correlation(pd) if settings.rho == "basel" else settings.rho
        return {"rho": _column_or_key(table, key, "rho", "loading")}
    named = {f"loading_{factor}": column for factor, column in loadings.items()}
    for name, column in named.items():
        table.use(name, column)
    if not any(map(table.layout.columns.get, named)) and (found := table.find("rho", "loading")):
        table.refuse_rivals([found, *named.items()])
    if settings.rho is not None:
        _warn_overridden(table, "rho", "loading", next(iter(named.values())))
    return {name: fractions(table, name, column, least=-1) for name, column in named.items()}


def _column_or_key(table: Table, key: float | Floats | None, name: str, *others: str) -> Floats:
    """The file's own column, or one that converts to it; failing those, the case's key."""
    if found := table.find(name, *others):
        if key is not None:
            _warn_overridden(table, name, *found)
        values = fractions(table, *found)
        if found[0] == "recovery":
            return np.round(1 - values, 15)
        return tidy(values**2) if found[0] == "loading" else values
    if key is None:
        table.refuse_missing(name, _OTHERWISE[name])
        return np.full(len(table), np.nan)
    if near := table.near(name):
        table.reading.warn(
            f"{name} comes from the case, and not from {listing(near)}. To use a column, name it "
            f"in columns; to keep the case's, set columns = {{{name} = false}}."
        )
    basel = isinstance(key, np.ndarray)
    table.reading.columns[name] = (
        "Basel's corporate formula" if basel else f"{key:g}, from the case"
    )
    return np.broadcast_to(np.asarray(key, dtype=float), len(table))


def _warn_overridden(table: Table, key: str, name: str, column: int) -> None:
    header = quote(table.headers[column])
    table.reading.warn(
        f"the case's {key} is not used, since the file has the column {header}. "
        f"Drop {key}, or set columns = {{{name} = false}} to use it in place of the column."
    )
