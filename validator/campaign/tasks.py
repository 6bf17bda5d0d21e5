"""What workers run. Each task is a pure function, and returns its failure instead of raising it.

Arguments travel in dataclasses, into which Dask does not look for keys or futures.
"""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from validator.arrays import Arrays
from validator.campaign.blas import one_blas_thread
from validator.campaign.clock import compute_seconds
from validator.errors import ValidatorError
from validator.methods.base import ChunkedMethod, Job, Method, Round, sorted_out
from validator.model.case import Case
from validator.risk.estimate import Estimate
from validator.store.layout import RunEntry

#: A worker carries on through rounds of a single part for so long, to spare the round trips.
_SECONDS_ALONE = 0.5


@dataclass(frozen=True, eq=False)
class Parcel:
    arrays: Arrays = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Order:
    """A run, but for its case."""

    entry: RunEntry
    method: Method
    supplied: Arrays

    def job(self, case: Case) -> Job:
        stream = int(self.entry.role == "candidate")
        return Job(case, tuple(self.entry.levels), self.entry.seed, stream, self.supplied)

    @property
    def chunked(self) -> ChunkedMethod:
        assert isinstance(self.method, ChunkedMethod)
        return self.method

    def clock(self) -> float:
        """A user's function may compute in other threads or processes, so it gets the wall's."""
        return time.perf_counter() if ":" in self.entry.method else compute_seconds()


@dataclass(frozen=True)
class Failure:
    note: str

    @classmethod
    def of(cls, error: BaseException) -> Self:
        kind = "" if isinstance(error, ValidatorError) else f"{type(error).__name__}: "
        return cls(f"The method failed: {kind}{error}"[:2000].rstrip(".: ") + ".")


@dataclass(frozen=True, eq=False)
class Step:
    """A further round, the result, or why the method does not apply.

    `raw` holds the rows of parts that were computed on the way, and `reused` says whether the
    method went on from an earlier run's tally.
    """

    result: Round | Estimate | str
    seconds: float
    raw: tuple[Arrays, ...] = ()
    reused: bool = False


@dataclass(frozen=True, eq=False)
class Prepared:
    order: Order
    shared: Any
    seconds: float


@dataclass(frozen=True, eq=False)
class Part:
    tally: Arrays
    raw: Arrays
    seconds: float


def _task(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def contained(*arguments: Any) -> Any:
        if failure := next((item for item in arguments if isinstance(item, Failure)), None):
            return failure
        try:
            with one_blas_thread():
                return function(*arguments)
        except (Exception, SystemExit) as error:
            return Failure.of(error)

    return contained


@_task
def build_case(parcel: Parcel) -> Case:
    return Case.from_arrays(parcel.arrays)


@_task
def split(order: Order, case: Case, earlier: Parcel) -> Step:
    start = order.clock()
    if obstacle := order.method.obstacle(case):
        return Step(obstacle, 0.0)
    job = order.job(case)
    first = order.method.split(job, earlier.arrays or None)
    total = first.total if isinstance(first, Round) else {}
    reused = any(total.get(name) is array for name, array in earlier.arrays.items())
    return replace(_carry_on(order, job, first, start), reused=reused)


@_task
def prepare(order: Order, case: Case, plan: Parcel) -> Prepared:
    start = order.clock()
    shared = order.chunked.prepare(order.job(case), plan.arrays)
    return Prepared(order, shared, order.clock() - start)


@_task
def readiness(prepared: Prepared) -> float:
    """Tells the driver that parts can start, without sending it what they share."""
    return prepared.seconds


@_task
def compute(prepared: Prepared, part: int) -> Part:
    start = prepared.order.clock()
    tally, raw = sorted_out(prepared.order.chunked.compute(prepared.shared, part))
    return Part(tally, raw, prepared.order.clock() - start)


@_task
def combine(order: Order, case: Case, plan: Parcel, total: Parcel) -> Step:
    start, job = order.clock(), order.job(case)
    return _carry_on(order, job, order.chunked.combine(job, plan.arrays, total.arrays), start)


def _carry_on(order: Order, job: Job, step: Round | Estimate, start: float) -> Step:
    rows = []
    while isinstance(step, Round) and step.parts <= 1 and order.clock() - start < _SECONDS_ALONE:
        method, total = order.chunked, step.total
        if step.parts:
            tally, raw = sorted_out(method.compute(method.prepare(job, step.plan), 0))
            total = method.merge(total, tally)
            rows.append(raw)
        step = method.combine(job, step.plan, total)
    if isinstance(step, Estimate):
        _require_numbers(step)
    return Step(step, order.clock() - start, tuple(rows))


def _require_numbers(estimate: Estimate) -> None:
    for figure in estimate.figures:
        bounds = [bound for bound in (figure.low, figure.high) if bound is not None]
        if not math.isfinite(figure.value or 0.0) or any(map(math.isnan, bounds)):
            raise ValidatorError(f"its {figure.measure} or an end of the interval is not a number.")
