"""A case from its settings."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas

from validator.inputs.catalog import catalog_case
from validator.inputs.portfolio import read_portfolio
from validator.inputs.settings import CaseSettings
from validator.model.case import Case
from validator.model.portfolio import Portfolio


class LoadedCase(NamedTuple):
    """A case, and how its files were understood, as JSON."""

    case: Case
    reading: dict[str, Any]


def load_case(
    settings: CaseSettings, base: Path, cache: dict[Any, Any] | None = None
) -> LoadedCase:
    """Read a case's files, whose names are relative to `base`."""
    source, correlation = settings.portfolio, settings.correlation
    if isinstance(source, Portfolio):
        book = source
    elif isinstance(source, str) and source.startswith("catalog:"):
        known = catalog_case(source.removeprefix("catalog:"))
        book, correlation = (
            known.portfolio,
            known.correlation if correlation is None else correlation,
        )
    else:
        keys = settings.model_dump(include={"pd", "lgd", "lgd_sd", "rho"})
        book = read_portfolio(base / source if isinstance(source, str) else source, **keys)
    if isinstance(correlation, str):
        order = list(book.sectors)
        correlation = pandas.read_csv(base / correlation, index_col=0).loc[order, order]
    model = settings.model_dump(include={"copula", "dof", "factor", "noise", "lgd_law"})
    return LoadedCase(Case(book, correlation=correlation, **model), {"files": [], "warnings": []})
