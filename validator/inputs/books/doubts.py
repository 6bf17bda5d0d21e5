"""Signs that a book's rows are not what they are read as: one live loan each, on one date."""

from collections.abc import Iterator, Sequence

import numpy as np

from validator.arrays import Floats
from validator.inputs.tables.headers import goes_by
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import encode, matches
from validator.inputs.text.numbers import CURRENCY_CODES
from validator.model.portfolio import Coded
from validator.wording import listing, quote

_CURRENCY = "currency(?:code)?|ccy|curr|通貨"
_SNAPSHOT = (
    "(?:asof|asat|snapshot|cob|cutoff)(?:date|dt)?|scenario(?:name)?|stichtag|基準日"
    "|(?:report(?:ing)?|ref(?:erence)?|valuation|data)?(?:date|dt|period|year|quarter|month)"
)
_COUNT = "count|(?:number|num|no|n)(?:of)?(?:loans|obligors|borrowers|names|accounts)|件数"
_DEFAULTED = "(?:is|in)?default(?:ed)?(?:flag|indicator|ind|status)?"
_UNDRAWN = "undrawn|ccf|creditconversionfactor"
#: Obligors searched for repeated rows. A faulty join or a double export shows among the first.
_SEARCHED = 5000


def doubt_rows(table: Table, ids: Coded | None, ead: Floats, pd: Floats) -> None:
    """Call it once every column that is read has been taken."""
    shared = ids is not None and len(ids.labels) < len(table)
    for _, header, values in _columns(table, _CURRENCY, CURRENCY_CODES.split()):
        if len(values) > 1:
            table.reading.warn(
                f"{header} holds {listing(values, 5)}, and no amount is converted. "
                "Check that ead is in one currency."
            )
    for _, header, values in _columns(table, _SNAPSHOT):
        if 1 < len(values) <= len(table) / 2 and (shared or ids is None):
            table.reading.warn(
                f"{header} holds {listing(values, 5)}, and all are added up as one book. If each "
                f"is a book of its own, take one, as in where = {{{header} = {quote(values[-1])}}}."
            )
    for _, header, values in _columns(table, _COUNT):
        if values != ["1"] and ids is None:
            table.reading.warn(
                f"{header} is not used: each row is one obligor, whose whole ead defaults at once. "
                "If a row is a pool, give each of its obligors a row."
            )
    _doubt_status(table, pd)
    if ids is not None and shared:
        _doubt_repeats(table, ids, ead)


def doubt_spills(table: Table, ead: int) -> None:
    """An unquoted 1,000 is two cells. With a column to spare at the end, the row is not too long.

    It shows as three digits in the next column, of a kind that the other rows do not have there.
    """
    grid, after = table.grid, ead + 1
    width = len(table.headers) if grid.widths is None else grid.widths[table.header_row]
    if grid.delimiter != "," or after >= width or width - 1 in table.used:
        return
    cells = table.cells(after)
    split = matches(cells, r"^\d{3}(?:\.\d+)?$")
    if split.any():
        split = split & matches(table.cells(ead), r"^\D*[1-9]\d{0,2}$")
    if not split.any():
        return
    numeric, padded = matches(cells, r"^\d+$|^\d\d"), matches(cells, r"^0\d")
    unlike = not numeric[~split].any()
    unheaded = unlike and not table.headers[after]
    codes = padded[~split].any() or (split.all() and after in table.used)

    def explain(at: int) -> str:
        first, rest = table.text(ead, at), table.text(after, at)
        return (
            f"ead is {first} and the next cell is {rest}, which looks like {first},{rest} cut at "
            "its comma. Put quotes round such amounts, or write them without commas."
        )

    if unheaded:
        table.fault_where(split, explain)
    elif (unlike and not split.all()) or (padded[split].any() and not codes):
        at = int(split.argmax())
        table.reading.warn(f"{explain(at)} ({split.sum():,} such in all.)", table.row_number(at))


def _columns(
    table: Table, pattern: str, codes: Sequence[str] = ()
) -> Iterator[tuple[int, str, list[str]]]:
    """Place, header in quotes and values of unused columns of this name, or that begin so."""
    for column in table.free():
        if goes_by(table.headers[column], pattern) or table.text(column, 0).casefold() in codes:
            yield column, quote(table.headers[column]), list(encode(table.cells(column)).labels)


def _doubt_status(table: Table, pd: Floats) -> None:
    for column, header, _ in _columns(table, _DEFAULTED):
        wrong = matches(table.cells(column), "^(?:1|y|yes|true)$") & (pd < 1)
        if wrong.any():
            table.reading.warn(
                f"{header} marks this loan as defaulted, but its pd is below 1 and is used as it "
                f"is ({wrong.sum():,} such in all). A defaulted loan has pd 1.",
                table.row_number(int(wrong.argmax())),
            )
    read = table.reading.columns.get("ead", "")
    if "ead" not in table.layout.columns and not goes_by(read, ".*(?:ead|exposure).*"):
        for _, header, _ in _columns(table, _UNDRAWN):
            table.reading.warn(
                f"ead is {read} alone, and {header} is not used. Add a column with the whole "
                "exposure at default, or confirm this one under columns."
            )


def _doubt_repeats(table: Table, ids: Coded, ead: Floats) -> None:
    rows = np.flatnonzero(ids.codes < _SEARCHED)
    rows = rows[np.lexsort((ead[rows], ids.codes[rows]))]
    alike = (np.diff(ids.codes[rows]) == 0) & (np.diff(ead[rows]) == 0) & (ead[rows[1:]] > 0)
    for earlier, later in zip(rows[:-1][alike][:100], rows[1:][alike], strict=False):
        if table.grid.row(table.rows[earlier]) == table.grid.row(table.rows[later]):
            table.reading.warn(
                f"it repeats row {table.row_number(earlier)} in every column, and both are read "
                "as loans. Delete repeated rows, or tell the loans apart by a further column.",
                table.row_number(later),
            )
            return
