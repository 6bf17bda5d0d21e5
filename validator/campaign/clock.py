"""A clock for compute time, which a first run's compiling and a busy machine do not distort."""

import threading
import time

from numba.core import event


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
