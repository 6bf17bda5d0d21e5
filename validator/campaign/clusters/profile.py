"""A site's profile: which batch system or running scheduler to use, and what to ask of it."""

import re
import sys
from pathlib import Path
from typing import Annotated, Literal, Self

from dask.utils import parse_bytes
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def _seconds(value: object) -> int:
    # "04:00" is refused, because Slurm reads it as four minutes and LSF as four hours.
    text = str(value).strip()
    seconds = 0.0
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        counts = map(int, clock.groups("0"))
        seconds = sum(n * _SECONDS_IN[unit] for n, unit in zip(counts, "dhms", strict=True))
    elif span := re.fullmatch(r"(\d+(?:\.\d+)?) ?([smhd])", text):
        seconds = float(span[1]) * _SECONDS_IN[span[2]]
    if seconds < 1:
        raise ValueError('expected a length of time such as "04:00:00", "90m" or "2d"')
    return round(seconds)


def _size(value: object) -> int:
    if not re.fullmatch(r"(?=.*[1-9])\d+(\.\d+)? ?[MGT]i?B?", str(value), re.IGNORECASE):
        raise ValueError('expected a size with its unit, such as "16GB"')
    return parse_bytes(str(value))


def _word(value: str) -> str:
    if not re.fullmatch(r"[\w@.,:/+=-]+", value):
        raise ValueError("expected a name without spaces or quotes")
    return value


def _line(value: str) -> str:
    if not value.isprintable():
        raise ValueError("expected one line of text")
    return value


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError("there is no such file")
    return path


Seconds = Annotated[int, BeforeValidator(_seconds)]
Bytes = Annotated[int, BeforeValidator(_size)]
Count = Annotated[int, Field(ge=1)]
Word = Annotated[str, AfterValidator(_word)]
Line = Annotated[str, AfterValidator(_line)]
File = Annotated[Path, AfterValidator(_existing)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Driver(_Table):
    """How the driver differs from a worker. What is not given is as for a worker."""

    cores: Count = 1
    memory: Bytes = 4 * 10**9
    walltime: Seconds | None = None
    queue: Word | None = None
    interface: Word | None = None


class BatchProfile(_Table):
    """Workers as jobs in a batch queue. Times are in seconds, and memory in bytes."""

    system: Literal["slurm", "pbs", "lsf", "sge"]
    jobs: Count = 1
    cores: Count
    memory: Bytes
    walltime: Seconds
    queue: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    directives: list[Line] = []
    skip_directives: list[Line] = []
    prologue: list[str] = []
    python: Line = sys.executable
    shared_folder: Path = Field(default_factory=lambda: Path.home() / ".validator")
    wait: Seconds = 6 * 3600
    driver: Driver = Driver()

    def for_driver(self) -> Self:
        """The same profile, asking for what the driver needs."""
        return self.model_copy(update=self.driver.model_dump(exclude_none=True))


class Credentials(_Table):
    """The PEM files with which a client proves itself to a scheduler, and checks it in turn."""

    ca: File
    certificate: File
    key: File | None = None


class RunningProfile(_Table):
    """A scheduler that someone else has started, with its workers."""

    system: Literal["running"] = "running"
    address: str
    tls: Credentials | None = None
    wait: Seconds = 60
