"""Which rows are one obligor."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from validator.arrays import Floats
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import encode, may_fold, take
from validator.model.portfolio import Coded, first_rows
from validator.wording import quote

_PLACEHOLDER = (
    r"0+|-1|9{4,}|x{3,}|n\.?a\.?|tb[acd]|unknown|undisclosed|confidential|anonymous|missing"
    r"|various|others?|misc(?:ellaneous)?|dummy|not (?:available|known)"
    "|unbekannt|diverse|不明|その他"
)


def read_ids(table: Table, column: int | None) -> Coded | None:
    """Ids are text: 007 and 7 are two obligors. None where every row is its own."""
    ids = None if column is None else table.labels("id", column)
    if ids is not None and column is not None and len(ids.labels) < len(table):
        table.reading.notes.append(
            f"{len(table):,} loans belong to {len(ids.labels):,} obligors; "
            "loans that share an id default together"
        )
        _check_spellings(table, column, ids)
    _doubt_grouping(table, len(table) if ids is None else len(ids.labels))
    return ids


def check_agreement(
    table: Table, key: str, keys: Coded, shared: Mapping[str, Floats | Coded], remedy: str
) -> None:
    """Rows with one key must agree in every `shared` column."""
    if len(keys.labels) == len(table):
        return
    leader = first_rows(keys.codes)[keys.codes]
    named = (keys.labels != "")[keys.codes]
    for name, column in shared.items():
        values = column.codes if isinstance(column, Coded) else column

        def explain(at: int, name: str = name, column: Floats | Coded = column) -> str:
            here, there = (
                quote(column.labels[column.codes[row]])
                if isinstance(column, Coded)
                else column[row]
                for row in (at, leader[at])
            )
            return (
                f"{key} {quote(keys.labels[keys.codes[at]])} has {name} {here} here and {there} "
                f"in row {table.row_number(leader[at])}; expected one {name} for each {key}. "
                + remedy
            )

        if values.min() != values.max():
            table.fault_where(named & (np.abs(values - values[leader]) > 0), explain)


def _check_spellings(table: Table, column: int, ids: Coded) -> None:
    cells, at = table.cells(column), -1
    if may_fold(cells):
        spelt = take(cells, first_rows(ids.codes)).take(ids.codes)
        at = pc.index(pc.equal(cells, spelt), False).as_py()
    if at >= 0:
        table.reading.warn(
            f"the ids {quote(table.text(column, at))} and {quote(ids.labels[ids.codes[at]])} "
            "differ only in case, spaces or width, and are read as one obligor.",
            table.row_number(at),
        )
    for code in np.flatnonzero(np.bincount(ids.codes) > 1)[:1000]:
        if re.fullmatch(
            r"\d[.,]\d+E\+\d+|#?N/A|NULL|nan|None|[-?]", ids.labels[code], re.IGNORECASE
        ):
            table.reading.fault(
                f"id is {quote(ids.labels[code])} in several rows, which would make them one "
                "obligor; it looks like a missing id, or one that a spreadsheet has rounded. "
                "Export the ids again, as text.",
                table.row_number(int(np.argmax(ids.codes == code))),
            )
        elif re.fullmatch(_PLACEHOLDER, ids.labels[code], re.IGNORECASE):
            table.reading.warn(
                f"id is {quote(ids.labels[code])} in {(ids.codes == code).sum():,} rows, which are "
                "read as one obligor. If it only stands in for their ids, give each its own.",
                table.row_number(int(np.argmax(ids.codes == code))),
            )


def _doubt_grouping(table: Table, obligors: int) -> None:
    for header in table.near("id")[:4]:
        if re.search(r"type|class|segment|country|region|sector|industry|rating", header, re.I):
            continue
        labels = encode(table.cells(table.headers.index(header))).labels
        if max(1, obligors // 100) < len(labels) < obligors and "" not in labels:
            table.reading.warn(
                f"{quote(header)} has {len(labels):,} values for {obligors:,} obligors. If rows "
                f"that share one default together, set columns = {{id = {quote(header)}}}."
            )
