"""How kernels are compiled: numba, without the GIL, behind a cache that cannot break a run.

numba's cache notices a change only in the file that defines a kernel. Ours notices one anywhere
in that file's folder, so a kernel may call those beside it, and no others.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Compiles afresh where numba's own cache raises: a truncated index, a full disk."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        folder = Path(self._py_func.__code__.co_filename).parent
        return (*super()._index_key(sig, codegen), _source_digest(folder))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


@functools.cache
def _source_digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: go without a cache
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile with strict floating point, so that infinite thresholds behave."""
    return _compile(function)


def summing_kernel(function: Function) -> Function:
    """Compile with reordered sums and fused multiply-adds, so that reductions vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
