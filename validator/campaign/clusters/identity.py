"""Which code a process runs, so that no figure comes from a worker with other code."""

import hashlib
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from validator.errors import ValidatorError

Result = TypeVar("Result")

REMEDY = "Install the same version of credit-loss-validator everywhere, and restart the cluster."


class ClusterError(ValidatorError):
    """The cluster cannot do the work, through no fault of a case or a method."""


def _describe_package() -> str:
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[!.]*.py")):
        source = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + hashlib.sha256(source).digest())
    try:
        version = metadata.version("credit-loss-validator")
    except metadata.PackageNotFoundError:
        version = "unknown"
    return f"{version} (code {digest.hexdigest()[:12]})"


# Read at import: a later upgrade changes the files, but not the code that this process runs.
_IDENTITY = _describe_package()


def identity() -> str:
    """This package's version and a digest of its source.

    Drivers of other versions call this and `guarded` by name, so neither may move.
    """
    return _IDENTITY


def guarded(driver: str, function: Callable[..., Result], *args: Any) -> Result:
    """Call `function` on a worker, unless the worker's code is not the driver's."""
    if identity() != driver:
        raise ClusterError(
            f"A worker runs validator {identity()}, but this is validator {driver}. {REMEDY}"
        )
    return function(*args)
