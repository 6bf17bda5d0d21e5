"""The driver itself as a batch job, so that a run outlives the session that started it."""

import os
import shlex
from pathlib import Path
from typing import NamedTuple

from validator.campaign.clusters import choose_site
from validator.campaign.clusters.batch import Queue
from validator.campaign.clusters.profile import BatchProfile
from validator.campaign.clusters.workers import rehearse_workers
from validator.campaign.plan import Campaign
from validator.errors import InputError, ValidatorError
from validator.store.lock import holder
from validator.store.writer import check_destination


class Queued(NamedTuple):
    """A job's id, and where its output will be."""

    id: str
    log: Path


class DriverJob:
    """A job that does what `validator run` would do now, in the present working folder."""

    def __init__(
        self, campaign: Campaign, store: Path, profile: str | os.PathLike[str], workers: int | None
    ) -> None:
        site = choose_site(workers, profile=profile)
        if not isinstance(site, BatchProfile):
            raise InputError(
                f"{profile} describes a running scheduler, which has no queue to submit to. "
                "Use `validator run` with this profile."
            )
        check_destination(store)
        self.store, self.warnings = store, campaign.warnings
        self._site, self._folder = site, Path.cwd()
        self._queue = Queue(site.for_driver(), "validator")
        # -P: nothing in the working folder may stand in for the installed package.
        command = [site.python, "-P", "-m", "validator", "run", f"--store={store}"]
        command += [f"--cluster={profile}", f"--workers={site.jobs}", "--", campaign.source.place]
        self.script = self._queue.script(
            [f"cd {shlex.quote(str(self._folder))} || exit 1", f"exec {shlex.join(command)}"]
        )

    def submit(self) -> Queued:
        """Queue the job, unless it is plain already that it would fail hours from now."""
        if writer := holder(self.store):
            raise ValidatorError(f"{self.store} is in use by another run ({writer}). Let it end.")
        if not os.access(self._folder, os.W_OK):
            raise InputError(
                f"The job's log cannot be written in {self._folder}. Submit elsewhere."
            )
        rehearse_workers(self._site)
        self._queue.rehearse(self.script)
        job = self._queue.submit(self.script, self._folder)
        return Queued(job, self._queue.log(job, self._folder))
