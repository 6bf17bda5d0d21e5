"""A batch system's job scripts, written by dask-jobqueue, and its commands."""

import getpass
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from validator.campaign.clusters.identity import ClusterError
from validator.campaign.clusters.profile import BatchProfile

_SECONDS_FOR_A_COMMAND = 60

#: Prints the address from which a node reaches a host. Connecting a datagram socket sends nothing.
_ROUTE = (
    "import socket, sys; s = socket.socket(type=socket.SOCK_DGRAM); "
    "s.connect((sys.argv[1], 9)); print(s.getsockname()[0])"
)


@dataclass(frozen=True)
class _System:
    """What dask-jobqueue does not know of a batch system."""

    title: str
    job_class: str
    account_option: str
    directives: tuple[str, ...]
    """They send a job's output to NAME.oID in the folder that it was submitted from."""
    list_jobs: tuple[str, ...]
    """Given a user, prints one line for each live job, beginning with its id."""


_SYSTEMS = {
    "slurm": _System(
        "Slurm", "SLURMCluster", "account", ("-o %x.o%j",), ("squeue", "-ah", "-o", "%A", "-u")
    ),
    "pbs": _System("PBS", "PBSCluster", "account", ("-j oe",), ("qselect", "-u")),
    "lsf": _System("LSF", "LSFCluster", "project", ("-o {name}.o%J",), ("bjobs", "-u")),
    "sge": _System("SGE", "SGECluster", "project", ("-S /bin/bash",), ("qstat", "-u")),
}


class Queue:
    """The batch system of a profile, for jobs of that profile's size that go by `name`."""

    def __init__(self, profile: BatchProfile, name: str) -> None:
        self._profile = profile
        self._name = name
        self._system = _SYSTEMS[profile.system]
        self.title = self._system.title
        try:
            import dask_jobqueue
        except ImportError:
            raise ClusterError(
                f"Running on {self.title} needs dask-jobqueue, which comes with the `cluster` "
                'extra: `pip install ".[cluster]"` in the checkout, or `pip install dask-jobqueue`.'
            ) from None
        self._job_class = getattr(dask_jobqueue, self._system.job_class).job_cls

    def script(self, lines: Sequence[str]) -> str:
        """A job script that runs these lines of shell after the profile's prologue."""
        job = self._job()
        return "\n".join([job.shebang, job.job_header, "", *self._profile.prologue, *lines, ""])

    def worker_script(
        self, scheduler: str, worker: str, setup: Sequence[str], arguments: Sequence[str]
    ) -> str:
        """A job script that runs the `setup` lines, then a Dask worker with these arguments."""
        # dask-jobqueue joins its arguments with spaces, and quotes none of them.
        words = [shlex.quote(argument) for argument in arguments]
        if not self._profile.interface:  # Dask would then listen on every network
            route = shlex.join(
                [self._profile.python, "-c", _ROUTE, urlsplit(scheduler).hostname or ""]
            )
            words += ["--host", f'"$({route} || hostname)"']
        job = self._job(
            scheduler=shlex.quote(scheduler),
            name=worker,
            # Dask can hang as it shuts down. Under a shell that has already ended, it would be
            # an orphan, which some batch systems no longer kill.
            python=f"exec {shlex.quote(self._profile.python)}",
            job_script_prologue=[*self._profile.prologue, *setup],
            worker_extra_args=words,
        )
        return str(job.job_script())

    def rehearse(self, script: str) -> None:
        """Raise if the job could never run. Slurm would often queue it for ever instead."""
        if self._profile.system == "slurm":
            self._call([self._job_class.submit_command, "--test-only"], script)

    def submit(self, script: str, folder: Path) -> str:
        """Queue a job whose log will be in `folder`, and return its id."""
        command = [self._job_class.submit_command]
        if self._profile.system == "slurm":
            command.append(f"--output={_slurm_literal(folder)}/{self._name}.o%j")
        answer = self._call(command, script, folder)
        # Sites add banners, which may hold numbers of their own.
        found = re.search(r"\bjob <?(\d+)", answer, re.I) or re.search(r"^(\d+)", answer, re.M)
        if not found:
            raise ClusterError(f"{self.title} answered with no job id: {answer.strip()!r}.")
        return found[1]

    def log(self, job: str, folder: Path) -> Path:
        """Where the output of a job goes."""
        return folder / f"{self._name}.o{job}"

    def live_jobs(self) -> set[str]:
        """The ids of this user's jobs that are queued or running."""
        listing = self._call([*self._system.list_jobs, getpass.getuser()])
        return set(re.findall(r"^\s*(\d+)", listing, re.M))

    def cancel(self, jobs: Sequence[str]) -> None:
        """End jobs. Raises if the system does, as some do for a job that is already over."""
        self._call([self._job_class.cancel_command, *jobs])

    def _job(self, name: str = "driver", **options: Any) -> Any:
        profile = self._profile
        directives = [line.format(name=self._name) for line in self._system.directives]
        directives += [line.replace("{cores}", str(profile.cores)) for line in profile.directives]
        return self._job_class(
            name=name,
            job_name=self._name,
            cores=profile.cores,
            memory=profile.memory,
            walltime=self._walltime(),
            queue=profile.queue,
            interface=profile.interface,
            processes=1,
            nanny=False,
            job_extra_directives=directives,
            job_directives_skip=profile.skip_directives,
            **{self._system.account_option: profile.account},
            **options,
        )

    def _walltime(self) -> str:
        minutes, seconds = divmod(self._profile.walltime, 60)
        if self._profile.system == "lsf":
            return "{:02}:{:02}".format(*divmod(minutes + bool(seconds), 60))
        return "{:02}:{:02}:{:02}".format(*divmod(minutes, 60), seconds)

    def _call(self, command: Sequence[str], script: str = "", folder: Path | None = None) -> str:
        program = shutil.which(command[0])
        if program is None:
            raise ClusterError(
                f"The {self.title} command `{command[0]}` is not on the PATH. Run this on a node "
                "that can submit jobs, or leave out --cluster to compute on this machine."
            )
        try:
            done = subprocess.run(
                [Path(program).absolute(), *command[1:]],
                input=script,
                cwd=folder,
                capture_output=True,
                text=True,
                errors="surrogateescape",
                timeout=_SECONDS_FOR_A_COMMAND,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ClusterError(f"{self.title} did not answer: {error}.") from None
        if done.returncode == 0:
            return done.stdout
        said = (done.stderr or done.stdout).strip()
        if not script:
            raise ClusterError(f"`{command[0]}` failed: {said}")
        raise ClusterError(
            f"{self.title} rejected the job. `{command[0]}` said:\n{said}\n"
            "Check the profile's queue, account, cores, memory, walltime and directives."
        )


def _slurm_literal(folder: Path) -> str:
    """Slurm reads the whole path of a log as a pattern, the working folder's part included."""
    if "\\" in str(folder):
        raise ClusterError(f"Slurm cannot name logs in {folder}. Use a folder without a backslash.")
    return str(folder).replace("%", "%%")
