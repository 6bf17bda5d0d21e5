"""Columns of text, as Arrow arrays: a million cells never become a million Python objects."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from validator.arrays import Flags, Integers
from validator.model.portfolio import Coded, first_rows

#: A `pyarrow.LargeStringArray` without nulls.
Cells: TypeAlias = Any

INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"
_BLANKS = f" \t\r\n\x1a\xa0\u2007\u2009\u202f\u3000{INVISIBLE}"
_IGNORED = re.compile(f"[\\s{INVISIBLE}]+")
_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\u2018\u2019", "------''")
_ASCII_SPACES = (" ", "\t", "\r", "\n")


def cells_of(texts: Sequence[str]) -> Cells:
    return pa.array(texts, pa.large_string())


def text_of(cells: Cells) -> bytes:
    """All the cells end to end, in UTF-8: one search of it can rule out every cell."""
    offsets = _offsets(cells)
    return bytes(memoryview(cells.buffers()[2] or b"")[offsets[0] : offsets[-1]])


def translated(cells: Cells, table: bytes) -> Cells:
    """The cells with ASCII characters exchanged, by a table from `bytes.maketrans`."""
    offsets = _offsets(cells)
    buffers = [
        None,
        pa.py_buffer(offsets - offsets[0]),
        pa.py_buffer(text_of(cells).translate(table)),
    ]
    return pa.Array.from_buffers(pa.large_string(), len(cells), buffers)


def trimmed(cells: Cells) -> Cells:
    text = text_of(cells)
    if text.isascii() and not any(blank.encode() in text for blank in (*_ASCII_SPACES, "\x1a")):
        return cells
    return pc.utf8_trim(cells, _BLANKS)


def trim(text: str) -> str:
    return text.strip(_BLANKS)


def is_blank(cells: Cells) -> Flags:
    return np.asarray(np.diff(_offsets(cells)) == 0)


def matches(cells: Cells, pattern: str) -> Flags:
    found = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def take(cells: Cells, rows: Integers) -> Cells:
    """The cells at rising positions."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return cells.slice(rows[0], len(rows))
    return cells.take(rows)


def plain(text: str) -> str:
    """Text with one width, one dash and one apostrophe."""
    return unicodedata.normalize("NFKC", text).translate(_DASHES)


def fold(label: str) -> str:
    """What is left of a label when case, spaces, Unicode width and a closing stop do not count."""
    return _IGNORED.sub("", plain(label)).casefold().rstrip(".")


def distinct(cells: Cells) -> tuple[Cells, Integers]:
    """The distinct cells in order of appearance, and each cell's place among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy().astype(np.int64)


def encode(cells: Cells) -> Coded:
    """Labels that fold alike as one, under the spelling that comes first."""
    _, codes = distinct(_folded(cells))
    return Coded(take(cells, first_rows(codes)).to_numpy(zero_copy_only=False), codes)


def locate(labels: Sequence[str], known: Sequence[str]) -> Integers:
    """Each label's place among the known ones, or -1.

    A code whose leading zeros a spreadsheet dropped still matches, if only one code can be meant.
    """
    by_text = {fold(label): place for place, label in enumerate(known)}
    by_number: dict[int | None, int] = {None: -1}
    for place, label in enumerate(known):
        number = whole_number(label)
        by_number[number] = -1 if number in by_number else place
    places = [by_text.get(fold(label), by_number.get(whole_number(label), -1)) for label in labels]
    return np.array(places, dtype=np.int64)


def whole_number(label: str) -> int | None:
    found = re.fullmatch(r"([0-9]{1,18})(?:[.,]0{1,2})?", fold(label))
    return int(found[1]) if found else None


def _folded(cells: Cells) -> Cells:
    text = text_of(cells)
    if not text.isascii():
        spellings, codes = distinct(cells)
        return cells_of([fold(label) for label in spellings.to_pylist()]).take(codes)
    for space in _ASCII_SPACES:
        if space.encode() in text:
            cells = pc.replace_substring(cells, space, "")
    return pc.ascii_lower(pc.ascii_rtrim(cells, ".") if b"." in text else cells)


def _offsets(cells: Cells) -> Integers:
    if not len(cells):
        return np.zeros(1, dtype=np.int64)
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)
