"""Where a campaign runs: this machine, a running scheduler, or jobs in a batch queue."""

import contextlib
from collections.abc import Iterator
from os import PathLike

from dask.system import CPU_COUNT
from distributed import Client, Security

from validator.campaign.clusters.connection import Connection, Notify
from validator.campaign.clusters.embedded import own_scheduler
from validator.campaign.clusters.identity import ClusterError
from validator.campaign.clusters.profile import BatchProfile, RunningProfile
from validator.campaign.clusters.profile_file import read_profile
from validator.campaign.clusters.running import reach
from validator.campaign.clusters.workers import batch_workers
from validator.errors import InputError

__all__ = ["ClusterError", "Connection", "choose_site", "connect"]

# A caller's cluster may be adaptive, and start its workers only when it sees our tasks.
_SECONDS_FOR_A_CALLERS_WORKERS = 600


@contextlib.contextmanager
def connect(
    workers: int | None = None,
    scheduler: str | None = None,
    profile: str | PathLike[str] | None = None,
    client: Client | None = None,
    notify: Notify = lambda message: None,
) -> Iterator[Connection]:
    """Reach workers, and on leaving end whatever was started for them.

    By default they are threads of this process, one for each core that it may use. `workers`
    sets their number, or with a batch `profile` the number of jobs. A caller's `client` stays
    open. The connection comes at once, perhaps before any worker does.
    """
    site = choose_site(workers, scheduler, profile, client)
    with contextlib.ExitStack() as stack:
        if isinstance(site, BatchProfile):
            connection = stack.enter_context(batch_workers(site, notify))
        elif isinstance(site, RunningProfile):
            connection = Connection(stack.enter_context(reach(site, notify)), site.wait)
        elif client is not None:
            connection = Connection(client, _SECONDS_FOR_A_CALLERS_WORKERS)
        else:
            local = own_scheduler(Security.temporary(), threads=workers or CPU_COUNT)
            connection = Connection(stack.enter_context(local), patience=0)
        connection.vet_scheduler()
        connection.check()
        if not connection.threads:
            notify("Waiting for workers.")
        yield connection


def choose_site(
    workers: int | None = None,
    scheduler: str | None = None,
    profile: str | PathLike[str] | None = None,
    client: Client | None = None,
) -> BatchProfile | RunningProfile | None:
    """The profile that the arguments amount to, once they are known not to conflict."""
    places = {"--scheduler": scheduler, "--cluster": profile, "a client": client}
    given = [name for name, value in places.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each say where to compute. Give only one.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"--workers is {workers!r}; expected a whole number, 1 or more.")
    if client is not None and (not isinstance(client, Client) or client.asynchronous):
        raise InputError(f"client is {client!r}; expected a synchronous distributed.Client.")
    site = None if profile is None else read_profile(profile)
    if isinstance(site, BatchProfile):
        return site.model_copy(update={"jobs": workers or site.jobs})
    if given and workers is not None:
        raise InputError("--workers cannot resize a cluster that is already running. Leave it out.")
    return site if scheduler is None else RunningProfile(address=scheduler)
