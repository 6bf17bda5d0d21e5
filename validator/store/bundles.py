"""Sets of arrays of any shape as one NumPy `.npz` archive, without pickles."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from validator.arrays import Arrays


def pack(header: Mapping[str, Any], **sets: Arrays) -> bytes:
    """Entries are named `set/array`; the header is JSON, under `header`."""
    entries = {
        f"{title}/{name}": np.asarray(array)
        for title, arrays in sets.items()
        for name, array in arrays.items()
    }
    texts = [name for name, array in entries.items() if array.dtype.kind == "O"]
    entries |= {name: entries[name].astype(str) for name in texts}
    described = json.dumps({"header": header, "sets": list(sets), "texts": texts})
    entries["header"] = np.frombuffer(described.encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, **entries)  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack(content: bytes) -> tuple[dict[str, Any], dict[str, Arrays]]:
    """The header and the sets that were packed."""
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        entries = dict(archive)
    described = json.loads(entries.pop("header").tobytes())
    sets: dict[str, Arrays] = {title: {} for title in described["sets"]}
    for entry, array in entries.items():
        title, _, name = entry.partition("/")
        sets[title][name] = array.astype(object) if entry in described["texts"] else array
    return described["header"], sets
