"""Columns of text, as Arrow arrays: a million cells never become a million Python objects."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from validator.arrays import Flags, Integers
from validator.inputs.text.grouping import leaders, text_keys
from validator.model.portfolio import Coded, first_rows

#: A `pyarrow.LargeStringArray` without nulls.
Cells: TypeAlias = Any

INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"
_BLANKS = f" \t\r\n\x1a\xa0\u2007\u2009\u202f\u3000{INVISIBLE}"
_IGNORED = re.compile(f"[\\s{INVISIBLE}]+")
_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\u2018\u2019", "------''")
#: Bytes searched at a time; few enough to stay in the cache.
_BLOCK = 2**16
_ASCII_SPACES = (" ", "\t", "\r", "\n")


def cells_of(texts: Sequence[str]) -> Cells:
    return pa.array(texts, pa.large_string())


def text_of(cells: Cells) -> bytes:
    """All the cells end to end, in UTF-8: one search of it can rule out every cell."""
    return _bytes(cells).tobytes()


def byte_range(cells: Cells) -> tuple[int, int]:
    """The least and the greatest byte: a far quicker way still to rule them out."""
    text = _bytes(cells)
    return int(text.min(initial=255)), int(text.max(initial=0))


def is_ascii(cells: Cells) -> bool:
    return bool(_bytes(cells).max(initial=0) < 128)


def holds(cells: Cells, characters: bytes) -> bool:
    """Whether any cell has any of these bytes."""
    text = _bytes(cells)
    blocks = (text[start : start + _BLOCK].tobytes() for start in range(0, len(text), _BLOCK))
    return any(character in block for block in blocks for character in characters)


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
    least, most = byte_range(cells)
    if least > ord(" ") and most < 128:
        return cells
    return pc.utf8_trim(cells, _BLANKS)


def trim(text: str) -> str:
    return text.strip(_BLANKS)


def is_blank(cells: Cells) -> Flags:
    offsets = _offsets(cells)
    return np.asarray(offsets[1:] == offsets[:-1])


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
    if len(cells[:4096].unique()) <= 2048:  # few labels: fold only the distinct ones
        spellings, codes = distinct(cells)
        _, merged = distinct(_folded(spellings))
        codes = merged[codes] if len(merged) > merged.max(initial=0) + 1 else codes
        labels = take(spellings, first_rows(merged))
    elif _rise((folded := _folded(cells))[:100]) and _rise(folded):  # as ids often do
        labels, codes = cells, np.arange(len(cells))
    else:
        first = _first_equal(folded)
        is_first = first == np.arange(len(cells))
        labels, codes = cells, first
        if not is_first.all():
            labels, codes = cells.filter(is_first), (np.cumsum(is_first) - 1)[first]
    return Coded(labels.to_numpy(zero_copy_only=False), codes)


def numbered(count: int) -> Coded:
    """The labels 1 to `count`; Arrow writes them in half the time that Python takes."""
    codes = np.arange(count)
    return Coded(pa.array(codes + 1).cast(pa.large_string()).to_numpy(zero_copy_only=False), codes)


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


def _first_equal(cells: Cells) -> Integers:
    """For each cell, the first that equals it: by hashes, unless two texts share one."""
    first = leaders(text_keys(_bytes(cells), _offsets(cells)))
    # The hash of at most eight bytes, none of them zero, can be undone.
    exact = np.diff(_offsets(cells)).max() <= 8 and byte_range(cells)[0] > 0
    if exact or (first == np.arange(len(first))).all() or cells.equals(cells.take(first)):
        return first
    _, codes = distinct(cells)
    return first_rows(codes)[codes]


def _rise(cells: Cells) -> bool:
    """Whether each cell is longer than the last, or as long and later in the alphabet."""
    growth = np.diff(_offsets(cells), n=2)
    later = pc.greater(cells[1:], cells[:-1]).to_numpy(zero_copy_only=False)
    return bool(((growth > 0) | ((growth == 0) & later)).all())


def may_fold(cells: Cells) -> bool:
    """False for ASCII without spaces or stops, in which no letter comes in both cases."""
    least, most = byte_range(cells)
    if least <= ord(" ") or most >= 128 or holds(cells, b"."):
        return True
    lower = [
        letter
        for letter in range(ord("a"), min(most, ord("z")) + 1)
        if holds(cells, bytes([letter]))
    ]
    return bool(lower) and holds(cells, bytes(lower).upper())


def _folded(cells: Cells) -> Cells:
    if not is_ascii(cells):
        return cells_of([fold(label) for label in cells.to_pylist()])
    if not may_fold(cells):
        return cells
    for space in _ASCII_SPACES:
        if holds(cells, space.encode()):
            cells = pc.replace_substring(cells, space, "")
    return pc.ascii_lower(pc.ascii_rtrim(cells, ".") if holds(cells, b".") else cells)


def _bytes(cells: Cells) -> NDArray[np.uint8]:
    offsets = _offsets(cells)
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def _offsets(cells: Cells) -> Integers:
    if not len(cells):
        return np.zeros(1, dtype=np.int64)
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)
