"""A case's portfolio: from a file, a DataFrame or the catalog."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from validator.errors import InputError
from validator.inputs.books.book import Book, basel_correlation, read_book
from validator.inputs.catalog import catalog_case
from validator.inputs.formats.files import Files
from validator.inputs.reading import Reading
from validator.inputs.settings import CaseSettings, Layout, parse_settings
from validator.model.portfolio import Coded, Portfolio
from validator.wording import quote

CATALOG = "catalog:"
#: The keys of a case that decide its portfolio.
BOOK_KEYS = (*Layout.model_fields, "ratings", "pd", "lgd", "lgd_sd", "rho", "lgd_law")


def read_portfolio(source: Any, **keys: Any) -> Portfolio:
    """Read a book from a file, a DataFrame or "catalog:NAME".

    `keys` are those of a case: `rho`, `lgd`, `ratings`, `columns`, `sheet`, `where` and so on.
    Doubts about the file come as Python warnings, and faults as one `InputError`.
    """
    settings = parse_settings({"portfolio": source, **keys})
    if others := sorted(set(keys) - set(BOOK_KEYS)):
        raise InputError(
            f"{', '.join(others)}: a key of the model, not of the book. Give it to `Case`, or "
            "to a case of a campaign."
        )
    book = load_book(settings, Files(Path(), recorded=False))
    for reading in book.readings:
        for warning in reading.warnings:
            warnings.warn(warning, stacklevel=2)
    return book.portfolio


def load_book(settings: CaseSettings, files: Files) -> Book:
    source = settings.portfolio
    given = [getattr(settings, key) for key in BOOK_KEYS]
    key = ("book", *(id(one) if hasattr(one, "shape") else repr(one) for one in given))
    ready = isinstance(source, Portfolio) or (
        isinstance(source, str) and source.startswith(CATALOG)
    )
    return files.once(
        key, source, lambda: _ready_book(settings) if ready else read_book(settings, files)
    )


def _ready_book(settings: CaseSettings) -> Book:
    """A catalog book or a Portfolio, under the case's own pd, lgd, lgd_sd and rho."""
    book, correlation, readings = settings.portfolio, None, []
    name = "a Portfolio" if isinstance(book, Portfolio) else quote(book)
    idle = [key for key in Layout.model_fields if getattr(settings, key) not in (None, {})]
    if idle := idle + ["ratings"] * (settings.ratings is not None):
        raise InputError(f"{', '.join(idle)} would do nothing, since {name} is no file. Drop it.")
    if isinstance(book, str):
        readings = [Reading("portfolio", book, format="built in, synthetic")]
        case = catalog_case(book.removeprefix(CATALOG))
        book, correlation = case.portfolio, case.correlation
    own = {key: getattr(settings, key) for key in ("pd", "lgd", "lgd_sd", "rho")}
    if own := {key: value for key, value in own.items() if value is not None}:
        correlation = None if book.factors and "rho" in own else correlation
        book = _overridden(book, own)
    guesses = list[str]() if book.sectors == ("all",) and not book.factors else None
    listed = list(book.factors or book.sectors)
    return Book(book, readings, listed, bool(book.factors), guesses, correlation=correlation)


def _overridden(book: Portfolio, own: dict[str, Any]) -> Portfolio:
    loans, obligor = book.loans, book.loans.obligor
    columns: dict[str, Any] = {"pd": book.pd[obligor], "lgd": loans.lgd, "lgd_sd": loans.lgd_sd}
    if book.factors and "rho" not in own:
        columns |= {"loadings": book.loadings[obligor], "factors": book.factors}
    else:
        columns["rho"] = book.rho[obligor]
    columns |= own
    if own.get("rho") == "basel":
        columns["rho"] = basel_correlation(np.asarray(columns["pd"]))
    sector = Coded(np.array(book.sectors, dtype=object), book.sector[obligor])
    return Portfolio.from_loans(ead=loans.ead, id=Coded(book.id, obligor), sector=sector, **columns)
