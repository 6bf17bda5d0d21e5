"""A scheduler inside this process: under throw-away mutual TLS, and with no web pages."""

import contextlib
import logging
from collections.abc import Iterator

import dask
from distributed import Client, LocalCluster, Security

# Dask always opens an HTTP port, outside TLS. It stays on loopback, and serves nothing.
NO_PAGES_ADDRESS = "127.0.0.1:0"

_SECONDS_FOR_RUNNING_TASKS = 1

_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # A job that meets its time limit counts against every task that was sent to it.
    "distributed.scheduler.allowed-failures": 10,
    "distributed.worker.profile.enabled": False,
}


@contextlib.contextmanager
def own_scheduler(security: Security, *, threads: int, host: str = "127.0.0.1") -> Iterator[Client]:
    """A client of a new scheduler on `host`, with a worker of so many threads, if any.

    Kernels release the GIL, so threads lose nothing against processes, and they share one
    compilation and one copy of each case. Nor do they need a `__main__` guard in scripts.
    """
    # A worker in this process cannot vanish, however long it is suspended or holds the GIL.
    no_expiry = {"distributed.scheduler.worker-ttl": None} if threads else {}
    with dask.config.set({**_CONFIG, **no_expiry}):
        cluster = LocalCluster(
            host=host,
            protocol="tls://",
            security=security,
            processes=False,
            n_workers=min(threads, 1),
            threads_per_worker=max(threads, 1),
            # Under a limit, a worker writes data to disk and may pause for good.
            memory_limit=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": NO_PAGES_ADDRESS},
            silence_logs=logging.CRITICAL,
        )
    with cluster, Client(cluster, set_as_default=False) as client:
        try:
            yield client
        finally:
            # A thread cannot be interrupted, and Dask would wait half a minute for each.
            for worker in cluster.workers.values():
                cluster.sync(worker.close, timeout=_SECONDS_FOR_RUNNING_TASKS)
