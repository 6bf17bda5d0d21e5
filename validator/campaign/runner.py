"""A campaign's runs on Dask, with a bounded number of tasks in flight."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace

from distributed import KilledWorker

from validator.campaign import tasks
from validator.campaign.clusters import ClusterError, Connection
from validator.campaign.dispatch import Delivery, Dispatcher, Task
from validator.campaign.plan import Campaign
from validator.campaign.run import Run
from validator.campaign.tasks import Failure, Parcel
from validator.store.status import Status, run_status
from validator.store.writer import Writer

Watcher = Callable[[Status], None]

_SECONDS_BETWEEN_SAVES = 0.5
#: Checkpoints and progress get at most one part in so many of the driver's time.
_THRIFT = 20
#: Tasks in flight for each thread: one that runs, and one that is ready for when it ends.
_DEPTH = 2
#: Parts may run ahead of a slow one by so many times the tasks in flight.
_LEAD = 3


class Runner:
    def __init__(
        self, campaign: Campaign, store: Writer, connection: Connection, watch: Watcher
    ) -> None:
        self._store, self._connection, self._watch = store, connection, watch
        self._dispatcher = Dispatcher(connection)
        unfinished = {entry.key for entry in store.unfinished()}
        self._waiting = deque(run for run in campaign.runs if run.entry.key in unfinished)
        self._active: list[Run] = []
        self._suspects: deque[Run] = deque()
        self._case: tuple[str, Task] | None = None
        self._statuses = {e.key: run_status(store, e) for e in store.manifest.runs if e.judged}
        self._began, self._seconds_before = time.monotonic(), self._seconds()
        self._next_save = 0.0

    def run(self) -> None:
        """Compute all that is unfinished. However it ends, merged parts are kept."""
        try:
            while self._waiting or self._active or self._suspects:
                self._connection.check()
                self._fill()
                if time.monotonic() >= self._next_save:
                    self._save()
                if delivery := self._dispatcher.next(timeout=0.2):
                    self._deliver(delivery)
        except BaseException:
            with contextlib.suppress(OSError):
                for run in self._active:
                    run.save()
            raise
        finally:
            self._dispatcher.withdraw()
            self._active, self._case = [], None
        self._watch(replace(self._status(), finished=True))

    def _fill(self) -> None:
        """Earlier runs go first, so that few are half done at any time."""
        limit = _DEPTH * max(self._connection.threads, 1) + 1
        room = min(
            limit - len(self._dispatcher),
            _LEAD * limit - sum(run.unmerged for run in self._active),
        )
        for run in self._active:
            while room > 0 and run.send_part():
                room -= 1
        while self._waiting and max(len(self._dispatcher), len(self._active)) < limit:
            self._start(Run(self._waiting.popleft(), self._store, self._dispatcher))
        if self._suspects and not self._active:
            self._start(self._suspects.popleft())

    def _start(self, run: Run) -> None:
        """A case's runs come one after another, and share one copy of it on the workers."""
        if self._case is None or self._case[0] != run.entry.inputs:
            parcel = Parcel(run.planned.case.to_arrays())
            self._case = run.entry.inputs, self._dispatcher.place(tasks.build_case, parcel)
        self._active.append(run)
        run.start(self._case[1])
        self._retire(run)

    def _deliver(self, delivery: Delivery) -> None:
        run, part, result = delivery
        if isinstance(result, BaseException):
            self._recover(run, result)
        else:
            run.receive(part, result)
        self._retire(run)

    def _recover(self, run: Run, error: BaseException) -> None:
        self._connection.check(now=True)
        if isinstance(error, ClusterError):
            raise error
        if not isinstance(error, KilledWorker | CancelledError):
            run.fail(Failure.of(error))
        elif run.suspected:
            run.fail(Failure("The method failed: its workers died again and again. Check memory."))
        else:
            # Dask blames all the tasks that a dying worker held, so each gets a turn on its own.
            run.suspend()
            self._active.remove(run)
            self._suspects.append(run)
            self._case = None

    def _retire(self, run: Run) -> None:
        if run.outcome:
            self._active.remove(run)
            self._note(run)

    def _save(self) -> None:
        start = time.monotonic()
        for run in self._active:
            run.save()
            self._note(run)
        status = self._status()
        if status.pace:
            self._store.note_pace(status.pace)
        self._watch(status)
        now = time.monotonic()
        self._next_save = now + max(_SECONDS_BETWEEN_SAVES, _THRIFT * (now - start))

    def _note(self, run: Run) -> None:
        if run.entry.judged:
            self._statuses[run.entry.key] = run.status

    def _seconds(self) -> float:
        return sum(status.seconds for status in self._statuses.values())

    def _status(self) -> Status:
        if not self._connection.threads and self._seconds() == self._seconds_before:
            self._began = time.monotonic()  # time in the queue says nothing of the pace
        pace = (self._seconds() - self._seconds_before) / max(time.monotonic() - self._began, 1e-3)
        return Status(list(self._statuses.values()), pace or None)
