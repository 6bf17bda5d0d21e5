"""A user's book of loans, as a Portfolio."""

from pathlib import Path
from typing import Any

import pandas

from validator.model.portfolio import Portfolio


def read_portfolio(source: Any, **keys: Any) -> Portfolio:
    """Read a book from a plain CSV file or a DataFrame."""
    frame = pandas.read_csv(source) if isinstance(source, str | Path) else source
    given = {key: value for key, value in keys.items() if value is not None}
    return Portfolio.from_loans(**given | {name: frame[name].to_numpy() for name in frame})
