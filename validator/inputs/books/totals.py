"""Totals rows. One left in would double the book; an obligor called Total must stay."""

import re

import numpy as np

from validator.arrays import Floats
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import holds, is_ascii, is_blank, matches, plain, text_of
from validator.wording import quote

_WORDS = (
    "(?:sub ?-?|grand ?|zwischen|teil)?"
    "(?:totals?|totaux|totale|totaal|sum|summ[ae]|(?:ins)?gesamt(?:summe)?|(?:gesamt)?ergebnis)"
)
_KANJI = "合計|総計|小計"
_STEMS = [stem.encode() for stem in ("tota", "sum", "gesamt", "ergebnis", "計")]
#: Each stem has all the letters of one of these, which are quicker to look for.
_LETTERS = ((b"mM",), (b"lL", b"tT"), (b"gG", b"bB"))
_MENTION = rf"\b{_WORDS}\b|{_KANJI}|^計$"
_NOTHING_ELSE = re.compile(rf"\W*(?:portfolio )?(?:{_WORDS}|{_KANJI}|計)(?: portfolio)?\W*")
#: No obligor is called so, whatever else the label says.
_SUBTOTAL = re.compile(r".*(?:\b(?:sub|grand) ?-?total\b|zwischensumme|小計).*")
#: Labels of the rows that close a spreadsheet.
_WHOLE = "(?:whole |entire )?(?:portfolio|book)|all|overall"
_AVERAGE = "(?:weighted )?(?:average|avg|mean)|平均"
_STATISTIC = "median|min(?:imum)?|max(?:imum)?|count"
_KEPT = "this row looks like a total, but is read as a loan. Delete it if it is one."


class _Sums:
    """Sums of the loans, as totals are taken out from the top down."""

    def __init__(self, ead: Floats) -> None:
        self.ead = ead
        self.totals = np.zeros(len(ead), dtype=bool)
        self._before = np.zeros(len(ead) + 1)
        np.cumsum(np.nan_to_num(ead) if np.isnan(ead).any() else ead, out=self._before[1:])
        self._taken, self._count, self._since = 0.0, 0, 0
        head = ead[:1000]
        whole = (np.array_equal(np.round(head, k), head, equal_nan=True) for k in range(7))
        self._step = next((10.0**-k for k, holds in enumerate(whole) if holds), 1e-6)

    def above(self, at: int) -> float:
        return float(self._before[at] - self._taken)

    def addends(self, at: int) -> int:
        """How many rows add up to this one: all above, those since a total, all others, or 0."""
        value, before = self.ead[at], self._before
        ways = (
            (self.above(at), at - self._count),
            (before[at] - before[self._since], at - self._since),
            (before[-1] - self._taken - value, len(self.ead) - self._count - 1),
        )
        for total, count in ways:
            # The rounding of the figures as printed, but never more than 0.1%.
            slack = min(max(self._step * count**0.5, 0.5), 1e-3 * value) + 1e-9 * value
            if count and value > 0 and abs(total - value) <= slack:
                return count
        return 0

    def nearly(self, at: int) -> bool:
        return bool(abs(self.ead[at] - self.above(at)) < 0.1 * self.above(at))

    def take(self, at: int) -> None:
        self.totals[at] = True
        self._taken += np.nan_to_num(self.ead[at])
        self._count, self._since = self._count + 1, at + 1


def drop_totals(table: Table, ead: int, vital: list[int]) -> None:
    """Drop the rows whose EAD is the sum of others, and that are labelled so or hold nothing else.

    Every loan fills the `vital` columns. A total that its rows do not add up to is a fault.
    """
    labels, blanks = _labels(table, ead), np.zeros(len(table), dtype=np.int8)
    for column in vital:
        blanks += is_blank(table.cells(column))
    # One blank cell is a slip in a loan, whatever its EAD happens to add up.
    bare = (blanks == len(vital)) & (len(vital) > 1)
    sums, unsure = _Sums(table.scan(ead).values(table.decimal_mark(ead))), []
    for at in sorted({*labels, *np.flatnonzero(bare).tolist()}):
        label, addends, partial = labels.get(at, ""), sums.addends(at), bool(blanks[at])
        if _SUBTOTAL.fullmatch(plain(label).casefold()) and addends:
            is_total = True
        elif _NOTHING_ELSE.fullmatch(plain(label).casefold()):
            is_total = _judge_labelled(table, sums, at, label, partial)
        elif is_total := (addends > (0 if partial else 2) if label else bare[at] and addends > 1):
            unsure.append(table.row_number(at))
        elif label and (
            addends
            or _SUBTOTAL.fullmatch(label.casefold())
            or (at == len(table) - 1 and sums.nearly(at))
        ):
            table.reading.warn(_KEPT, table.row_number(at))
        if is_total:
            sums.take(at)
    if unsure:
        others = f" So are {len(unsure) - 1:,} more." if len(unsure) > 1 else ""
        table.reading.warn(
            f"its ead adds up other rows, so it is left out as a total.{others}", unsure[0]
        )
    table.drop(sums.totals, "a total")
    _drop_closing_rows(table, ead, sums.ead[~sums.totals])


def _drop_closing_rows(table: Table, column: int, ead: Floats) -> None:
    """Last rows that begin "Average" or the like: dropped if the loans bear them out."""
    words, end, labels = f"{_WHOLE}|{_AVERAGE}|{_STATISTIC}", len(table), {}
    while end > max(2, len(table) - 8):
        first = next(filter(None, table.grid.row(table.rows[end - 1])), "")
        label = plain(first).casefold().strip(" .:")
        if not re.fullmatch(words, label):
            break
        end -= 1
        labels[end] = label
    if not labels or table.text(0, end - 1).casefold() in labels.values():  # a class of loans
        return
    closing = np.zeros(len(table), dtype=bool)
    for at, label in labels.items():
        average = bool(re.fullmatch(_AVERAGE, label))
        summary = ead[:end].mean() if average else ead[:end].sum()
        blank = average and not table.text(column, at)  # of the PDs and LGDs alone
        closing[at] = blank or abs(ead[at] - summary) <= 1e-3 * summary
        if not closing[at]:
            table.reading.warn(_KEPT.replace("total", "summary"), table.row_number(at))
    table.drop(closing, "a summary of the loans")


def _judge_labelled(table: Table, sums: _Sums, at: int, label: str, partial: bool) -> bool:
    """Whether a row that is called just "Total" is one. `partial` if it could be no loan."""
    addends, value, above = sums.addends(at), sums.ead[at], sums.above(at)
    reading, row = table.reading, table.row_number(at)
    if addends == 1 and not partial:
        reading.fault(
            f"{quote(label)} repeats the ead of one other row, so it may be a total or a loan. "
            "Delete it, or give the obligor a fuller name.",
            row,
        )
    if addends:
        return True
    if not partial and not (0 < at == len(table) - 1 and value >= 0.9 * above):
        reading.warn(_KEPT, row)
        return False
    if np.isfinite(sums.ead[: at + 1]).all():
        reading.fault(
            f"{quote(label)} gives an ead of {value:,.10g}, but the rows above add up to "
            f"{above:,.10g}. Look for missing rows; if none is, correct the total or delete it. "
            "If this is an obligor, give it a fuller name.",
            row,
        )
    return True


def _labels(table: Table, ead: int) -> dict[int, str]:
    """By position, the cell that speaks of a total."""
    labels: dict[int, str] = {}
    for column in set(range(len(table.headers))) - {ead}:
        cells = table.cells(column)
        worded = any(all(holds(cells, letter) for letter in word) for word in _LETTERS)
        text = text_of(cells).lower() if worded or not is_ascii(cells) else b""
        if any(stem in text for stem in _STEMS):
            positions = np.flatnonzero(matches(cells, _MENTION))
            if len(positions) > max(len(table) * 2 / 3, 3):  # a remark that loans have
                continue
            found = zip(positions.tolist(), cells.take(positions).to_pylist(), strict=True)
            labels = dict(found) | labels
    return labels
