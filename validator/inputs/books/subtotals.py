"""Totals that no known word names, and that look like loans: they show only by adding up."""

import numpy as np

from validator.arrays import Floats
from validator.inputs.formats.grid import MAX_FACTORS
from validator.inputs.tables.table import Table

#: So many loans seldom add up to another by chance.
_ADDENDS = 5


def doubt_subtotals(table: Table, ead: Floats) -> None:
    """Say so if the rows fall into groups, each with its own sum below it or above it."""
    if not ead.min() >= 0:  # a fault of its own
        return
    for side, places in (("above", range(len(ead))), ("below", range(len(ead))[::-1])):
        amounts = ead[:: places.step]
        ends = _group_ends(amounts)
        if not ends or ends[-1] + 1 - len(ends) < _ADDENDS:
            continue
        row = table.row_number(places[ends[0]])
        if len(ends) == len(set(amounts[ends])) > 1:
            table.reading.fault(
                f"its ead is the sum of the rows {side} it, and so on for all {len(ends):,} groups "
                "of rows; read as loans, such subtotals would double the book. Delete them, or "
                "leave them out with where. If they are loans, sort the rows another way.",
                row,
            )
        else:
            table.reading.warn(
                f"its ead is the sum of the rows {side} it, so it looks like a total, but is read "
                "as a loan. Delete it if it is one.",
                row,
            )
        return


def _group_ends(ead: Floats) -> list[int]:
    """The rows that each add up all since the one before, if they account for the whole book.

    A grand total may stand at either end.
    """
    largest = ead.max()
    for start in (0, 1) if ead[0] == largest else (0,):
        ends: list[int] = []
        while len(ends) <= MAX_FACTORS and (size := _group_size(ead[start:], largest)):
            start += size
            ends.append(start - 1)
            if len(ends) >= _ADDENDS and ends[-1] - ends[-_ADDENDS] < 2 * _ADDENDS - 1:
                break  # equal loans, each the sum of one other
        if ends and (start == len(ead) or (start == len(ead) - 1 and ead[-1] == largest)):
            return ends if start > 2 * len(ends) + 1 else []
    return []


def _group_size(ead: Floats, largest: float) -> int:
    """The most leading rows of which the last adds up the others, to the rounding of each."""
    reach = 64
    while reach < len(ead) and ead[:reach].sum() <= 1.001 * largest:
        reach *= 8
    head = ead[: reach + 1]
    slack = np.minimum(np.sqrt(np.arange(len(head))), 1e-3 * head)
    sums = np.flatnonzero(np.abs(np.cumsum(head) - 2 * head) < slack)
    return int(sums[-1]) + 1 if len(sums) else 0
