"""Array types, and digests of arrays."""

import hashlib
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[np.object_]

#: Named arrays of numbers or text: all that a store needs to keep, so it holds no pickles.
Arrays: TypeAlias = dict[str, NDArray[Any]]


def digest(arrays: Mapping[str, NDArray[Any]]) -> str:
    """SHA-256 of names, shapes and contents, whatever the order of the mapping."""
    sha = hashlib.sha256()
    for name in sorted(arrays):
        array = np.asarray(arrays[name])
        if array.dtype.kind in "OUT":
            texts = [str(text) for text in array.ravel().tolist()]
            sha.update(f"{name}:text:{array.shape}".encode())
            sha.update(np.array([len(text) for text in texts], dtype="<i8").tobytes())
            sha.update("".join(texts).encode("utf-8", "surrogatepass"))
        else:
            little = array.astype(array.dtype.newbyteorder("<"), copy=False)
            sha.update(f"{name}:{little.dtype.str}:{array.shape}".encode())
            sha.update(little.tobytes())
    return sha.hexdigest()
