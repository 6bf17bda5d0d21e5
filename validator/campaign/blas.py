"""BLAS on one thread: it sums in another order on more, and workers already fill the cores."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS now, so that the limit reaches it)
from threadpoolctl import ThreadpoolController


class _Limit:
    """Some libraries keep one limit for the process, and others one for each thread."""

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas")
        self._lock = threading.Lock()
        self._holders = 0
        self._shared: Any = None

    @contextlib.contextmanager
    def hold(self) -> Iterator[None]:
        with self._for_the_process(), contextlib.ExitStack() as stack:
            if any(library.num_threads != 1 for library in self._libraries.lib_controllers):
                stack.enter_context(self._libraries.limit(limits=1))
            yield

    @contextlib.contextmanager
    def _for_the_process(self) -> Iterator[None]:
        """The first holder sets the limit, and the last one lifts it."""
        with self._lock:
            if not self._holders:
                self._shared = _in_passing(lambda: self._libraries.limit(limits=1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    _in_passing(self._shared.restore_original_limits)


def _in_passing(action: Callable[[], Any]) -> Any:
    """Act in a thread that then ends: threadpoolctl ignores all others while the setter lives."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(action).result()


one_blas_thread = _Limit().hold
