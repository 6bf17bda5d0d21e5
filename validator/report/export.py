"""A campaign's rows for other programs."""

import csv
import io
import json
from collections.abc import Sequence

from validator.store.summary import Row
from validator.wording import printable


def as_json(rows: Sequence[Row]) -> str:
    """A list with one row a line."""
    return "[\n" + ",\n".join(json.dumps(row._asdict()) for row in rows) + "\n]\n"


def as_csv(rows: Sequence[Row]) -> str:
    """Null is an empty cell. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Row._fields)
    writer.writerows([_inert(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue()


def _inert(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
