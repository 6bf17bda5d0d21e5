"""Where a campaign runs: this machine, a running scheduler, or jobs in a batch queue."""

import contextlib
from collections.abc import Iterator
from os import PathLike

from dask.system import CPU_COUNT
from distributed import Client, Security

from validator.campaign.clusters.connection import Connection, Notify
from validator.campaign.clusters.embedded import embedded
from validator.campaign.clusters.identity import ClusterError

__all__ = ["ClusterError", "Connection", "connect"]


@contextlib.contextmanager
def connect(
    workers: int | None = None,
    scheduler: str | None = None,
    profile: str | PathLike[str] | None = None,
    client: Client | None = None,
    notify: Notify = lambda message: None,
) -> Iterator[Connection]:
    """Reach workers, and on leaving end whatever was started for them."""
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        if client is None:
            client = stack.enter_context(
                embedded(Security.temporary(), threads=workers or CPU_COUNT)
            )
        connection = Connection(client, patience=60)
        connection.check()
        yield connection
