"""Keeping a number of worker jobs in a batch queue, whatever happens to them.

Dask's own scaling replaces only jobs whose worker once connected, and merely logs a rejection.
So the jobs are counted here, against both the scheduler and the queue.
"""

import contextlib
import itertools
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from validator.campaign.clusters.batch import Queue
from validator.campaign.clusters.connection import Notify
from validator.campaign.clusters.identity import ClusterError

_SUBMISSIONS_AT_A_TIME = 20
_SECONDS_AFTER_A_REJECTION = 30
_SECONDS_BETWEEN_LISTINGS = (1, 30)
_SPARE_FALSE_STARTS = 2
_LOG_LINES_SHOWN = 12


@dataclass
class _Job:
    id: str
    joined: bool = False


class Fleet:
    """`size` worker jobs, with their logs in `folder`.

    `script` writes the job for a worker's name, and `present` gives the names of those connected.
    """

    def __init__(
        self,
        queue: Queue,
        size: int,
        folder: Path,
        script: Callable[[str], str],
        present: Callable[[], Collection[str]],
        notify: Notify,
    ) -> None:
        self._queue = queue
        self._size = size
        self._folder = folder
        self._script = script
        self._present = present
        self._notify = notify
        self._jobs: dict[str, _Job] = {}
        self._names = (f"worker-{number}" for number in itertools.count(1))
        self._false_starts: list[str] = []
        self._rejection: ClusterError | None = None
        self._last_submission: float | None = None
        self._next_submission = 0.0
        self._next_listing = 0.0

    def replenish(self) -> None:
        """Submit jobs in place of those that were killed, expired or never started."""
        self._drop_departed()
        self._drop_false_starts()
        if len(self._false_starts) < self._size + _SPARE_FALSE_STARTS:
            self._submit_missing()
        elif not self._present():
            raise self._jobs_keep_failing()

    def explain_absence(self) -> str:
        """What the user can do about workers that do not come."""
        if self._rejection and not self._jobs:
            return str(self._rejection)
        return (
            f"The {self._queue.title} jobs did not start, or cannot reach this machine. Ask for "
            "smaller jobs or another `queue`, raise `wait`, or set `interface` in the profile. "
            f"The logs of any that started are in {self._folder}."
        )

    def disband(self) -> None:
        """Cancel every job that is still queued or running."""
        self._cancel([job.id for job in self._jobs.values()])
        self._jobs.clear()

    def _drop_departed(self) -> None:
        present = self._present()
        departed = []
        for name, job in list(self._jobs.items()):
            if job.joined == (name in present):
                continue
            self._false_starts.clear()
            if job.joined:
                departed.append(self._jobs.pop(name).id)
                self._notify(f"{self._queue.title} job {job.id} has ended; replacing it.")
            job.joined = True
        self._cancel(departed)  # a worker that lost touch may still hold its node

    def _drop_false_starts(self) -> None:
        awaited = {name: job for name, job in self._jobs.items() if not job.joined}
        now = time.monotonic()
        if not awaited or now < self._next_listing:
            return
        # A broken job fails at once. After that, spare the batch system our questions.
        shortest, longest = _SECONDS_BETWEEN_LISTINGS
        age = now - (self._last_submission or now)
        self._next_listing = now + min(max(age / 4, shortest), longest)
        try:
            live = self._queue.live_jobs()
        except ClusterError:
            return
        gone = [self._jobs.pop(name).id for name, job in awaited.items() if job.id not in live]
        self._false_starts += gone
        self._cancel(gone)  # in case it was the listing that was wrong

    def _submit_missing(self) -> None:
        if time.monotonic() < self._next_submission:
            return
        missing = min(self._size - len(self._jobs), _SUBMISSIONS_AT_A_TIME)
        for name in itertools.islice(self._names, missing):
            try:
                self._jobs[name] = _Job(self._queue.submit(self._script(name), self._folder))
            except ClusterError as rejection:
                self._put_up_with(rejection)
                return
            self._rejection = None
            self._last_submission = time.monotonic()
            self._next_listing = self._last_submission + _SECONDS_BETWEEN_LISTINGS[0]

    def _put_up_with(self, rejection: ClusterError) -> None:
        """Once a job has been accepted, a rejection means a quota or an outage: try again later."""
        if self._last_submission is None:
            raise rejection
        if self._rejection is None:
            self._notify(f"Going on with {len(self._jobs)} of {self._size} jobs. {rejection}")
        self._rejection = rejection
        self._next_submission = time.monotonic() + _SECONDS_AFTER_A_REJECTION

    def _cancel(self, jobs: list[str]) -> None:
        if jobs:
            with contextlib.suppress(ClusterError):
                self._queue.cancel(jobs)

    def _jobs_keep_failing(self) -> ClusterError:
        summary = (
            f"{len(self._false_starts)} {self._queue.title} jobs in a row ended before their "
            "worker connected. Check `python`, `prologue` and `interface` in the profile."
        )
        for job in reversed(self._false_starts):
            log = self._queue.log(job, self._folder)
            with contextlib.suppress(OSError):
                lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
                return ClusterError("\n".join([summary, f"The end of {log}:", *lines]))
        return ClusterError(
            f"{summary} They left no log in {self._folder}: either they were cancelled, or the "
            "compute nodes do not see that folder, in which case set `shared_folder`."
        )
