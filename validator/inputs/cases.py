"""A case from its settings."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from validator.arrays import Floats
from validator.errors import InputError
from validator.inputs.books.book import Book, FaultyBook
from validator.inputs.correlations.history import Series
from validator.inputs.correlations.matching import check_labels, for_book, load_source, valid
from validator.inputs.correlations.matrix import Matrix
from validator.inputs.formats.files import Files
from validator.inputs.portfolio import load_book
from validator.inputs.reading import Reading, gathered, record
from validator.inputs.settings import CaseSettings
from validator.model.case import Case
from validator.model.correlation import ROUNDING
from validator.wording import listing, quote

_MODEL_KEYS = ("copula", "dof", "factor", "noise", "lgd_law")


class LoadedCase(NamedTuple):
    """A case, and how its files were understood, as JSON."""

    case: Case
    reading: dict[str, Any]


def load_case(
    settings: CaseSettings, base: Path, cache: dict[Any, Any] | None = None
) -> LoadedCase:
    """Read a case's files, whose names are relative to `base`, or raise all their faults.

    Cases that are given the same `cache` read each file once.
    """
    files = Files(base, {} if cache is None else cache)
    book, source = _read_files(settings, files)
    own = Reading("portfolio", book.readings[0].place() if book.readings else "the portfolio")
    _check_sectors(book, settings, own)
    if source is None:
        correlation = _common(book, settings, own)
    else:
        order = getattr(settings.correlation, "order", None)
        correlation = for_book(source, book, order, settings.repair_correlation)
    _check_variance(book, correlation, own)
    case = Case(
        book.portfolio, correlation=correlation, **{k: getattr(settings, k) for k in _MODEL_KEYS}
    )
    if settings.lgd_law != "beta" and not book.portfolio.stochastic_lgd:
        own.warn("lgd_law changes nothing, since no loan has an lgd_sd.")
    reading = record(book.readings + ([source.reading] if source else []), book=_summary(case))
    reading["warnings"] += own.warnings
    return LoadedCase(case, reading)


def _read_files(settings: CaseSettings, files: Files) -> tuple[Book, Matrix | Series | None]:
    given, faults, source = settings.correlation, list[str](), None
    if given is not None and not isinstance(given, float):
        with gathered(faults):
            source = load_source(given, files)
    try:
        book = load_book(settings, files)
    except InputError as error:
        if source and isinstance(error, FaultyBook):
            with gathered(faults):
                check_labels(source, list(error.places), error.places)
        raise InputError(*error.faults, *faults) from None
    if faults:
        raise InputError(*faults)
    return book, source


def _check_sectors(book: Book, settings: CaseSettings, reading: Reading) -> None:
    """A book without sectors has one factor, whatever the correlation says."""
    given, guesses = settings.correlation, book.sector_guesses
    number = isinstance(given, float)
    if guesses is None or (number and given == 1):
        return
    remedy = (
        f"Name it with columns = {{sector = {quote(guesses[0] if guesses else 'Their header')}}}"
    )
    if given is not None and (guesses or not number):
        could = f" It could be {listing(guesses)}." if guesses else ""
        raise reading.refusal(
            f"a correlation is given, but there is no sector column.{could} {remedy}, "
            "or drop correlation for one factor."
        )
    if number:
        reading.warn(
            f"there is no sector column, so correlation is not used. {remedy}, or drop it."
        )
    elif guesses:
        reading.warn(
            f"there is no sector column, so the book has one factor. Is it {listing(guesses)}? "
            f"{remedy}, or set correlation = 1."
        )


def _common(book: Book, settings: CaseSettings, reading: Reading) -> Floats | None:
    """One number for every pair of sectors; failing that, what the book itself says."""
    portfolio, number = book.portfolio, settings.correlation
    size = len(portfolio.factors or portfolio.sectors)
    if number is None:
        if book.correlation is None and size > 1 and not portfolio.factors:
            raise reading.refusal(
                f"it has {size:,} sectors ({listing(portfolio.sectors, 4)}), but the case has no "
                "correlation between them. Set correlation to one number, such as 0.5, to a matrix "
                "file, or to 1 for one factor."
            )
        return book.correlation
    matrix = np.where(np.eye(size, dtype=bool), 1.0, number)
    if number >= 0:
        return matrix
    own = Reading(
        "correlation", f"correlation = {number:g} for {size} sectors", warnings=reading.warnings
    )
    return valid(matrix, settings.repair_correlation, own)


def _check_variance(book: Book, correlation: Floats | None, reading: Reading) -> None:
    loadings, rows = book.portfolio.loadings, book.rows
    if not book.portfolio.factors or rows is None:
        return
    correlated = loadings if correlation is None else loadings @ correlation
    variance = (correlated * loadings).sum(axis=1)
    wrong = np.flatnonzero(variance > 1 + ROUNDING)
    reading.fault_rows(
        rows[wrong],
        lambda at: (
            f"the loadings {', '.join(f'{one:g}' for one in loadings[wrong[at]][:12])} give a "
            f"variance of {variance[wrong[at]]:.4g}; expected at most 1. Scale them down."
        ),
    )
    reading.check()


def _summary(case: Case) -> dict[str, Any]:
    book = case.portfolio
    spans = {"pd": book.pd, "lgd": book.loans.lgd, "rho": case.rho}
    return {
        "loans": len(book.loans.ead),
        "obligors": len(book),
        "sectors": len(book.sectors),
        "factors": case.dimension,
        "ead": book.total_ead,
        "el": book.expected_loss,
        "hhi": book.hhi,
        "largest": float(book.ead.max() / (book.total_ead or 1)),
    } | {name: [float(values.min()), float(values.max())] for name, values in spans.items()}
