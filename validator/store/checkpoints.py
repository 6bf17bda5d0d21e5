"""The state of an unfinished run, from which it goes on to the same bits."""

import hashlib
import math
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from validator.arrays import Arrays
from validator.store.bundles import pack, unpack
from validator.store.groups import Damage
from validator.store.layout import WORK
from validator.store.records import NO_PROBE, Probe

SUFFIX = ".checkpoint"
_DIGEST_BYTES = 32
_BLOCK_BYTES = 1 << 23


class Spool(NamedTuple):
    """How much of a file of raw rows is valid. Anything beyond came after the checkpoint."""

    dtype: str
    shape: tuple[int, ...]
    crc: int

    @property
    def size(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A round whose first `merged` parts are in `total`.

    `start` and `end` are the shares of the whole run that are done before and after the round.
    """

    begun: bool = False
    plan: Arrays = field(default_factory=dict)
    total: Arrays = field(default_factory=dict)
    parts: int = 0
    merged: int = 0
    start: float = 0.0
    end: float = 0.0
    seconds: float = 0.0
    probe: Probe = NO_PROBE
    spools: dict[str, Spool] = field(default_factory=dict)

    @property
    def share(self) -> float:
        return self.start + (self.end - self.start) * self.merged / max(self.parts, 1)


class SpooledRows:
    """A file of raw rows, read a slice at a time so that it never fills the memory."""

    def __init__(self, path: Path, spool: Spool) -> None:
        self.path, self.shape, self.dtype = path, spool.shape, np.dtype(spool.dtype)

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.shape[0])
        width = math.prod(self.shape[1:])
        offset = start * width * self.dtype.itemsize
        return np.fromfile(self.path, self.dtype, (stop - start) * width, offset=offset)


class Journal:
    """The files of one unfinished run."""

    def __init__(self, store: Path, key: str) -> None:
        self.path = store / WORK / f"{key}{SUFFIX}"

    def save(self, checkpoint: Checkpoint) -> None:
        header = {
            name: getattr(checkpoint, name)
            for name in ("begun", "parts", "merged", "start", "end", "seconds", "spools")
        }
        content = pack(
            header | {"probe": checkpoint.probe[1:]},
            plan=checkpoint.plan,
            total=checkpoint.total,
            probe=checkpoint.probe.plan,
        )
        draft = self.path.with_suffix(".draft")
        draft.write_bytes(self._digest(content) + content)
        draft.replace(self.path)

    def load(self) -> Checkpoint | None:
        try:
            stored = self.path.read_bytes()
        except FileNotFoundError:
            return None
        if self._digest(stored[_DIGEST_BYTES:]) != stored[:_DIGEST_BYTES]:
            raise Damage(self.path, "does not match its checksum")
        header, sets = unpack(stored[_DIGEST_BYTES:])
        parts, marks = header["probe"]
        header["probe"] = Probe(sets["probe"], parts, tuple(map(tuple, marks)))
        header["spools"] = {
            name: Spool(dtype, tuple(shape), crc)
            for name, (dtype, shape, crc) in header["spools"].items()
        }
        return Checkpoint(plan=sets["plan"], total=sets["total"], **header)

    def load_whole(self) -> Checkpoint | None:
        """As `load`, once its raw rows have passed their checksums too."""
        if checkpoint := self.load():
            self.rows(checkpoint.spools)
        return checkpoint

    def append(self, spools: dict[str, Spool], raw: Arrays) -> dict[str, Spool]:
        """Write rows after those that `spools` accounts for, and return the new account."""
        grown = dict(spools)
        for name, rows in raw.items():
            spool = spools.get(name, Spool(rows.dtype.str, (0, *rows.shape[1:]), 0))
            content = rows.astype(spool.dtype, copy=False).tobytes()
            with self._spool_path(name).open("r+b" if spool.size else "wb") as file:
                file.seek(spool.size)
                file.write(content)
            shape = (spool.shape[0] + len(rows), *spool.shape[1:])
            grown[name] = Spool(spool.dtype, shape, zlib.crc32(content, spool.crc))
        return grown

    def rows(self, spools: dict[str, Spool]) -> dict[str, SpooledRows]:
        """The raw rows, once they have passed their checksums."""
        for name, spool in spools.items():
            if _crc(self._spool_path(name), spool.size) != spool.crc:
                raise Damage(self._spool_path(name), "does not match its checksum")
        return {name: SpooledRows(self._spool_path(name), spool) for name, spool in spools.items()}

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
        for path in self.path.parent.glob(f"{self.path.stem}.*"):
            path.unlink()

    def _spool_path(self, name: str) -> Path:
        return self.path.with_suffix(f".{name}.rows")

    def _digest(self, content: bytes) -> bytes:
        sha = hashlib.sha256(self.path.stem.encode())  # so that no other run's file passes
        sha.update(content)
        return sha.digest()


def _crc(path: Path, size: int) -> int | None:
    if not path.is_file() or path.stat().st_size < size:
        return None
    crc = 0
    with path.open("rb") as file:
        for start in range(0, size, _BLOCK_BYTES):
            crc = zlib.crc32(file.read(min(_BLOCK_BYTES, size - start)), crc)
    return crc
