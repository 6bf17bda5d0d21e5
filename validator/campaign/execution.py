"""A campaign from start to finish: its store, its workers and its verdicts."""

import contextlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from validator.campaign.blas import one_blas_thread
from validator.campaign.clusters import Connection
from validator.campaign.plan import Campaign
from validator.campaign.runner import Runner, Watcher
from validator.store.layout import is_store
from validator.store.writer import Writer, check_destination, writing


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
        connection = None if is_store(path) else stack.enter_context(workers)
        with writing(path, tell) as store:
            store.begin(campaign.manifest(), campaign.inputs())
            unfinished = store.unfinished()
            total = sum(entry.judged for entry in store.manifest.runs)
            if kept := total - sum(entry.judged for entry in unfinished):
                tell(f"{path} already holds {kept:,} of the campaign's runs ({total:,} in all).")
            if unfinished:
                with _summary_kept_current(store), one_blas_thread():
                    Runner(campaign, store, connection or stack.enter_context(workers), watch).run()
            store.finish()


@contextlib.contextmanager
def _summary_kept_current(store: Writer) -> Iterator[None]:
    """So that an unfinished store, opened without this package, says what it has and lacks."""
    store.write_summary()
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            store.write_summary()
        raise
