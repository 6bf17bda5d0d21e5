"""Rows such as Mean or Total among an engine's scenarios. One left in can be the whole tail."""

import re
from collections.abc import Callable

import numpy as np

from validator.arrays import Flags, Floats, Integers
from validator.inputs.engines.measures import measure_of
from validator.inputs.engines.scenarios import CONFIRM
from validator.inputs.tables.headers import goes_by
from validator.inputs.tables.table import Table
from validator.inputs.text.numbers import is_number
from validator.wording import quote

#: What each label may stand for.
_STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    "(?:grand)?totals?(?:loss)?|sum|summe|gesamt|合計|総計": lambda loss: [loss.sum()],
    "(?:mean|average|avg)(?:loss)?|mittelwert|moyenne|平均": lambda loss: [loss.mean()],
    "max(?:imum)?(?:loss)?|最大値?": lambda loss: [loss.max()],
    "min(?:imum)?(?:loss)?|最小値?": lambda loss: [loss.min()],
    "median|中央値": lambda loss: [float(np.median(loss))],
    "count|anzahl|件数": lambda loss: [len(loss)],
    "sd|std|stdev|stddev|standarddeviation|標準偏差": lambda loss: [loss.std(), loss.std(ddof=1)],
}
#: Summaries are looked for in this many of a case's first and last rows.
_EDGE = 30


def find_summaries(table: Table, ids: int | None, column: int, rows: Integers) -> Flags:
    """Which of one case's `rows` sum up the others. A label that they belie is a fault.

    `column` holds the losses, and `ids` the scenarios' numbers.
    """
    labels = _labels(table, ids, rows)
    found = np.isin(rows, list(labels))
    if not labels or len(rows) - len(labels) < 2:
        return np.zeros(len(rows), dtype=bool)
    loss = table.scan(column).values(table.decimal_mark(column))
    for at, label in labels.items():
        statistic = _statistic(label)
        truths = statistic(loss[rows[~found]]) if statistic else []
        if truths and not any(_agrees(loss[at], truth) for truth in truths):
            table.reading.fault(
                f"{quote(label)} is {table.text(column, at)}, but the scenarios give "
                f"{truths[0]:,.10g}. Look for missing rows; if none is, delete this one.",
                table.row_number(at),
            )
        elif not _is_summary(label):
            table.reading.fault(
                f"the scenario is {quote(label) if label else 'blank'} where the others are "
                f"numbered, so the row may sum them up. Delete it or number it. {CONFIRM}",
                table.row_number(at),
            )
    return found


def _labels(table: Table, ids: int | None, rows: Integers) -> dict[int, str]:
    """By position, the label of each row that is not like the scenarios."""
    if ids is None:
        return _edge_labels(table, rows)
    strays = rows[np.isnan(table.scan(ids).values(table.decimal_mark(ids))[rows])]
    if len(strays) > min(_EDGE, len(rows) / 2):  # the ids are text
        return _edge_labels(table, rows)
    texts = {at: table.text(ids, at) for at in strays.tolist()}
    labels = {at: text or _label(table, at) for at, text in texts.items() if not is_number(text)}
    confirmed = "probability" in table.layout.columns
    return {at: label for at, label in labels.items() if _is_summary(label) or not confirmed}


def _edge_labels(table: Table, rows: Integers) -> dict[int, str]:
    labels: dict[int, str] = {}
    for inwards in (rows[::-1], rows):
        for at in inwards[:_EDGE].tolist():
            if not (label := _label(table, at)):
                break
            labels[at] = label
    is_class = len(set(labels.values())) < len(labels)  # as after where = {sector = "Total"}
    return {} if is_class else dict(sorted(labels.items()))


def _label(table: Table, at: int) -> str:
    """The cell of a row that names a summary. ES and SD alone may be a country and a rating."""
    cells = table.grid.row(table.rows[at])
    spare = [cell for column, cell in enumerate(cells) if column not in table.used]
    worded = (cell for cell in spare if len(cell) > 2 or not cell.isascii())
    return next(filter(_is_summary, worded), "")


def _is_summary(label: str) -> bool:
    return bool(_statistic(label) or measure_of(label))


def _statistic(label: str) -> Callable[[Floats], list[float]] | None:
    if re.search(r"\d", label):
        return None
    return next((rule for words, rule in _STATISTICS.items() if goes_by(label, words)), None)


def _agrees(printed: float, truth: float) -> bool:
    rounded = any(printed == round(truth, digits) for digits in range(9))
    return rounded or abs(printed - truth) <= 1e-3 * abs(truth)
