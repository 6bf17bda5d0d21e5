"""Sealed groups: zarr version 3 folders in which every byte is under a checksum.

A group's `zarr.json` lists the SHA-256 of each file of its arrays, and seals its own text. The
files are encoded here and not through the zarr library, which reads a missing chunk as zeros,
cannot show the bytes that it decoded, and takes milliseconds an array.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from validator.errors import ValidatorError

METADATA = "zarr.json"

_BLANK_SEAL = b"0" * 64
_CHUNK_ELEMENTS = 1 << 20
# The frame's own checksum stops a flipped bit even for readers that know nothing of seals.
_COMPRESSION = {"level": 1, "checksum": True}


class Damage(ValidatorError):
    """A file of a store is missing, or is not what was written."""

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(path, fault)
        self.path, self.fault = path, fault

    def __str__(self) -> str:
        return f"{self.path} {self.fault}. Run the campaign again to mend the store."


class Rows(Protocol):
    """An array, or a file that yields slices of one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: Any, /) -> Any: ...


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: Rows
    attributes: Mapping[str, str] = {}


class Group:
    """A sealed group on disk. Whatever it returns has passed its checksum."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.attributes = _unseal(folder / METADATA)
        self.checksums: dict[str, str] = self.attributes.pop("checksums", {})

    def __contains__(self, name: str) -> bool:
        return f"{name}/{METADATA}" in self.checksums

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(file.partition("/")[0] for file in self.checksums))

    def read(self, name: str) -> NDArray[Any]:
        metadata = json.loads(self._file(f"{name}/{METADATA}"))
        shape, chunk = metadata["shape"], metadata["chunk_grid"]["configuration"]["chunk_shape"]
        dtype = np.dtype(object if metadata["data_type"] == "string" else metadata["data_type"])
        blocks = [_decode(self._file(f"{name}/{key}"), dtype) for key in _chunk_keys(shape, chunk)]
        return np.concatenate([np.empty(0, dtype), *blocks])[: math.prod(shape)].reshape(shape)

    def damage(self) -> Iterator[Damage]:
        for file in self.checksums:
            try:
                self._file(file)
            except Damage as damage:
                yield damage

    def check(self) -> None:
        for damage in self.damage():
            raise damage

    def _file(self, file: str) -> bytes:
        content = _content(self.folder / file)
        if hashlib.sha256(content).hexdigest() != self.checksums[file]:
            raise Damage(self.folder / file, "does not match its checksum")
        return content


def write_group(
    folder: Path, attributes: Mapping[str, Any], variables: Mapping[str, Variable]
) -> None:
    """Make the folder and fill it. The caller then renames it into place, all at once."""
    folder.mkdir()
    checksums = {}
    for name, variable in variables.items():
        (folder / name).mkdir()
        for file, content in array_files(variable):
            (folder / name / file).write_bytes(content)
            checksums[f"{name}/{file}"] = hashlib.sha256(content).hexdigest()
    (folder / METADATA).write_bytes(sealed(attributes, checksums))


def sealed(attributes: Mapping[str, Any], checksums: Mapping[str, str] | None = None) -> bytes:
    """A group's `zarr.json`. Its seal is the SHA-256 of the file with zeros in the seal's place."""
    listed = {"checksums": checksums} if checksums else {}
    attributes = {"seal": _BLANK_SEAL.decode(), **attributes, **listed}
    text = _json({"zarr_format": 3, "node_type": "group", "attributes": attributes})
    return text.replace(_BLANK_SEAL, hashlib.sha256(text).hexdigest().encode(), 1)


def array_files(variable: Variable) -> Iterator[tuple[str, bytes]]:
    """The files of one zarr array, cut along its first axis."""
    values, shape = variable.values, variable.values.shape
    chunk = [max(size, 1) for size in shape]
    if chunk:
        chunk[0] = math.ceil(chunk[0] / math.ceil(math.prod(chunk) / _CHUNK_ELEMENTS))
    yield METADATA, _array_metadata(variable, chunk)
    for index, key in enumerate(_chunk_keys(shape, chunk)):
        block = values[index * chunk[0] : (index + 1) * chunk[0]] if chunk else values[()]
        yield key, _encode(np.resize(block, math.prod(chunk)))  # zarr wants the last one whole


def plain(value: Any) -> Any:
    """The same value as strict JSON, in which infinities and NaN can only be text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int):
        return value
    return value if isinstance(value, float) and math.isfinite(value) else str(value)


def _json(document: Mapping[str, Any]) -> bytes:
    try:
        text = json.dumps(document, allow_nan=False)
    except (TypeError, ValueError):  # rare, and `plain` would be half the cost of writing a run
        text = json.dumps(plain(document))
    return f"{text}\n".encode()


def _array_metadata(variable: Variable, chunk: list[int]) -> bytes:
    dtype = variable.values.dtype
    text = dtype.kind in "OUT"
    first = (
        {"name": "vlen-utf8", "configuration": {}}
        if text
        else {"name": "bytes", "configuration": {"endian": "little"}}
    )
    fill = {"f": "NaN", "c": ["NaN", "NaN"], "b": False}.get(dtype.kind, "" if text else 0)
    return _json(
        {
            "zarr_format": 3,
            "node_type": "array",
            "shape": variable.values.shape,
            "data_type": "string" if text else dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": fill,
            "codecs": [first, {"name": "zstd", "configuration": _COMPRESSION}],
            "attributes": variable.attributes,
            "dimension_names": variable.dimensions,
        }
    )


def _chunk_keys(shape: tuple[int, ...], chunk: list[int]) -> list[str]:
    if not shape:
        return ["c"]
    count = math.ceil(shape[0] / chunk[0]) if math.prod(shape) else 0
    return [f"c.{index}" + ".0" * (len(shape) - 1) for index in range(count)]


def _encode(block: NDArray[Any]) -> bytes:
    if block.dtype.kind in "OUT":
        content = VLenUTF8().encode(block.astype(object))
    else:
        content = block.astype(block.dtype.newbyteorder("<"), copy=False).tobytes()
    return bytes(Zstd(**_COMPRESSION).encode(content))


def _decode(chunk: bytes, dtype: np.dtype[Any]) -> NDArray[Any]:
    content = Zstd().decode(chunk)
    if dtype.kind == "O":
        return np.asarray(VLenUTF8().decode(content))
    return np.frombuffer(content, dtype.newbyteorder("<"))


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise Damage(path, "is missing") from None


def _unseal(path: Path) -> dict[str, Any]:
    content = _content(path)
    try:
        attributes: dict[str, Any] = json.loads(content)["attributes"]
        seal = attributes.pop("seal").encode()
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Damage(path, "cannot be read") from None
    if hashlib.sha256(content.replace(seal, _BLANK_SEAL, 1)).hexdigest().encode() != seal:
        raise Damage(path, "does not match its checksum")
    return attributes
