"""Workers in a batch queue, for a scheduler inside this process."""

import contextlib
import functools
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from distributed import Security
from distributed.utils import get_ip_interface

from validator.campaign.clusters.batch import Queue
from validator.campaign.clusters.connection import Connection, Notify
from validator.campaign.clusters.embedded import NO_PAGES_ADDRESS, own_scheduler
from validator.campaign.clusters.fleet import Fleet
from validator.campaign.clusters.identity import ClusterError
from validator.campaign.clusters.profile import BatchProfile

_KEY, _CERTIFICATE = "key.pem", "certificate.pem"

_WORKER_SETUP = (
    "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1",
    "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
    "export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
)


@contextlib.contextmanager
def batch_workers(profile: BatchProfile, notify: Notify) -> Iterator[Connection]:
    """Keep the profile's jobs in the queue, and cancel them on leaving."""
    queue = rehearse_workers(profile)
    host = _own_address(profile.for_driver().interface)
    if host.startswith("127.") and not profile.for_driver().interface:
        notify(
            f"Warning: this machine's name resolves to {host}, which no other node can reach. "
            "If the workers run elsewhere, set `interface` in the profile."
        )
    security = Security.temporary()
    with (
        _unwinding_on_termination(),
        _job_folder(profile.shared_folder, security) as folder,
        own_scheduler(security, threads=0, host=host) as client,
    ):
        scheduler = cast(Any, client.cluster).scheduler
        script = functools.partial(_worker_script, queue, profile, folder, scheduler.address)
        fleet = Fleet(queue, profile.jobs, folder, script, lambda: set(scheduler.aliases), notify)
        notify(f"Asking {queue.title} for {profile.jobs} × {profile.cores} cores; logs in {folder}")
        try:
            yield Connection(client, profile.wait, fleet)
        finally:
            fleet.disband()


def rehearse_workers(profile: BatchProfile) -> Queue:
    """The workers' queue, once it has said that it would take their jobs."""
    queue = Queue(profile, "validator-worker")
    queue.rehearse(queue.script(["true"]))
    return queue


def _worker_script(
    queue: Queue, profile: BatchProfile, folder: Path, scheduler: str, name: str
) -> str:
    # Workers bow out before their time limit, and not all at once.
    margin = min(profile.walltime / 10, 300)
    arguments = [
        *("--tls-ca-file", str(folder / _CERTIFICATE)),
        *("--tls-cert", str(folder / _CERTIFICATE)),
        *("--tls-key", str(folder / _KEY)),
        *("--lifetime", f"{profile.walltime - margin:.1f}s"),
        *("--lifetime-stagger", f"{margin / 2:.1f}s"),
        *("--dashboard-address", NO_PAGES_ADDRESS, "--no-dashboard"),
        # The batch system enforces memory. Dask's limit would write data to disk, or pause.
        *("--memory-limit", "0"),
    ]
    return queue.worker_script(scheduler, name, _WORKER_SETUP, arguments)


def _own_address(interface: str | None) -> str:
    """The one address on which the scheduler listens, and at which workers must find it."""
    try:
        if interface:
            return str(get_ip_interface(interface))
        return socket.gethostbyname(socket.gethostname())
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"This machine's network address cannot be found: {error}. "
            "Set `interface` in the profile, under [driver] if it differs from the workers'."
        ) from None


@contextlib.contextmanager
def _job_folder(parent: Path, security: Security) -> Iterator[Path]:
    """A folder that only this user can enter, with the run's key; logs outlive a failed run."""
    pem = security.get_tls_config_for_role("worker")
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="jobs-", dir=parent))
        for name, text in (_KEY, pem["key"]), (_CERTIFICATE, pem["cert"]):
            (folder / name).touch(mode=0o600)
            (folder / name).write_text(text)
    except OSError as error:
        raise ClusterError(
            f"The workers' key cannot be written under {parent}: {error.strerror}. "
            "Set `shared_folder` in the profile to a folder that the compute nodes see."
        ) from None
    try:
        yield folder
    finally:
        for name in _KEY, _CERTIFICATE:
            (folder / name).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            folder.rmdir()
    shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """Treat a cancelled job or a closed terminal as Ctrl-C, so that no job is left queued."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    unhandled = [
        number
        for number in (signal.SIGTERM, signal.SIGHUP)
        if on_main_thread and signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in unhandled:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
