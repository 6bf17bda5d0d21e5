"""Compute a sample of a store's work again, from the inputs that it keeps."""

import math
import random
from collections.abc import Iterator
from typing import Literal, NamedTuple

from validator.campaign.blas import one_blas_thread
from validator.campaign.plan import stored_method
from validator.campaign.run import mark
from validator.campaign.tasks import Order
from validator.errors import ValidatorError
from validator.methods.base import run_serially, sorted_out
from validator.model.case import Case
from validator.risk.figures import Figure
from validator.store.reader import Store
from validator.store.records import Probe, Record

Finding = Literal["same", "close", "different", "skipped"]

_MOST_RUNS = 24
#: A run that took less is computed whole, which checks its figures as well as its chunks.
_QUICK_SECONDS = 1.0
#: Machines differ in the last bit of `exp`, which now and then decides a default.
_CLOSE = 1e-5


class Recheck(NamedTuple):
    """`finding` is "same" to the bit, or "close" as on another machine."""

    case: str
    label: str
    finding: Finding
    detail: str


def recheck(store: Store) -> Iterator[Recheck]:
    """Every finished run, or a random sample of them if there are many."""
    records = [store.record(entry) for entry in store.manifest.runs if entry.judged]
    done = [record for record in records if record and record.state == "done"]
    for index in sorted(random.sample(range(len(done)), min(len(done), _MOST_RUNS))):
        entry = done[index].entry
        with one_blas_thread():
            finding = _recheck(store, done[index])
        yield Recheck(entry.case, entry.label, *finding)


def _recheck(store: Store, record: Record) -> tuple[Finding, str]:
    entry = record.entry
    if ":" in entry.method:
        return "skipped", "a store does not hold a user's code"
    try:
        method = stored_method(entry)
    except ValidatorError as error:
        return "skipped", str(error)
    order = Order(entry, method, store.inputs(entry.supplied) if entry.supplied else {})
    case, probe = Case.from_arrays(store.inputs(entry.inputs)), record.tallies()[1]
    try:
        if probe.marks and record.seconds > _QUICK_SECONDS:
            return _chunks(order, case, probe)
        return _figures(run_serially(method, order.job(case)).figures, record.figures)
    except Exception as error:
        return "different", f"the method now fails: {error}"


def _chunks(order: Order, case: Case, probe: Probe) -> tuple[Finding, str]:
    prepared = order.chunked.prepare(order.job(case), probe.plan)
    finding: Finding = "same"
    for part, digest, size in probe.marks:
        _, new_digest, new_size = mark(part, sorted_out(order.chunked.compute(prepared, part))[0])
        if not math.isclose(new_size, size, rel_tol=_CLOSE):
            return "different", f"chunk {part + 1:,} of {probe.parts:,} is not what it was"
        finding = finding if new_digest == digest else "close"
    return finding, f"{len(probe.marks)} of {probe.parts:,} chunks"


def _figures(new: tuple[Figure, ...], old: tuple[Figure, ...]) -> tuple[Finding, str]:
    values = {(figure.measure, figure.level): figure.value for figure in new}
    finding: Finding = "same"
    for figure in old:
        value = values.get((figure.measure, figure.level))
        if value == figure.value:
            continue
        if None in (value, figure.value) or not math.isclose(
            value or 0.0, figure.value or 0.0, rel_tol=_CLOSE
        ):
            return "different", f"{figure.measure} is now {value}, and was {figure.value}"
        finding = "close"
    return finding, "the whole run"
