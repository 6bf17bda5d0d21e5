"""The driver itself as a batch job, so that a run outlives the session that started it."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from validator.campaign.clusters.batch import Queue
from validator.campaign.clusters.profile import BatchProfile
from validator.campaign.clusters.profile_file import read_profile
from validator.campaign.clusters.workers import rehearse_workers
from validator.errors import InputError


@dataclass(frozen=True)
class Submission:
    """A queued job, and where its output will be."""

    id: str
    log: Path


class DriverJob:
    """A job that runs `validator` with these arguments, in the present working folder."""

    def __init__(self, profile: str | PathLike[str], arguments: Sequence[str]) -> None:
        site = read_profile(profile)
        if not isinstance(site, BatchProfile):
            raise InputError(
                f"{profile} describes a running scheduler, which has no queue to submit to. "
                "Use `validator run` with this profile."
            )
        self._profile = site
        self._folder = Path.cwd()
        self._queue = Queue(site.for_driver(), "validator")
        self.script = self._queue.script(
            [
                f"cd {shlex.quote(str(self._folder))} || exit 1",
                # -P: nothing in the working folder may stand in for the installed package.
                "exec " + shlex.join([site.python, "-P", "-m", "validator", *arguments]),
            ]
        )

    def submit(self) -> Submission:
        """Queue the job, unless the system would reject it or, hours later, its workers."""
        rehearse_workers(self._profile)
        self._queue.rehearse(self.script)
        job = self._queue.submit(self.script, self._folder)
        return Submission(job, self._queue.log(job, self._folder))
