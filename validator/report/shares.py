"""Contributions beside the exposures that they come from."""

from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    import pandas

    from validator.report.results import Results


def shares_at(
    results: "Results",
    case: str | None,
    label: str | None,
    by: Literal["obligor", "sector"],
    level: float,
) -> "pandas.DataFrame | None":
    """`Results.contributions` at one level, with a column `ead`."""
    shares = results.contributions(case, label, by)
    if shares is None:
        return None
    book = results.case(case).portfolio
    ead = book.ead if by == "obligor" else np.bincount(book.sector, book.ead, len(book.sectors))
    return shares[shares["level"] == level].assign(ead=ead)
