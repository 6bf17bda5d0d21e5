"""Opening a file: its format is told by its content, and its size is checked before it is held."""

import gzip
import hashlib
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import numpy as np
import pandas

from validator.inputs.formats.delimited import read_delimited
from validator.inputs.formats.encoding import decode
from validator.inputs.formats.grid import MAX_BYTES, Grid, Unreadable, check_size
from validator.inputs.formats.records import read_frame, read_json, read_parquet, read_rows
from validator.inputs.formats.workbook import read_workbook
from validator.inputs.reading import Reading
from validator.inputs.settings import Layout
from validator.inputs.text.cells import text_of
from validator.wording import listing, quote, suggestion

_T = TypeVar("_T")

_GZIP, _ZIP, _PARQUET, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_DAMAGED = (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|-?\d[\d.eE+-]*\s*,))')


@dataclass
class Files:
    """The folder that names are relative to, and what has been read from it so far."""

    base: Path
    cache: dict[Any, Any] = field(default_factory=dict)
    #: Whether anyone will keep the readings, and so wants the files' digests.
    recorded: bool = True

    def once(self, key: Hashable, source: Any, read: Callable[[], _T]) -> _T:
        """`read()`, remembered under `key` and the file or object that it reads."""
        key = (key, self.base / source if isinstance(source, str) else id(source))
        if key not in self.cache:
            self.cache[key] = (read(), source)  # held, so that no other object takes its id
        return cast(_T, self.cache[key][0])

    def open(
        self, role: str, source: Any, layout: Layout, fits: Callable[[Grid], bool]
    ) -> tuple[Grid, Reading]:
        """A file, DataFrame or array as a grid. Of several sheets, it is the one that `fits`."""
        grids, reading = self.sheets(role, source, layout)
        fitting = grids if len(grids) == 1 else [grid for grid in grids if fits(grid)]
        if len(fitting) != 1:
            raise reading.refusal(
                _which_sheet(role, [grid.sheet or "" for grid in fitting or grids])
            )
        grid = fitting[0]
        reading.sheet, reading.format = grid.sheet, grid.format
        reading.unsure_encoding = grid.unsure_encoding
        if layout.sheet is not None and grid.sheet is None:
            reading.warn("sheet is not used, since this is not a workbook.")
        reading.notes += grid.notes
        for warning in grid.warnings:
            reading.warn(warning)
        return grid, reading

    def sheets(self, role: str, source: Any, layout: Layout) -> tuple[list[Grid], Reading]:
        """The grids of a source that are not empty: one, unless it is a workbook."""
        name = source if isinstance(source, str) else f"the {role} {type(source).__name__}"
        reading, key = Reading(role, name), ("grids", layout.sheet, layout.encoding)
        try:
            grids, reading.sha256 = self.once(key, source, lambda: self._read(source, layout))
        except Unreadable as error:
            raise reading.refusal(str(error)) from None
        except UnicodeError as error:
            raise reading.refusal(f"it holds broken text ({error}). Export it again.") from None
        if not any(map(len, grids)):
            raise reading.refusal(f"it is empty; expected the {role}.")
        return list(filter(len, grids)), reading

    def _read(self, source: Any, layout: Layout) -> tuple[list[Grid], str]:
        if not isinstance(source, str):
            if isinstance(source, pandas.DataFrame):
                grid = read_frame(source)
            else:
                grid = read_rows(np.atleast_2d(source).tolist(), "array")
            return [grid], _digest(grid)
        path = self.base / Path(source).expanduser()
        try:
            grids = _read_file(path, layout)
            if not self.recorded:
                return grids, ""
            with path.open("rb") as file:
                return grids, hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError:
            raise Unreadable(_missing(path)) from None
        except _DAMAGED as error:
            raise Unreadable(f"it is damaged or cut short ({error}). Copy it again.") from None
        except OSError as error:
            raise Unreadable(
                f"it cannot be read ({error.strerror}). Name a readable file."
            ) from None


def _which_sheet(role: str, names: list[str]) -> str:
    key = f"sheet = {quote(names[0])}"
    if role in ("ratings", "correlation"):
        key = f"{role} = {{file = ..., {key}}}"
    return f"the {role} could be on any of the sheets {listing(names)}. Say which, as in {key}."


def _read_file(path: Path, layout: Layout) -> list[Grid]:
    if path.exists() and not path.is_file():
        raise Unreadable("it is a folder or a device; expected a file.")
    check_size(size=path.stat().st_size)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == _PARQUET:
        return [read_parquet(path)]
    if magic == _ZIP:
        with zipfile.ZipFile(path) as archive:
            check_size(size=sum(member.file_size for member in archive.infolist()))
            if member := _sole_member(archive):
                return _parse(_contents(lambda: archive.open(member)), layout, ", zipped")
        return read_workbook(path.read_bytes(), layout.sheet)
    if magic.startswith(_GZIP):
        _check_trailer(path)
        return _parse(_contents(lambda: cast(IO[bytes], gzip.open(path))), layout, ", gzip")
    return _parse(_contents(lambda: path.open("rb")), layout, "")


def _check_trailer(path: Path) -> None:
    """A gzip file ends in its unpacked size, modulo 4 GiB; deflate packs at most 1032 to 1."""
    with path.open("rb") as file:
        packed = file.seek(-min(4, path.stat().st_size), os.SEEK_END)
        stated = int.from_bytes(file.read(), "little")
    if MAX_BYTES < stated <= 1032 * packed:
        raise Unreadable(
            "it holds more than the limit of 2 GiB, unpacked, or else is cut short. "
            "Drop unused columns, or copy it again."
        )


def _sole_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo | None:
    """The one file in a zip archive; None for a workbook, which is an archive too."""
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(members) != 1 or members[0].flag_bits & 1:
        raise Unreadable("expected an archive of one file, without a password. Unpack it.")
    return members[0]


def _contents(opened: Callable[[], IO[bytes]]) -> bytes:
    """The whole stream, once a first pass in little memory has found it within the limits."""
    size, lines = 0, 0
    with opened() as stream:
        head = stream.read(4096)
        is_json = _JSON.match(head.removeprefix(b"\xef\xbb\xbf"))
        ending = b"{" if is_json else b"\r" if b"\n" not in head and b"\r" in head else b"\n"
        is_text = not head.startswith((_ZIP, _PARQUET, _OLD_EXCEL))
        stream.seek(0)
        while block := stream.read(2**16):
            size += len(block)
            lines += is_text * int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(ending)))
            check_size(rows=lines, size=size)
    with opened() as stream:
        return stream.read()


def _parse(data: bytes, layout: Layout, packing: str) -> list[Grid]:
    if data.startswith(_PARQUET):
        return [read_parquet(data)]
    if data.startswith(_OLD_EXCEL):
        return read_workbook(data, layout.sheet)
    if data.startswith(_ZIP):
        raise Unreadable("it is an archive inside an archive. Unpack it.")
    utf8, encoding, guessed = decode(data, layout.encoding)
    if not re.search(rb"\S", utf8):
        return []
    grid = read_json(utf8) if _JSON.match(utf8) else read_delimited(utf8)
    check_size(rows=len(grid))
    grid.format += f", {encoding}{packing}"
    if guessed or not (layout.encoding or encoding.startswith("UTF")):
        grid.unsure_encoding = encoding
    if guessed:
        grid.warnings.append(
            f"its encoding is a guess, {encoding}. If labels look wrong, set encoding."
        )
    return [grid]


def _missing(path: Path) -> str:
    siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    advice = suggestion(path.name, siblings) or "Names are relative to the campaign file."
    if re.search(r"[\\\x00-\x1f]", str(path)):
        advice = "Write folders with /, as in data/book.csv."
    return f"there is no such file in {quote(str(path.parent))}. {advice}"


def _digest(grid: Grid) -> str:
    sha = hashlib.sha256()
    for column in grid.columns:
        sha.update(column.buffers()[1])
        sha.update(text_of(column))
    return sha.hexdigest()
