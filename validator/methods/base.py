"""The one shape of every method: split a case into parts, compute a part, combine the parts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from validator.arrays import Arrays
from validator.model.case import Case
from validator.risk.estimate import Estimate

#: A part's arrays under this prefix are rows of raw output. They are never merged: whoever runs
#: the method appends them, in the order of rounds and parts, under the rest of the name.
RAW = "raw_"


@dataclass(frozen=True, eq=False)
class Job:
    """What a method is asked. Its result depends on this and on its settings alone.

    `levels` rise. `stream` is 0 for a benchmark and 1 for a candidate, so that the two never
    share random numbers. `supplied` holds what an outside engine reported for the case.
    """

    case: Case
    levels: tuple[float, ...]
    seed: int = 1
    stream: int = 0
    supplied: Arrays = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Round:
    """Parts that can be computed in any order, anywhere.

    `plan` is all that they need beside the job. `total` is the tally that they are merged into.
    `progress` is the share of the method's work that is expected to be done once they are.
    """

    parts: int
    plan: Arrays
    total: Arrays = field(default_factory=dict)
    progress: float = 1.0


class Method(BaseModel, ABC):
    """A named method; its fields are its settings in a campaign file, and none is a list."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    name: ClassVar[str]
    #: One line for `validator methods`.
    summary: ClassVar[str]
    #: Raised whenever the method's results or tallies change, so that stores recompute.
    revision: ClassVar[int] = 1
    #: Settings that only say how far to go. Runs that differ in nothing else can share work.
    extents: ClassVar[frozenset[str]] = frozenset()

    def obstacle(self, case: Case) -> str | None:
        """Why the method cannot treat the case, as a sentence; None if it can."""
        return None

    @abstractmethod
    def split(self, job: Job, earlier: Arrays | None = None) -> Round | Estimate:
        """The first round of parts, or at once the result of a method that needs none.

        `earlier` is the `reusable` of a run that differed only in `extents`. It saves work and
        never changes a bit of the result.
        """


class ChunkedMethod(Method):
    """A method whose work spreads over workers, in one round or several.

    Every step is a pure function of its arguments, so it may run twice, or on another machine.
    """

    @abstractmethod
    def prepare(self, job: Job, plan: Arrays) -> Any:
        """What the parts of a round share. It is rebuilt when lost, and is never stored."""

    @abstractmethod
    def compute(self, prepared: Any, part: int) -> Arrays:
        """The tally of one part. Threads share `prepared`, so it must not be changed."""

    def merge(self, total: Arrays, tally: Arrays) -> Arrays:
        """Fold a part into the total, changing neither. Called in the order of the parts."""
        return total | {
            name: total[name] + array if name in total else array for name, array in tally.items()
        }

    @abstractmethod
    def combine(self, job: Job, plan: Arrays, total: Arrays) -> Round | Estimate:
        """The result, or a further round if the method has not settled."""


class DirectMethod(Method):
    """A method with a single part."""

    @abstractmethod
    def solve(self, job: Job) -> Estimate: ...

    def split(self, job: Job, earlier: Arrays | None = None) -> Estimate:
        return self.solve(job)


def sorted_out(arrays: Arrays) -> tuple[Arrays, Arrays]:
    """A part's tally, and its raw rows."""
    raw = {name.removeprefix(RAW): rows for name, rows in arrays.items() if name.startswith(RAW)}
    return {name: array for name, array in arrays.items() if not name.startswith(RAW)}, raw


def run_serially(method: Method, job: Job, earlier: Arrays | None = None) -> Estimate:
    """Compute every part in this thread. Any scheduler must give the same bits."""
    step = method.split(job, earlier)
    while isinstance(step, Round):
        assert isinstance(method, ChunkedMethod)
        prepared, total = method.prepare(job, step.plan), step.total
        for part in range(step.parts):
            tally, _ = sorted_out(method.compute(prepared, part))
            total = method.merge(total, tally)
        step = method.combine(job, step.plan, total)
    return step
