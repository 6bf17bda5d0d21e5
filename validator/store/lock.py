"""One writer at a time, by a lock that dies with its owner.

The kernel's lock settles it wherever the file system shares locks between machines. Some cluster
file systems do not, so the owner also rewrites the file every moment, as a sign of life.
"""

import contextlib
import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from validator.errors import InputError
from validator.store.layout import WORK

_BEAT_SECONDS = 2.0
_SILENT_BEATS = 5
#: A sign of life older than this is not watched at all; it allows for clocks that disagree.
_STALE_SECONDS = 120.0


@contextlib.contextmanager
def locked(store: Path) -> Iterator[None]:
    """Hold the store for writing, or refuse if a living run does."""
    path = store / WORK / "lock"
    descriptor = _acquire(path)
    stop = threading.Event()
    heart = threading.Thread(target=_keep_signing, args=(descriptor, stop), daemon=True)
    _sign(descriptor)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join()
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)


def holder(store: Path) -> str | None:
    """The process that is writing to the store, in words; None if none is."""
    path = store / WORK / "lock"
    try:
        with path.open("rb") as file:
            taken = _try_lock(file.fileno(), fcntl.LOCK_SH)
    except OSError:
        return None
    owner = _owner(path)
    recent = time.time() - owner.get("time", 0) < _BEAT_SECONDS * _SILENT_BEATS
    return _describe(owner) if taken is False or (recent and _unseen(owner, taken)) else None


def _acquire(path: Path) -> int:
    for _ in range(10):  # `holder` takes the lock for an instant
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        taken = _try_lock(descriptor, fcntl.LOCK_EX)
        if taken is not False and _is_at(descriptor, path):
            if not (_unseen(_owner(path), taken) and _is_beating(path)):
                return descriptor
            os.close(descriptor)
            break
        os.close(descriptor)
        time.sleep(0.02)
    raise InputError(
        f"{path.parent.parent} is in use by another run ({_describe(_owner(path))}). "
        "Wait for it to end, or choose another store."
    )


def _try_lock(descriptor: int, kind: int) -> bool | None:
    """Whether the lock was taken; None where the file system has no locks."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    """False if the last owner removed the file between our opening and our locking it."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _unseen(owner: dict[str, Any], taken: bool | None) -> bool:
    """Whether the kernel might not know of this owner's lock."""
    return bool(owner) and (taken is None or owner.get("host") != socket.gethostname())


def _is_beating(path: Path) -> bool:
    before = _owner(path)
    if time.time() - before.get("time", 0) > _STALE_SECONDS:
        return False
    for _ in range(4 * _SILENT_BEATS):
        time.sleep(_BEAT_SECONDS / 4)
        if _owner(path) != before:
            return True
    return False


def _owner(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _describe(owner: dict[str, Any]) -> str:
    return f"process {owner.get('pid', '?')} on {owner.get('host', 'an unknown host')}"


def _sign(descriptor: int) -> None:
    owner = {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}
    with contextlib.suppress(OSError):
        os.pwrite(descriptor, json.dumps(owner).encode().ljust(400), 0)


def _keep_signing(descriptor: int, stop: threading.Event) -> None:
    while not stop.wait(_BEAT_SECONDS):
        _sign(descriptor)
        with contextlib.suppress(OSError):
            os.fsync(descriptor)  # or other machines would not see it
