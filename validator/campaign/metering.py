"""The conditions under which a step runs: one BLAS thread, and a clock that skips compiling."""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS now, so that the limit reaches it)
from numba.core import event
from threadpoolctl import ThreadpoolController


class _OneThread:
    """The limit is the whole process's, so the first step sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._steps = 0
        self._libraries: Any = None
        self._limit: Any = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._steps:
                self._libraries = self._libraries or ThreadpoolController()
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._steps += 1
        try:
            yield
        finally:
            with self._lock:
                self._steps -= 1
                if not self._steps:
                    self._limit.restore_original_limits()


#: BLAS sums in another order on more threads, and workers already fill the cores.
one_blas_thread = _OneThread()


class _Compiling(threading.local):
    depth = 0
    seconds = 0.0


class _CompilerListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        if not _compiling.depth:
            _compiling.seconds -= time.thread_time()
        _compiling.depth += 1

    def on_end(self, _: object) -> None:
        _compiling.depth -= 1
        if not _compiling.depth:
            _compiling.seconds += time.thread_time()


_compiling = _Compiling()
event.register("numba:compiler_lock", _CompilerListener())


def compute_seconds() -> float:
    """This thread's CPU time, less what it spent on compiling or loading kernels."""
    return time.thread_time() - _compiling.seconds
