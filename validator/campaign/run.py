"""One run on the driver: its next task, and what to do with each result."""

import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from validator.arrays import Arrays, digest
from validator.campaign import tasks
from validator.campaign.dispatch import Dispatcher, Task
from validator.campaign.plan import PlannedRun
from validator.campaign.tasks import Failure, Order, Parcel, Part, Step
from validator.methods.base import Round
from validator.risk.estimate import Estimate
from validator.store.checkpoints import Checkpoint, Journal
from validator.store.records import Outcome, Probe
from validator.store.status import RunStatus
from validator.store.writer import Writer


def mark(part: int, tally: Arrays) -> tuple[int, str, float]:
    """A tally's digest, and a sum that other machines should match to rounding."""
    arrays = [np.asarray(tally[name]) for name in sorted(tally)]
    sizes = [np.abs(array[np.isfinite(array)]) for array in arrays if array.dtype.kind in "fciu"]
    return part, digest(tally), float(sum(size.sum(dtype=float) for size in sizes))


class Run:
    """Parts are merged in their own order, whatever the order in which they arrive.

    `state` is only ever replaced whole, so it can be saved after an interruption at any line.
    """

    def __init__(self, planned: PlannedRun, store: Writer, dispatcher: Dispatcher) -> None:
        self.planned = planned
        self.entry = planned.entry
        self.state = self._saved = store.resume(self.entry) or Checkpoint()
        self.outcome: Outcome | None = None
        self.suspected = False
        """Whether Dask has given it up, for its workers' deaths, since it last made progress."""
        self._order = Order(planned.entry, planned.method, planned.supplied)
        self._store, self._dispatcher = store, dispatcher
        self._journal = Journal(store.path, self.entry.key)
        self._case: Task | None = None
        self._prepared: Task | None = None
        self._round = ""
        self._inherited = Checkpoint()
        self._ready = False
        self._sent = 0
        self._early: dict[int, Part] = {}

    @property
    def unmerged(self) -> int:
        """Parts that are in flight, or have come back before their turn."""
        return self._sent - self.state.merged

    @property
    def status(self) -> RunStatus:
        names = self.entry.case, self.entry.label
        if self.outcome:
            return RunStatus(*names, self.outcome.state, 1.0, self.outcome.seconds)
        return RunStatus(*names, "started", self.state.share, self.state.seconds)

    def start(self, case: Task) -> None:
        """Begin, or go on from the last merged part."""
        self._case = case
        if self.state.begun:
            self._open_round()
        else:
            reusable: Arrays = {}
            if earlier := self._store.earlier(self.entry):
                reusable, probe = earlier.tallies()
                self._inherited = Checkpoint(seconds=earlier.seconds, probe=probe)
            self._send(tasks.split, self._order, case, Parcel(reusable))

    def send_part(self) -> bool:
        """Send the next part, if there is one that can start."""
        if not self._ready or self._sent == self.state.parts:
            return False
        future = self._dispatcher.place(
            tasks.compute, self._prepared, self._sent, group=self._round
        )
        self._dispatcher.fetch(future, self, self._sent)
        self._sent += 1
        return True

    def receive(self, part: int | None, result: Step | Part | Failure | float) -> None:
        if isinstance(result, Failure):
            self.fail(result)
        elif isinstance(result, Step):
            self._take_step(result)
        elif isinstance(result, Part):
            assert part is not None
            self._early[part] = result
            self._merge_early()
        else:
            self.state = replace(self.state, seconds=self.state.seconds + result)
            self._ready = True

    def suspend(self) -> None:
        self._dispatcher.withdraw(self)
        self.save()
        self.suspected = True

    def fail(self, failure: Failure) -> None:
        self._dispatcher.withdraw(self)
        self.save()
        self._end(Outcome("failed", note=failure.note, seconds=self.state.seconds))

    def save(self) -> None:
        if (state := self.state) is not self._saved:
            self._journal.save(state)
            self._saved = state

    def _send(self, function: Callable[..., Any], *arguments: Any) -> None:
        try:
            self._dispatcher.fetch(self._dispatcher.place(function, *arguments), self)
        except TypeError as error:  # Dask's word for an argument that cannot be pickled
            self.fail(Failure.of(error))

    def _open_round(self) -> None:
        self._prepared, self._ready, self._sent, self._early = None, False, self.state.merged, {}
        arguments = self._order, self._case, Parcel(self.state.plan)
        if self.state.merged == self.state.parts:
            self._send(tasks.combine, *arguments, Parcel(self.state.total))
        else:
            self._prepared = self._dispatcher.place(tasks.prepare, *arguments)
            self._round = uuid.uuid4().hex[:8]
            self._send(tasks.readiness, self._prepared)

    def _merge_early(self) -> None:
        while part := self._early.pop(self.state.merged, None):
            state = self.state
            try:
                total = self._order.chunked.merge(state.total, part.tally)
            except Exception as error:
                self.fail(Failure.of(error))
                return
            self.suspected = False
            self.state = replace(
                state,
                total=total,
                merged=state.merged + 1,
                seconds=state.seconds + part.seconds,
                probe=_probed(state, part.tally),
                spools=self._journal.append(state.spools, part.raw),
            )
        if self.state.merged == self.state.parts:
            self._open_round()

    def _take_step(self, step: Step) -> None:
        state = self._inherited if step.reused else self.state  # with the time that it took
        result, spools = step.result, state.spools
        seconds = state.seconds + step.seconds
        for raw in step.raw:
            spools = self._journal.append(spools, raw)
        if isinstance(result, Round):
            self.state = Checkpoint(
                begun=True,
                plan=result.plan,
                total=result.total,
                parts=int(result.parts),
                start=state.end,
                end=min(max(float(result.progress), state.end), 1.0),
                seconds=seconds,
                probe=state.probe,
                spools=spools,
            )
            self._open_round()
            return
        if isinstance(result, Estimate):
            self._end(Outcome("done", result, "", seconds, state.probe, self._journal.rows(spools)))
        else:
            self._end(Outcome("not-applicable", note=result, seconds=seconds))
        self._saved = self.state
        self._journal.clear()

    def _end(self, outcome: Outcome) -> None:
        self._store.save(self.entry, outcome, self.planned.case.portfolio)
        self.outcome, self._prepared, self._case, self._ready = outcome, None, None, False


def _probed(state: Checkpoint, tally: Arrays) -> Probe:
    """Mark the first, the middle and the last part of the largest round so far."""
    probe, part = state.probe, state.merged
    if part == 0 and state.parts >= probe.parts:
        return Probe(state.plan, state.parts, (mark(part, tally),))
    if state.parts == probe.parts and part in (state.parts // 2, state.parts - 1):
        return probe._replace(marks=(*probe.marks, mark(part, tally)))
    return probe
