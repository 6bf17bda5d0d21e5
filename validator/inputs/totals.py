"""Totals rows. One left in would double the book; an obligor called Total must stay."""

import re

import numpy as np

from validator.arrays import Flags, Floats
from validator.inputs.cells import is_blank, matches, plain, text_of
from validator.inputs.reading import quote
from validator.inputs.table import Table

_WORDS = "(?:sub ?-?|grand ?)?(?:totals?|totaux|totale|totaal|sum|summe|gesamt(?:summe)?)"
_KANJI = "(?:合計|総計|小計)"
_STEMS = [stem.encode() for stem in ("tota", "sum", "gesamt", "計")]
_MENTION = rf"\b{_WORDS}\b|{_KANJI}|^計$"
_NOTHING_ELSE = re.compile(
    rf"\W*(?:portfolio |book )?(?:{_WORDS}|{_KANJI}|計)(?: portfolio| book)?\W*"
)


def drop_totals(table: Table, ead: int, vital: list[int]) -> None:
    """Drop the rows whose EAD is the sum of others, and that are labelled so or are no loans.

    Every loan fills the `vital` columns. A total that its rows do not add up to is a fault.
    """
    labels = _labels(table, ead)
    blanks = np.array([is_blank(table.cells(at)) for at in vital], bool).reshape(-1, len(table))
    partial, unnamed = blanks.sum(axis=0) > 0, blanks.sum(axis=0) == (len(vital) or -1)
    values = table.scan(ead).values(table.decimal_mark(ead))
    totals = np.zeros(len(table), dtype=bool)
    for at in sorted({*labels, *np.flatnonzero(unnamed)[-2000:].tolist()}):
        label = labels.get(at, "")
        outright = bool(_NOTHING_ELSE.fullmatch(plain(label).casefold()))
        if _is_sum(values, totals, at, least=1 if partial[at] and label else 2):
            totals[at] = outright or partial[at] or _is_sum(values, totals, at, least=3)
        elif outright and (partial[at] or at == len(table) - 1):
            totals[at] = True
            _refuse_mismatch(table, label, values, totals, at)
    if len(table) > 5 and not totals.any() and _is_sum(values, totals, len(table) - 1, least=5):
        table.reading.warn(
            "its ead is the sum of all the rows above, but it is read as a loan. "
            'If it is a total, label it "Total".',
            table.row_number(len(table) - 1),
        )
    table.drop(totals, "a total")


def _labels(table: Table, ead: int) -> dict[int, str]:
    """By position, the cell that speaks of a total."""
    labels: dict[int, str] = {}
    for column in range(len(table.headers)):
        cells = table.cells(column)
        text = text_of(cells)
        if column == ead or (
            text.isascii() and not any(c in text for c in (b"m", b"M", b"t", b"T"))
        ):
            continue
        if any(stem in text.lower() for stem in _STEMS):
            positions = np.flatnonzero(matches(cells, _MENTION))
            if len(positions) <= 2000:  # more are names, or a column of remarks
                labels = (
                    dict(zip(positions.tolist(), cells.take(positions).to_pylist(), strict=True))
                    | labels
                )
    return labels


def _is_sum(values: Floats, totals: Flags, at: int, least: int) -> bool:
    """Whether a row adds up `least` or more: all above, those since the last total, or all."""
    loans = np.where(totals, 0.0, values)
    since = int(np.flatnonzero(totals[:at]).max(initial=-1)) + 1
    for addends in (loans[:at], loans[since:at], np.delete(loans, at)):
        if np.count_nonzero(addends) >= least and _agree(addends, values[at]):
            return True
    return False


def _agree(addends: Floats, total: float) -> bool:
    """To within the rounding of the figures as printed, but never more than 0.1%."""
    step = next((10.0**-k for k in range(7) if (np.round(addends, k) == addends).all()), 1e-6)
    slack = min(max(step * np.sqrt(len(addends)), 0.5), 1e-3 * total) + 1e-9 * total
    return bool(abs(addends.sum() - total) <= slack)


def _refuse_mismatch(table: Table, label: str, values: Floats, totals: Flags, at: int) -> None:
    above = values[:at][~totals[:at]].sum()
    if np.isfinite(above + values[at]):
        table.reading.fault(
            f"{quote(label)} gives an ead of {values[at]:,.10g}, but the rows above add up to "
            f"{above:,.10g}. Look for missing rows; if none is, correct the total or delete it. "
            "If this is an obligor, give it a fuller name.",
            table.row_number(at),
        )
