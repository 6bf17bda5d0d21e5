"""Doubts that an engine's rows are all its scenarios, one to a row and equally likely.

`columns = {probability = false}` says that they are, and settles every doubt here.
"""

import numpy as np
import pyarrow.compute as pc

from validator.arrays import Floats, Integers
from validator.inputs.tables.headers import goes_by
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import distinct, matches
from validator.inputs.text.numbers import is_number
from validator.model.portfolio import Portfolio
from validator.wording import listing, quote

CONFIRM = "If each row is one equally likely scenario, set columns = {probability = false}."

_NUMBER = "(?:id|no|nr|num|number|index|idx|nummer|番号)"
_SCENARIO = (
    "(?:mc)?(?:scen(?:ario)?|sc[eé]nario|szenario|escenario|sim(?:ulation)?|path|pfad|trial"
    f"|iter(?:ation)?|draw|replication|シナリオ|試行){_NUMBER}?"
)
#: Headers that often, but not always, stand over the scenarios' numbers.
_COUNTER = f"{_NUMBER}|(?:run|row|sample){_NUMBER}?|i|n|unnamed0|"
#: Fewer losses than this may lie anywhere by chance.
_FEW = 20


def id_column(table: Table, loss: Floats) -> int | None:
    """The column that numbers the scenarios: by its header, or as a first column that rises."""
    spare = [at for at in range(len(table.headers)) if at not in table.used]
    for pattern in (_SCENARIO, _COUNTER):
        for at in spare:
            named = goes_by(table.headers[at], pattern) and (table.headers[at] or at == 0)
            if named and len(table.cells(at).unique()) > 1:
                return at
    if spare and len(loss) >= _FEW and not _is_sorted(loss):
        values = _values(table, spare[0])[:-10]  # summaries may close it
        if (np.diff(values) >= 0).all() and values[0] in (0, 1) and values[-1] >= _FEW / 2:
            return spare[0] if (values % 1 == 0).all() else None
    return None


def doubt_columns(table: Table) -> None:
    """Columns that may make the rows a distribution, or figures."""
    for column in table.free():
        values = _values(table, column)
        shares = (values <= 1).all() and ((values > 0) & (values < 1)).any()
        # Neither one value throughout, nor the scenarios' own numbers.
        uneven = not np.isin(np.diff(values), (0, 1)).all() and (np.diff(values) == 1).mean() < 0.5
        weights = uneven and table.headers[column] in table.near("weight")
        if (values >= 0).all() and (shares or weights):
            table.reading.fault(
                f"{quote(table.headers[column])} may hold the losses' probabilities. Name it in "
                "columns as probability, cdf, exceedance, weight; or set "
                "columns = {probability = false} for equally likely scenarios."
            )
    if table.candidates("level"):
        table.reading.fault(
            "it has levels but no measure column. Add one, or head the figures var or es."
        )


def doubt_rows(
    table: Table, ids: int | None, loss: Floats, rows: Integers, book: Portfolio
) -> None:
    """The first doubt, if any, about the `rows` of one case, whose losses are `loss`."""
    if _doubt_histogram(table, loss, rows) or _doubt_total(table, loss, rows):
        return
    if ids is None or not (
        _doubt_repeats(table, ids, loss, rows) or _doubt_gaps(table, ids, loss, rows)
    ):
        _doubt_floor(table, loss, rows, book)


def _doubt_histogram(table: Table, loss: Floats, rows: Integers) -> bool:
    """Scenarios tie or scatter. Bins are distinct and evenly spaced, but for the empty ones."""
    if len(loss) < (4 if _is_sorted(loss) else _FEW):
        return False
    bins = np.sort(loss)
    if not (_is_even(np.diff(bins)) or _is_even(np.diff(np.log(bins[bins > 0])))):
        return False
    columns = {table.headers[at]: _values(table, at)[rows] for at in table.free()}
    heights = [
        header
        for header, values in columns.items()
        if (values >= 0).all() and np.ptp(values) > 0 and not _is_even(np.diff(np.sort(values)))
    ]
    if heights:
        table.reading.fault(
            f"its losses, {bins[0]:g}, {bins[1]:g}, {bins[2]:g} and so on, are evenly spaced and "
            f"never repeat, as in a histogram whose heights are {listing(heights)}. If it is one, "
            f"set columns = {{weight = {quote(heights[-1])}}}; a density must first be multiplied "
            f"by the bins' widths, if they differ. {CONFIRM}",
            table.row_number(rows[0]),
        )
    return bool(heights)


def _doubt_total(table: Table, loss: Floats, rows: Integers) -> bool:
    """A total without a label."""
    total = loss[:-1].sum()
    if np.count_nonzero(loss) <= _FEW or abs(loss[-1] - total) > 1e-6 * total:
        return False
    table.reading.fault(
        f"the loss {loss[-1]:,.10g} is the sum of those above; expected a scenario. Delete the "
        f"row if it is a total. {CONFIRM}",
        table.row_number(rows[-1]),
    )
    return True


def _doubt_repeats(table: Table, ids: int, loss: Floats, rows: Integers) -> bool:
    """Rows that share a scenario may be the parts of its loss."""
    _, codes = distinct(table.cells(ids).take(rows))
    _, firsts = np.unique(codes, return_index=True)
    if len(firsts) in (1, len(rows)):
        return False
    at = int(np.argmax(firsts[codes] != np.arange(len(rows))))
    first, again, header = rows[firsts[codes[at]]], rows[at], table.headers[ids]
    parts = [
        column
        for column in table.free()
        if table.text(column, first) != table.text(column, again)
        and not is_number(table.text(column, first))
    ]
    named = goes_by(header, _SCENARIO)
    if not (named or parts):  # the numbers of batches, perhaps
        return True
    which = quote(table.headers[parts[0]] if parts else "Their header")
    ambiguous = named and (parts or (loss != loss[firsts[codes]]).any() or len(firsts) > _FEW)
    (table.reading.fault if ambiguous else table.reading.warn)(
        f"{quote(header)} is {quote(table.text(ids, again))} here and in row "
        f"{table.row_number(first)} ({len(firsts):,} values in {len(rows):,} rows); expected one "
        "row for each scenario, with the whole book's loss. Add up each scenario's rows, or take "
        f"some with where = {{{which} = ...}}. {CONFIRM}",
        table.row_number(again),
    )
    return True


def _doubt_gaps(table: Table, ids: int, loss: Floats, rows: Integers) -> bool:
    """Scenarios that were left out, most often for having no loss."""
    numbers = _numbers(table, ids)[rows]
    order = np.argsort(numbers)
    steps = np.diff(numbers[order])
    if len(steps) < 2 or not (steps >= 1).all() or (steps % 1).any():
        return False
    step = np.gcd.reduce(steps.astype(np.int64))
    absent = int(steps.sum() // step) - len(steps)
    if not absent or absent > 1000 * len(rows):  # so sparse are keys or seeds, and count nothing
        return False
    at = int(np.argmax(steps > step))
    before, after = rows[order[at]], rows[order[at + 1]]
    ambiguous = goes_by(table.headers[ids], _SCENARIO) and loss.all() and absent > len(rows) / 100
    (table.reading.fault if ambiguous else table.reading.warn)(
        f"{quote(table.headers[ids])} skips from {table.text(ids, before)} to "
        f"{table.text(ids, after)}, and lacks {absent:,} of {absent + len(rows):,} numbers in all; "
        "expected every scenario, those without loss too. Export them all, or give loss and "
        f"weight, with the number of scenarios without loss as the weight of 0. {CONFIRM}",
        table.row_number(after),
    )
    return True


def _doubt_floor(table: Table, loss: Floats, rows: Integers, book: Portfolio) -> None:
    """A sample that was cut from below has no small losses, and too high a mean."""
    mean, least, expected = loss.mean(), loss.min(), book.expected_loss
    error = loss.std() / len(loss) ** 0.5
    if len(loss) < _FEW or least <= 0 or mean <= 1.02 * expected + 4 * error:
        return
    # Independent defaults; dependence only makes scenarios without loss more common.
    spared = len(loss) * np.prod(1 - book.pd)
    ranked, tail = _is_sorted(loss), least > expected
    if tail or ranked or spared > 10:
        (table.reading.fault if tail and ranked else table.reading.warn)(
            f"its smallest loss is {least:,.6g} and its mean {mean:,.6g}, where the book's EL is "
            f"{expected:,.6g}, as if it held only the worst scenarios; expected all, those without "
            f"loss too. Export them all, or check the unit. {CONFIRM}",
            table.row_number(rows[loss.argmin()]),
        )


def _values(table: Table, column: int) -> Floats:
    return table.scan(column).values(table.decimal_mark(column))


def _numbers(table: Table, column: int) -> Floats:
    """The numbers of ids such as 17 or S0017; NaN for others."""
    cells = table.cells(column)
    prefix = table.text(column, 0).rstrip("0123456789")
    if prefix.rstrip(" _-#").isalpha() and matches(cells, rf"^\Q{prefix}\E\d{{1,15}}$").all():
        return np.asarray(pc.utf8_slice_codeunits(cells, len(prefix)).cast("float64").to_numpy())
    values = _values(table, column)
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _is_sorted(loss: Floats) -> bool:
    steps = np.diff(loss)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_even(steps: Floats) -> bool:
    """No step is zero, and most are alike, to the rounding of printed figures."""
    if len(steps) < 3 or not steps.all():
        return False
    return bool((np.abs(steps / np.median(steps) - 1) < 0.02).mean() > 0.5)
