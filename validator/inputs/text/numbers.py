"""Numbers as people write them: either decimal mark, grouped digits, currency signs, % and bp.

A cell's *shape* is its text with every digit as 9. A column has few shapes, however long it is,
so each shape is understood once and its cells are converted together.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from validator.arrays import Flags, Floats, Integers
from validator.inputs.text.cells import (
    Cells,
    cells_of,
    distinct,
    holds,
    is_ascii,
    is_blank,
    plain,
    translated,
)

#: How many of each unit make one.
PER_UNIT = {"fraction": 1.0, "percent": 100.0, "bp": 10_000.0}
CURRENCY_CODES = (
    "aed ars aud brl cad chf clp cny cop czk dkk eur gbp hkd huf idr ils inr jpy krw mxn myr ngn "
    "nok nzd php pln rmb ron rub sar sek sgd thb try twd usd zar"
)

# In Shift-JIS the yen sign has the backslash's code.
_SIGNS = {"$": "usd", "us$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "\\": "jpy", "円": "jpy"}
_CURRENCY = rf"[a-z]{{0,2}}\$|[€£¥\\円元₩₹₽₺]|kr\.?|fr\.|zł|kč|{CURRENCY_CODES.replace(' ', '|')}"
_NUMBER = re.compile(
    rf"'?(?P<before>[-+( ]*(?P<prefix>{_CURRENCY})?[-+( ]*)"
    r"(?P<body>(?P<digits>[.,]?9(?:[9.,' ]*9)?[.,]?)(?:e[-+]?9+)?)"
    rf"(?P<after>\)? *(?:(?P<unit>%|pct|percent|bps?)|(?P<suffix>{_CURRENCY}))?\)?-?)",
    re.IGNORECASE,
)
# Digits go in threes, or in India in twos before the last three.
_UNDER = {
    mark: re.compile(
        rf"(?:9*|9{{1,3}}([{gap}' ])999(?:(?:\1)999)*|99?(?:[{gap}]99)+[{gap}]999)(?:[{mark}]9*)?"
    )
    for mark, gap in ((".", ","), (",", "."))
}
_LARGEST = 1e30
_NINES = bytes.maketrans(b"012345678", b"999999999")
_POINTS = bytes.maketrans(b",", b".")
_SURE = re.compile(r"-?(?:(?:0?|\d{4,})([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))")


class _Shape(NamedTuple):
    start: int
    end: int
    marks: str  # the decimal marks under which it is a number
    separated: bool
    sign: float
    per_unit: float  # 0 where the cell names no unit
    currency: str


class _Group(NamedTuple):
    rows: Integers
    bodies: Cells
    shape: _Shape
    typed: bool


class Numbers:
    """A column of trimmed cells, scanned. `typed` cells were numbers in the file, not text."""

    def __init__(self, cells: Cells, typed: Flags) -> None:
        self.cells = cells
        #: How many cells can only be read with each decimal mark.
        self.votes: Counter[str] = Counter()
        #: Cells such as 1,234, which are numbers under either mark, and not the same number.
        self.ambiguous = np.zeros(len(cells), dtype=bool)
        #: Cells that carry their own % or bp.
        self.marked = np.zeros(len(cells), dtype=bool)
        #: The first row in each currency.
        self.currencies: dict[str, int] = {}
        self._typed = typed
        self._plain = self._convert_plain()
        self._groups = list(self._split()) if self._plain is None else []
        for rows, _, shape, is_typed in self._groups:
            self.marked[rows] = shape.per_unit > 0
            if shape.currency:
                self.currencies.setdefault(shape.currency, int(rows[0]))
            if shape.separated and not is_typed:
                self.ambiguous[rows] = len(shape.marks) == 2
                self.votes.update({shape.marks: len(rows)} if len(shape.marks) == 1 else {})

    @property
    def mark(self) -> str | None:
        """The decimal mark that the column itself shows."""
        return self.votes.most_common(1)[0][0] if self.votes else None

    def values(self, mark: str | None, unit: str = "fraction") -> Floats:
        """NaN where a cell is no number under `mark`. `unit` is that of cells that name none."""
        if self._plain is not None and self.mark in (None, mark):
            return scaled(self._plain, PER_UNIT[unit])
        values = np.full(len(self.cells), np.nan)
        for rows, bodies, shape, typed in self._groups or self._split():
            own = "." if typed or not shape.separated else mark
            if own is not None and own in shape.marks:
                numbers = shape.sign * _convert(bodies, own)
                values[rows] = scaled(numbers, shape.per_unit or PER_UNIT[unit])
        return _finite(values)

    def _convert_plain(self) -> Floats | None:
        """The quick way, for numbers as a program writes them, whose first cells show the mark."""
        cells, typed = self.cells, self._typed
        texts = [
            text
            for text, is_typed in zip(cells[:200].to_pylist(), typed, strict=False)
            if not is_typed
        ]
        votes = Counter(sure[1] or sure[2] for sure in map(_SURE.fullmatch, texts) if sure)
        if len(votes) > 1 or (not votes and not typed.all() and holds(cells, b".")):
            return None
        if "," in votes and not holds(cells, b"."):
            cells = translated(cells, _POINTS)
        with suppress(pa.ArrowInvalid):
            for part in (cells[:200], cells):  # a conversion that fails is slow
                blank = is_blank(part)
                filled = pc.if_else(blank, None, part) if blank.any() else part
                values = filled.cast(pa.float64()).to_numpy(zero_copy_only=False)
            self.votes.update(votes)
            return _finite(values)
        return None

    def _split(self) -> Iterator[_Group]:
        cells = self.cells
        if not is_ascii(cells):
            spellings, codes = distinct(cells)
            cells = cells_of([plain(text) for text in spellings.to_pylist()]).take(codes)
        texts, codes = distinct(translated(cells, _NINES))
        shapes = [_shape(text) for text in texts.to_pylist()]
        keys = 2 * codes + self._typed
        numeric = np.flatnonzero(np.array([shape is not None for shape in shapes], bool)[codes])
        order = numeric[np.argsort(keys[numeric], kind="stable")]
        for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            if not len(rows) or (shape := shapes[codes[rows[0]]]) is None:
                continue
            bodies = pc.utf8_slice_codeunits(cells.take(rows), shape.start, shape.end)
            yield from _by_leading_zero(_Group(rows, bodies, shape, bool(self._typed[rows[0]])))


def is_number(text: str) -> bool:
    return _shape(re.sub("[0-9]", "9", plain(text).strip())) is not None


def scaled(values: Floats, per_unit: float) -> Floats:
    return values if per_unit == 1 else tidy(values / per_unit)


def tidy(values: Floats) -> Floats:
    """Undo the rounding of one operation, so that 0.7% is the same double as 0.007."""
    rounded = np.round(np.clip(values, -9, 9), 15)
    return np.where(np.abs(rounded - values) <= 4e-16 * np.abs(values), rounded, values)


def _finite(values: Floats) -> Floats:
    """Nothing as large as `_LARGEST` is meant, and powers of it would overflow."""
    huge = (values > _LARGEST) | (values < -_LARGEST)
    return np.where(huge, np.nan, values) if huge.any() else values


@lru_cache(maxsize=4096)
def _shape(text: str) -> _Shape | None:
    found = _NUMBER.fullmatch(text) if len(text) <= 400 else None
    if not found:
        return None
    affix = found["before"] + found["after"]
    signs = "".join(re.findall(r"[-+()]", affix))
    currency = (found["prefix"] or found["suffix"] or "").lower()
    marks = "".join(mark for mark, form in _UNDER.items() if form.fullmatch(found["digits"]))
    if signs not in ("", "+", "-", "()") or not marks or (currency and found["unit"]):
        return None
    if found["body"] != found["digits"] and len(marks) == 2:  # 1.234e5 groups no thousands
        marks = "," if "," in found["digits"] else "."
    unit = (found["unit"] or "").lower()
    return _Shape(
        *found.span("body"),
        marks,
        separated=bool(re.search("[.,]", found["digits"])),
        sign=-1.0 if signs in ("-", "()") else 1.0,
        per_unit=PER_UNIT["bp" if unit.startswith("bp") else "percent"] if unit else 0.0,
        currency=_SIGNS.get(currency, currency),
    )


def _by_leading_zero(group: _Group) -> Iterator[_Group]:
    """0,123 has the shape of 1,234, but only one meaning."""
    rows, bodies, shape, typed = group
    if not shape.separated or len(shape.marks) == 1:
        yield group
        return
    zero = pc.starts_with(bodies, "0").to_numpy(zero_copy_only=False)
    sure = shape._replace(marks="," if "," in bodies[0].as_py() else ".")
    for chosen, own in ((zero, sure), (~zero, shape)):
        if chosen.any():
            yield _Group(rows[chosen], bodies.filter(chosen), own, typed)


def _convert(bodies: Cells, mark: str) -> Floats:
    for gap in set(bodies[0].as_py()) & set(".,' ") - {mark}:
        bodies = pc.replace_substring(bodies, gap, "")
    points = translated(bodies, _POINTS)
    return np.asarray(points.cast(pa.float64()).to_numpy())
