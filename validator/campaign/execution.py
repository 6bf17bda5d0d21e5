"""A campaign from start to finish: its store, its workers and its verdicts."""

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from validator.campaign.clusters import Connection
from validator.campaign.plan import Campaign
from validator.campaign.runner import Runner, Watcher
from validator.store.writer import check_destination, writing


def execute(
    campaign: Campaign,
    path: Path,
    workers: AbstractContextManager[Connection],
    tell: Callable[[str], None],
    watch: Watcher,
) -> None:
    """Compute what the store at `path` lacks.

    A new store is made only once the workers are reached, so that a wrong address or profile
    leaves none behind. An old one is locked first, and needs no workers if it lacks nothing.
    """
    check_destination(path)
    with contextlib.ExitStack() as stack:
        connection = None if path.exists() else stack.enter_context(workers)
        with writing(path, tell) as store:
            store.begin(campaign.manifest(), campaign.inputs())
            unfinished = store.unfinished()
            if kept := sum(e.judged for e in store.manifest.runs) - sum(
                e.judged for e in unfinished
            ):
                tell(f"{kept:,} of the campaign's runs are already in {path}.")
            if unfinished:
                try:
                    Runner(campaign, store, connection or stack.enter_context(workers), watch).run()
                except BaseException:
                    with contextlib.suppress(OSError):
                        store.write_summary()
                    raise
            store.finish()
